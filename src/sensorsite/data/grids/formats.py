"""NetCDF, Zarr, GRIB and the paper's npz, told apart by content and opened alike: lazily, undecoded and read-only."""

import os
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.data.grids import netcdf3
from sensorsite.data.paths import is_zarr
from sensorsite.data.store import refuse_pickles

NPZ_ARRAY = "air_temp_timeseries"
_REMEDY = "Copy it again, or leave it out."


@contextmanager
def reading(path: str) -> Iterator[None]:
    """Turn whatever a file library raises about a broken file into a message that names the file."""
    try:
        yield
    except (FileNotFoundError, PermissionError) as error:
        raise SensorsiteError(f"{path}: cannot be opened ({error.strerror}). Check the path and its rights.") from error
    except (OSError, RuntimeError, ValueError, EOFError, LookupError, zipfile.BadZipFile) as error:
        raise SensorsiteError(f"{path}: cannot be read; it is truncated or damaged ({error}). {_REMEDY}") from error


def file_format(path: str) -> str:
    """One of netcdf, zarr, grib, npz and table."""
    if is_zarr(path):
        return "zarr"
    with reading(path), Path(path).open("rb") as handle:
        start = handle.read(128)
        if not start:
            raise SensorsiteError(f"{path}: the file is empty, or truncated to nothing. {_REMEDY}")
        if start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
            return "netcdf"
        mark = start.find(b"GRIB")  # a bulletin header may come first
        if mark >= 0 and start[mark + 7 : mark + 8] in (b"\x01", b"\x02"):
            return "grib"
        if start.startswith(b"PK") and any(name.endswith(".npy") for name in zipfile.ZipFile(handle).namelist()):
            return "npz"
    return "table"


def _open_netcdf(path: str) -> xr.Dataset:
    with Path(path).open("rb") as handle:
        if handle.read(3) == b"CDF":
            handle.seek(0)
            expected, size = netcdf3.expected_size(handle), Path(path).stat().st_size
            if size < expected:
                raise SensorsiteError(f"{path}: truncated; it has {size:,} of its {expected:,} bytes. {_REMEDY}")
    return xr.open_dataset(
        Path(path).absolute(), engine="netcdf4", decode_cf=False, cache=False, create_default_indexes=False
    )


def _in_scanning_order(dataset: xr.Dataset) -> xr.Dataset:
    """cfgrib sorts the longitudes but not the values, which parts the two where a grid crosses 0° or runs westward."""
    attrs = next(iter(variable.attrs for variable in dataset.variables.values() if "GRIB_Nx" in variable.attrs), {})
    if attrs.get("GRIB_gridType") != "regular_ll":
        return dataset
    first, last = (attrs[f"GRIB_longitudeOf{end}GridPointInDegrees"] for end in ("First", "Last"))
    sign = -1 if attrs["GRIB_iScansNegatively"] else 1
    longitude = first + sign * np.linspace(0, sign * (last - first) % 360 or 360, attrs["GRIB_Nx"])
    return dataset.assign_coords(longitude=np.round(longitude, 6))


def _open_grib(path: str, variable: str | None) -> xr.Dataset:
    import cfgrib

    with Path(path).open("rb") as handle:
        handle.seek(-min(4096, Path(path).stat().st_size), os.SEEK_END)
        if not handle.read().rstrip(b"\0\r\n\x03").endswith(b"7777"):
            raise SensorsiteError(f"{path}: truncated; its last GRIB message has no end. {_REMEDY}")
    # cfgrib's index file would be a pickle, written beside the input.
    options = {"indexpath": "", "errors": "raise"}
    try:
        return xr.open_dataset(path, engine="cfgrib", decode_cf=False, cache=False, backend_kwargs=options)
    except cfgrib.DatasetBuildError:
        parts = cfgrib.open_datasets(path, backend_kwargs={"indexpath": ""}, decode_cf=False, cache=False)
    # The variables lie on several kinds of level or step, and cfgrib gives a dataset for each kind.
    for part in parts:
        if (variable or "t2m").lower() in map(str.lower, part.variables):
            return part
    names = sorted({name for part in parts for name, array in part.items() if array.ndim > 1})
    raise SensorsiteError(
        f"{path}: has no {variable or 't2m'}.", Advice("Set {} to one of: {}.", Setting("variable"), ", ".join(names))
    )


def _open_npz(path: str) -> xr.Dataset:
    """The layout of Waxman et al.'s Phoenix file: (times, cells, 4) of hour, latitude, longitude and °C."""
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


def open_dataset(path: str, variable: str | None = None) -> xr.Dataset:
    kind = file_format(path)
    with reading(path):
        if kind == "netcdf":
            return _open_netcdf(path)
        if kind == "grib":
            return _in_scanning_order(_open_grib(path, variable))
        if kind == "npz":
            return _open_npz(path)
        if kind == "zarr":
            refuse_pickles(path)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", message="Object at .* is not recognized")  # Snakemake's timestamp
                return xr.open_zarr(path, decode_cf=False, chunks=None, consolidated=False)
    raise SensorsiteError(f"{path}: is not NetCDF, Zarr or GRIB. Give a file of one of those formats.")


def decoded(variable: xr.Variable) -> xr.Variable:
    """Unpack integers and mask fill values, still lazily."""
    # Of two different marks xarray would warn; it masks both.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        return xr.conventions.decode_cf_variable("", variable, decode_times=False, decode_timedelta=False)


def text_values(variable: xr.Variable, dims: tuple[str, ...]) -> list[str]:
    """One string for each position along `dims`, whether the file holds strings or padded arrays of characters."""
    values = variable.transpose(*dims, ...).values
    n_strings = int(np.prod(values.shape[: len(dims)]))
    rows = values.reshape(n_strings, -1).tolist() if n_strings else []
    joined = (b"".join(item if isinstance(item, bytes) else str(item).encode() for item in row) for row in rows)
    return [text.decode(errors="replace").strip("\0 ") for text in joined]
