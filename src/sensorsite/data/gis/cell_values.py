"""A number for each cell, such as a weight or a cost, from a table of points or a raster."""

import os
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, counted
from sensorsite.data.grids.formats import file_format, open_dataset, reading
from sensorsite.data.grids.grid import read_grid
from sensorsite.data.grids.variables import field_variables
from sensorsite.data.limits import check_size
from sensorsite.data.tables.headings import ROLES, simplify
from sensorsite.data.tables.sites import positions, why_outside
from sensorsite.data.tables.table import read_table


def _table_points(path: str, cells: Cells, name: str, tables: Any, notes: Notes) -> tuple[Floats, Floats, Floats]:
    table = read_table(path, tables, notes)
    column = table.named(name) or table.find(name) or table.find("value")
    if column is None:
        raise SensorsiteError(f"{path}: has no column {name}. Its columns are: {table.headings}. Head one `{name}`.")
    return *positions(table, cells), table.amounts(column)


def _grid_points(path: str, name: str) -> tuple[Cells, Floats]:
    with open_dataset(path) as dataset, reading(path):
        present = field_variables(dataset)
        named = [key for wanted in (name, *ROLES.get(name, ())) for key in present if simplify(key) == simplify(wanted)]
        if not named and len(present) != 1:
            raise SensorsiteError(f"{path}: has no variable {name}. It has: {', '.join(present)}. Rename one.")
        variable = dataset.variables[(named or present)[0]]
        grid = read_grid(path, dataset, variable)
        if grid is None or variable.size != np.prod([variable.sizes[dim] for dim in grid.dims]):
            raise SensorsiteError(f"{path}: {name} must be one map, with latitude and longitude. Cut one out.")
        check_size(path, 1, variable.size // 10)
        row, column = np.indices(grid.shape).reshape(2, -1)
        values = grid.take(variable, row, column).ravel().astype(float)
    values[~((values >= 0) & (values < 1e19))] = np.nan  # rasters mark the sea with a negative or a huge number
    return Cells(grid.latitude[row, column], grid.longitude[row, column], row, column), values


def read_cell_values(
    path: PathLike,
    cells: Cells,
    column: str,
    tables: Mapping[str, Any] | None = None,
    *,
    combine: Literal["sum", "mean"] = "sum",
) -> Floats:
    """A quantity for each cell, such as population or cost, from a table or a NetCDF map; NaN where it has none.

    `combine` joins the points that fall in one cell. A map that is no finer than the cells is looked up instead.
    """
    path, notes = os.fspath(path), Notes()
    if file_format(path) != "table":
        points, values = _grid_points(path, column)
        latitude, longitude = points.latitude, points.longitude
        if points.radius_km > 0.7 * cells.radius_km:
            index, km = points.nearest(cells.latitude, cells.longitude)
            share = (cells.radius_km / points.radius_km) ** 2
            share = share if combine == "sum" and np.median(km) > 0.01 * cells.radius_km else 1.0
            if (covered := km <= 1.01 * points.radius_km).any():
                return np.where(covered, share * values[index], np.nan)
    else:
        latitude, longitude, values = _table_points(path, cells, column, tables, notes)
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
