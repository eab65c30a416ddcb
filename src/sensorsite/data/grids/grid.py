"""A file's horizontal grid, turned so that rows run south to north and columns west to east whatever its layout."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import distance_km, unit_vectors
from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files.limits import MAX_CELLS, check_grid
from sensorsite.data.grids.coordinates import find_coordinate, grid_mappings
from sensorsite.data.grids.degrees import angle_units, from_projection, in_degrees
from sensorsite.data.grids.formats import decoded, text_values
from sensorsite.data.grids.mappings import lacks_figure

# A nest moves by whole cells, and rounding by thousandths of one.
SAME_PLACE_CELLS = 0.25


def wrap_longitude(longitude: Any) -> Floats:
    """To -180..180, leaving the values that are already there exactly as they are."""
    return np.where((longitude < -180) | (longitude >= 180), (longitude + 180) % 360 - 180, longitude)


@dataclass(frozen=True, eq=False)
class Grid:
    """`latitude` and `longitude` are (rows, columns); `rows` and `columns` are their indexes along the file's `dims`.

    Scattered points are one row, with one dimension and `names`. `origin` says in words where the coordinates are from,
    and `doubt` what had to be assumed for them.
    """

    dims: tuple[str, ...]
    rows: Ints
    columns: Ints
    latitude: Floats
    longitude: Floats
    rectilinear: bool = False
    names: NDArray[np.str_] | None = None
    origin: str = ""
    doubt: str = ""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def landmarks(self) -> Floats:
        """Nine points that tell this grid from any other of its shape."""
        index = np.ix_(*([0, length // 2, length - 1] for length in self.shape))
        return unit_vectors(self.latitude[index], self.longitude[index])

    @property
    def steps_km(self) -> list[float]:
        """The distance between neighbours at the grid's middle, west to east and then south to north."""
        window = tuple(slice(max(0, length // 2 - 1), length // 2 + 1) for length in self.shape)
        points = unit_vectors(self.latitude[window], self.longitude[window])
        pairs = [pair for pair in (points[0], points[:, 0]) if len(pair) == 2]
        return [float(distance_km(*pair)) for pair in pairs]

    @property
    def tolerance_km(self) -> float:
        steps = self.steps_km if len(self.dims) == 2 else []
        return max(0.003, SAME_PLACE_CELLS * min(steps, default=0.1))

    def take(self, variable: xr.Variable, row: Ints, column: Ints) -> Floats:
        """(..., cells) of a variable on this grid. Only the window that holds the cells is read."""
        index = [self.rows[row], self.columns[column]][-len(self.dims) :]
        window = {dim: slice(int(i.min()), int(i.max()) + 1) for dim, i in zip(self.dims, index, strict=True)}
        values = decoded(variable).isel(window).load().transpose(..., *self.dims).values
        return values[(..., *(i - i.min() for i in index))]

    def flipped(self, axis: int) -> Self:
        return replace(
            self,
            rows=self.rows[::-1] if axis == 0 else self.rows,
            columns=self.columns[::-1] if axis == 1 else self.columns,
            latitude=np.flip(self.latitude, axis),
            longitude=np.flip(self.longitude, axis),
        )


def _refuse_moving(path: str, latitude: xr.Variable, longitude: xr.Variable, units: str, grid: Grid) -> None:
    for dim in set(latitude.dims) & set(longitude.dims) - set(grid.dims):
        if latitude.sizes[dim] == 1:
            continue
        frames = np.unique(np.linspace(0, latitude.sizes[dim] - 1, 64).astype(int))
        corner = {name: frames if name == dim else 0 for name in latitude.dims}
        corners = (decoded(c).isel(corner).load().astype(float) for c in (latitude, longitude))
        points = unit_vectors(*(in_degrees(path, "a coordinate", c, units).values for c in corners))
        moved = float(np.nanmax(distance_km(points, points[0])))
        if moved > grid.tolerance_km:
            raise SensorsiteError(
                f"{path}: the grid moves by {moved:.0f} km between frames, so this is a moving nest. Stations stand "
                "still: give the files of a fixed domain, such as its parent."
            )


def eastward(longitude: Floats) -> Ints:
    """The order of distinct longitudes from west to east: it starts after the widest gap, or else at -180."""
    values, order = np.unique(np.round(longitude, 5), return_index=True)
    gaps = np.diff(values, prepend=values[-1] - 360)
    return np.roll(order, -int(np.argmax(gaps > gaps.max() / 1.5)))


def _rectilinear(latitude: xr.Variable, longitude: xr.Variable) -> Grid:
    rows, columns = np.argsort(latitude.values), eastward(longitude.values)
    lat, lon = np.broadcast_arrays(latitude.values[rows, None], longitude.values[columns])
    return Grid((str(latitude.dims[0]), str(longitude.dims[0])), rows, columns, lat, lon, rectilinear=True)


def _step_directions(latitude: Floats, longitude: Floats) -> Floats:
    """(axis, rows, columns, east or north): the direction of a step along each axis, on a sample of the grid."""
    sample = tuple(slice(None, None, 1 + length // 32) for length in latitude.shape)
    points = unit_vectors(latitude[sample], longitude[sample])
    lam = np.radians(longitude[sample])
    east = np.stack([-np.sin(lam), np.cos(lam), np.zeros_like(lam)], axis=-1)
    steps = np.array(np.gradient(points, axis=(0, 1)))
    steps /= np.maximum(np.linalg.norm(steps, axis=-1, keepdims=True), 1e-30)
    return np.stack([(steps * east).sum(-1), (steps * np.cross(points, east)).sum(-1)], axis=-1)


def _curvilinear(latitude: xr.Variable, longitude: xr.Variable) -> Grid:
    dims = tuple(sorted(map(str, latitude.dims)))  # south_north before west_east
    lat, lon = latitude.transpose(*dims).values, longitude.transpose(*dims).values
    if min(lat.shape) < 2:
        return Grid(dims, np.arange(lat.shape[0]), np.arange(lat.shape[1]), lat, lon)
    steps = _step_directions(lat, lon)
    # Around a pole no axis points north, so WRF's own names and directions stand unless they are plainly reversed.
    named = dims[0].startswith("south_north")
    if not named and abs(steps[1, ..., 1].mean()) > abs(steps[0, ..., 1].mean()):
        dims, lat, lon, steps = dims[::-1], lat.T, lon.T, steps[::-1]
    grid = Grid(dims, np.arange(lat.shape[0]), np.arange(lat.shape[1]), lat, lon)
    southward = steps[0, ..., 1].mean() < (-0.5 if named else 0)
    mirrored = (steps[1, ..., 0] * steps[0, ..., 1] - steps[1, ..., 1] * steps[0, ..., 0]).mean() < 0
    grid = grid.flipped(0) if southward else grid
    return grid.flipped(1) if mirrored != southward else grid


def _scattered(dataset: xr.Dataset, latitude: xr.Variable, longitude: xr.Variable) -> Grid:
    dim = str(latitude.dims[0])
    labels = [v for v in dataset.variables.values() if dim in v.dims and v.attrs.get("cf_role") == "timeseries_id"]
    labels += [v for v in dataset.variables.values() if dim in v.dims and v.dtype.kind in "SUOT"]
    names = np.array(text_values(labels[0], (dim,)) if labels else np.arange(latitude.size), dtype=str)
    order = np.lexsort((longitude.values, latitude.values))
    lat, lon = latitude.values[None, order], longitude.values[None, order]
    return Grid((dim,), np.zeros(1, dtype=int), order, lat, lon, names=names[order])


def _first_frame(coordinate: xr.Variable, variable: xr.Variable, time_dims: tuple[str, ...]) -> xr.Variable:
    """Still unread."""
    extra = [d for d in coordinate.dims if d in time_dims or d not in variable.dims]
    rest = [d for d in coordinate.dims if d not in extra]
    extra += sorted(rest, key=lambda d: (str(d).lower() != "time", coordinate.sizes[d] > 1))[:-2]
    return decoded(coordinate).isel(dict.fromkeys(extra, 0))


def _is_axis(latitude: xr.Variable, name: str, y: str) -> bool:
    """Whether what is named like a latitude is only a projection's axis `y`, as on a rotated grid."""
    return name == y and "north" not in str(latitude.attrs.get("units", ""))


def _arranged(path: str, dataset: xr.Dataset, lat: xr.Variable, lon: xr.Variable) -> Grid:
    unset = lat.size > 1 and not (lat.values.any() or lon.values.any())
    if unset or not lat.ndim or not (np.all(np.abs(lat.values) <= 90.001) and np.all(np.abs(lon.values) <= 720)):
        raise SensorsiteError(
            f"{path}: its latitudes and longitudes are missing, all zero or not in degrees (an idealised run?). "
            "Give files that say where each cell lies."
        )
    lon = lon.copy(data=wrap_longitude(lon.values))
    if lat.ndim == 2:
        return _curvilinear(lat, lon)
    return _scattered(dataset, lat, lon) if lat.dims == lon.dims else _rectilinear(lat, lon)


def read_grid(
    path: str,
    dataset: xr.Dataset,
    variable: xr.Variable,
    time_dims: tuple[str, ...] = (),
    check: Callable[[int], None] | None = None,
) -> Grid | None:
    """The grid that a variable lies on, or None where the file has no coordinates for it.

    Before any coordinate is read, their number of points is held against the limits, and given to `check`.
    """

    def check_header(north: xr.Variable, east: xr.Variable, *, listed: bool) -> None:
        n_points = math.prod({**north.sizes, **east.sizes}.values())
        check_grid(path, n_points, listed=listed or max(north.size, east.size) > MAX_CELLS)
        if check:
            check(n_points)

    north, east = (find_coordinate(dataset, variable, axis) for axis in ("latitude", "longitude"))
    mappings = grid_mappings(dataset, variable)
    projected = [
        found for found in mappings if found[0].attrs.get("grid_mapping_name") not in (None, "latitude_longitude")
    ]
    if north and east and not any(_is_axis(dataset.variables[north], north, y) for _, _, y in projected):
        latitude, longitude = dataset.variables[north], dataset.variables[east]
        lat, lon = (_first_frame(coordinate, variable, time_dims) for coordinate in (latitude, longitude))
        check_header(lat, lon, listed=lat.dims == lon.dims or lat.ndim > 1)
        units = angle_units(north, latitude)
        lat = in_degrees(path, north, lat.to_base_variable().load().astype(np.float64), units)
        lon = in_degrees(path, east, lon.to_base_variable().load().astype(np.float64), angle_units(east, longitude))
        grid = _arranged(path, dataset, lat, lon)
        _refuse_moving(path, latitude, longitude, units, grid)
        return replace(grid, origin=f"{north} and {east}, in {units}")
    if not mappings:
        return None
    mapping, x, y = (projected or mappings)[0]
    check_header(dataset.variables[y], dataset.variables[x], listed=True)
    grid = _arranged(path, dataset, *from_projection(path, dataset, mapping, x, y))
    units, name = dataset.variables[x].attrs.get("units", "no units"), mapping.attrs.get("grid_mapping_name", "its own")
    doubt = (
        "The `grid_mapping` does not give the Earth's size, so WGS 84 is taken. If the model's Earth is a sphere, "
        "cells may lie kilometres off: add `earth_radius` to it, as with ncatted."
    )
    origin = f"{x} and {y}, in {units}, on the grid mapping {name}"
    return replace(grid, origin=origin, doubt=doubt if lacks_figure(mapping.attrs) else "")
