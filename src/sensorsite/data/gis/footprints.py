"""The ground that each cell stands for, and the sharing of polygons' and pixels' amounts among the cells.

All is on the cells' own plane, in km.
"""

from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells

SLIVER = 0.005
"""An overlap of less than this share of both a cell and a polygon comes from rounding along a shared edge."""
_CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


def _steps(xy: Floats, along: Ints, across: Ints) -> Floats | None:
    """(cells, 2) the step to the next cell along one axis of the grid; the nearest cell's, where there is no next."""
    order = np.lexsort((along, across))
    in_line = np.flatnonzero(np.diff(across[order]) == 0)
    if not in_line.size:
        return None
    apart = np.diff(along[order])[in_line]
    first, second = order[in_line[apart == apart.min()]], order[in_line[apart == apart.min()] + 1]
    total, count = np.zeros_like(xy), np.zeros(len(xy))
    for end in (first, second):
        total[end] += (xy[second] - xy[first]) / apart.min()
        count[end] += 1
    known = np.flatnonzero(count)
    return (total[known] / count[known, None])[KDTree(xy[known]).query(xy)[1]]


class Footprints:
    """A grid's cell covers the parallelogram of its two steps. A scattered point covers the ground nearest to it."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self._sides = cells, None
        if cells.row is not None and cells.column is not None:
            steps = [_steps(cells.xy, cells.column, cells.row), _steps(cells.xy, cells.row, cells.column)]
            if known := [step for step in steps if step is not None]:
                second = known[1] if len(known) == 2 else known[0][:, ::-1] * [-1, 1]  # one row has square cells
                self._sides = np.stack([known[0], second], axis=1)

    @cached_property
    def polygons(self) -> Any:
        xy = self.cells.xy
        if self._sides is not None:
            return shapely.polygons(xy[:, None] + _CORNERS @ self._sides)
        distinct, first = np.unique(xy, axis=0, return_index=True)
        discs = shapely.buffer(shapely.points(distinct), self.cells.radius_km)
        nearest = shapely.voronoi_polygons(
            shapely.multipoints(distinct), extend_to=shapely.box(*shapely.total_bounds(discs)), ordered=True
        )
        polygons = np.full(len(xy), shapely.Polygon())
        polygons[first] = shapely.intersection(shapely.get_parts(nearest), discs)
        return polygons

    def cell_at(self, latitude: Floats, longitude: Floats) -> Ints:
        """The cell that covers each point, or -1."""
        cell, km = self.cells.nearest(latitude, longitude)
        if self._sides is None:
            return np.where(km <= self.cells.radius_km, cell, -1)
        offset = self.cells.to_km(latitude, longitude) - self.cells.xy[cell]
        in_steps = np.einsum("pi,pij->pj", offset, np.linalg.inv(self._sides)[cell])
        return np.where(np.abs(in_steps).max(axis=1) <= 0.5 + SLIVER, cell, -1)

    def overlaps(self, polygons: Any) -> tuple[Ints, Ints, Floats]:
        """Each polygon and cell that overlap, and the share of the polygon that lies in the cell.

        The shares of a polygon that the cells cover add up to exactly 1, so that its amount is conserved.
        """
        polygon, cell = shapely.STRtree(self.polygons).query(polygons, "intersects")
        area, own = shapely.area(shapely.intersection(polygons[polygon], self.polygons[cell])), shapely.area(polygons)
        real = area > SLIVER * np.minimum(own[polygon], shapely.area(self.polygons)[cell])
        covered = np.bincount(polygon, area, len(polygons))
        kept = np.bincount(polygon[real], area[real], len(polygons))
        whole = np.where(covered > (1 - 4 * SLIVER) * own, kept, own)
        return polygon[real], cell[real], area[real] / whole[polygon[real]]
