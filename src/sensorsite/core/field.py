"""A variable at every (time, cell): what all readers produce and all later stages take."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sensorsite.core.arrays import Floats, Times
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.periods import describe, parse_period


def to_hours(times: Times) -> Floats:
    """Hours since 1970-01-01 00:00 UTC, so that `hours % 24` is the UTC time of day."""
    return times.astype("datetime64[s]").astype(np.int64) / 3600.0


def period_mask(times: Times, period: Sequence[Any], what: str = "period") -> np.ndarray:
    """Which of `times` lie in a period as a config spells it. A range that holds none of them is an error."""
    mask = np.zeros(len(times), dtype=bool)
    for start, end in parse_period(period, what):
        inside = (times >= np.datetime64(start)) & (times <= np.datetime64(end))
        if not inside.any():
            raise SensorsiteError(
                f"{what}: {describe((start, end))} holds no data. The data run from {times[0]} to {times[-1]} UTC; "
                "choose a period inside that range."
            )
        mask |= inside
    return mask


@dataclass(frozen=True, eq=False)
class Field:
    """`values` is Y, (times, cells), with NaN where a value is missing. `times` are UTC and strictly increasing."""

    values: Floats
    times: Times
    cells: Cells
    units: str = ""
    variable: str = "value"
    synthetic: bool = False

    @property
    def hours(self) -> Floats:
        return to_hours(self.times)

    def during(self, period: Sequence[Any]) -> Self:
        """The part of the field inside a period.

        Args:
            period: `[start, end]` in UTC, or a list of such ranges. Both ends count, and a bare date is the whole day.

        Example:
            >>> field = sensorsite.open_field("runs/2013/wrfout_d03_*")
            >>> len(field.during(["2013-06-01", "2013-06-02"]).times)
            48
        """
        mask = period_mask(self.times, period)
        return replace(self, values=self.values[mask], times=self.times[mask])
