"""Where a sensor may stand, and which sets of such places are allowed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.core.cells import Cells, distance_km, unit_vectors
from sensorsite.core.ground import ConstraintZone
from sensorsite.models.interface import Sensors

Chosen = Sequence[int] | Ints

COLUMNS = ("cell", "latitude", "longitude", "xy", "name", "noise", "cost")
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
    zones: tuple[ConstraintZone, ...] = ()
    """The polygons that these places keep to, for maps."""
    listed: bool = False
    """Whether the places are a user's `candidates`, and not whole cells."""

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

    @property
    def coupled(self) -> bool:
        """Whether one sensor limits where others may go, beyond its own cell."""
        return self.min_distance_km > 0 or bool(np.isfinite(self.budget))

    @property
    def box(self) -> Floats:
        """The south-west and north-east corners, in km, of the places for new sensors."""
        xy = self.xy[self.n_existing :] if len(self) > self.n_existing else self.xy
        return np.stack([xy.min(axis=0), xy.max(axis=0)])

    def joined(self, existing: "Places") -> Self:
        """With sensors standing at the `existing` places too."""
        at = self.n_existing
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(self, name)[:at], getattr(existing, name), getattr(self, name)[at:]])
            for name in COLUMNS
        }
        columns["cost"][at : at + len(existing)] = 0
        return replace(self, **columns, n_existing=at + len(existing))

    def select(self, index: Any) -> Self:
        """Some of the places; `index` must keep any existing ones first."""
        kept = np.arange(len(self))[index]
        columns = {name: getattr(self, name)[kept] for name in COLUMNS}
        return replace(self, **columns, n_existing=int((kept < self.n_existing).sum()))

    @cached_property
    def vectors(self) -> Floats:
        return unit_vectors(self.latitude, self.longitude)

    def sensors(self, chosen: Chosen) -> Sensors:
        index = np.asarray(chosen, dtype=np.intp)
        return Sensors(self.cell[index], self.noise[index])

    def rated(self, noise: float) -> Self:
        """The same places for another variable, for which all sensors have this rating."""
        return replace(self, noise=np.full(len(self), float(noise)))

    def index_of(self, some: "Places") -> Ints:
        """Where some of these places are among them. A design stores its own, and not their numbers."""
        new = np.arange(len(self)) >= self.n_existing
        return np.array(
            [
                np.argmin(distance_km(self.vectors, vector) + (self.name != name) + (new != (i >= some.n_existing)))
                for i, (vector, name) in enumerate(zip(some.vectors, some.name, strict=True))
            ]
        )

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
            taken = np.zeros(self.cell.max(initial=0) + 1, dtype=bool)
            taken[self.sensors(chosen).cell] = True
            free = ~taken[self.cell]
        free[: self.n_existing] = False
        return free & (self.cost <= self.funds(chosen))

    def allows(self, chosen: Chosen) -> bool:
        if list(chosen[: self.n_existing]) != self.existing:
            return False
        return all(self.addable(chosen[:k])[chosen[k]] for k in range(self.n_existing, len(chosen)))
