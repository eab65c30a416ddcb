"""A constraint's polygons near the cells, on the cells' own plane, for maps and for the planner."""

from functools import partial
from typing import Any

import numpy as np
import pyproj
import shapely

from sensorsite.core.cells import Cells
from sensorsite.core.ground import ConstraintZone
from sensorsite.core.notes import Notes
from sensorsite.data.gis.layers import Shapes
from sensorsite.data.gis.polygons import valid_polygons
from sensorsite.data.tables.headings import role_of

MOST_VERTICES = 50_000
FINEST_KM = 0.001


def _near(shapes: Shapes, cells: Cells) -> tuple[Any, Any]:
    """The polygons cut to a box twice the size of the cells', in the file's coordinates, and the feature of each."""
    half = np.ptp(cells.xy, axis=0).max() + 2 * cells.radius_km
    steps = np.linspace(-half, half, 41)
    lattice = np.stack(np.meshgrid(steps, steps), axis=-1) + (cells.xy.min(axis=0) + cells.xy.max(axis=0)) / 2
    latitude, longitude = cells.to_degrees(lattice)
    x, y = pyproj.Transformer.from_crs("OGC:CRS84", shapes.crs, always_xy=True).transform(longitude, latitude)
    turns = [0]
    if shapes.crs.is_geographic:
        x, turns = (x - x[20, 20] + 180) % 360 - 180 + x[20, 20], [-360, 0, 360]
    known = np.isfinite(x + y)
    west, south, east, north = x[known].min(), y[known].min(), x[known].max(), y[known].max()
    if shapes.crs.is_geographic and east - west > 300:  # the box holds a pole
        west, east = -180, 180
        south, north = (south, 90) if cells.latitude.mean() > 0 else (-90, north)
    boxes = np.array([shapely.box(west + turn, south, east + turn, north) for turn in turns])
    pieces = shapely.intersection(valid_polygons(shapes), boxes[:, None]).ravel()
    # Edges that are straight in the file's coordinates curve on the plane.
    return shapely.segmentize(pieces, (east - west) / 400), np.tile(shapes.feature, len(turns))


def _names(shapes: Shapes) -> list[Any]:
    headings = sorted((fit, key) for key in shapes.attributes if (fit := role_of(key)) and fit[0] == "name")
    return shapes.attributes[headings[0][1]] if headings else [None] * (shapes.feature.max() + 1)


def constraint_zones(kind: str, shapes: Shapes, cells: Cells, notes: Notes) -> list[ConstraintZone]:
    """Each is named by its `name` attribute, or else by its number. Very detailed ones are simplified."""
    pieces, feature = _near(shapes, cells)
    pieces = shapely.transform(pieces, lambda xy: cells.to_km(*shapes.to_degrees(xy).T[::-1]))
    pieces, tolerance = shapely.make_valid(pieces, method="structure"), FINEST_KM / 2
    simplified = partial(shapely.simplify, pieces, preserve_topology=False)
    while shapely.get_num_coordinates(simple := simplified(tolerance)).sum() > MOST_VERTICES:
        tolerance *= 2
    if tolerance > FINEST_KM:
        notes.add(
            f"Maps and the planner simplify `{kind}` by up to {1000 * tolerance:,.0f} m. Designs obey it exactly."
        )
    polygons, index = shapely.get_parts(simple, return_index=True)
    names, zones = _names(shapes), []
    for polygon, number in zip(shapely.orient_polygons(polygons), feature[index], strict=True):
        if polygon.area > 0:
            rings = [shapely.get_coordinates(ring).round(4).tolist() for ring in shapely.get_rings(polygon)]
            zones.append(ConstraintZone(kind, str(names[number] or f"number {number + 1}"), rings))
    return zones
