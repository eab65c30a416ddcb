"""What a map shows besides its values, in km on the cells' plane. Figures and live pages draw the same."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.core.ground import ConstraintZone
from sensorsite.data.gis.towns import CREDIT, Town, nearest_town, towns_within
from sensorsite.plots.geometry import outlines

CONTOURS = 7
"""The terrain has at most about this many levels."""
TOWNS = 14


def round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on that is at least this."""
    decade = 10 ** np.floor(np.log10(least))
    return float(next(step * decade for step in (1, 2, 5, 10) if step * decade >= least))


@dataclass(frozen=True, eq=False)
class Backdrop:
    """Made-up data describe no real place, so a `synthetic` map has no towns."""

    cells: Cells
    zones: Sequence[ConstraintZone]
    synthetic: bool

    @cached_property
    def outlines(self) -> Floats | None:
        return outlines(self.cells)

    @cached_property
    def extent(self) -> Floats:
        """[[west, south], [east, north]] in km, no flatter than 1 to 3, with a margin for the scale bar."""
        points = self.cells.xy if self.outlines is None else self.outlines.reshape(-1, 2)
        low, high = points.min(axis=0), points.max(axis=0)
        longest = max((high - low).max(), 1e-3)
        half = np.maximum(high - low, longest / 3) / 2 + longest * (0.07 if self.outlines is None else 0.03)
        return np.stack([(low + high) / 2 - half - [0, 0.04 * longest], (low + high) / 2 + half])

    @cached_property
    def ground_xy(self) -> tuple[Floats, Floats]:
        """The positions of the ground's rectangle."""
        ground = self.cells.ground
        assert ground.latitude is not None and ground.longitude is not None
        xy = self.cells.to_km(ground.latitude, ground.longitude)
        return xy[..., 0], xy[..., 1]

    def _lines(self, values: Floats, levels: Sequence[float]) -> Floats:
        """(points, 2) along the contours, with NaN between one line and the next."""
        from contourpy import contour_generator

        tracer = contour_generator(*self.ground_xy, values, line_type="ChunkCombinedNan")
        chunks = [chunk for level in levels for chunk in tracer.lines(level)[0] if chunk is not None]
        return np.concatenate([np.empty((0, 2)), *(np.vstack([chunk, [np.nan, np.nan]]) for chunk in chunks)])

    @cached_property
    def coast(self) -> Floats:
        land = self.cells.ground.land
        return np.empty((0, 2)) if land is None else self._lines(land, [0.5])

    @cached_property
    def terrain(self) -> tuple[Floats, str]:
        """The contours above the sea's level, and their legend."""
        height = self.cells.ground.height
        known = np.empty(0) if height is None else height[np.isfinite(height)].clip(0)
        if height is None or not known.size or np.ptp(known) < 1:
            return np.empty((0, 2)), ""
        step = round_step(np.ptp(known) / CONTOURS)
        levels = step * np.arange(known.min() // step + 1, known.max() / step)
        return self._lines(height, levels.tolist()), f"Terrain, every {step:g} m"

    @cached_property
    def towns(self) -> list[Town]:
        above_scale_bar = self.extent + np.array([[0, 0.07], [0, 0]]) * np.ptp(self.extent, axis=0).max()
        return [] if self.synthetic else towns_within(self.cells, above_scale_bar, TOWNS)

    @cached_property
    def credit(self) -> str:
        """The gazetteer's. A map without a town on it also says where it lies from the nearest."""
        if self.synthetic or self.towns:
            return "" if self.synthetic else CREDIT
        name, way = nearest_town(*map(float, self.cells.to_degrees(self.extent.mean(axis=0))))
        return f"Centre: {way} of {name}\n{CREDIT}"
