"""A file's horizontal grid, turned so that rows run south to north and columns west to east whatever its layout."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import distance_km, unit_vectors
from sensorsite.core.errors import SensorsiteError
from sensorsite.data.grids.formats import decoded, text_values
from sensorsite.data.limits import check_grid

LATITUDES = ("xlat", "xlat_m", "latitude", "lat", "lats", "nav_lat", "xlat_u", "xlat_v")
LONGITUDES = ("xlong", "xlong_m", "longitude", "lon", "long", "lons", "nav_lon", "xlong_u", "xlong_v")
COORDINATE_NAMES = LATITUDES + LONGITUDES
# A nest moves by whole cells, and rounding by thousandths of one.
SAME_PLACE_CELLS = 0.25


def wrap_longitude(longitude: Any) -> Floats:
    """To -180..180, leaving the values that are already there exactly as they are."""
    return np.where((longitude < -180) | (longitude >= 180), (longitude + 180) % 360 - 180, longitude)


@dataclass(frozen=True, eq=False)
class Grid:
    """`latitude` and `longitude` are (rows, columns); `rows` and `columns` are their indexes along the file's `dims`.

    Scattered points are one row, with one dimension and `names`.
    """

    dims: tuple[str, ...]
    rows: Ints
    columns: Ints
    latitude: Floats
    longitude: Floats
    rectilinear: bool = False
    names: NDArray[np.str_] | None = None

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


def _find(dataset: xr.Dataset, dims: set[Any], names: tuple[str, ...], axis: str, way: str) -> xr.Variable | None:
    """The coordinate that lies along the variable's dimensions: by name, else by its CF attributes."""
    found = []
    for key, variable in dataset.variables.items():
        name = str(key).lower()
        units = str(variable.attrs.get("units", "")).lower().replace("degrees", "degree").replace("_", "")
        marked = variable.attrs.get("standard_name") == axis or units in (f"degree{way}", f"degree{way[0]}")
        spread = {dim for dim, size in variable.sizes.items() if size > 1}
        rotated = str(variable.attrs.get("standard_name", "")).startswith("grid_")
        if (name in names or marked) and not rotated and spread <= dims and set(variable.dims) & dims:
            found.append((names.index(name) if name in names else len(names), name, variable))
    return min(found, key=lambda item: item[:2])[2] if found else None


def _from_projection(dataset: xr.Dataset, variable: xr.Variable) -> tuple[xr.Variable, xr.Variable] | None:
    """Latitude and longitude from a CF `grid_mapping`, for files that give only x and y."""
    mapping = dataset.variables.get(variable.attrs.get("grid_mapping", ""))
    axes = {dataset.variables[d].attrs.get("standard_name"): d for d in variable.dims if d in dataset.variables}
    x = axes.get("projection_x_coordinate", axes.get("grid_longitude"))
    y = axes.get("projection_y_coordinate", axes.get("grid_latitude"))
    if mapping is None or x is None or y is None:
        return None
    import pyproj

    to_degrees = pyproj.Transformer.from_crs(pyproj.CRS.from_cf(mapping.attrs), "EPSG:4326", always_xy=True)
    scale = 1000.0 if dataset.variables[x].attrs.get("units") == "km" else 1.0
    longitude, latitude = to_degrees.transform(*np.meshgrid(*(scale * dataset.variables[d].values for d in (x, y))))
    return xr.Variable((y, x), latitude), xr.Variable((y, x), longitude)


def _refuse_moving(path: str, latitude: xr.Variable, longitude: xr.Variable, grid: Grid) -> None:
    for dim in set(latitude.dims) & set(longitude.dims) - set(grid.dims):
        if latitude.sizes[dim] == 1:
            continue
        frames = np.unique(np.linspace(0, latitude.sizes[dim] - 1, 64).astype(int))
        corner = {name: frames if name == dim else 0 for name in latitude.dims}
        points = unit_vectors(*(decoded(c).isel(corner).values.astype(float) for c in (latitude, longitude)))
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


def _rectilinear(path: str, latitude: xr.Variable, longitude: xr.Variable) -> Grid:
    check_grid(path, latitude.size * longitude.size)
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


def read_grid(path: str, dataset: xr.Dataset, variable: xr.Variable, time_dims: tuple[str, ...] = ()) -> Grid | None:
    """The grid that a variable lies on, or None where the file has no coordinates for it."""
    dims = set(variable.dims)
    latitude = _find(dataset, dims, LATITUDES, "latitude", "north")
    longitude = _find(dataset, dims, LONGITUDES, "longitude", "east")
    if latitude is None or longitude is None:
        if (projected := _from_projection(dataset, variable)) is None:
            return None
        latitude, longitude = projected

    def first_frame(coordinate: xr.Variable) -> xr.Variable:
        extra = [d for d in coordinate.dims if d in time_dims or d not in dims]
        rest = [d for d in coordinate.dims if d not in extra]
        extra += sorted(rest, key=lambda d: (str(d).lower() != "time", coordinate.sizes[d] > 1))[:-2]
        return decoded(coordinate).isel(dict.fromkeys(extra, 0)).load().astype(np.float64)

    lat, lon = first_frame(latitude), first_frame(longitude)
    unset = lat.size > 1 and not (lat.values.any() or lon.values.any())
    if unset or not lat.ndim or not (np.all(np.abs(lat.values) <= 90.001) and np.all(np.abs(lon.values) <= 720)):
        raise SensorsiteError(
            f"{path}: its latitudes and longitudes are missing, all zero or not in degrees (an idealised run?). "
            "Give files that say where each cell lies."
        )
    lon = lon.copy(data=wrap_longitude(lon.values))
    if lat.ndim == 2:
        grid = _curvilinear(lat, lon)
    else:
        grid = _scattered(dataset, lat, lon) if lat.dims == lon.dims else _rectilinear(path, lat, lon)
    _refuse_moving(path, latitude, longitude, grid)
    return grid
