"""A user's xarray object, made to look like a file that is opened undecoded, so that it is read like one."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

LINKS = ("coordinates", "grid_mapping", "bounds")
"""The attributes that name other variables. On decoding, xarray moves them to the encoding."""


@dataclass(frozen=True, eq=False)
class InMemory:
    """`name` stands for a path in messages, and `variable` is a DataArray's. Two are equal only if they are one."""

    name: str
    dataset: xr.Dataset
    variable: str | None


def is_xarray(thing: Any) -> bool:
    return isinstance(thing, xr.Dataset | xr.DataArray)


def _unpacked_limits(variable: xr.Variable) -> dict[str, Any]:
    """xarray unpacks the values, but leaves their valid range in the packed integers."""
    scale, offset = variable.encoding.get("scale_factor", 1), variable.encoding.get("add_offset", 0)
    limits = {key: np.asarray(variable.attrs.get(key, "")) for key in ("valid_range", "valid_min", "valid_max")}
    packed = {key: limit for key, limit in limits.items() if limit.dtype.kind in "iu" and (scale, offset) != (1, 0)}
    slack = {"valid_range": np.array([-0.5, 0.5]), "valid_min": -0.5, "valid_max": 0.5}
    return {key: (limit + slack[key]) * scale + offset for key, limit in packed.items()}


def _undecoded(variable: xr.Variable) -> xr.Variable:
    """Only times are computed. All other values stay where they are: on disk, in dask's graph or in memory."""
    plain = variable.to_base_variable().copy(deep=False)
    plain.attrs |= {key: variable.encoding[key] for key in LINKS if key in variable.encoding} | _unpacked_limits(
        variable
    )
    plain.encoding = {}
    if isinstance(plain.dtype, pd.DatetimeTZDtype):
        plain = xr.Variable(plain.dims, pd.DatetimeIndex(plain.data).tz_convert(None), plain.attrs)
    if "pint" in sys.modules and isinstance(plain._data, sys.modules["pint"].Quantity):  # as MetPy leaves them
        plain = xr.Variable(plain.dims, plain.data.magnitude, plain.attrs | {"units": str(plain.data.units)})
    if plain.dtype.kind == "M" or (plain.dtype == object and plain.size and hasattr(plain.values.flat[0], "calendar")):
        plain.attrs = {key: value for key, value in plain.attrs.items() if key not in ("units", "calendar")}
        plain = xr.coders.CFDatetimeCoder().encode(plain.compute())
    return plain


def in_memory(given: xr.Dataset | xr.DataArray) -> InMemory:
    """The user's object is left as it is."""
    if isinstance(given, xr.DataArray):
        name = str(given.name or "value")
        dataset = given.drop_vars(name, errors="ignore").to_dataset(name=name, promote_attrs=True)
    else:
        name, dataset = None, given
    stacked = [dim for dim in dataset.dims if isinstance(dataset.indexes.get(dim), pd.MultiIndex)]
    variables = {str(key): _undecoded(variable) for key, variable in dataset.reset_index(stacked).variables.items()}
    return InMemory(f"the {type(given).__name__}", xr.Dataset(variables, attrs=dataset.attrs), name)
