"""Latitude and longitude in degrees, from coordinates in any angular units or on any map projection."""

import re
from typing import Any

import numpy as np
import xarray as xr

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.grids.formats import decoded
from sensorsite.data.grids.mappings import checked_mapping
from sensorsite.data.values.scales import Scale, conversion

RADIANS_BY_DEFINITION = ("latcell", "loncell", "clat", "clon")
"""MPAS's and ICON's cell centres, whose older files give no units."""
BACKWARDS = "degrees west or south"
FARTHEST_ORIGIN_M = 2e7
"""No false origin lies further off than half the globe. One that would is in metres, beside axes that are not."""
SHORTEST_UNLABELLED_STEP_M = 100.0


def angle_units(name: str, variable: xr.Variable) -> str:
    """The units of an angle, without the direction that CF adds to degrees."""
    units = str(variable.attrs.get("units", "")).strip()
    if not units:
        return "radians" if name.lower() in RADIANS_BY_DEFINITION else "degrees"
    if not re.match(r"(?i)(decimal.)?(deg|°)|(dd|[nsew]|north|south|east|west|1|-|none)$", units):
        return units
    return (
        BACKWARDS
        if re.search(r"(?i)west|south|(^|[_°]|degrees?)[ws]$", units.replace("degrees", "degree"))
        else "degrees"
    )


def in_degrees(path: str, name: str, variable: xr.Variable, units: str) -> xr.Variable:
    scale = Scale(0.0, -1.0) if units == BACKWARDS else conversion(units, "degrees")
    if scale is None:
        raise SensorsiteError(
            f"{path}: {name} is in {units!r}, which is not an angle. Give it in degrees or radians, or keep the "
            "file's `grid_mapping`."
        )
    return variable.copy(data=scale.convert(variable.values))


def _metres_per_unit(path: str, name: str, axis: xr.Variable, own: float) -> float:
    """An axis without units is in the projection's `own`, unless its steps are so short that it could be in km."""
    units = str(axis.attrs.get("units", "")).strip()
    if units and (scale := conversion(units, "m")):
        return 1 / scale.degree
    if not units and np.abs(np.diff(axis.values)).min(initial=np.inf) * own >= SHORTEST_UNLABELLED_STEP_M:
        return own
    raise SensorsiteError(
        f"{path}: the projected axis {name} is in {units or 'no units'!r}, not in a known length. State its units, "
        f"as with: ncatted -a units,{name},o,c,km FILE"
    )


def _projection(path: str, attrs: dict[Any, Any]) -> Any:
    import pyproj

    try:
        return pyproj.CRS.from_cf(attrs)
    except (pyproj.exceptions.CRSError, KeyError) as error:
        raise SensorsiteError(
            f"{path}: its `grid_mapping` is not a whole CF projection ({error}). Complete it, or add latitude and "
            "longitude."
        ) from error


def from_projection(path: str, dataset: xr.Dataset, mapping: xr.Variable, x: str, y: str) -> tuple[xr.Variable, ...]:
    """Latitude and longitude from a CF `grid_mapping`. CF gives its false origin in the units of the axes."""
    import pyproj

    attrs = checked_mapping(path, mapping.attrs)
    crs = _projection(path, attrs)
    axes = {name: decoded(dataset.variables[name]).to_base_variable().load().astype(float) for name in (x, y)}
    if crs.is_geographic:  # a rotated pole
        east, north = (in_degrees(path, name, axis, angle_units(name, axis)) for name, axis in axes.items())
    else:
        own = crs.axis_info[0].unit_conversion_factor
        metres = [_metres_per_unit(path, name, axis, own) for name, axis in axes.items()]
        keys = ("false_easting", "false_northing")
        origin = {key: float(np.ravel(attrs.get(key, 0))[0]) * unit for key, unit in zip(keys, metres, strict=True)}
        if max(map(abs, origin.values())) <= FARTHEST_ORIGIN_M:
            crs = _projection(path, attrs | origin)  # a `crs_wkt` has its own units, and overrules these
        east, north = (axis * unit / own for axis, unit in zip(axes.values(), metres, strict=True))
    sizes = {**north.sizes, **east.sizes}
    points = (axis.set_dims(sizes).values for axis in (east, north))
    try:
        longitude, latitude = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(*points)
    except pyproj.exceptions.ProjError as error:
        raise SensorsiteError(
            f"{path}: its `grid_mapping` has parameters that make no projection ({error}). Correct them, or add "
            "latitude and longitude."
        ) from error
    return xr.Variable(tuple(sizes), latitude), xr.Variable(tuple(sizes), longitude)
