"""How a NetCDF file lays out its station series: CF's discrete sampling geometries (chapter 9 and appendix H)."""

import math
import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from sensorsite.core.arrays import Ints
from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files.limits import check_table
from sensorsite.data.tables.headings import role_of

BYTES_PER_ROW = 20
_DEGREES = {"latitude": r"degrees?_?n(orth)?", "longitude": r"degrees?_?e(ast)?"}


@dataclass(frozen=True)
class Geometry:
    """The names of what says when and where.

    Attributes:
        time: The variable of times.
        dims: The dimensions along which the readings lie: one, or two with the stations' first.
        latitude: The variable of latitudes, if there is one; likewise `longitude`.
        link: In a ragged array, the variable that gives each station's number of rows, or each row's station.
    """

    time: str
    dims: tuple[str, ...]
    latitude: str | None
    longitude: str | None
    link: str | None = None


def spread(variable: xr.Variable) -> tuple[str, ...]:
    """Give the dimensions that have more than one entry, less that of a string's characters."""
    characters = variable.dtype == "S1" and not {"flag_values", "flag_meanings"} & variable.attrs.keys()
    return tuple(str(dim) for dim in variable.dims[: -1 if characters else None] if variable.sizes[dim] != 1)


def _time(dataset: xr.Dataset) -> str | None:
    found = []
    for name, variable in dataset.variables.items():
        role, attrs = (role_of(str(name)) or ("", 0))[0], variable.attrs
        timed = role in ("time", "date") if variable.dtype.kind in "SUOT" else " since " in str(attrs.get("units"))
        if timed and not re.search("bnds|bounds", str(name)):
            marked = attrs.get("standard_name") == "time" or attrs.get("axis") == "T"
            rank = not spread(variable), not (marked or role == "time"), -variable.size, str(name).lower() != "time"
            found.append((*rank, str(name)))
    return min(found)[-1] if found else None


def _coordinate(dataset: xr.Dataset, axis: str) -> str | None:
    """Find the latitude or the longitude. A station's nominal position counts before a precise one at each time."""
    found = []
    for name, variable in dataset.variables.items():
        marked = variable.attrs.get("standard_name") == axis
        marked = marked or re.fullmatch(_DEGREES[axis], str(variable.attrs.get("units", "")).lower())
        named = (role_of(str(name)) or ("", 0))[0] == axis and len(str(name)) > 1
        if variable.dtype.kind in "fiu" and (marked or named):
            found.append((not named, variable.size, str(name)))
    return min(found)[-1] if found else None


def geometry_of(dataset: xr.Dataset, *, single: bool = False) -> Geometry | None:
    """Tell from the header how the series lie. Give None for a grid, and for one time unless it may be `single`."""
    if (time := _time(dataset)) is None or not (single or spread(dataset.variables[time])):
        return None
    latitude, longitude = _coordinate(dataset, "latitude"), _coordinate(dataset, "longitude")
    along = spread(dataset.variables[time])
    for name, variable in dataset.variables.items():
        counts = (variable.attrs.get("sample_dimension"),) == along and variable.ndim == 1
        if counts or (variable.attrs.get("instance_dimension") in dataset.dims and variable.dims == along):
            return Geometry(time, along, latitude, longitude, str(name))
    places = [dataset.variables[name] for name in (latitude, longitude) if name]
    if not places:
        bounds = dataset.variables[time].attrs.get("bounds")
        numeric = (one for name, one in dataset.variables.items() if one.dtype.kind in "fiu" and name != bounds)
        places = [one for one in numeric if set(along) <= set(one.dims)]
    dims = (*dict.fromkeys(dim for place in places for dim in spread(place) if dim not in along), *along)
    return Geometry(time, dims, latitude, longitude) if 0 < len(dims) <= (2 if along else 1) else None


def rows_of(source: str, dataset: xr.Dataset, geometry: Geometry) -> dict[str, Ints]:
    """Give, for each dimension, the position along it of each row of the long table."""
    shape = [dataset.sizes[dim] for dim in geometry.dims]
    check_table(source, BYTES_PER_ROW * math.prod(shape))
    rows = dict(zip(geometry.dims, np.indices(shape).reshape(len(shape), -1), strict=True))
    if geometry.link is None:
        return rows
    link = dataset.variables[geometry.link]
    numbers = np.nan_to_num(link.values, nan=-1).astype(np.intp)
    unused = (numbers < 0) | (link.values == link.attrs.get("_FillValue", -1))
    if "sample_dimension" in link.attrs:
        counts = np.where(unused, 0, numbers)
        if counts.sum() > shape[0]:
            raise SensorsiteError(
                f"{source}: {geometry.link} counts {counts.sum():,} readings, but the file has {shape[0]:,}. It may "
                "have been cut along one dimension alone. Give the whole file."
            )
        return {geometry.dims[0]: np.arange(counts.sum()), str(link.dims[0]): np.repeat(np.arange(link.size), counts)}
    stations = str(link.attrs["instance_dimension"])
    if (numbers[~unused] >= dataset.sizes[stations]).any():
        raise SensorsiteError(
            f"{source}: {geometry.link} points beyond the file's {dataset.sizes[stations]:,} stations. Number them "
            "from 0, as CF does."
        )
    return {geometry.dims[0]: np.flatnonzero(~unused), stations: numbers[~unused]}
