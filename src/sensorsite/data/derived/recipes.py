"""The derived variables, their bounds, and the ways to work each out. The formulas are MetPy's, over liquid water."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.errors import Advice, MissingVariableError, Setting
from sensorsite.core.field import Field
from sensorsite.data.derived.ingredients import INGREDIENTS, ingredients_named, name_of_quantity
from sensorsite.data.values.scales import Scale, conversion
from sensorsite.data.values.temperatures import is_air_temperature

ROUNDING = 1e-3
"""Packed values may lie below 0 by this share of the largest."""
SUPERSATURATION = 1.1


class Derived(NamedTuple):
    """Each of the `recipes` lists its ingredients. The first whose ingredients are all there is used."""

    units: str
    recipes: tuple[tuple[str, ...], ...]
    bounds: tuple[float, float] = (-np.inf, np.inf)


_VAPOUR = (("mixing", "pressure"), ("specific", "pressure"))
_AIR_AND_MOISTURE = (("air", "humidity"), ("air", "dew"), *(("air", *keys) for keys in _VAPOUR), ("air", "bare_u"))
DERIVED = {
    "relative_humidity": Derived("%", (("humidity",), *_AIR_AND_MOISTURE[1:-1], ("bare_u",)), (0.0, 100.0)),
    "dew_point": Derived("°C", (("dew",), *_VAPOUR, ("air", "humidity"), ("air", "bare_u"))),
    "heat_index": Derived("°C", _AIR_AND_MOISTURE),
    "wind_speed": Derived("m/s", (("speed",), ("east", "north")), (0.0, np.inf)),
    "precipitation": Derived("mm", (("RAINNC",), ("rain",), ("PREC_ACC_NC",)), (0.0, np.inf)),
}
_SAME_THING = {"humidity": "relative_humidity", "dew": "dew_point", "speed": "wind_speed"}


def derived_name(variable: str | None) -> str | None:
    return name if (name := (variable or "").lower()) in DERIVED else None


def derived_like(variable: str) -> str | None:
    """The derived variable that is this one, or the same thing under another name, as `ff` is the wind speed."""
    keys = ingredients_named(variable)
    return derived_name(variable) or next((_SAME_THING[key] for key in keys if key in _SAME_THING), None)


def usual_variable(variable: str, units: str) -> str | None:
    """Name what a field is, if that is `air_temperature` or a derived variable in that one's own units."""
    if is_air_temperature(variable, units):
        return "air_temperature"
    name = derived_like(variable)
    return name if name and units and conversion(units, DERIVED[name].units) == Scale() else None


def recipe_for(name: str, found: Mapping[str, str]) -> dict[str, str] | None:
    """The part of the `found` ingredients that a derived variable is made of, or None if they are not enough."""
    keys = next((keys for keys in DERIVED[name].recipes if found.keys() >= set(keys)), None)
    return None if keys is None else {key: found[key] for key in keys}


def derivable(found: Mapping[str, str]) -> dict[str, list[str]]:
    """Each variable that can be derived, with the names of what it would be made of."""
    return {name: list(recipe.values()) for name in DERIVED if (recipe := recipe_for(name, found))}


def missing_ingredients(
    source: str, name: str, found: Mapping[str, str], *, table: bool = False
) -> MissingVariableError:
    """Name what each recipe lacks, beginning with the recipe of which most is there. A `table` has no WRF totals."""
    recipes = [keys for keys in DERIVED[name].recipes if "bare_u" not in keys and (keys[0].islower() or not table)]
    recipes.sort(key=lambda keys: -len(found.keys() & keys))
    lacks = [" and ".join(INGREDIENTS[key].words for key in keys if key not in found) for keys in recipes]
    there = [found[key] for key in recipes[0] if key in found]
    beside = f"beside {' and '.join(there)} " if there else ""
    others = f", or else {'; or '.join(lacks[1:])}" if lacks[1:] else ""
    error = MissingVariableError(
        f"{source}: {name} cannot be derived, since {beside}it lacks {lacks[0]}. Give files that hold that{others}."
    )
    if table:
        columns = Setting(
            "tables.columns", {name_of_quantity(key): "HEADING" for key in recipes[0] if key not in found}
        )
        error.args += (Advice("If a column holds it under another heading, set {}.", columns),)
    return error


def _humidity(calc: Any, given: Mapping[str, Any]) -> Any:
    if "dew" in given:
        return calc.relative_humidity_from_dewpoint(given["air"], given["dew"])
    if "mixing" in given:
        return calc.relative_humidity_from_mixing_ratio(given["pressure"], given["air"], given["mixing"])
    return given["humidity"]


def _quantity(name: str, calc: Any, given: dict[str, Any]) -> Any:
    if "bare_u" in given:
        given["humidity"] = given["bare_u"]
    if "specific" in given:
        given["mixing"] = calc.mixing_ratio_from_specific_humidity(given["specific"])
    match name:
        case "wind_speed":
            return calc.wind_speed(given["east"], given["north"])
        case "dew_point" if "mixing" in given:
            return calc.dewpoint(calc.vapor_pressure(given["pressure"], given["mixing"]))
        case "dew_point":
            return calc.dewpoint_from_relative_humidity(given["air"], given["humidity"])
    humidity = _humidity(calc, given).to("percent")
    humidity = type(humidity)(np.clip(humidity.magnitude, 0, 100), "percent")
    return humidity if name == "relative_humidity" else calc.heat_index(given["air"], humidity, mask_undefined=False)


def derive(name: str, ingredients: Mapping[str, Floats]) -> Floats:
    """From the values of one recipe's ingredients, each in its own units. Where one is missing, so is the result."""
    values, *others = ingredients.values()
    if others:
        import metpy.calc
        from metpy.units import units

        known = ~np.isnan(sum(others, start=values))
        given = {key: units.Quantity(part[known], INGREDIENTS[key].units) for key, part in ingredients.items()}
        values = np.full(known.shape, np.nan)
        if known.any():
            with np.errstate(divide="ignore", invalid="ignore"):  # wholly dry air has no dew point
                values[known] = _quantity(name, metpy.calc, given).m_as(DERIVED[name].units)
    return np.clip(np.where(np.isfinite(values), values, np.nan), *DERIVED[name].bounds)


def bounds_of(field: Field) -> list[float | None] | None:
    """Find the least and the most that a variable can be, by its name if its values bear that out. None is no bound."""
    keys = ingredients_named(field.variable)
    if not keys & {"humidity", "bare_u", "mixing", "specific", "speed", "rain", "RAINNC", "RAINC"}:
        return None
    least, most = (float(end.reduce(field.values, axis=None)) for end in (np.fmin, np.fmax))
    if not least >= -ROUNDING * most:  # an anomaly of the wind speed has no bound
        return None
    if not keys & {"humidity", "bare_u"}:
        return [0.0, None]
    saturated = 1.0 if most <= SUPERSATURATION and field.units != "%" else 100.0
    # A u is a humidity only if it is in percent, or too large for a wind.
    if "humidity" not in keys and not (field.units == "%" or (not field.units and most > 50)):
        return None
    return [0.0, saturated if most <= SUPERSATURATION * saturated else None]
