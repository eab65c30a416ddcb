"""Each area's mean, its daily extremes, and its hours and nights above a limit (docs/areas.md)."""

from collections.abc import Sequence
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from sensorsite.checks.medians import Clock
from sensorsite.core.arrays import Bools, Floats, Ints, Times, cell_blocks
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.field import to_hours
from sensorsite.core.notes import Notes, some
from sensorsite.core.progress import tracked
from sensorsite.data.gis.districts import District
from sensorsite.data.tables.zones import parse_zone
from sensorsite.models.interface import Posterior
from sensorsite.models.joint.sampling import AreaErrors
from sensorsite.network.fitted import Network
from sensorsite.operate.map_files import described

DRAWS = 400
QUANTILES = {"": 0.5, "_low": 0.05, "_high": 0.95}
WHOLE_DAY = 0.9
"""A day counts if the map has this share of it."""
STATISTICS = {
    "mean": (("time",), "mean over the area"),
    "minimum": (("day",), "least of the area's mean in the local day"),
    "maximum": (("day",), "greatest of the area's mean in the local day"),
    "period_mean": ((), "mean over the area and all times"),
    "mean_minimum": ((), "mean of the area's daily minimum"),
    "mean_maximum": ((), "mean of the area's daily maximum"),
    "hours_above": ((), "hours in which the area's mean is above the limit"),
    "nights_above": ((), "local days on which the area's mean stays above the limit"),
}


class Days(NamedTuple):
    """The whole days' `dates`, the row where each day `starts`, which are `whole`, and the hours of a `step`."""

    dates: Times
    starts: Ints
    whole: Bools
    step: float

    @classmethod
    def of(cls, times: Times, zone: tzinfo, usual_step: float) -> "Days":
        """Find the days. Daily readings keep their own dates, and a single time has the `usual_step`."""
        step = float(np.median(np.diff(to_hours(times)))) if len(times) > 1 else usual_step
        local = pd.DatetimeIndex(times, tz=UTC).tz_convert(zone if step < 24 else UTC).tz_localize(None)
        dates, starts, counts = np.unique(local.normalize().to_numpy(), return_index=True, return_counts=True)
        whole = counts * step >= WHOLE_DAY * 24
        return cls(dates[whole].astype(times.dtype), starts, whole, step)


def local_zone(stated: str | None, of_readings: str | None, longitude: Floats) -> tzinfo:
    """Take the zone that is stated, or else that of the readings unless it is UTC, or else the sun's whole hour."""
    try:
        zone = parse_zone(str(stated or of_readings or "UTC"))
    except ValueError as error:
        raise SensorsiteError(Advice("{}: the time zone {}.", Setting("local_time"), str(error))) from None
    return zone if stated or zone != UTC else timezone(timedelta(hours=Clock.of(np.zeros(1), longitude).ahead))


def _weights(network: Network, districts: Sequence[District], notes: Notes) -> list[Floats]:
    weights = np.ones(len(network.cells)) if network.weights is None else network.weights
    each = [one.share * weights[one.cells] for one in districts]
    if plain := [one.name for one, own in zip(districts, each, strict=True) if not own.any()]:
        notes.add(f"The study's weights are 0 throughout {some(plain)}, so all of the ground counts alike there.")
    each = [own if own.any() else one.share for one, own in zip(districts, each, strict=True)]
    return [own / own.sum() for own in each]


def _statistics(series: Floats, days: Days, above: float | None) -> dict[str, Floats]:
    """Give each statistic of (times, draws) series, with the draws on the last axis."""
    least, most = (extreme.reduceat(series, days.starts)[days.whole] for extreme in (np.minimum, np.maximum))
    found = {"minimum": least, "maximum": most, "period_mean": series.mean(axis=0)}
    found |= {f"mean_{name}": found[name].sum(axis=0) / (len(least) or np.nan) for name in ("minimum", "maximum")}
    if above is not None:
        found |= {"hours_above": days.step * (series > above).sum(axis=0), "nights_above": (least > above).sum(axis=0)}
    return found


def _summary(mean: Floats, errors: Floats, half_width: Floats, network: Network, *more: Any) -> dict[str, Floats]:
    """Give one area's variables. Its means are the map's own, and the others are the median draw's."""
    found = {"mean": mean, "mean_low": mean - half_width, "mean_high": mean + half_width}
    found = {name: network.within_bounds(values) for name, values in found.items()}
    for name, drawn in _statistics(network.within_bounds(mean[:, None] + errors), *more).items():
        quantiles = np.quantile(drawn, list(QUANTILES.values()), axis=-1, method="nearest")
        found |= {name + ending: values for ending, values in zip(QUANTILES, quantiles, strict=True)}
    return found | {"period_mean": mean.mean()}


def area_variables(
    network: Network,
    posterior: Posterior,
    errors: AreaErrors,
    districts: Sequence[District],
    days: Days,
    above: float | None,
    interval_factor: float,
) -> xr.Dataset:
    """Summarise each area with 90% intervals. Only one area's draws are held at a time."""
    rows, weights = [], _weights(network, districts, Notes())
    areas = [(one.cells, own) for one, own in zip(districts, weights, strict=True)]
    for (cells, own), (drawn, std) in tracked(zip(areas, errors(areas), strict=True), len(areas), "Summing up areas"):
        blocks = cell_blocks(len(own), len(std))
        mean = np.sum([network.within_bounds(posterior(cells[block]).mean) @ own[block] for block in blocks], axis=0)
        rows.append(_summary(mean, drawn, interval_factor * std, network, days, above))

    variables: dict[str, Any] = {}
    for name in (name for name in STATISTICS if name in rows[0]):
        dims, words = STATISTICS[name]
        for ending, bound in zip(
            QUANTILES, ("", "low end of the 90% interval of the ", "high end of the 90% interval of the "), strict=True
        ):
            counts = {"long_name": bound + words, "units": "h" if name == "hours_above" else "1"}
            attrs = counts if name.endswith("above") else described(network, bound + words)
            values = np.stack([row[name + ending] for row in rows], axis=-1).astype(float)
            variables[f"area_{name}{ending}"] = (*dims, "area"), values, attrs
    variables["area_cells"] = "area", np.array([len(own) for own in weights], np.int32), {"long_name": "cells in it"}
    coords = {
        "area": ("area", np.array([one.name for one in districts], dtype=object), {"long_name": "name of the area"}),
        "day": ("day", days.dates, {"long_name": "date in the local time", "units_metadata": "leap_seconds: none"}),
    }
    return xr.Dataset(variables, coords, {} if above is None else {"above": float(above)})
