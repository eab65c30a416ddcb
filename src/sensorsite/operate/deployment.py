"""A network as it stands in the field: its stations, the cells that they read, and their readings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Bools, Floats, Ints, Times
from sensorsite.core.field import to_hours
from sensorsite.models.interface import Mapper, Sensors


class Station(NamedTuple):
    """`site` is the cell that it reads, and `planned_site` the one in sites.csv, or -1."""

    label: str
    site: int
    planned_site: int
    latitude: float
    longitude: float
    noise: float


@dataclass(frozen=True, eq=False)
class Deployment:
    """`values` is (times, stations). Planned stations that the table lacks are here too, with only gaps.

    `variable` is the readings' own name for what they measure. `off_duty` lists a station with the first and the last
    hour of a span in which it has no readings on purpose: it was excluded then, or another sensor stood in its place.
    """

    source: str
    stations: list[Station]
    times: Times
    values: Floats
    excluded: Bools
    variable: str = "value"
    off_duty: Sequence[tuple[int, float, float]] = ()

    def is_off_duty(self, hours: Floats) -> Bools:
        found = np.zeros((len(hours), len(self.stations)), dtype=bool)
        for station, first, last in self.off_duty:
            found[(hours >= first) & (hours <= last), station] = True
        return found

    def without(self, readings: Bools) -> Self:
        return replace(self, values=np.where(readings, np.nan, self.values))

    @property
    def usable(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.values).any(axis=0) & ~self.excluded)

    def by_cell(self, chosen: Iterable[int]) -> tuple[Sensors, Floats]:
        """The chosen stations as a model takes them. Those that share a cell are averaged, the better rated more."""
        chosen = np.array(list(chosen), dtype=np.intp)
        by_site = pd.Series(chosen).groupby([np.array([self.stations[i].site for i in chosen])], sort=False)
        groups = {site: members.to_numpy() for (site,), members in by_site}
        noise, values = np.empty(len(groups)), np.full((len(self.times), len(groups)), np.nan)
        for k, members in enumerate(groups.values()):
            rating, read = np.array([self.stations[i].noise for i in members]), self.values[:, members]
            weight = rating**-2 if rating.all() else np.ones(len(members))
            weight /= weight.sum()
            noise[k], total = np.linalg.norm(weight * rating), np.isfinite(read) @ weight
            np.divide(np.nan_to_num(read) @ weight, total, out=values[:, k], where=total > 0)
        return Sensors(np.array(list(groups), dtype=np.intp), noise), values

    def error_of_map(self, mapper: Mapper, readings: Floats, station: int, others: Ints) -> Floats:
        """Give a station's `readings` less the map from some `others`, and that error's standard deviation: (2, times).

        There is no error at a time when none of those reads.
        """
        if not len(others) or np.isnan(readings).all():
            return np.full((2, len(self.times)), np.nan)
        (sensors, values), own = self.by_cell(others), self.stations[station]
        guess = mapper.condition(sensors, to_hours(self.times), values)(np.array([own.site]))
        error = np.where(np.isnan(values).all(axis=1), np.nan, readings - guess.mean[:, 0])
        return np.stack([error, np.hypot(guess.std[:, 0], own.noise)])
