"""Tables that place things on a field's cells: existing sensors, candidate sites, weights and costs."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, count
from sensorsite.data.tables.headings import ROLES, simplify, split_units
from sensorsite.data.tables.table import Column, Table, read_table
from sensorsite.data.units import temperature_scale

# A station may stand one cell beyond the edge, or on a river between urban cells.
STATION_REACHES = 2.0


@dataclass(frozen=True, eq=False)
class SiteTable:
    """One entry per row, with its nearest `cell`. `name` is "", and `noise` and `cost` are NaN, where not given."""

    cell: Ints
    latitude: Floats
    longitude: Floats
    name: NDArray[np.str_]
    noise: Floats
    cost: Floats

    def __len__(self) -> int:
        return len(self.cell)


def _positions(table: Table, cells: Cells) -> tuple[Floats, Floats]:
    """Each row's coordinates, or else those of the cell that its `site` number names."""
    if (coordinates := table.coordinates()) is not None:
        for row in np.flatnonzero(np.isnan(coordinates[0] + coordinates[1]))[:1]:
            raise table.error(row, "has no latitude or no longitude. Fill it in, or remove the row.")
        return coordinates
    column = table.named("site") or (table.find("site") or table.find("name") if cells.names is not None else None)
    if column is None or table.find("latitude") or table.find("longitude"):
        raise SensorsiteError(
            f"{table.source}: needs the columns latitude and longitude, or site. Its columns are: {table.headings}."
        )
    names = {} if cells.names is None else {str(name): site for site, name in enumerate(cells.names)}

    def site(text: str) -> int:
        if text in names:
            return names[text]
        if not text.isdecimal() or int(text) >= len(cells):
            raise ValueError(f"is not a site of this field (0 to {len(cells) - 1}). Give latitude and longitude")
        return int(text)

    index = np.array(table.parse(column, site))[column.codes]
    return cells.latitude[index], cells.longitude[index]


def why_outside(cells: Cells, latitude: float, longitude: float) -> str:
    """The cause and the remedy for a point that lies off the cells."""
    place = f"latitude {latitude:g}, longitude {longitude:g}"
    cause = f"{place} is outside the domain, {cells.nearest(latitude, longitude)[1]:.1f} km from the nearest cell."
    for guess, remedy in (
        ((longitude, latitude), "Latitude and longitude look swapped: swap them."),
        ((latitude, -longitude), "The longitude seems to have the wrong sign: west is negative."),
        ((-latitude, longitude), "The latitude seems to have the wrong sign: south is negative."),
    ):
        if cells.nearest(*guess)[1] <= STATION_REACHES * cells.reach_km:
            return f"{cause} {remedy}"
    return f"{cause} Correct or remove the row, or widen the study's region."


def _amounts(table: Table, column: Column | None) -> Floats:
    if column is None:
        return np.full(len(table.lines), np.nan)
    values = table.numbers(column)
    for row in np.flatnonzero(values < 0)[:1]:
        raise table.error(row, f"{column.heading} is {values[row]:g}, and cannot be negative. Correct it.")
    return values


def read_sites(path: PathLike, cells: Cells, tables: Mapping[str, Any] | None = None) -> SiteTable:
    """Read `latitude,longitude` (or `site`), with optional `name`, `noise` and `cost`."""
    table = read_table(path, tables, Notes())
    latitude, longitude = _positions(table, cells)
    label = table.find("name") or table.find("site")
    numbered = label is not None and simplify(label.heading) == "site" and all(map(str.isdecimal, label.texts))
    names = np.full(len(latitude), "") if label is None or numbered else label.values
    cell, km = cells.nearest(latitude, longitude)
    for row in np.flatnonzero(km > STATION_REACHES * cells.reach_km)[:1]:
        raise table.error(row, f"{names[row] or 'the site'} at {why_outside(cells, latitude[row], longitude[row])}")
    rating = table.find("noise")
    noise = _amounts(table, rating)
    if rating is not None and temperature_scale(split_units(rating.heading)[1]) == "°F":
        noise = noise / 1.8
    return SiteTable(cell, latitude, longitude, names, noise, _amounts(table, table.find("cost")))


def _table_points(path: str, cells: Cells, name: str, tables: Any, notes: Notes) -> tuple[Floats, Floats, Floats]:
    table = read_table(path, tables, notes)
    column = table.named(name) or table.find(name) or table.find("value")
    if column is None:
        raise SensorsiteError(f"{path}: has no column {name}. Its columns are: {table.headings}. Head one `{name}`.")
    return *_positions(table, cells), _amounts(table, column)


def _grid_points(path: str, name: str) -> tuple[Cells, Floats]:
    from sensorsite.data.grids.formats import open_dataset, reading
    from sensorsite.data.grids.grid import read_grid
    from sensorsite.data.grids.variables import field_variables
    from sensorsite.data.limits import check_size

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


def _is_grid(path: str) -> bool:
    from sensorsite.data.grids.formats import file_format

    return file_format(path) != "table"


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
    if _is_grid(path):
        points, values = _grid_points(path, column)
        latitude, longitude = points.latitude, points.longitude
        if points.reach_km > 0.7 * cells.reach_km:
            index, km = points.nearest(cells.latitude, cells.longitude)
            share = (cells.reach_km / points.reach_km) ** 2
            share = share if combine == "sum" and np.median(km) > 0.01 * cells.reach_km else 1.0
            if (covered := km <= 1.01 * points.reach_km).any():
                return np.where(covered, share * values[index], np.nan)
    else:
        latitude, longitude, values = _table_points(path, cells, column, tables, notes)
    cell, km = cells.nearest(latitude, longitude)
    within = km <= 1.01 * cells.reach_km
    if not within.any():
        raise SensorsiteError(
            f"{path}: covers no cell; its first point, at {why_outside(cells, latitude[0], longitude[0])}"
        )
    if dropped := int((~within & ~np.isnan(values)).sum()):
        notes.add(f"{path}: dropped {count(dropped, 'point')} outside the domain.")
    used = within & ~np.isnan(values)
    total, number = (np.bincount(cell[used], weights, len(cells)) for weights in (values[used], None))
    return np.where(number > 0, total / (np.maximum(number, 1) if combine == "mean" else 1), np.nan)
