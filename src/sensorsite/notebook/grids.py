"""A field's way back to xarray."""

from typing import Any

import numpy as np
import xarray as xr

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells
from sensorsite.core.field import Field
from sensorsite.core.quantity import quantity_of
from sensorsite.data.store import COORDINATES
from sensorsite.operate.map_files import grid_degrees


def _axis(index: Ints, degrees: Floats) -> Floats | None:
    """Find the coordinate along one axis of a grid, if it is the same for all cells that share their `index` there."""
    known, first = np.unique(index, return_index=True)
    if np.abs(degrees - degrees[first][np.searchsorted(known, index)]).max() > 1e-6:
        return None
    return np.interp(np.arange(known[0], known[-1] + 1), known, np.unwrap(degrees[first], period=360))


def _layout(cells: Cells) -> tuple[tuple[str, ...], dict[str, Any], tuple[Ints, ...]]:
    """Give the dimensions in space, their coordinates, and each cell's index along them."""

    def placed(**coordinates: tuple[Any, Floats]) -> dict[str, Any]:
        return {name: (dims, degrees, dict(COORDINATES[name][1])) for name, (dims, degrees) in coordinates.items()}

    if cells.row is None or cells.column is None:
        names = {} if cells.names is None else {"station": ("station", cells.names, {"cf_role": "timeseries_id"})}
        coords = placed(latitude=("station", cells.latitude), longitude=("station", cells.longitude))
        return ("station",), names | coords, (np.arange(len(cells)),)
    index = (cells.row - cells.row.min(), cells.column - cells.column.min())
    latitude, longitude = _axis(cells.row, cells.latitude), _axis(cells.column, cells.longitude)
    if latitude is not None and longitude is not None:
        coords = placed(latitude=("latitude", latitude), longitude=("longitude", longitude))
        return ("latitude", "longitude"), coords, index
    dims, (latitude, longitude) = ("row", "column"), grid_degrees(cells)
    numbers = {
        dim: np.arange(own.min(), own.max() + 1) for dim, own in zip(dims, (cells.row, cells.column), strict=True)
    }
    return dims, numbers | placed(latitude=(dims, latitude), longitude=(dims, longitude)), index


def to_xarray(field: Field) -> xr.DataArray:
    dims, coords, index = _layout(field.cells)
    site = np.full([along.max() + 1 for along in index], -1)
    site[index] = np.arange(len(field.cells))
    values = np.full((len(field.times), *site.shape), np.nan)
    np.moveaxis(values, 0, -1)[index] = field.values.T
    attrs = {"units": quantity_of(field.units).cf_units, "synthetic": int(field.synthetic)}
    coords |= {"time": field.times, "site": (dims, site)}
    return xr.DataArray(values, coords, ("time", *dims), field.variable, {k: v for k, v in attrs.items() if v})
