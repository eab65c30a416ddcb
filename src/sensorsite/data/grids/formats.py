"""NetCDF, Zarr, GRIB, zips of them and the paper's npz, opened alike: lazily, undecoded and read-only."""

import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xarray as xr

from sensorsite.core.arrays import Bools, Floats
from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files.kinds import REMEDY, file_format, grids_in, reading, unpack
from sensorsite.data.files.limits import check_size
from sensorsite.data.grids import netcdf3
from sensorsite.data.grids.grib import open_grib
from sensorsite.data.grids.variables import choose_part
from sensorsite.data.store import refuse_pickles

NPZ_ARRAY = "air_temp_timeseries"


def _open_netcdf(path: str, file: str) -> xr.Dataset:
    with Path(file).open("rb") as handle:
        if handle.read(3) == b"CDF":
            handle.seek(0)
            expected, size = netcdf3.expected_size(handle), Path(file).stat().st_size
            if size < expected:
                raise SensorsiteError(f"{path}: truncated; it has {size:,} of its {expected:,} bytes. {REMEDY}")
    return xr.open_dataset(
        Path(file).absolute(), engine="netcdf4", decode_cf=False, cache=False, create_default_indexes=False
    )


def _open_zip(path: str, cleanup: ExitStack) -> list[xr.Dataset]:
    """The Climate Data Store packs a file for each kind of variable. They are unpacked to a temporary folder."""
    folder = Path(cleanup.enter_context(TemporaryDirectory(prefix="sensorsite-")))
    with zipfile.ZipFile(path) as archive:
        members = {folder / str(number): entry for number, entry in enumerate(grids_in(archive))}
        unpack(path, archive, members)
    return [part for file in members for part in _open_parts(path, str(file), cleanup)]


def _check_npz(path: str) -> None:
    with zipfile.ZipFile(path) as archive:
        if f"{NPZ_ARRAY}.npy" in archive.namelist():
            with archive.open(f"{NPZ_ARRAY}.npy") as member:
                early = np.lib.format.read_magic(member) == (1, 0)
                read_header = np.lib.format.read_array_header_1_0 if early else np.lib.format.read_array_header_2_0
                shape = read_header(member)[0]
            check_size(path, math.prod(shape[:1]), math.prod(shape[1:]) // 4)


def _open_npz(path: str) -> xr.Dataset:
    """The layout of Waxman et al.'s Phoenix file: (times, cells, 4) of hour, latitude, longitude and °C."""
    _check_npz(path)
    with Path(path).open("rb") as handle, np.load(handle, allow_pickle=False) as archive:
        array = archive[NPZ_ARRAY] if NPZ_ARRAY in archive.files else np.empty((0, 0, 0))
        if array.ndim != 3 or array.shape[2] != 4 or not array.size:
            raise SensorsiteError(
                f"{path}: holds {', '.join(archive.files)}, and no {NPZ_ARRAY} of shape (times, cells, 4) with hours "
                "since 2013-06-01, latitude, longitude and °C. Save other data as CF NetCDF."
            )
    if np.ptp(array[:, :, 0], axis=1).max() > 1e-3 or np.ptp(array[:, :, 1:3], axis=0).max() > 1e-4:
        raise SensorsiteError(f"{path}: the hours differ between cells, or the cells move. Save it as CF NetCDF.")
    return xr.Dataset(
        {
            "time": ("time", array[:, 0, 0], {"units": "hours since 2013-06-01 00:00:00"}),
            "latitude": ("site", array[0, :, 1]),
            "longitude": ("site", array[0, :, 2]),
            "air_temperature": (("time", "site"), array[:, :, 3], {"units": "degC"}),
        }
    )


def _open_zarr(path: str) -> xr.Dataset:
    refuse_pickles(path)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Object at .* is not recognized")  # Snakemake's timestamp
        return xr.open_zarr(path, decode_cf=False, chunks=None, consolidated=False, create_default_indexes=False)


def _open_parts(path: str, file: str, cleanup: ExitStack) -> list[xr.Dataset]:
    """The datasets in a `file`, which is the user's `path` or a member of it."""
    match file_format(file):
        case "netcdf":
            parts = [_open_netcdf(path, file)]
        case "grib":
            parts = open_grib(path, file)
        case "zip":
            return _open_zip(path, cleanup)
        case "npz":
            parts = [_open_npz(path)]
        case "zarr":
            parts = [_open_zarr(path)]
        case _:
            raise SensorsiteError(f"{path}: is not NetCDF, Zarr or GRIB. Give a file of one of those formats.")
    return [cleanup.enter_context(part) for part in parts]


@contextmanager
def open_parts(path: str) -> Iterator[list[xr.Dataset]]:
    """All the datasets in a file. A GRIB file or a zip may have several."""
    with ExitStack() as cleanup, reading(path):
        yield _open_parts(path, path, cleanup)


def open_dataset(path: str, variable: str | None = None) -> xr.Dataset:
    """Of a file with several parts, the one that holds the variable, with the land mask of any other."""
    with ExitStack() as cleanup, reading(path):
        dataset = choose_part(path, _open_parts(path, path, cleanup), variable).copy()
        dataset.set_close(cleanup.pop_all().close)
    return dataset


def decoded(variable: xr.Variable) -> xr.Variable:
    """Unpack integers and mask fill values, still lazily."""
    # Of two different marks xarray would warn; it masks both.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        return xr.conventions.decode_cf_variable("", variable, decode_times=False, decode_timedelta=False)


def _beyond(variable: xr.Variable, values: Floats, limit: Any, *, packed: bool) -> Floats:
    """How far each value lies above a limit, less what rounding explains in either direction."""
    scale, offset = (float(np.ravel(variable.attrs.get(*pair))[0]) for pair in (("scale_factor", 1), ("add_offset", 0)))
    distance = (values - offset) / scale - limit if packed else values - limit
    rounding = 0.5 if packed and variable.dtype.kind != "f" else 1e-6 * abs(limit)
    return np.where(np.abs(distance) > rounding, distance, 0)


def outside_valid_range(variable: xr.Variable, values: Floats) -> Bools:
    """Which of a variable's decoded `values` its `valid_range`, `valid_min` and `valid_max` rule out."""
    attrs, limits = variable.attrs, {}
    ends = attrs.get("valid_range", [])
    ends = re.findall(r"[-+]?[\d.]+(?:e[-+]?\d+)?", ends) if isinstance(ends, str) else np.ravel(ends)
    for side, limit in zip(
        (-1, 1), ends if len(ends) == 2 else map(attrs.get, ("valid_min", "valid_max")), strict=True
    ):
        if limit is not None:
            limit = np.ravel(float(limit) if isinstance(limit, str) else limit)[0]
            unsigned = str(attrs.get("_Unsigned")).lower() == "true" and limit.dtype.kind == "i"
            limits[side] = limit.astype(f"u{variable.dtype.itemsize}") if unsigned else limit
    # CF gives the limits in the packed type. NCEP's and other files give unpacked ones, mostly in floating point.
    by_cf = variable.dtype.kind == "f" or all(limit.dtype.kind != "f" for limit in limits.values())
    for packed in (True, False) if by_cf else (False,):
        outside = np.zeros(values.shape, dtype=bool)
        for side, limit in limits.items():
            outside |= side * _beyond(variable, values, float(limit), packed=packed) > 0
        if not (outside | np.isnan(values)).all():
            break
    return outside


def text_values(variable: xr.Variable, dims: tuple[str, ...]) -> list[str]:
    """One string for each position along `dims`, whether the file holds strings or padded arrays of characters."""
    values = variable.transpose(*dims, ...).values
    n_strings = int(np.prod(values.shape[: len(dims)]))
    rows = values.reshape(n_strings, -1).tolist() if n_strings else []
    joined = (b"".join(item if isinstance(item, bytes) else str(item).encode() for item in row) for row in rows)
    return [text.decode(errors="replace").strip("\0 ") for text in joined]
