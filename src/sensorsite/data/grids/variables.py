"""Which variable of a file a study is about."""

import difflib
import re
from collections.abc import Sequence

import xarray as xr

from sensorsite.core.errors import Advice, MissingVariableError, SensorsiteError, Setting
from sensorsite.data.grids.coordinates import COORDINATE_NAMES
from sensorsite.data.values.scales import is_temperature
from sensorsite.data.values.temperatures import Kind, kind_of, obvious_air

# The value above which each map means land. XLAND, which is 1 on land and 2 on water, is negated first.
LAND_MAPS = {"LANDMASK": 0.5, "XLAND": -1.5, "lsm": 0.5, "land_sea_mask": 0.5, "FR_LAND": 0.5, "sftlf": 50.0}
HEIGHT_MAPS = (
    *("HGT", "HGT_M", "HSURF", "orog", "surface_altitude", "topography_c", "ter", "elevation", "altitude"),
    *("z", "geopotential"),
)
GRAVITY = 9.80665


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
        # One GRIB message on a reduced or Mercator grid is a plain list of values.
        if (variable.ndim >= 2 or "GRIB_gridType" in variable.attrs) and variable.dtype.kind in "fiu"
        if name not in bounds and name.lower() not in (*COORDINATE_NAMES, "valid_time", "time_bnds")
    )


def all_variables(dataset: xr.Dataset) -> list[str]:
    """The `field_variables` of the whole file that this dataset is a part of."""
    return list(dataset.encoding.get("all_variables") or field_variables(dataset))


def description_of(variable: xr.Variable) -> str:
    """What a variable's attributes say that it is."""
    attrs = variable.attrs
    if attrs.get("GRIB_shortName") == "t" and attrs.get("GRIB_typeOfLevel") == "surface":
        return "skin temperature"  # which cfgrib labels as the air's
    texts = (str(attrs.get(key, "")) for key in ("standard_name", "long_name", "description", "cell_methods"))
    return ", ".join(text for text in texts if text not in ("", "unknown"))


def _obvious_temperature(variables: dict[str, xr.Variable]) -> str | None:
    described = {name: description_of(variable) for name, variable in variables.items()}
    units = {name: str(variable.attrs.get("units", "")) for name, variable in variables.items()}
    if found := obvious_air(described):
        return found
    possible = [name for name in variables if kind_of(name, described[name]) not in (Kind.DEW_POINT, Kind.OTHER)]
    candidates = [name for name in possible if is_temperature(units[name])]
    return candidates[0] if len(candidates) == 1 else None


def variable_in(parts: Sequence[xr.Dataset], wanted: str | None) -> str | None:
    """The name of the `wanted` variable as the file spells it, or else of its one obvious air temperature."""
    variables = {name: part.variables[name] for part in parts for name in field_variables(part)}
    # WRF's T is a perturbation of potential temperature, and its other temperatures are not the air's.
    wanted = wanted or ("T2" if is_wrf(parts[0]) else _obvious_temperature(variables) or "")
    return wanted if wanted in variables else {name.lower(): name for name in variables}.get(wanted.lower())


def find_variable(path: str, parts: Sequence[xr.Dataset], wanted: str | None) -> str:
    if found := variable_in(parts, wanted):
        return found
    names = sorted({name for part in parts for name in field_variables(part)})
    if is_geo_em(parts[0]):
        raise SensorsiteError(
            f"{path}: a static geo_em grid, with no times and no {wanted or 'T2'} (it has {', '.join(names)}). "
            "Give wrfout files.",
            Advice("This file belongs in {}.", Setting("geo_em")),
        )
    by_name = {name.lower(): name for name in names}
    cause = f"no variable {wanted}" if wanted else "no one obvious air temperature, such as T2 or t2m"
    near = difflib.get_close_matches((wanted or "").lower(), by_name, n=1)
    hint = f" (did you mean {by_name[near[0]]}?)" if near else ""
    raise MissingVariableError(
        f"{path}: has {cause}{hint}. It has: {', '.join(names) or 'no gridded variable'}.",
        Advice("Set {} to one of them, or leave this file out.", Setting("variable")),
    )


def maps_in(dataset: xr.Dataset, names: Sequence[str] = tuple(LAND_MAPS)) -> dict[str, xr.Variable]:
    """Those of the named maps that a file has, in any letter case."""
    present = {str(name).lower(): variable for name, variable in dataset.variables.items()}
    return {name: present[name.lower()] for name in names if name.lower() in present}


def metres_per_unit(name: str, variable: xr.Variable) -> float | None:
    """For one of `HEIGHT_MAPS`. None where it is not the ground's height, but that of a level in the air."""
    aloft = re.search("(?i)lev|pressure|isobaric|bottom_top", " ".join(map(str, variable.dims)))
    if aloft or variable.attrs.get("GRIB_typeOfLevel", "surface") != "surface":
        return None
    units = re.sub(r"(?i)\W|msl", "", str(variable.attrs.get("units", ""))).lower()
    if name in ("z", "geopotential"):
        return 1 / GRAVITY if units == "m2s2" else None
    return {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}.get(units, 1.0)


def choose_part(path: str, parts: Sequence[xr.Dataset], wanted: str | None) -> xr.Dataset:
    """The one of a file's datasets that holds the variable, with the others' land and terrain on its grid."""
    if len(parts) == 1:
        return parts[0]
    name = find_variable(path, parts, wanted)
    chosen, *others = [part for part in parts if name in part.variables]
    if others:
        raise SensorsiteError(
            f"{path}: holds {name} in {len(others) + 1} parts, such as several files or kinds of level. Unpack or "
            "split it (with unzip or grib_copy), and give the parts that are meant."
        )
    for part in parts:
        heights = {key: found for key, found in maps_in(part, HEIGHT_MAPS).items() if metres_per_unit(key, found)}
        for key, mask in (maps_in(part) | heights).items():
            places = [other for other in part.variables if str(other).lower() in COORDINATE_NAMES]
            space = {dim for other in places for dim in part.variables[other].dims}
            same_grid = all(
                other in chosen and part.variables[other].equals(chosen.variables[other]) for other in places
            )
            if same_grid and not maps_in(chosen, [key]):
                chosen = chosen.assign({key: mask.isel({dim: 0 for dim in mask.dims if dim not in space})})
    chosen.encoding["all_variables"] = sorted({name for part in parts for name in field_variables(part)})
    return chosen
