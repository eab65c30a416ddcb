"""Which variable of a file a study is about."""

import difflib

import xarray as xr

from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.data.grids.grid import COORDINATE_NAMES
from sensorsite.data.units import TEMPERATURE_NAMES, temperature_scale


def is_wrf(dataset: xr.Dataset) -> bool:
    return "south_north" in dataset.dims or "XLAT" in dataset.variables


def is_geo_em(dataset: xr.Dataset) -> bool:
    return "GEOGRID" in str(dataset.attrs.get("TITLE", "")) or ("XLAT_M" in dataset and "TT" not in dataset)


def field_variables(dataset: xr.Dataset) -> list[str]:
    """The numeric variables that could hold a field: not coordinates, nor their bounds."""
    bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
    return sorted(
        name
        for name, variable in ((str(key), value) for key, value in dataset.variables.items())
        if variable.ndim >= 2 and variable.dtype.kind in "fiu" and name not in bounds
        if name.lower() not in (*COORDINATE_NAMES, "valid_time", "time_bnds")
    )


def obvious_temperature(dataset: xr.Dataset) -> str | None:
    names = field_variables(dataset)
    by_name = {name.lower(): name for name in names}
    # WRF's T is a perturbation of potential temperature, and its other temperatures are not the air's.
    for known in ("t2",) if is_wrf(dataset) else TEMPERATURE_NAMES:
        if known in by_name:
            return by_name[known]
    attrs = {name: dataset.variables[name].attrs for name in names}
    standard = [name for name in names if attrs[name].get("standard_name") == "air_temperature"]
    by_units = [name for name in names if not is_wrf(dataset) and temperature_scale(str(attrs[name].get("units", "")))]
    candidates = standard or by_units
    return candidates[0] if len(candidates) == 1 else None


def find_variable(path: str, dataset: xr.Dataset, wanted: str | None) -> str:
    names = field_variables(dataset)
    by_name = {name.lower(): name for name in names}
    found = obvious_temperature(dataset) if wanted is None else wanted if wanted in names else None
    found = found or by_name.get((wanted or "").lower())
    if found:
        return found
    if is_geo_em(dataset):
        raise SensorsiteError(
            f"{path}: a static geo_em grid, with no times and no {wanted or 'T2'} (it has {', '.join(names)}). "
            "Give wrfout files.",
            Advice("This file belongs in {}.", Setting("geo_em")),
        )
    cause = f"no variable {wanted}" if wanted else "no one obvious air temperature, such as T2 or t2m"
    near = difflib.get_close_matches((wanted or "").lower(), by_name, n=1)
    hint = f" (did you mean {by_name[near[0]]}?)" if near else ""
    raise SensorsiteError(
        f"{path}: has {cause}{hint}. It has: {', '.join(names) or 'no gridded variable'}.",
        Advice("Set {} to one of them, or leave this file out.", Setting("variable")),
    )
