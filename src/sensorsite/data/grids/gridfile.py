"""One variable of one gridded file: its times, its grid and its values."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial, reduce
from pathlib import Path

import numpy as np
import xarray as xr

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.data.files.kinds import reading
from sensorsite.data.files.limits import check_size
from sensorsite.data.grids.clock import Clock, read_clock
from sensorsite.data.grids.coordinates import NAMES
from sensorsite.data.grids.formats import open_dataset, outside_valid_range
from sensorsite.data.grids.grib import by_message
from sensorsite.data.grids.grid import Grid, read_grid
from sensorsite.data.grids.in_memory import InMemory
from sensorsite.data.grids.variables import find_variable, maps_in
from sensorsite.data.store import CHUNK_VALUES

VERSIONS = "expver"
"""ERA5 gives its final and its preliminary hours along this dimension, each empty where the other has values."""


@dataclass(frozen=True)
class FileRequest:
    """`whole` says that no region will narrow the grid, so that its header alone shows whether it is too large.

    With `in_memory` there is no file, and `path` only names that object. `amounts` asks for each frame's period.
    """

    path: str
    variable: str | None = None
    geo_em: str | None = None
    whole: bool = False
    in_memory: InMemory | None = None
    amounts: bool = False


@dataclass(frozen=True, eq=False)
class GridFile:
    path: str
    dataset: xr.Dataset
    name: str
    variable: xr.Variable
    clock: Clock
    grid: Grid
    borrowed_grid: bool

    def read(self, frames: Ints, row: Ints, column: Ints) -> Floats:
        """(frames, cells) in the file's own units."""
        values = np.empty((len(frames), len(row)))
        # Few cells may span a wide window, so read as many frames at once as the window allows.
        window = (np.ptp(self.grid.rows[row]) + 1) * (np.ptp(self.grid.columns[column]) + 1)
        shape = [self.variable.sizes[dim] for dim in self.clock.dims] or [1]
        longest = max(1, CHUNK_VALUES // int(window))
        order = np.argsort(frames)
        breaks = (np.diff(frames[order]) != 1) | (frames[order][1:] % shape[-1] == 0)
        for run in np.split(order, np.flatnonzero(breaks) + 1):
            for part in np.split(run, range(longest, len(run), longest)):
                *outer, first = map(int, np.unravel_index(frames[part[0]], shape))
                index = dict(zip(self.clock.dims, [*outer, slice(first, first + len(part))], strict=False))
                values[part] = self._take(self.variable.isel(index), row, column)
        return values

    def _take(self, frames: xr.Variable, row: Ints, column: Ints) -> Floats:
        if VERSIONS in frames.dims:
            versions = [self._take(frames.isel({VERSIONS: i}), row, column) for i in range(frames.sizes[VERSIONS])]
            return reduce(lambda final, later: np.where(np.isnan(final), later, final), versions)
        values = self.grid.take(frames, row, column).astype(np.float64)
        outside = outside_valid_range(frames, values)
        if outside.any() and (outside | np.isnan(values)).all() and len(np.unique(values[outside])) > 2:
            raise SensorsiteError(
                f"{self.path}: {self.name} runs from {values[outside].min():.4g} to {values[outside].max():.4g}, all "
                "outside its own valid range, which may be left from other units. Correct or remove `valid_range`, "
                "`valid_min` and `valid_max`, as with ncatted."
            )
        return np.where(outside, np.inf, values)  # which is then counted among the impossible values


def _with_wrf_dimensions(dataset: xr.Dataset, variable: xr.Variable) -> xr.Variable:
    """NCL gives the variables that it derives dimensions of their own, such as ncl4; their sizes identify them."""
    names = ("Time", "south_north", "west_east")
    if set(names) & set(variable.dims) or variable.shape != tuple(dataset.sizes.get(name) for name in names):
        return variable
    renamed = variable.copy(deep=False)
    renamed.dims = names
    return renamed


def _geo_em_grid(request: FileRequest, variable: xr.Variable) -> Grid | None:
    if request.geo_em is None:
        return None
    with open_dataset(request.geo_em) as static, reading(request.geo_em):
        latitudes = list(maps_in(static, NAMES["latitude"]).values())
        grid = read_grid(request.geo_em, static, latitudes[0]) if latitudes else None
    if grid is not None and len(grid.dims) == 1:  # ICON's grid file and its output name their cells differently
        grid = replace(grid, dims=(str(variable.dims[-1]),))
    if grid is not None:
        grid = replace(grid, origin=f"{grid.origin}, from {Path(request.geo_em).name}")
    if grid is not None and grid.shape[-len(grid.dims) :] != tuple(variable.sizes.get(dim) for dim in grid.dims):
        raise SensorsiteError(
            f"{request.geo_em}: its grid of {grid.shape[0]} x {grid.shape[1]} is not that of {request.path} "
            f"({dict(variable.sizes)}), which has no coordinates of its own. Give the geo_em file of that domain."
        )
    return grid


def _locate(request: FileRequest, dataset: xr.Dataset) -> GridFile:
    path = request.path
    name = find_variable(path, [dataset], request.variable)
    dataset = by_message(dataset, name) if request.amounts else dataset
    variable = _with_wrf_dimensions(dataset, dataset.variables[name])
    if not variable.size:
        raise NoFramesError(f"{path}: {name} has no frames. Leave the file out.")
    clock = read_clock(path, dataset, variable)
    check = partial(check_size, path, 1) if request.whole else None
    own_grid = read_grid(path, dataset, variable, clock.dims if clock else (), check)
    grid = own_grid or _geo_em_grid(request, variable)
    if clock is None or grid is None:
        times = "no times (Times, XTIME with its start date, or a CF time coordinate)"
        places = "no coordinates (XLAT and XLONG, or latitude and longitude)"
        missing = [text for text, found in ((times, clock), (places, grid)) if found is None]
        raise SensorsiteError(
            f"{path}: {name} has {' and '.join(missing)}. Keep those variables when you cut the files.",
            *(
                [
                    Advice(
                        "Or take the coordinates from a {} file, or from ICON's or MPAS's grid file under that key.",
                        Setting("geo_em"),
                    )
                ]
                if grid is None
                else []
            ),
        )
    extra = [dim for dim in variable.dims if dim not in (*clock.dims, *grid.dims, VERSIONS)]
    for dim in extra:
        if variable.sizes[dim] > 1:
            raise SensorsiteError(
                f"{path}: {name} has {variable.sizes[dim]} entries along {dim}, and a study needs one value per time "
                f"and cell. Choose a surface variable, or cut one out first: ncks -d {dim},0 in.nc out.nc"
            )
    return GridFile(path, dataset, name, variable.isel(dict.fromkeys(extra, 0)), clock, grid, own_grid is None)


class NoFramesError(SensorsiteError):
    """WRF leaves such a file when it stops between opening one and writing to it."""


# Each variable's last file stays open, because the next block mostly lies in it too and a GRIB file is slow to index.
# The lock is for a worker with several threads: neither HDF5 nor ecCodes may be entered twice.
_lock = threading.RLock()
_open: dict[tuple[FileRequest, int], GridFile] = {}


def close_files(which: Callable[[FileRequest], bool] = lambda _: True) -> None:
    with _lock:
        for key in [key for key in _open if which(key[0])]:
            _open.pop(key).dataset.close()


@contextmanager
def opened(request: FileRequest) -> Iterator[GridFile]:
    with _lock, reading(request.path):
        key = (request, 0 if request.in_memory else Path(request.path).stat().st_mtime_ns)
        if key not in _open:
            close_files(lambda other: other.variable == request.variable)
            dataset = request.in_memory.dataset if request.in_memory else open_dataset(request.path, request.variable)
            try:
                _open[key] = _locate(request, dataset)
            finally:
                if key not in _open:
                    dataset.close()
        yield _open[key]
