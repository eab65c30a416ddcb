"""Where a sensor may stand, and which sets of such places are allowed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sensorsite.arrays import Bools, Floats, Ints
from sensorsite.data.cells import Cells, distance_km, unit_vectors
from sensorsite.gp.mapping import Sensors

Chosen = Sequence[int] | Ints

BUDGET_ROUNDING = 1e-12
"""Relative slack, so that costs such as 0.1 + 0.2 meet a budget of 0.3."""


@dataclass(frozen=True, eq=False)
class Places:
    """P places, of which the first `n_existing` hold a sensor already. Each reads the field at its `cell`.

    A network is allowed if it holds all existing sensors, no two sensors share a cell, each new sensor is at least
    `min_distance_km` from every other, and the new ones cost no more than `budget` together.
    """

    cell: Ints
    latitude: Floats
    longitude: Floats
    xy: Floats
    name: NDArray[np.str_]
    noise: Floats
    cost: Floats
    n_existing: int = 0
    min_distance_km: float = 0.0
    budget: float = np.inf

    @classmethod
    def everywhere(cls, cells: Cells, noise: float = 0.0) -> Self:
        """Every cell, with no constraint."""
        n = len(cells)
        names = np.full(n, "") if cells.names is None else cells.names
        return cls(np.arange(n), cells.latitude, cells.longitude, cells.xy, names, np.full(n, noise), np.zeros(n))

    def __len__(self) -> int:
        return len(self.cell)

    @property
    def existing(self) -> list[int]:
        return list(range(self.n_existing))

    @cached_property
    def vectors(self) -> Floats:
        return unit_vectors(self.latitude, self.longitude)

    def sensors(self, chosen: Chosen) -> Sensors:
        index = np.asarray(chosen, dtype=np.intp)
        return Sensors(self.cell[index], self.noise[index])

    def conflicts(self, place: int) -> Bools:
        """The places that cannot be used together with `place`, itself included."""
        clash = self.cell == self.cell[place]
        if self.min_distance_km > 0:
            clash |= distance_km(self.vectors, self.vectors[place]) < self.min_distance_km
        return clash

    def funds(self, chosen: Chosen) -> float:
        """What is left of the budget."""
        return float(self.budget * (1 + BUDGET_ROUNDING) - self.cost[np.asarray(chosen, dtype=np.intp)].sum())

    def addable(self, chosen: Chosen) -> Bools:
        """The places where one more sensor may join `chosen`."""
        if self.min_distance_km > 0:
            free = np.ones(len(self), dtype=bool)
            for place in chosen:
                free &= ~self.conflicts(place)
        else:
            free = ~np.isin(self.cell, self.sensors(chosen).cell)
        free[: self.n_existing] = False
        return free & (self.cost <= self.funds(chosen))

    def allows(self, chosen: Chosen) -> bool:
        if list(chosen[: self.n_existing]) != self.existing:
            return False
        return all(self.addable(chosen[:k])[chosen[k]] for k in range(self.n_existing, len(chosen)))
