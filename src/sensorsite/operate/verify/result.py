"""A verification as an xarray Dataset along `run`, and the public function that gives it."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, tzinfo
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sensorsite.core.arguments import Kind, checked_arguments
from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike
from sensorsite.core.notes import collecting
from sensorsite.core.quantity import TEMPERATURE, Quantity, quantity_of
from sensorsite.data.store import COORDINATES
from sensorsite.data.tables.zones import parse_zone
from sensorsite.data.times.timeline import usual_step
from sensorsite.operate.areas import Days, local_zone
from sensorsite.operate.map_files import TIME, described_as, file_attributes
from sensorsite.operate.matching import Observations
from sensorsite.operate.pairs import Statistics, group_means
from sensorsite.operate.verify.comparison import DAY_S, Comparison, compare
from sensorsite.operate.verify.heat_island import RURAL, URBAN, urban_minus_rural
from sensorsite.operate.verify.statistics import EXTREMES, daily_extremes, error_parts, rmse_difference

FORMAT = ("sensorsite verification", 1)
PARTS = {
    "shared": "that all stations share at a time",
    "lasting": "that is a station's own and lasts",
    "rest": "that is a station's own and varies",
}
Variables = dict[str, tuple[Any, Any, Mapping[str, str]]]


def _error(quantity: Quantity, long_name: str) -> dict[str, str]:
    return described_as(quantity, long_name, difference=True)


def _statistics(quantity: Quantity, dim: str, runs: Sequence[Statistics]) -> Variables:
    """Lay each run's statistics along a dimension, or along none if they are of all pairs."""
    dims, suffix, which = ((dim,), f"_by_{dim}", slice(None)) if dim else ((), "", 0)
    attrs = {
        "bias": _error(quantity, "mean of the simulation minus the readings"),
        "rmse": _error(quantity, "root mean square of the simulation minus the readings"),
        "correlation": {"long_name": "Pearson's correlation of the simulation with the readings", "units": "1"},
    }
    found: Variables = {f"pairs{suffix}": (dims, runs[0].pairs.astype(np.int32)[which], {"long_name": "pairs"})}
    for name in attrs:
        found[name + suffix] = (("run", *dims), [getattr(run, name)[which] for run in runs], attrs[name])
    return found


def _differences(quantity: Quantity, comparison: Comparison, name: str, reference: int, words: str) -> Variables:
    pairs, long_name = comparison.pairs, f"RMSE less that of the {words} run"
    found = [rmse_difference(comparison.observed.times, own, pairs[reference]) for own in pairs]
    return {
        name: ("run", [one.difference for one in found], _error(quantity, long_name)),
        f"{name}_low": ("run", [one.low for one in found], _error(quantity, f"{long_name}, 90% interval from")),
        f"{name}_high": ("run", [one.high for one in found], _error(quantity, f"{long_name}, 90% interval to")),
    }


def _parts(quantity: Quantity, comparison: Comparison) -> Variables:
    parts = [error_parts(pairs.errors) for pairs in comparison.pairs]
    squared = {"units": "K2" if quantity is TEMPERATURE else f"({quantity.cf_units})^2"} if quantity.units else {}
    found: Variables = {}
    for name, words in PARTS.items():
        attrs = _error(quantity, f"part of the mean squared error {words}") | squared
        found[f"mse_{name}"] = ("run", [getattr(one, name) for one in parts], attrs)
    return found


def _heat_island(comparison: Comparison, hour: Ints) -> Variables:
    """Give urban minus rural where it is known. The first run with both kinds of station says which is which."""
    runs, series = list(comparison.runs.values()), dict[str, tuple[Floats, str]]()
    if (cover := next((run.cover for run in runs if {URBAN, RURAL} <= set(run.cover)), None)) is not None:
        every = [comparison.observed.values, *(run.values for run in runs)]
        observed, *simulated = (urban_minus_rural(values, cover == URBAN, cover == RURAL) for values in every)
        series["heat_island_observed"] = observed, "urban minus rural stations, as they read"
        series["heat_island"] = np.array(simulated), "urban minus rural stations, as simulated"
    series["heat_island_grid"] = np.array([run.heat_island for run in runs]), "urban minus rural cells of the grid"
    found: Variables = {}
    for name, (values, long_name) in series.items():
        if np.isfinite(values).any():
            dims, attrs = ("run",) * (values.ndim - 1), _error(TEMPERATURE, long_name)
            found[name] = (dims, np.apply_along_axis(group_means, -1, values, np.zeros_like(hour), 1)[..., 0], attrs)
            by_hour = np.apply_along_axis(group_means, -1, values, hour, 24)
            found[f"{name}_by_hour"] = ((*dims, "hour"), by_hour, attrs)
    return found


def _described(comparison: Comparison, quantity: Quantity) -> Variables:
    """Give what was compared: the stations, their cells, and the values themselves."""
    observed, runs, both = comparison.observed, comparison.runs.values(), ("run", "station")
    distance = {"long_name": "distance from the station to the cell that it reads", "units": "km"}
    return {
        "station_latitude": ("station", observed.cells.latitude, COORDINATES["latitude"][1]),
        "station_longitude": ("station", observed.cells.longitude, COORDINATES["longitude"][1]),
        "station_distance_km": (both, [run.km for run in runs], distance),
        "station_cover": (both, np.array([run.cover for run in runs], object), {"long_name": "land use of that cell"}),
        "observed": (("station", "time"), observed.values.T, described_as(quantity, "reading")),
        "simulated": ((*both, "time"), [run.values.T for run in runs], described_as(quantity, "simulated value")),
    }


def _dataset(comparison: Comparison, zone: tzinfo) -> xr.Dataset:
    observed, pairs = comparison.observed, comparison.pairs
    quantity, times = quantity_of(observed.units), observed.times
    hour = pd.DatetimeIndex(times, tz=UTC).tz_convert(zone).hour.to_numpy()
    hour = hour if usual_step(times) < DAY_S else np.full(len(times), -1)  # daily values have none
    months, month = np.unique(np.datetime_as_string(times, "M"), return_inverse=True)
    days, overall = Days.of(times, zone, 24.0), [own.by_group(0, 1) for own in pairs]
    groups = {
        "": overall,
        "station": [own.by_station() for own in pairs],
        "hour": [own.by_group(hour[:, None], 24) for own in pairs],
        "month": [own.by_group(month[:, None], len(months)) for own in pairs],
        "extreme": [daily_extremes(own, days) for own in pairs],
    }
    variables = _described(comparison, quantity)
    for dim, found in groups.items():
        variables |= _statistics(quantity, dim, found)
    variables |= _differences(quantity, comparison, "rmse_difference", 0, "first")
    best = int(np.argmin([run.rmse for run in overall]))
    variables |= _differences(quantity, comparison, "rmse_above_best", best, "best")
    variables |= _parts(quantity, comparison) | (_heat_island(comparison, hour) if quantity is TEMPERATURE else {})
    labels = {"run": list(comparison.runs), "station": observed.cells.names, "month": months, "extreme": EXTREMES}
    coords: Variables = {dim: (dim, np.array(own, object), {"long_name": dim}) for dim, own in labels.items()}
    coords["hour"] = ("hour", np.arange(24, dtype=np.int32), {"long_name": "hour of the local day"})
    coords["time"] = ("time", times, dict(TIME))
    title = f"Simulated {observed.variable} against stations"
    return xr.Dataset(variables, coords, file_attributes(FORMAT, title, observed.variable, observed.synthetic))


@checked_arguments(simulations=Kind((dict,), "a dict, such as {'control': 'runs/control/wrfout_d03_*'}"))
def verify_simulations(
    observations: Observations,
    simulations: dict[str, Any],
    *,
    variable: str | None = None,
    period: Sequence[Any] | None = None,
    stations: PathLike | None = None,
    units: str | None = None,
    exclude: Iterable[str | int] = (),
    tables: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Score one or more simulations against stations, on the times and stations that all of them share.

    Args:
        observations: The readings (docs/data.md): a file, a folder, a glob, a list, a data frame or an xarray object.
        simulations: Each run by its name: a `Field`, anything that `open_field` reads, or a dict of that function's
            arguments. Messages call the keys of such a dict `run.units` and so on.
        variable: What to verify, by its name in the readings or the runs, or a derived one such as `wind_speed`.
            By default, the air temperature or the first run's only variable.
        period: The times to verify: `[start, end]` in UTC, or a list of such ranges. By default, all.
        stations: A table of where stations stand, with `name` or `site`, `latitude` and `longitude`.
        units: The readings' units. By default, those in the table's heading, or else the first run's.
        exclude: The stations to leave out, or periods of them, as in `NAME@2020-06-01/2020-06-30`.
        tables: Any of the keys of `tables` in config/README.md, for the readings. Its `timezone` also sets the local
            hour, which otherwise follows the sun.

    Returns:
        Along `run`, the `bias` (simulation minus reality), `rmse` and `correlation`, each also by station, hour and
        month, as in `bias_by_hour`. `rmse_difference` is from the first run, with the ends of its 90% interval in
        `rmse_difference_low` and `rmse_difference_high`. docs/verify.md lists all variables.

    Example:
        Here the stations read half a degree less than the simulation.

        >>> runs = {"2013": "runs/2013/wrfout_d03_*"}
        >>> result = sensorsite.verify_simulations("readings.csv", runs, stations="my_design/sites.csv")
        >>> round(float(result["bias"].sel(run="2013")), 1)
        0.5
    """
    named = {str(name): run for name, run in simulations.items()}
    if not named or len(named) < len(simulations) or "" in named:
        raise SensorsiteError("verify_simulations: give at least one simulation, and each a name of its own.")
    with collecting() as warnings:
        reading: dict[str, Any] = {"stations": stations, "units": units, "exclude": exclude, "tables": tables}
        comparison = compare(observations, named, variable=variable, period=period, **reading)
    stated = (tables or {}).get("timezone")
    zone = local_zone(None, stated, comparison.observed.cells.longitude)
    solar = not stated or parse_zone(str(stated)) == UTC
    clock = {"local_time": str(zone), "solar_time": np.int32(solar)}
    return _dataset(comparison, zone).assign_attrs(clock | {"warnings": "\n".join(warnings)})
