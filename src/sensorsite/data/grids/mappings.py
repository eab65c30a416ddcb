"""A CF grid mapping's parameters, checked and completed, since pyproj puts its own defaults for any that it misses."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from sensorsite.core.errors import SensorsiteError

_ORIGIN, _MERIDIAN, _VERTICAL = LONGITUDES = (
    "longitude_of_projection_origin",
    "longitude_of_central_meridian",
    "straight_vertical_longitude_from_pole",
)
"""Each projection has one of these, and files often give it under the name of another."""
_AT_ORIGIN, _AT_MERIDIAN = SCALES = ("scale_factor_at_projection_origin", "scale_factor_at_central_meridian")
_LATITUDE, _PARALLEL, _HEIGHT = "latitude_of_projection_origin", "standard_parallel", "perspective_point_height"
_PARALLEL_OR_SCALE = f"{_PARALLEL} or {_AT_ORIGIN}"
REQUIRED = {
    "albers_conical_equal_area": (_PARALLEL, _MERIDIAN, _LATITUDE),
    "azimuthal_equidistant": (_ORIGIN, _LATITUDE),
    "geostationary": (_ORIGIN, _HEIGHT),
    "lambert_azimuthal_equal_area": (_ORIGIN, _LATITUDE),
    "lambert_conformal_conic": (_PARALLEL, _MERIDIAN, _LATITUDE),
    "lambert_cylindrical_equal_area": (_MERIDIAN, _PARALLEL_OR_SCALE),
    "mercator": (_ORIGIN, _PARALLEL_OR_SCALE),
    "oblique_mercator": ("azimuth_of_central_line", _ORIGIN, _LATITUDE, _AT_ORIGIN),
    "orthographic": (_ORIGIN, _LATITUDE),
    "polar_stereographic": (_VERTICAL, _LATITUDE, _PARALLEL_OR_SCALE),
    "rotated_latitude_longitude": ("grid_north_pole_latitude", "grid_north_pole_longitude"),
    "sinusoidal": (_ORIGIN,),
    "stereographic": (_ORIGIN, _LATITUDE, _AT_ORIGIN),
    "transverse_mercator": (_AT_MERIDIAN, _MERIDIAN, _LATITUDE),
    "vertical_perspective": (_ORIGIN, _LATITUDE, _HEIGHT),
}
AXES = ("earth_radius", "semi_major_axis", "semi_minor_axis")
KNOWN = {key for keys in REQUIRED.values() for either in keys for key in either.split(" or ")} | {
    *AXES,
    *("inverse_flattening", "false_easting", "false_northing"),
    *("longitude_of_prime_meridian", "north_pole_grid_longitude"),
}
_LIKE_A_PARAMETER = re.compile(
    r"(?i)(l(at|ong)itude|scale_factor)_(of|at)_|(lat|lon)_(\d|ts)$|[xyk]_0$"
    r"|.*(parallel|meridian|easting|northing|radius|semi_?m[ai]|flattening|pole|rotation)"
)
_NAMED_FIGURES = ("reference_ellipsoid_name", "horizontal_datum_name", "geographic_crs_name")
EARTH_KM = (6300.0, 6400.0)


def _refusal(path: str, cause: str) -> SensorsiteError:
    return SensorsiteError(
        f"{path}: its `grid_mapping` {cause}. Correct it by appendix F of the CF conventions, as with ncatted, or add "
        "latitude and longitude."
    )


def _numbers(value: Any) -> list[float]:
    """Read an attribute as numbers, also from text. Give none if it is anything else."""
    try:
        numbers = np.array(value.replace(",", " ").split() if isinstance(value, str) else value, dtype=float).ravel()
    except (TypeError, ValueError):
        return []
    return numbers.tolist() if np.isfinite(numbers).all() else []


def _parameters(path: str, attrs: Mapping[Any, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in attrs.items():
        numbers = _numbers(value)
        if key in KNOWN:
            if not 1 <= len(numbers) <= (2 if key == _PARALLEL else 1):
                raise _refusal(path, f"has {key} = {value}, which is not a number")
            found[key] = numbers if len(numbers) > 1 else numbers[0]
        elif any(numbers) and _LIKE_A_PARAMETER.match(str(key)):
            raise _refusal(path, f"has the parameter {key}, which is not understood")
    return found


def _figure(path: str, found: Mapping[str, Any]) -> dict[str, float]:
    """Give the Earth's size in metres. A semi-axis without another or a flattening is the radius of a sphere."""
    axes = {key: found[key] * (1000 if found[key] <= EARTH_KM[1] else 1) for key in AXES if key in found}
    for key, metres in axes.items():
        if not EARTH_KM[0] <= metres / 1000 <= EARTH_KM[1]:
            raise _refusal(path, f"has {key} = {found[key]:g}, which is not the Earth's in metres or kilometres")
    if "earth_radius" in axes:
        return {"earth_radius": axes["earth_radius"]}
    if len(axes) == 2:
        return axes
    if flattening := found.get("inverse_flattening"):
        if "semi_major_axis" not in axes:
            raise _refusal(path, "has inverse_flattening, but lacks semi_major_axis")
        return axes | {"inverse_flattening": flattening}
    return {"earth_radius": max(axes.values())} if axes else {}


def _is_wkt(attrs: Mapping[Any, Any]) -> bool:
    return "crs_wkt" in attrs or "spatial_ref" in attrs


def lacks_figure(attrs: Mapping[Any, Any]) -> bool:
    """Tell whether a projection leaves the Earth's size open, as CF allows."""
    angular = "latitude_longitude" in str(attrs.get("grid_mapping_name"))
    return not (angular or _is_wkt(attrs) or any(key in attrs for key in (*AXES, *_NAMED_FIGURES)))


def checked_mapping(path: str, attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Give a grid mapping's attributes as pyproj needs them, or refuse it. Well-known text overrules the others."""
    name = str(attrs.get("grid_mapping_name"))
    if _is_wkt(attrs) or name not in REQUIRED:
        return dict(attrs)
    found = _parameters(path, attrs)
    for names in (LONGITUDES, SCALES):
        given = {key: found.pop(key) for key in names if key in found}
        values = list(given.values())
        if any(abs((value - values[0] + 180) % 360 - 180) > 1e-4 for value in values):
            raise _refusal(path, f"has {' and '.join(given)}, which differ, though {name} takes only one")
        found |= dict.fromkeys(names, values[0]) if values else {}
    if lacking := [either for either in REQUIRED[name] if not found.keys() & either.split(" or ")]:
        raise _refusal(path, f"lacks {' and '.join(lacking)}, which {name} needs")
    if name == "lambert_conformal_conic":  # with one parallel, pyproj would put the origin on it
        found[_PARALLEL] = np.resize(found[_PARALLEL], 2).tolist()
    elif _PARALLEL in found and _PARALLEL_OR_SCALE in REQUIRED[name]:
        parallel, scale = np.ravel(found.pop(_PARALLEL))[0], found.pop(_AT_ORIGIN, 1.0)
        if name == "polar_stereographic":  # pyproj tells the pole by this sign
            parallel = np.copysign(parallel, found[_LATITUDE])
        found |= {_PARALLEL: float(parallel)} if parallel or scale == 1 else {_AT_ORIGIN: scale}
    others = {key: value for key, value in attrs.items() if key not in KNOWN}
    shape = {key: value for key, value in found.items() if key not in (*AXES, "inverse_flattening")}
    return others | shape | _figure(path, found)
