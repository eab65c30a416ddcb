"""Which points lie in a bounding box, or in the polygons of a GeoJSON file or a shapefile."""

import io
import json
import struct
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sensorsite.core.arrays import Bools
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike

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


def _geometries(node: Any) -> Iterator[dict[str, Any]]:
    if node is None:
        return
    if node["type"] in ("Polygon", "MultiPolygon"):
        yield node
    for child in [*node.get("features", ()), *node.get("geometries", ()), node.get("geometry")]:
        yield from _geometries(child)


def _read_geojson(path: Path) -> tuple[list[Any], str | None]:
    data = path.read_bytes()
    document = json.loads(data.decode(json.detect_encoding(data), errors="replace"))
    crs = (document.get("crs") or {}).get("properties", {}).get("name")  # GeoJSON before RFC 7946 may name one
    return list(_geometries(document)), crs


def _read_shapefile(path: Path) -> tuple[list[Any], str | None]:
    import shapefile

    def part(suffix: str) -> bytes | None:
        if path.suffix.lower() != ".zip":
            found = [p for p in (path.with_suffix(suffix), path.with_suffix(suffix.upper())) if p.is_file()]
            return found[0].read_bytes() if found else None
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if name.lower().endswith(suffix) and "__MACOSX" not in name]
            if len(names) > 1:
                raise ValueError(f"it holds {len(names)} shapefiles")
            return archive.read(names[0]) if names else None

    try:
        with shapefile.Reader(shp=io.BytesIO(part(".shp") or path.read_bytes())) as reader:
            shapes = [shape.__geo_interface__ for shape in reader.iterShapes() if shape and shape.points]
    except (shapefile.ShapefileException, struct.error, zipfile.BadZipFile) as error:
        raise ValueError(str(error)) from error
    projection = part(".prj")
    crs = projection.decode("utf-8-sig", errors="replace") if projection else None
    return [geometry for shape in shapes for geometry in _geometries(shape)], crs


def _across_date_line(polygon: Any) -> Any:
    """Redraw in 0..360 a polygon with an edge that jumps from, say, 179 to -179. One that spans the globe stays."""
    import shapely

    x = shapely.get_coordinates(polygon.exterior)[:, 0]
    jumps = np.abs(np.diff(x))
    if not ((jumps > 270) & (jumps < 360)).any():
        return polygon
    return shapely.transform(polygon, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))


def inside(polygon_path: PathLike, latitude: ArrayLike, longitude: ArrayLike) -> Bools:
    """Which points lie in or on any polygon of a GeoJSON file or a shapefile (.shp, or zipped)."""
    import pyproj
    import shapely

    path = Path(polygon_path)
    try:
        geometries, name = (_read_shapefile if path.suffix.lower() in (".shp", ".zip") else _read_geojson)(path)
        polygons = [p for p in shapely.get_parts([shapely.geometry.shape(g) for g in geometries]) if not p.is_empty]
        crs = pyproj.CRS(name or "OGC:CRS84")
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RuntimeError,
        shapely.errors.ShapelyError,
    ) as error:
        raise SensorsiteError(
            f"{path}: cannot be read as polygons ({error}). Give a GeoJSON file, or a shapefile's .shp."
        ) from error
    if not polygons:
        raise SensorsiteError(f"{path}: holds no polygon. Draw areas, not points or lines.")
    y, x = np.broadcast_arrays(np.asarray(latitude, dtype=float), np.asarray(longitude, dtype=float))
    if name:
        x, y = map(np.asarray, pyproj.Transformer.from_crs("OGC:CRS84", crs, always_xy=True).transform(x, y))
    if crs.is_geographic:
        west, south, east, north = shapely.total_bounds(polygons)
        if max(-south, north) > 90.001 or max(-west, east) > 540:
            raise SensorsiteError(
                f"{path}: its coordinates (x {west:g} to {east:g}, y {south:g} to {north:g}) are not longitude and "
                "latitude, in that order. Save it in WGS 84, or keep the shapefile's .prj beside it."
            )
        polygons = [_across_date_line(polygon) for polygon in polygons]
    edge = EDGE_DEGREES if crs.is_geographic else 2 / crs.axis_info[0].unit_conversion_factor
    area = shapely.union_all(shapely.make_valid(polygons, method="structure")).buffer(edge)
    shapely.prepare(area)
    turns = (-360, 0, 360) if crs.is_geographic else (0,)
    return np.logical_or.reduce([shapely.intersects_xy(area, x + turn, y) for turn in turns])
