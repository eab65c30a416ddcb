"""The least and the most that a variable can be, which its maps then keep to."""

import numpy as np

from sensorsite.core.field import Field
from sensorsite.data.derived.ingredients import ingredients_in

ROUNDING = 1e-3
"""Packed values may lie below 0 by this share of the largest."""
SUPERSATURATION = 1.1


def bounds_of(field: Field) -> list[float | None] | None:
    """By its name, if its values bear that out: an anomaly of the wind speed has no bound. None stands for no bound."""
    keys = ingredients_in({field.variable: ""}, None).keys()
    if not keys & {"humidity", "bare_u", "mixing", "specific", "speed", "rain", "RAINNC", "RAINC"}:
        return None
    least, most = (float(end.reduce(field.values, axis=None)) for end in (np.fmin, np.fmax))
    if not least >= -ROUNDING * most:
        return None
    if not keys & {"humidity", "bare_u"}:
        return [0.0, None]
    saturated = 1.0 if most <= SUPERSATURATION and field.units != "%" else 100.0
    # A u is a humidity only if it is in percent, or too large for a wind.
    if "humidity" not in keys and not (field.units == "%" or (not field.units and most > 50)):
        return None
    return [0.0, saturated if most <= SUPERSATURATION * saturated else None]
