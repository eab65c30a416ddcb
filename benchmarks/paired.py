"""Simulations paired with what real stations measured, and the protocol that scores a map against those stations."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sensorsite import Field, open_field
from sensorsite.core.arrays import Floats, Ints
from sensorsite.data.values.temperatures import is_air_temperature


class PairedSet(NamedTuple):
    train: list[str]
    test: list[str]
    sizes: tuple[int, ...]
    variable: str | None = None


SETS = {
    "saopaulo": PairedSet(["2018-09-01", "2018-09-30"], ["2018-10-01", "2018-10-31"], (5, 10)),
    "seoul_tmin": PairedSet(["2013-01-01", "2015-12-31"], ["2016-01-01", "2017-12-31"], (4, 8)),
    "northwest_2000": PairedSet(["2000-01-01", "2000-03-31"], ["2000-04-01", "2000-06-30"], (10, 30)),
    "cmaq_pm25": PairedSet(["2003-01-01", "2004-06-30"], ["2004-07-01", "2005-12-31"], (5, 10), "pm25"),
}
TEMPERATURE_SETS = ("saopaulo", "seoul_tmin", "northwest_2000")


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
    def air_temperature(self) -> bool:
        return is_air_temperature(self.simulated.variable, self.simulated.units)

    def during(self, period: list[str]) -> "Pair":
        return Pair(self.simulated.during(period), self.real.during(period))

    def at_times(self, rows: slice) -> "Pair":
        return Pair(*(replace(f, values=f.values[rows], times=f.times[rows]) for f in (self.simulated, self.real)))

    def records(self, stations: Ints) -> pd.DataFrame:
        """The real readings of some stations, as a user's table with a column for each."""
        real = self.real
        return pd.DataFrame(real.values[:, stations], pd.Index(real.times, name="time"), real.cells.names[stations])


def errors_elsewhere(mapped: Floats, real: Field, sensors: Ints) -> Floats:
    """The map minus the readings, (times, stations). It is NaN at the sensors, and at times when none of them reads."""
    errors = mapped - real.values
    errors[:, sensors] = errors[np.isnan(real.values[:, sensors]).all(axis=1)] = np.nan
    return errors


def root_mean_square(errors: Floats) -> float:
    return float(np.sqrt(np.nanmean(errors**2)))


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
