"""How the map's page writes numbers and times, and how it packs a map so that each digit shown is the file's."""

import math
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal, localcontext
from typing import Any, Self

import numpy as np
import xarray as xr

from sensorsite.core.arrays import Floats, Ints
from sensorsite.plots.words import MISSING
from sensorsite.report.web import packed, quantised, steps_of

NORMAL_FACTOR = 1.645
SINGLE_DIGITS = 6
"""Single precision holds this many significant digits."""


def stride_for(count: int, most: int) -> int:
    """Find the least step that leaves at most so many times, and still meets every hour of the day."""
    stride = math.ceil(count / max(most, 1))
    return next(step for step in range(stride, stride + 6) if math.gcd(step, 24) == 1)


def milliseconds(times: Any) -> Ints:
    """Count from 1970, as scripts do."""
    return np.asarray(times).astype("datetime64[ms]").astype(np.int64)


def minute(time: Any) -> str:
    return str(np.datetime_as_string(time, "m")).replace("T", " ")


def decimals_for(low: Floats, high: Floats) -> int:
    """Choose the fewest decimals that show the usual width of these intervals."""
    known = np.isfinite(low) & np.isfinite(high)
    half = float(np.mean(high[known] - low[known])) / 2 if known.any() else 0.0
    if half <= 0:
        return 2
    largest = max(np.abs(low[known]).max(), np.abs(high[known]).max())
    wanted = 0 if half >= 5 else max(1, math.ceil(-math.log10(half / 2)))
    return max(0, min(wanted, SINGLE_DIGITS - 1 - math.floor(math.log10(largest))))


def fixed(value: float, decimals: int) -> str:
    """Write a number as `fixed` in scripts/data.js does, which rounds a tie away from zero."""
    if not math.isfinite(value):
        return MISSING
    with localcontext(rounding=ROUND_HALF_UP):
        return f"{Decimal(float(value)):z.{decimals}f}"


@dataclass(frozen=True)
class Interval:
    """The 90% interval is the mean ± `factor` standard deviations, held to what the variable can be."""

    factor: float
    least: float
    greatest: float

    @classmethod
    def of(cls, frame: xr.Dataset) -> Self:
        defaults = {"interval_factor": NORMAL_FACTOR, "least_value": -math.inf, "greatest_value": math.inf}
        return cls(*(float(frame.attrs.get(name, default)) for name, default in defaults.items()))

    def around(self, mean: Any, std: Any) -> Floats:
        """Stack the mean and the two ends, in double precision as a script computes them."""
        mean, half = np.asarray(mean, dtype=float), self.factor * np.asarray(std, dtype=float)
        return np.stack([mean, *(np.clip(end, self.least, self.greatest) for end in (mean - half, mean + half))])

    def for_script(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if math.isfinite(value)}


def packed_layers(mean: Floats, std: Floats, interval: Interval, decimals: int) -> dict[str, Any]:
    """Quantise the two layers, and list in full the few values at which that would change a digit shown."""
    tables = [layer.astype(float) for layer in (mean, std)]
    coarse = [(low + step * steps).astype(np.float32) for steps, low, step in map(steps_of, tables)]
    exact, rough = (np.stack([*interval.around(*pair), pair[1]]) * 10.0**decimals for pair in (tables, coarse))
    to_next_digit = np.abs(exact % 1 - 0.5)
    at = np.flatnonzero((to_next_digit <= np.abs(rough - exact) + 1e-6).any(axis=0))
    return {
        "mean": quantised(tables[0]),
        "std": quantised(tables[1]),
        "exact": {"at": packed(at, "int32"), "mean": packed(mean.flat[at]), "std": packed(std.flat[at])},
    }
