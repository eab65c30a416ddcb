"""Simulations paired with what real stations measured, and the protocol that scores a map against those stations."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from sensorsite import Field, Network, open_field
from sensorsite.core.arrays import Floats, Ints
from sensorsite.data.derived.recipes import usual_variable


class PairedSet(NamedTuple):
    train: list[str]
    test: list[str]
    sizes: tuple[int, ...]
    variable: str | None = None


SAO_PAULO = ["2018-09-01", "2018-09-30"], ["2018-10-01", "2018-10-31"]
SETS = {
    "saopaulo": PairedSet(*SAO_PAULO, (5, 10)),
    "seoul_tmin": PairedSet(["2013-01-01", "2015-12-31"], ["2016-01-01", "2017-12-31"], (4, 8)),
    "northwest_2000": PairedSet(["2000-01-01", "2000-03-31"], ["2000-04-01", "2000-06-30"], (10, 30)),
    "ireland": PairedSet(["2019-03-01", "2019-03-17"], ["2019-03-18", "2019-03-31"], (4, 8)),
    "atlanta_tmin": PairedSet(["2017-01-01", "2017-12-31"], ["2018-01-01", "2018-12-31"], (10, 25)),
    "saopaulo_humidity": PairedSet(*SAO_PAULO, (5, 10), "relative_humidity"),
    "saopaulo_wind": PairedSet(*SAO_PAULO, (5, 10), "wind_speed"),
    "cmaq_pm25": PairedSet(["2003-01-01", "2004-06-30"], ["2004-07-01", "2005-12-31"], (5, 10), "pm25"),
}
TEMPERATURE_SETS = ("saopaulo", "seoul_tmin", "northwest_2000", "ireland", "atlanta_tmin")


@dataclass(frozen=True, eq=False)
class Pair:
    """A simulation and the real readings, at the same stations and times."""

    simulated: Field
    real: Field

    @classmethod
    def read(cls, name: str, shared: Path) -> "Pair":
        folder, variable = shared / "data" / "paired" / name, SETS[name].variable
        simulated, real = (
            open_field(folder / f"{kind}.csv.gz", variable=variable) for kind in ("simulated", "observed")
        )
        values = pd.DataFrame(real.values, real.times, real.cells.names)
        values = values.reindex(index=simulated.times, columns=simulated.cells.names)
        return cls(simulated, replace(simulated, values=values.to_numpy()))

    @property
    def variable(self) -> str | None:
        """The name of its default error, if it has one."""
        return usual_variable(self.simulated.variable, self.simulated.units)

    def during(self, period: list[str]) -> "Pair":
        return Pair(self.simulated.during(period), self.real.during(period))

    def at_times(self, rows: Any) -> "Pair":
        return Pair(*(replace(f, values=f.values[rows], times=f.times[rows]) for f in (self.simulated, self.real)))

    def records(self, stations: Ints) -> pd.DataFrame:
        """Give the real readings of some stations, as a user's table with a row for each reading."""
        real, cells = self.real, self.real.cells
        rows, columns = np.nonzero(np.isfinite(real.values[:, stations]))
        own = np.asarray(stations)[columns]
        where = {"station": cells.names[own], "latitude": cells.latitude[own], "longitude": cells.longitude[own]}
        return pd.DataFrame({"time": real.times[rows], **where, f"value ({real.units})": real.values[rows, own]})


def errors_elsewhere(mapped: Floats, real: Field, sensors: Ints) -> Floats:
    """The map minus the readings, (times, stations). It is NaN at the sensors, and at times when none of them reads."""
    errors = mapped - real.values
    errors[:, sensors] = errors[np.isnan(real.values[:, sensors]).all(axis=1)] = np.nan
    return errors


def root_mean_square(errors: Floats) -> float:
    return float(np.sqrt(np.nanmean(errors**2)))


def real_score(
    network: Network, real: Field, model: str = "hybrid", *, simulated: Field | None = None, only: Ints | None = None
) -> tuple[float, float]:
    """Give a map's RMSE at the stations without a sensor, or `only` at some, and the coverage of its 90% intervals."""
    sensors, mapper = network.sensors, cast(Any, network.models[model])
    background = [] if simulated is None else [lambda cells: simulated.values[:, cells]]
    predictive = mapper.condition(sensors, real.hours, real.values[:, sensors.cell], *background)(slice(None))
    errors, inside = (
        errors_elsewhere(predictive.mean, real, sensors.cell),
        np.abs(predictive.cdf(real.values) - 0.5) < 0.45,
    )
    scored = np.isfinite(errors) & (only is None or np.isin(np.arange(len(real.cells)), only))
    return root_mean_square(errors[scored]), float(inside[scored].mean())


def climate(train: Field) -> Floats:
    """Each station's simulated training mean, or the mean of all where it has none."""
    means = pd.DataFrame(train.values).mean()
    return means.fillna(means.mean()).to_numpy()


def inverse_distance(train: Field, readings: Floats, sensors: Ints) -> Floats:
    """The simulated training mean, plus the sensors' departures from theirs, weighted by 1 / distance²."""
    level, xy = climate(train), train.cells.xy
    closeness = 1 / np.maximum(((xy[sensors, None] - xy) ** 2).sum(axis=-1), 1e-12)
    total = np.isfinite(readings) @ closeness
    return level + np.nan_to_num(readings - level[sensors]) @ closeness / np.where(total > 0, total, 1)
