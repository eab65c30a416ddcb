"""The amounts in census polygons or in a GeoTIFF's pixels, shared among the cells by area."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes
from sensorsite.data.files.limits import check_grid
from sensorsite.data.gis.footprints import Footprints
from sensorsite.data.gis.layers import Shapes
from sensorsite.data.gis.polygons import valid_polygons

EXACT_PIXELS = 100_000
"""Up to this many pixels are cut along the cells' edges. Of more, each piece goes to the cell at its centre."""
PIECES_ACROSS_CELL = 8
STRIP_PIECES = 2**20


class Shared(NamedTuple):
    """Pieces of polygons or pixels: each one's `cell`, its source's `value`, its `share` of that, and its `area`."""

    cell: Ints
    value: Floats
    share: Floats
    area: Floats


def _on_plane(cells: Cells, degrees: Floats) -> Floats:
    return cells.to_km(degrees[:, 1], degrees[:, 0])


def polygon_pieces(shapes: Shapes, values: Floats, cells: Cells) -> Iterator[Shared]:
    """`values` are those of the features that `shapes.parts` belong to. A feature's parts share its value by area."""
    polygons = valid_polygons(shapes)
    # Edges that are straight in the file's coordinates curve on the plane.
    polygons = shapely.segmentize(polygons, np.maximum(shapely.length(polygons) / 200, 1e-9))
    polygons = shapely.transform(polygons, lambda xy: _on_plane(cells, shapes.to_degrees(xy)))
    polygons = shapely.make_valid(polygons, method="structure")
    area = shapely.area(polygons)
    part, cell, share = Footprints(cells).overlaps(polygons)
    of_feature = area[part] / np.bincount(shapes.feature, area)[shapes.feature[part]]
    yield Shared(cell, values[part], share * of_feature, share * area[part])


def _window(raster: Any, footprints: Footprints) -> tuple[range, range]:
    """The rows and columns of the pixels that can touch a cell."""
    latitude, longitude = footprints.cells.to_degrees(shapely.get_coordinates(footprints.polygons))
    x, y = pyproj.Transformer.from_crs("OGC:CRS84", raster.crs.to_wkt(), always_xy=True).transform(longitude, latitude)
    if raster.crs.is_geographic:  # its longitudes may run from 0 to 360
        middle = (raster.bounds.left + raster.bounds.right) / 2
        x = (x - middle + 180) % 360 - 180 + middle
    a, b, c, d, e, f = (~raster.transform)[:6]
    known = np.isfinite(x + y)
    spans = (d * x[known] + e * y[known] + f, raster.height), (a * x[known] + b * y[known] + c, raster.width)
    rows, columns = (
        range(max(0, math.floor(at.min(initial=size))), min(size, math.ceil(at.max(initial=0)))) for at, size in spans
    )
    return rows, columns


def _pixel_pieces(path: str, raster: Any, cells: Cells, notes: Notes) -> Iterator[Shared]:
    footprints = Footprints(cells)
    rows, columns = _window(raster, footprints)
    if not (rows and columns):
        return
    if len(rows) < raster.height - 2 or len(columns) < raster.width - 2:
        notes.add(f"{path}: reaches beyond the cells, and only the part over them counts.")
    check_grid(path, len(rows) * len(columns), listed=False)
    to_degrees = pyproj.Transformer.from_crs(raster.crs.to_wkt(), "OGC:CRS84", always_xy=True).transform
    a, b, c, d, e, f = raster.transform[:6]

    def degrees(row: Any, column: Any) -> tuple[Floats, Floats]:
        longitude, latitude = to_degrees(a * column + b * row + c, d * column + e * row + f)
        return latitude, longitude

    def outlines(row: Ints, column: Ints) -> Any:
        corners = degrees(row[:, None] + np.array([0, 0, 1, 1]), column[:, None] + np.array([0, 1, 1, 0]))
        return shapely.polygons(cells.to_km(*corners))

    pixel_km2 = shapely.area(outlines(np.array([rows[len(rows) // 2]]), np.array([columns[len(columns) // 2]])))[0]
    exact = len(rows) * len(columns) <= EXACT_PIXELS
    across = 1 if exact else math.ceil(PIECES_ACROSS_CELL * pixel_km2**0.5 / (2**0.5 * cells.radius_km))
    within = (np.indices((across, across)).reshape(2, -1) + 0.5) / across
    height = max(1, STRIP_PIECES // (len(columns) * across**2))
    for top in rows[::height]:
        strip = raster.read(1, window=((top, min(top + height, rows.stop)), (columns.start, columns.stop)), masked=True)
        values = strip.astype(float).filled(np.nan) * raster.scales[0] + raster.offsets[0]
        if ((values < 0) | (values >= 1e19)).any():
            notes.add(f"{path}: took its negative and huge values, which often mark the sea, as missing.")
        row, column = np.nonzero((values >= 0) & (values < 1e19))
        values, row, column = values[row, column], row + top, column + columns.start
        if exact:
            pixel, cell, share = footprints.overlaps(outlines(row, column))
        else:
            cell = footprints.cell_at(
                *degrees((row[:, None] + within[0]).ravel(), (column[:, None] + within[1]).ravel())
            )
            pixel, cell = np.flatnonzero(cell >= 0) // across**2, cell[cell >= 0]
            share = np.full(len(cell), 1 / across**2)
        yield Shared(cell, values[pixel], share, share * pixel_km2)


def raster_pieces(path: str, cells: Cells, notes: Notes) -> Iterator[Shared]:
    """Only the part of the raster that lies over the cells is read, a strip at a time."""
    import rasterio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)  # it is refused below
            raster = rasterio.open(Path(path).absolute(), driver="GTiff")
        with raster:
            if raster.crs is None or raster.transform.is_identity:
                raise SensorsiteError(
                    f"{path}: does not say where its pixels lie. Save it as a GeoTIFF with its coordinate system."
                )
            if raster.count > 1:
                notes.add(f"{path}: read the first of its {raster.count} bands, and ignored the others.")
            yield from _pixel_pieces(path, raster, cells, notes)
    except (rasterio.errors.RasterioError, pyproj.exceptions.ProjError) as error:
        raise SensorsiteError(f"{path}: cannot be read as a GeoTIFF ({error}). Copy it again.") from error
