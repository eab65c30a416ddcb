"""A network as it stands in the field: its stations, the cells that they read, and their readings."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Bools, Floats, Ints, Times
from sensorsite.models.interface import Sensors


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
    """`values` is (times, stations). Planned stations that the table lacks are here too, with only gaps."""

    source: str
    stations: list[Station]
    times: Times
    values: Floats
    excluded: Bools
    variable: str = "value"
    """The readings' own name for what they measure."""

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
