"""The cells that a study's `region` keeps."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes
from sensorsite.data.files.limits import check_grid, check_size
from sensorsite.data.gis.layers import Shapes
from sensorsite.data.gis.polygons import bbox_of, inside, inside_bbox, read_polygons
from sensorsite.data.grids.grid import Grid, eastward
from sensorsite.data.grids.gridfile import GridFile
from sensorsite.data.grids.landuse import static_maps

REGION_KEYS = ("bbox", "polygons", "land", "urban", "boundary_cells")


class EmptyRegionError(SensorsiteError):
    pass


def extent(latitude: Floats, longitude: Floats) -> tuple[float, float, float, float]:
    """West, south, east and north."""
    distinct = np.unique(longitude)
    west, east = distinct[eastward(distinct)[[0, -1]]]
    return west, latitude.min(), east, latitude.max()


def describe_extent(latitude: Floats, longitude: Floats) -> str:
    west, south, east, north = extent(latitude, longitude)
    return f"longitude {west:.4f} to {east:.4f}, latitude {south:.4f} to {north:.4f}"


def _refuse_empty(path: str, key: str, region: Mapping[str, Any], latitude: Floats, longitude: Floats) -> None:
    remedy = {
        "bbox": "Write the box as [west, south, east, north], inside that range.",
        "polygons": "Draw the polygons inside that range, with longitude before latitude.",
    }.get(key, f"Remove `{key}`, or change the rest of the region.")
    setting = "true" if region[key] is True else region[key]
    raise EmptyRegionError(
        f"{path}: the region is empty; `{key}: {setting}` leaves no cell. The cells span "
        f"{describe_extent(latitude, longitude)}. {remedy}"
    )


def _unbroadcast(array: Floats) -> Floats:
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]


def _polygons(region: Mapping[str, Any], notes: Notes) -> Shapes | None:
    return None if region.get("polygons") is None else read_polygons(region["polygons"], notes)


def _within_outline(
    path: str, region: Mapping[str, Any], polygons: Shapes | None, latitude: Floats, longitude: Floats, notes: Notes
) -> Bools:
    keep = np.ones(latitude.shape, dtype=bool)
    axes = _unbroadcast(latitude), _unbroadcast(longitude)
    if region.get("bbox") is not None:
        keep &= inside_bbox(region["bbox"], *axes)
        if not keep.any():
            _refuse_empty(path, "bbox", region, *axes)
    if polygons is not None:
        keep[keep] = inside(polygons, latitude[keep], longitude[keep], notes)
        if not keep.any():
            _refuse_empty(path, "polygons", region, *axes)
    return keep


def select_points(path: str, region: Mapping[str, Any], cells: Cells, notes: Notes) -> Ints:
    """The kept cells of a source that has neither land use nor an edge, such as a station network."""
    for key in ("land", "urban", "boundary_cells"):
        if region.get(key):
            raise SensorsiteError(f"{path}: `region: {key}` needs a model's grid. Use `bbox` or `polygons` instead.")
    return np.flatnonzero(
        _within_outline(path, region, _polygons(region, notes), cells.latitude, cells.longitude, notes)
    )


def _window(path: str, region: Mapping[str, Any], polygons: Shapes | None, grid: Grid) -> tuple[Ints, Ints]:
    """The rows and columns that can hold kept cells. A vast regular grid is cut down before any map of it is made."""
    width = int(region.get("boundary_cells") or 0)
    rows, columns = (np.arange(width, length - width) for length in grid.shape)
    if width < 0 or not (rows.size and columns.size):
        raise SensorsiteError(
            f"{path}: the region is empty; `boundary_cells: {width}` leaves none of it on a grid of "
            f"{grid.shape[0]} x {grid.shape[1]}. Drop fewer cells."
        )
    boxes = {"bbox": region.get("bbox"), "polygons": None if polygons is None else bbox_of(polygons)}
    for key, box in boxes.items():
        if box is not None and grid.rectilinear:
            latitude, longitude = grid.latitude[rows, 0], grid.longitude[0, columns]
            along = inside_bbox(box, latitude, box[0]), inside_bbox(box, box[1], longitude)
            if not all(map(np.any, along)):
                _refuse_empty(path, key, region, latitude, longitude)
            rows, columns = rows[along[0]], columns[along[1]]
    return rows, columns


def select_cells(
    file: GridFile, region: Mapping[str, Any], geo_em: str | None, notes: Notes
) -> tuple[Cells, Ints, Ints]:
    """The kept cells in order, with their rows and columns in `file.grid`."""
    grid, polygons = file.grid, _polygons(region, notes)
    rows, columns = _window(file.path, region, polygons, grid)
    masked = region.get("land") or region.get("urban")
    if grid.rectilinear and not (masked or region.get("polygons")):
        check_size(file.path, 1, len(rows) * len(columns))
    check_grid(file.path, len(rows) * len(columns), listed=True)
    if grid.rectilinear:
        latitude, longitude = np.broadcast_arrays(grid.latitude[rows, :1], grid.longitude[:1, columns])
    else:
        latitude, longitude = (degrees[np.ix_(rows, columns)] for degrees in (grid.latitude, grid.longitude))
    keep = _within_outline(file.path, region, polygons, latitude, longitude, notes)
    if grid.rectilinear:
        keep[np.abs(latitude[:, 0]) == 90] &= columns == columns[0]  # a pole is one place

    if not masked:
        check_size(file.path, 1, int(keep.sum()))
    row, column = (index[kept] for index, kept in zip((rows, columns), np.nonzero(keep), strict=True))
    for key in ("land", "urban"):
        if region.get(key):
            with static_maps(file, geo_em, row, column) as maps:
                mask = maps.land() if key == "land" else maps.urban()
            if not mask.any():
                _refuse_empty(file.path, key, region, grid.latitude[row, column], grid.longitude[row, column])
            row, column = row[mask], column[mask]
    cells = Cells(grid.latitude[row, column], grid.longitude[row, column], row, column)
    if grid.names is not None:
        return Cells(cells.latitude, cells.longitude, names=grid.names[column]), row, column
    if grid.rectilinear and column.min() == 0 and column.max() == grid.shape[1] - 1:
        # A region across the seam of a global grid: number the columns from the region's own west edge.
        used = np.unique(column)
        west = used[eastward(grid.longitude[0, used])[0]]
        step = 360 / grid.shape[1]
        if (grid.longitude[0, 0] - grid.longitude[0, -1]) % 360 < 1.5 * step:
            renumbered = (column - west) % grid.shape[1]
            order = np.lexsort((renumbered, row))
            return replace(cells, column=renumbered).select(order), row[order], column[order]
    return cells, row, column
