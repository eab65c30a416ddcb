"""What the map's page says of the areas: their summaries, their curves and their outlines."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.plots.words import StudyLabels
from sensorsite.report.map_numbers import decimals_for, fixed, milliseconds, stride_for
from sensorsite.report.web import packed
from sensorsite.report.web_map import Mercator

MOST_AREA_VALUES, MOST_CORNERS, MOST_DAYS_IN_FULL = 220_000, 40_000, 62
CURVES = {"mean": "time", "minimum": "day", "maximum": "day"}


class AreaRow(NamedTuple):
    """Each of the `figures` is a value and its interval, which is empty if the value is not known."""

    number: int
    name: str
    cells: int
    figures: list[tuple[str, str]]


def packed_outlines(outlines: Sequence[Any], cells: Cells) -> dict[str, Any]:
    """Project every ring, with fewer corners if there are too many. `ends` says where each ring's corners end."""
    mercator = Mercator(cells)
    shapes = shapely.transform(list(outlines), lambda xy: mercator.from_degrees(xy[:, 1], xy[:, 0]).T)
    parts, area = shapely.get_parts(shapes, return_index=True)
    whole, part = shapely.get_rings(parts, return_index=True)
    rings, tolerance = whole, max(np.ptp(mercator.from_km(cells.xy), axis=1).max(), 1.0) / 20_000
    for _ in range(10):
        if shapely.get_num_coordinates(rings).sum() <= MOST_CORNERS:
            break
        rings, tolerance = shapely.simplify(whole, tolerance), 2 * tolerance
    x, y = shapely.get_coordinates(rings).T
    ends = shapely.get_num_coordinates(rings).cumsum()
    return {"x": packed(x), "y": packed(y), "ends": packed(ends, "int32"), "area": packed(area[part], "int32")}


@dataclass(frozen=True, eq=False)
class Areas:
    frame: xr.Dataset
    labels: StudyLabels

    def _with_interval(self, name: str) -> Floats:
        """Stack a variable's values and its interval's two ends, with the areas on the last axis."""
        parts = (self.frame[f"area_{name}{end}"].transpose(..., "area") for end in ("", "_low", "_high"))
        return np.stack([part.to_numpy().astype(float) for part in parts])

    @cached_property
    def decimals(self) -> int:
        return decimals_for(*self._with_interval("mean")[1:])

    @property
    def above(self) -> str:
        """Write the threshold with its units, or nothing if there is none."""
        if "area_hours_above" not in self.frame:
            return ""
        return self.labels.amount(f"{self.frame.attrs['above']:g}").replace(" ", "\N{NO-BREAK SPACE}")

    @cached_property
    def _columns(self) -> dict[str, tuple[Floats, int]]:
        """Give each heading its figures and their decimals. A column without any figure is left out."""
        means = {"period_mean": "Mean", "mean_minimum": "Mean daily low", "mean_maximum": "Mean daily high"}
        found: dict[str, tuple[Floats, int]] = {}
        if self.above:
            nights = "Nights" if self.labels.units == "°C" else "Whole days"
            counts = {"nights_above": nights, "hours_above": "Hours"}
            found |= {f"{title} above {self.above}": (self._with_interval(name), 0) for name, title in counts.items()}
        found |= {self.labels.label(title): (self._with_interval(name), self.decimals) for name, title in means.items()}
        return {title: column for title, column in found.items() if np.isfinite(column[0][0]).any()}

    @property
    def headings(self) -> list[str]:
        return list(self._columns)

    @cached_property
    def rows(self) -> list[AreaRow]:
        """List the areas from the highest to the lowest, by the first column and then by the next."""

        def figure(values: Floats, decimals: int) -> tuple[str, str]:
            value, low, high = (fixed(one, decimals) for one in values)
            return value, f"{low} to {high}" if np.isfinite(values).all() else ""

        names, cells = self.frame["area"].values.tolist(), self.frame["area_cells"].values.tolist()
        return [
            AreaRow(i, str(names[i]), cells[i], [figure(table[:, i], n) for table, n in self._columns.values()])
            for i in np.lexsort([-table[0].round(n) for table, n in reversed(self._columns.values())]).tolist()
        ]

    def stride(self, dimension: str) -> int:
        return stride_for(max(1, self.frame.sizes[dimension]), MOST_AREA_VALUES // self.frame.sizes["area"])

    @property
    def curves(self) -> list[str]:
        """Name the curves that have any value. The daily ones have none without a whole day."""
        return [name for name in CURVES if name == "mean" or np.isfinite(self.frame[f"area_{name}"]).any()]

    @property
    def first_curve(self) -> str:
        """Choose a daily curve for a long period, over which the days' ups and downs would hide the band."""
        return "minimum" if self.frame.sizes["day"] > MOST_DAYS_IN_FULL and "minimum" in self.curves else "mean"

    def _curve(self, name: str) -> dict[str, Any]:
        """Round before packing, which takes less room and leaves the script no digit to get wrong."""
        every, scale = slice(None, None, self.stride(CURVES[name])), 10.0**self.decimals
        values = self._with_interval(name)[:, every]
        rounded = np.sign(values) * np.floor(np.abs(values) * scale + 0.5) / scale
        curve = {key: packed(table.T) for key, table in zip(("value", "low", "high"), rounded, strict=True)}
        return curve | {"times": packed(milliseconds(self.frame[CURVES[name]])[every], "float64")}

    def for_script(self, outlines: Sequence[Any], cells: Cells) -> dict[str, Any]:
        return {
            "names": list(map(str, self.frame["area"].values.tolist())),
            "first": self.rows[0].number,
            "decimals": self.decimals,
            "curves": {name: self._curve(name) for name in self.curves},
            "outlines": packed_outlines(outlines, cells),
        }
