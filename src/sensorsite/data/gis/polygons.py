"""Which points lie in a bounding box, or in the polygons of a GIS layer."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sensorsite.core.arrays import Bools
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.gis.layers import Shapes, read_shapes

EDGE_DEGREES = 2e-5  # single precision moves a coordinate by up to this much: about 2 m


def inside_bbox(bbox: Sequence[float], latitude: ArrayLike, longitude: ArrayLike) -> Bools:
    """Edges included. A west edge greater than the east edge crosses the date line (or, in 0..360, Greenwich)."""
    order = "Write [west, south, east, north] in degrees."
    try:
        west, south, east, north = map(float, bbox)
    except (TypeError, ValueError):
        raise SensorsiteError(f"region: bbox {bbox} is not four numbers. {order}") from None
    if not -90 <= south <= north <= 90:
        raise SensorsiteError(f"region: bbox {list(bbox)} has south {south:g} and north {north:g}. {order}")
    width = east - west if east >= west else east - west + 360
    if not (width >= 0 and (east >= west or width <= 180)):
        raise SensorsiteError(f"region: bbox {list(bbox)} has its west edge east of its east edge. {order}")
    latitude = np.asarray(latitude)
    along = (np.asarray(longitude) - west + EDGE_DEGREES) % 360 <= width + 2 * EDGE_DEGREES
    return along & ((latitude >= south - EDGE_DEGREES) & (latitude <= north + EDGE_DEGREES))


def _across_date_line(polygon: Any) -> Any:
    """Redraw in 0..360 a polygon with an edge that jumps from, say, 179 to -179. One that spans the globe stays."""
    import shapely

    x = shapely.get_coordinates(polygon.exterior)[:, 0]
    jumps = np.abs(np.diff(x))
    if not ((jumps > 270) & (jumps < 360)).any():
        return polygon
    return shapely.transform(polygon, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))


def valid_polygons(shapes: Shapes) -> Any:
    import shapely

    parts = [_across_date_line(polygon) for polygon in shapes.parts] if shapes.crs.is_geographic else shapes.parts
    return shapely.make_valid(parts, method="structure")


def bbox_of(shapes: Shapes) -> list[float]:
    """A box in degrees that holds the polygons, with a little to spare."""
    import pyproj
    import shapely

    to_degrees = pyproj.Transformer.from_crs(shapes.crs, "OGC:CRS84", always_xy=True)
    west, south, east, north = to_degrees.transform_bounds(*shapely.total_bounds(valid_polygons(shapes)))
    width = (east - west) % 360 or 360
    spare = 0.01 * min(width, north - south) + 10 * EDGE_DEGREES
    if not np.isfinite(width + spare):
        return [-180, -90, 180, 90]
    return [
        west - spare,
        max(-90, south - spare),
        west + (east - west if east >= west else width) + spare,
        min(90, north + spare),
    ]


def read_polygons(path: PathLike, notes: Notes) -> Shapes:
    return read_shapes(os.fspath(path), ("polygon",), notes)


def inside(shapes: Shapes, latitude: ArrayLike, longitude: ArrayLike, notes: Notes) -> Bools:
    """Which points lie in or on any of the polygons. Those that hold none are named in a note."""
    import pyproj
    import shapely

    y, x = np.broadcast_arrays(np.asarray(latitude, dtype=float), np.asarray(longitude, dtype=float))
    x, y = map(np.asarray, pyproj.Transformer.from_crs("OGC:CRS84", shapes.crs, always_xy=True).transform(x, y))
    geographic, polygons = shapes.crs.is_geographic, valid_polygons(shapes)
    edge = EDGE_DEGREES if geographic else 2 / shapes.crs.axis_info[0].unit_conversion_factor
    area, tree = shapely.union_all(polygons).buffer(edge), shapely.STRtree(polygons)
    shapely.prepare(area)
    within, touched = np.zeros(x.shape, dtype=bool), set()
    for turn in (-360, 0, 360) if geographic else (0,):
        found = np.asarray(shapely.intersects_xy(area, x + turn, y))
        points = shapely.points(x[found] + turn, y[found])
        touched |= set(shapes.feature[tree.query(points, "dwithin", 1.01 * edge)[1]].tolist())
        within |= found
    if idle := sorted(set(shapes.feature.tolist()) - touched):
        remedy = (
            "" if touched else " Check that they lie where you mean them to, with longitude first and west negative."
        )
        notes.add(
            f"{shapes.source}: no cell or site lies in {counted(len(idle), 'zone')} "
            f"(number {some([i + 1 for i in idle])}), so {'that has' if len(idle) == 1 else 'those have'} no effect."
            + remedy
        )
    return within
