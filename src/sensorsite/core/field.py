"""A variable at every (time, cell): what all readers produce and all later stages take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from sensorsite.core.arrays import Floats, Times
from sensorsite.core.cells import Cells
from sensorsite.core.display import Shown
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.periods import describe, parse_period

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray


def to_hours(times: Times) -> Floats:
    """Hours since 1970-01-01 00:00 UTC, so that `hours % 24` is the UTC time of day."""
    return times.astype("datetime64[s]").astype(np.int64) / 3600.0


def within(times: Times, period: Sequence[Any]) -> np.ndarray:
    """Tell which of `times` lie in a period as a config spells it, which may be empty."""
    mask = np.zeros(len(times), dtype=bool)
    for start, end in parse_period(period) if len(period) else ():
        mask |= (times >= np.datetime64(start)) & (times <= np.datetime64(end))
    return mask


def period_mask(times: Times, period: Sequence[Any], what: str = "period") -> np.ndarray:
    """Do as `within` does, but refuse a range that holds none of the times."""
    for start, end in parse_period(period, what):
        if not within(times, [start, end]).any():
            raise SensorsiteError(
                f"{what}: {describe((start, end))} holds no data. The data run from {times[0]} to {times[-1]} UTC; "
                "choose a period inside that range."
            )
    return within(times, period)


@dataclass(frozen=True, eq=False, repr=False)
class Field(Shown):
    """One variable at every time and cell. `open_field` makes one.

    Attributes:
        values: (times, cells), with NaN where a value is missing.
        times: In UTC, and increasing.
        cells: Has the arrays `latitude` and `longitude`. A cell's position in them is its site number.
        units: Those of the values; a temperature's are °C.
        variable: Its name in the files.
        synthetic: Whether the data are made up.

    `source` and `fingerprints` are internal. They give a design's origin the settings and the files that were read.
    So is `held_out`, the ranges of times that `during` has cut off.
    """

    values: Floats
    times: Times
    cells: Cells
    units: str = ""
    variable: str = "value"
    synthetic: bool = False
    source: Mapping[str, Any] = field(default_factory=dict)
    fingerprints: Mapping[str, str] = field(default_factory=dict)
    held_out: Sequence[list[str]] = ()

    @property
    def hours(self) -> Floats:
        return to_hours(self.times)

    def during(self, period: Sequence[Any]) -> Self:
        """Select the part of the field inside a period.

        Args:
            period: `[start, end]` in UTC, or a list of such ranges. Both ends count, and a bare date is the whole day.

        Example:
            >>> field = sensorsite.open_field("runs/2013/wrfout_d03_*")
            >>> len(field.during(["2013-06-01", "2013-06-02"]).times)
            48
        """
        mask = period_mask(self.times, period)
        starts, ends = np.flatnonzero(np.diff(np.r_[True, mask, True])).reshape(-1, 2).T
        cut = [[str(self.times[start]), str(self.times[end - 1])] for start, end in zip(starts, ends, strict=True)]
        history: dict[str, Any] = {"source": {**self.source, "train": period}, "held_out": [*self.held_out, *cut]}
        return replace(self, values=self.values[mask], times=self.times[mask], **history)

    def to_xarray(self) -> "DataArray":
        """Lay the field on its grid, with NaN outside its region. `open_field` takes it back.

        Returns:
            A copy on (time, latitude, longitude), on (time, row, column) for a projected grid, or on (time, station).
            The coordinate `site` has each cell's number, and -1 outside the region.

        Example:
            >>> field = sensorsite.open_field("runs/2013/wrfout_d03_*")
            >>> dict(field.to_xarray().sizes)
            {'time': 144, 'row': 11, 'column': 11}
        """
        from sensorsite.notebook.grids import to_xarray

        return to_xarray(self)

    def plot(self, time: Any = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a map of the field, with its coast, terrain and towns.

        Args:
            time: One of the field's times, in UTC. By default the map is of the mean over all times.
            ax: The axes to draw on. By default, those of a new figure.

        Example:
            >>> sensorsite.open_field("runs/2013/wrfout_d03_*").plot("2013-06-02T15:00").get_title()
            'T2 at 2013-06-02 15:00 UTC (SYNTHETIC DATA)'
        """
        from sensorsite.notebook.drawing import draw_field

        return draw_field(self, time, ax)
