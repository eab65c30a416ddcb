"""A number for each cell, such as a weight or a cost, from points, polygons or a raster."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes, counted
from sensorsite.data.files.kinds import file_format, reading, vector_format
from sensorsite.data.files.limits import check_size
from sensorsite.data.gis.layers import Shapes, read_shapes
from sensorsite.data.gis.points import attribute_table
from sensorsite.data.grids.formats import open_dataset, outside_valid_range
from sensorsite.data.grids.grid import read_grid
from sensorsite.data.grids.in_memory import InMemory, in_memory, is_xarray
from sensorsite.data.grids.variables import field_variables
from sensorsite.data.tables.headings import ROLES, simplify
from sensorsite.data.tables.opening import DATA_FRAME, read_table
from sensorsite.data.tables.options import options_for_places
from sensorsite.data.tables.sites import positions, why_outside
from sensorsite.data.tables.table import Table

if TYPE_CHECKING:
    from sensorsite.data.gis.areas import Shared


def _amounts(table: Table, name: str, notes: Notes) -> Floats:
    column = table.named(name) or table.find(name) or table.find("value")
    if column is None:
        raise SensorsiteError(
            f"{table.source}: has no column {name}. Its columns are: {table.headings}. Head one `{name}`.",
            Advice("Or name it under `{}` in {}.", name, Setting("tables.columns")),
        )
    table.note_unused([column, *map(table.find, ("latitude", "longitude", "site"))], notes)
    return table.amounts(column)


def _combined(path: str, pieces: Iterable["Shared"], n_cells: int, combine: str) -> Floats:
    """The sum of the pieces' shares of their values in each cell, or the mean of their values by area."""
    total, area = np.zeros(n_cells), np.zeros(n_cells)
    for piece in pieces:
        known = ~np.isnan(piece.value)
        weight = piece.share if combine == "sum" else piece.area
        total += np.bincount(piece.cell[known], (weight * piece.value)[known], n_cells)
        area += np.bincount(piece.cell[known], piece.area[known], n_cells)
    if not area.any():
        raise SensorsiteError(f"{path}: covers no cell. Check its coordinate system, and that it is of this region.")
    return np.where(area > 0, total / (np.where(area > 0, area, 1) if combine == "mean" else 1), np.nan)


def _from_polygons(table: Table, shapes: Shapes, cells: Cells, name: str, combine: str, notes: Notes) -> Floats:
    from sensorsite.data.gis.areas import polygon_pieces

    values = _amounts(table, name, notes)
    shared = _combined(table.source, polygon_pieces(shapes, values, cells), len(cells), combine)
    whole = np.nansum(values[np.unique(shapes.feature, return_index=True)[1]])
    if combine == "sum" and (outside := whole - np.nansum(shared)) > 1e-9 * whole:
        notes.add(f"{table.source}: dropped {outside:,.6g} of its total of {whole:,.6g}, which lies outside the cells.")
    return shared


def _grid_points(path: str, name: str, held: InMemory | None) -> tuple[Cells, Floats]:
    with held.dataset if held else open_dataset(path) as dataset, reading(path):
        present = field_variables(dataset)
        named = [key for wanted in (name, *ROLES.get(name, ())) for key in present if simplify(key) == simplify(wanted)]
        if not named and len(present) != 1:
            raise SensorsiteError(f"{path}: has no variable {name}. It has: {', '.join(present)}. Rename one.")
        variable = dataset.variables[(named or present)[0]]
        grid = read_grid(path, dataset, variable, check=lambda n_points: check_size(path, 1, n_points // 10))
        if grid is None or variable.size != np.prod([variable.sizes[dim] for dim in grid.dims]):
            raise SensorsiteError(f"{path}: {name} must be one map, with latitude and longitude. Cut one out.")
        row, column = np.indices(grid.shape).reshape(2, -1)
        values = grid.take(variable, row, column).ravel().astype(float)
        values[outside_valid_range(variable, values)] = np.nan
    values[~((values >= 0) & (values < 1e19))] = np.nan  # rasters mark the sea with a negative or a huge number
    return Cells(grid.latitude[row, column], grid.longitude[row, column], row, column), values


def read_cell_values(
    source: Any,
    cells: Cells,
    column: str,
    tables: Mapping[str, Any] | None = None,
    *,
    combine: Literal["sum", "mean"] = "sum",
) -> Floats:
    """A quantity for each cell, such as population or cost, from a table, a GIS layer or a map; NaN where it has none.

    `combine` joins the points, or the pieces of polygons and pixels, that fall in one cell. A NetCDF map that
    is no finer than the cells is looked up instead. `source` is a path, a data frame or an xarray object.
    """
    held, notes = None, Notes()
    if is_xarray(source):
        held = in_memory(source.rename(column) if isinstance(source, xr.DataArray) else source)
        path, kind = held.name, "grid"
    elif isinstance(source, pd.DataFrame):
        path, kind = DATA_FRAME, "table"
    else:
        path = os.fspath(source)
        kind = "layer" if vector_format(path) else file_format(path)
    if kind == "geotiff":
        from sensorsite.data.gis.areas import raster_pieces

        return _combined(path, raster_pieces(path, cells, notes), len(cells), combine)
    if kind == "layer":
        shapes, options = read_shapes(path, ("polygon", "point"), notes), options_for_places(tables)
        if shapes.parts[0].geom_type == "Polygon":
            return _from_polygons(attribute_table(path, shapes, options), shapes, cells, column, combine, notes)
    if kind not in ("table", "layer"):
        points, values = _grid_points(path, column, held)
        latitude, longitude = points.latitude, points.longitude
        if points.radius_km > 0.7 * cells.radius_km:
            index, km = points.nearest(cells.latitude, cells.longitude)
            share = (cells.radius_km / points.radius_km) ** 2
            share = share if combine == "sum" and np.median(km) > 0.01 * cells.radius_km else 1.0
            if (covered := km <= 1.01 * points.radius_km).any():
                return np.where(covered, share * values[index], np.nan)
    else:
        table = read_table(source, tables, notes)
        (latitude, longitude), values = positions(table, cells), _amounts(table, column, notes)
    cell, km = cells.nearest(latitude, longitude)
    within = km <= 1.01 * cells.radius_km
    if not within.any():
        raise SensorsiteError(
            f"{path}: covers no cell; its first point, at {why_outside(cells, latitude[0], longitude[0])}"
        )
    if dropped := int((~within & ~np.isnan(values)).sum()):
        notes.add(f"{path}: dropped {counted(dropped, 'point')} outside the domain.")
    used = within & ~np.isnan(values)
    total, number = (np.bincount(cell[used], weights, len(cells)) for weights in (values[used], None))
    return np.where(number > 0, total / (np.maximum(number, 1) if combine == "mean" else 1), np.nan)
