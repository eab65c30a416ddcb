"""Whether temperatures of another season can be in °C, given those of a training period."""

import numpy as np

from sensorsite.core.arrays import Floats, Times
from sensorsite.core.quantity import TEMPERATURE
from sensorsite.data.values.scales import FAHRENHEIT, KELVIN

FAR_FROM_TRAINING = 20.0
"""°C. Readings that lie this far above what is expected, and less than half as far if taken as °F, look like °F."""
SEASONS_PER_DEGREE = 0.6
"""°C for each degree of latitude: about how much warmer a continent's summer is than its winter."""
MILDEST_SEASONS = 0.25
"""A coast's seasons, as a share of that."""


def _warmth(days: Times, latitude: float) -> float:
    """The mean of a yearly wave that is 0 in the coldest week of that hemisphere and 1 in the warmest."""
    since_coldest = (days.astype("datetime64[D]") - days.astype("datetime64[Y]")).astype(float) - 20
    return float(np.mean(1 - np.sign(latitude) * np.cos(2 * np.pi * since_coldest / 365.25)) / 2)


def seasonal_change(latitude: float, trained: Times | None, times: Times) -> tuple[float, float]:
    """Give the least and the most that the season of `times` can be warmer than that of the `trained` ones."""
    earlier = (0.0, 1.0) if trained is None else (_warmth(trained, latitude),)
    changes = [
        share * SEASONS_PER_DEGREE * abs(latitude) * (_warmth(times, latitude) - warmth)
        for warmth in earlier
        for share in (MILDEST_SEASONS, 1.0)
    ]
    return min(changes), max(changes)


def why_not_celsius(median: float, expected: Floats | None) -> str | None:
    """Say why readings with this median cannot be taken for °C, or give None if they can."""
    lowest, highest = TEMPERATURE.typical
    if TEMPERATURE.is_typical(KELVIN.convert(median)):
        return "look like kelvin"
    if median < lowest or (as_fahrenheit := FAHRENHEIT.convert(median)) > highest:
        return "are no temperatures"
    above = 0.0 if expected is None else median - expected[1]
    nearer = expected is not None and abs(as_fahrenheit - np.clip(as_fahrenheit, *expected)) < above / 2
    return "look like °F" if median > highest or (above > FAR_FROM_TRAINING and nearer) else None
