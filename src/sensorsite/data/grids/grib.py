"""GRIB files through cfgrib, with what it leaves out: the scanning flags, and the period of each message."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from sensorsite.core.arrays import Floats
from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files.kinds import REMEDY
from sensorsite.data.files.limits import check_grid

FLAGS = ("iScansNegatively", "jScansPositively", "jPointsAreConsecutive", "alternativeRowScanning")
FIRST_POINT = ("longitudeOfFirstGridPointInDegrees", "latitudeOfFirstGridPointInDegrees")
SPACINGS = {
    "lambert": ("DxInMetres", "DyInMetres"),
    "polar_stereographic": ("DxInMetres", "DyInMetres"),
    "mercator": ("DiInMetres", "DjInMetres"),
}
"""The projections whose points ecCodes lists from the south-west, whatever the flags say."""
_KEYS = sorted({*FLAGS, *FIRST_POINT, "Ni", "Nj", "projString", *(key for keys in SPACINGS.values() for key in keys)})
_SECONDS = {"units": "seconds since 1970-01-01"}


class _LazyFields(BackendArray):
    """An array whose leading axes number fields, which `read` gives one at a time in the shape of the other axes."""

    def __init__(self, leading: tuple[int, ...], field: tuple[int, ...], read: Callable[..., Floats]) -> None:
        self.shape, self.dtype = (*leading, *field), np.dtype(np.float32)
        self._leading, self._read = leading, read

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._take)

    def _take(self, key: tuple[Any, ...]) -> Any:
        outer, inner = key[: len(self._leading)], key[len(self._leading) :]
        numbers = np.arange(np.prod(self._leading, dtype=int)).reshape(self._leading)[outer]
        values = np.empty(np.broadcast_to(0, self.shape)[key].shape, self.dtype)
        for at, number in np.ndenumerate(numbers):
            values[at] = self._read(*map(int, np.unravel_index(number, self._leading)))[inner]
        return values

    def variable(self, dims: tuple[Any, ...], attrs: Mapping[Any, Any]) -> xr.Variable:
        return xr.Variable(dims, indexing.LazilyIndexedArray(self), attrs)


def _by_rows(field: Floats, attrs: Mapping[Any, Any]) -> Floats:
    """Put a field that the file holds column by column, and that cfgrib has cut into rows, in order."""
    if field.ndim == 2 and attrs.get("GRIB_jPointsAreConsecutive"):
        return field.reshape(field.shape[::-1]).T
    return field


def _variable_by_rows(variable: xr.Variable) -> xr.Variable:
    attrs, shape = variable.attrs, variable.shape
    fields = _LazyFields(shape[:-2], shape[-2:], lambda *at: _by_rows(variable[at].values, attrs))
    return fields.variable(variable.dims, attrs)


def _projected_points(attrs: Mapping[Any, Any]) -> tuple[Floats, Floats]:
    """Work out longitude and latitude as (rows, columns), by steps from the first point the way that the flags say."""
    import pyproj

    projection = pyproj.Proj(attrs["GRIB_projString"])
    x, y = projection(*(attrs[f"GRIB_{key}"] for key in FIRST_POINT))
    dx, dy = (abs(attrs[f"GRIB_{key}"]) for key in SPACINGS[attrs["GRIB_gridType"]])
    x += (-dx if attrs["GRIB_iScansNegatively"] else dx) * np.arange(attrs["GRIB_Ni"])
    y += (dy if attrs["GRIB_jScansPositively"] else -dy) * np.arange(attrs["GRIB_Nj"])
    east, north = np.meshgrid(x, y)
    return projection(east, north, inverse=True)


def _scanned_points(dataset: xr.Dataset, attrs: Mapping[Any, Any]) -> tuple[Floats, Floats]:
    """Give longitude and latitude in the order of the values, once these run row by row."""
    longitude, latitude = dataset["longitude"].values, dataset["latitude"].values
    westward, northward, by_columns, _ = (bool(attrs.get(f"GRIB_{flag}")) for flag in FLAGS)
    if attrs["GRIB_gridType"] in ("regular_ll", "regular_gg"):
        # cfgrib sorts the longitudes but not the values, which parts the two where a grid crosses 0° or runs westward.
        first, last = (attrs[f"GRIB_longitudeOf{end}GridPointInDegrees"] for end in ("First", "Last"))
        sign = -1 if westward else 1
        longitude = first + sign * np.linspace(0, sign * (last - first) % 360 or 360, len(longitude))
        return np.round(longitude, 6), np.sort(latitude)[:: 1 if northward else -1]
    if attrs["GRIB_gridType"] in SPACINGS and (westward or by_columns or not northward):
        east, north = _projected_points(attrs)
        if latitude.ndim == 2:
            return east, north
        return (east.T.ravel(), north.T.ravel()) if by_columns else (east.ravel(), north.ravel())
    return _by_rows(longitude, attrs), _by_rows(latitude, attrs)


def _in_scanning_order(path: str, dataset: xr.Dataset) -> xr.Dataset:
    fields = {name: variable for name, variable in dataset.variables.items() if "GRIB_gridType" in variable.attrs}
    if not fields or "latitude" not in dataset.variables:
        return dataset
    points = _scanned_points(dataset, next(iter(fields.values())).attrs)
    ordered = dataset.assign_coords(
        {
            name: (dataset[name].dims, degrees, dataset[name].attrs)
            for name, degrees in zip(("longitude", "latitude"), points, strict=True)
        }
    )
    for name, variable in fields.items():
        if variable.attrs.get("GRIB_jPointsAreConsecutive") and "values" not in variable.dims:
            if variable.attrs.get("GRIB_alternativeRowScanning"):
                raise SensorsiteError(
                    f"{path}: {name} is scanned by columns that run in alternate directions, which cannot be read. "
                    "Convert it to NetCDF, as with wgrib2."
                )
            ordered[name] = _variable_by_rows(variable)
    return ordered


def _check_end(path: str, file: str) -> None:
    """Refuse a file whose last message is cut off. Padding may follow it, or the stray byte of a subset by ranges."""
    with Path(file).open("rb") as handle:
        handle.seek(-min(4096, Path(file).stat().st_size), os.SEEK_END)
        _, end, rest = handle.read().rpartition(b"7777")
    if not end or b"GRIB" in rest:
        raise SensorsiteError(f"{path}: truncated; its last GRIB message has no end. {REMEDY}")


def open_grib(path: str, file: str) -> list[xr.Dataset]:
    """Open the datasets in a `file`, which is the user's `path` or a member of it."""
    import cfgrib
    import eccodes
    from cfgrib.xarray_store import open_variable_datasets

    _check_end(path, file)
    try:
        with Path(file).open("rb") as handle:
            message = eccodes.codes_grib_new_from_file(handle, headers_only=True)
            n_points, kind = (eccodes.codes_get(message, key) for key in ("numberOfDataPoints", "gridType"))
            eccodes.codes_release(message)
        check_grid(path, n_points, listed=kind not in ("regular_ll", "regular_gg"))
        # cfgrib's index file would be a pickle, written beside the input.
        options = {"indexpath": "", "read_keys": _KEYS}
        try:
            strict = options | {"errors": "raise"}
            parts = [xr.open_dataset(file, engine="cfgrib", decode_cf=False, cache=False, backend_kwargs=strict)]
        except cfgrib.DatasetBuildError:
            # The variables lie on several kinds of level or step, so each is a dataset of its own.
            parts = open_variable_datasets(file, backend_kwargs=options, decode_cf=False, cache=False)
    except eccodes.CodesInternalError as error:
        raise ValueError(str(error)) from error
    parts = [_in_scanning_order(path, part) for part in parts]
    for variable in (variable for part in parts for variable in part.variables.values()):
        variable.encoding["grib_file"] = file
    return parts


def _message_times(message: Any) -> tuple[int, int, int]:
    """Give the seconds since 1970 at which a message's forecast began, and at which its period starts and ends."""
    from cfgrib.cfmessage import from_grib_date_time

    issued = from_grib_date_time(message)
    message["stepUnits"] = "s"
    return issued, issued + message["startStep:int"], issued + message["endStep:int"]


def by_message(dataset: xr.Dataset, name: str) -> xr.Dataset:
    """Give a GRIB variable that is a sum or a mean in time one frame for each message, with its period as CF bounds.

    cfgrib knows a message only by the end of its period, and keeps one of several that end together. Any other
    variable stays as it is.
    """
    variable = dataset.variables[name]
    attrs, file = variable.attrs, variable.encoding.get("grib_file")
    space = tuple(dim for dim in variable.dims if dim not in ("time", "step"))
    if not file or attrs["GRIB_stepType"] not in ("accum", "avg") or len(space) > (1 if "values" in space else 2):
        return dataset
    from cfgrib.dataset import get_values_in_order
    from cfgrib.messages import FileStream

    stream, shape = FileStream(file, errors="raise"), tuple(variable.sizes[dim] for dim in space)
    same = {key: attrs[f"GRIB_{key}"] for key in ("paramId", "stepType", "typeOfLevel", "numberOfPoints")}
    found = {
        _message_times(message): offset
        for offset, message in stream.items()
        if all(message[key] == value for key, value in same.items())
    }
    times = sorted(found)

    def read(frame: int) -> Floats:
        message = stream[found[times[frame]]]
        values = np.reshape(get_values_in_order(message, shape), shape)
        return _by_rows(np.where(values == message["missingValue"], np.nan, values), attrs)

    seconds = np.array(times)
    framed = dataset.drop_vars([name, "time", "step", "valid_time"], errors="ignore").assign(
        {
            name: _LazyFields((len(times),), shape, read).variable(("message", *space), attrs),
            "valid_time": ("message", seconds[:, 2], _SECONDS | {"bounds": "period"}),
            "period": (("message", "ends"), seconds[:, 1:]),
            "issued": ("message", seconds[:, 0], _SECONDS | {"standard_name": "forecast_reference_time"}),
        }
    )
    framed.set_close(dataset.close)
    return framed
