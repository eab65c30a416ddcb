"""Which variables of a file say where a variable's cells lie. Only their names, sizes and attributes are read."""

import re
from collections.abc import Hashable

import cf_xarray  # noqa: F401  (it gives datasets their `cf` accessor)
import numpy as np
import xarray as xr

# For files that do not mark them as CF does; the least doubtful first.
NAMES = {
    "latitude": ("xlat", "xlat_m", "latitude", "lat", "lats", "nav_lat", "latcell", "clat", "xlat_u", "xlat_v"),
    "longitude": (
        "xlong",
        "xlong_m",
        "longitude",
        "lon",
        "long",
        "lons",
        "nav_lon",
        "loncell",
        "clon",
        "xlong_u",
        "xlong_v",
    ),
    "X": ("x", "rlon"),
    "Y": ("y", "rlat"),
}
COORDINATE_NAMES = NAMES["latitude"] + NAMES["longitude"]


def _marked(variables: dict[Hashable, xr.Variable], axis: str) -> list[Hashable]:
    """The variables that CF's attributes mark as this coordinate or axis."""
    # Without the fast path xarray imports dask's arrays to check these, which doubles the time to a refusal.
    empty = {name: xr.Variable((), np.zeros(()), other.attrs, fastpath=True) for name, other in variables.items()}
    headers = xr.Dataset(coords=xr.Coordinates(empty, indexes={}))
    return list((headers.cf.axes if axis in ("X", "Y") else headers.cf.coordinates).get(axis, []))


def _is_rotated(variable: xr.Variable) -> bool:
    attrs = variable.attrs
    return str(attrs.get("standard_name", "")).startswith("grid_") or "rotated" in str(attrs.get("long_name", ""))


def find_coordinate(dataset: xr.Dataset, variable: xr.Variable, axis: str) -> str | None:
    """The name of a variable's `latitude`, `longitude`, `X` or `Y`: by its name, or else by its CF attributes."""
    dims, names = set(variable.dims), NAMES[axis]
    along = {
        name: other
        for name, other in dataset.variables.items()
        if {dim for dim, size in other.sizes.items() if size > 1} <= dims and set(other.dims) & dims
        if other.dtype.kind in "fiu" and (other.ndim == 1 if axis in ("X", "Y") else not _is_rotated(other))
    }
    named = sorted((name for name in along if str(name).lower() in names), key=lambda n: names.index(str(n).lower()))
    # PALM has an x of its own beside the projection's.
    projected = [
        n for n, other in along.items() if other.attrs.get("standard_name") == f"projection_{axis.lower()}_coordinate"
    ]
    found = projected or named or _marked(along, axis)
    listed = [name for name in found if name in str(variable.attrs.get("coordinates", "")).split()]
    return str((listed or found)[0]) if found else None


def grid_mappings(dataset: xr.Dataset, variable: xr.Variable) -> list[tuple[xr.Variable, str, str]]:
    """Each `grid_mapping` of a variable with the names of its x and y, from the forms `crs` and `crs: x y`."""
    text, found = str(variable.attrs.get("grid_mapping", "")), []
    for name, listed in re.findall(r"([^\s:]+)\s*:([^:]*?)(?=[^\s:]+\s*:|$)", text) or [(text.strip(), "")]:
        given = [axis for axis in listed.split() if axis in dataset.variables]
        among = dataset.drop_vars([other for other in dataset.variables if given and other not in given])
        x, y = (find_coordinate(among, variable, axis) for axis in "XY")
        x, y = given if len(given) == 2 and not (x and y) else (x, y)
        if name in dataset.variables and x and y:
            found.append((dataset.variables[name], x, y))
    return found
