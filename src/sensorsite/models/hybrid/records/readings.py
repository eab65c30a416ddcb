"""The readings that a design has been given, kept whole so that later ones can join them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sensorsite.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Records:
    """`values` is (times, stations), NaN where missing, at increasing `hours`. A station is a name in a cell.

    So a logger that moves to another cell is another station. The values have single precision, as they are stored.
    """

    name: Any
    cell: Ints
    hours: Floats
    values: Floats

    @classmethod
    def of(cls, *parts: tuple[Any, Any, Floats, Floats]) -> Self:
        """Join some (names, cells, hours, values). Of two readings of one station and time, the later part's counts."""
        keys = [list(zip(np.asarray(cell).tolist(), map(str, name), strict=True)) for name, cell, _, _ in parts]
        column = {key: k for k, key in enumerate(sorted({key for own in keys for key in own}))}
        hours = np.unique(np.concatenate([part[2] for part in parts]))
        values: Any = np.full((len(hours), len(column)), np.nan, dtype=np.float32)
        for own, (_, _, when, given) in zip(keys, parts, strict=True):
            rows = np.searchsorted(hours, when)
            for key, series in zip(own, given.T, strict=True):
                seen = np.isfinite(series)
                values[rows[seen], column[key]] = series[seen]
        cells, names = np.array([key[0] for key in column], dtype=np.intp), np.array([key[1] for key in column], str)
        return cls(names, cells, hours, values).without(np.False_)

    def joined(self, later: Self) -> Self:
        return self.of(*((one.name, one.cell, one.hours, one.values) for one in (self, later)))

    def without(self, unwanted: Bools | np.bool_) -> Self:
        """Drop the readings where `unwanted` holds, and then the times and stations that have none."""
        seen = np.isfinite(self.values) & ~unwanted
        rows, columns = seen.any(axis=1), seen.any(axis=0)
        values = np.where(seen, self.values, np.nan)[np.ix_(rows, columns)]
        return replace(self, name=self.name[columns], cell=self.cell[columns], hours=self.hours[rows], values=values)

    def by_cell(self) -> tuple[Ints, Floats]:
        """Give the distinct cells, and the mean of each one's stations as (times, cells)."""
        cells, first = np.unique(self.cell, return_index=True)
        if len(cells) == len(self.cell):
            return cells, self.values.astype(float)
        count = np.add.reduceat(np.isfinite(self.values), first, axis=1, dtype=np.intp)
        total = np.add.reduceat(np.nan_to_num(self.values), first, axis=1, dtype=float)
        return cells, total / np.where(count > 0, count, np.nan)
