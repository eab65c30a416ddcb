"""What a run's errors are made of: their three parts, the daily extremes, and the difference from another run."""

from typing import NamedTuple

import numpy as np

from sensorsite.core.arrays import Floats, Times
from sensorsite.evaluate.differences import Difference, Errors, difference
from sensorsite.operate.areas import WHOLE_DAY, Days
from sensorsite.operate.pairs import Pairs, Statistics

EXTREMES = ("minimum", "maximum", "range")
LONGEST_STEP_H = 3
"""Longer steps miss a day's extremes."""


class Parts(NamedTuple):
    """Mean squares that add up to the mean squared error."""

    shared: float
    lasting: float
    rest: float


def error_parts(errors: Floats) -> Parts:
    """Split (times, stations) errors as e(t, s) = shared(t) + lasting(t, s) + rest(t, s). Each time has some error.

    The shared part is the mean of the stations that read at t. The lasting part is a constant b(s), less the mean of b
    at those stations, and is fitted by least squares. These are orthogonal projections, so their squares add up.
    """
    known = np.isfinite(errors)
    weights = known / known.sum(axis=1, keepdims=True)

    def centred(values: Floats) -> Floats:
        filled = np.where(known, values, 0)
        return known * (filled - (weights * filled).sum(axis=1, keepdims=True))

    own = centred(errors)
    # With M the mask and W its rows over their sums, the normal equations are (diag(Σₜ M) − Mᵀ W) b = Σₜ own.
    normal = np.diag(known.sum(axis=0)) - known.T @ weights
    lasting = centred(np.linalg.lstsq(normal, own.sum(axis=0), rcond=1e-10)[0])
    return Parts(*(float(np.mean(part[known] ** 2)) for part in (errors - own, lasting, own - lasting)))


def daily_extremes(pairs: Pairs, days: Days) -> Statistics:
    """Give the statistics of each of `EXTREMES`, over the days that a station has nearly whole."""
    count = np.add.reduceat(np.isfinite(pairs.errors), days.starts, dtype=int)
    whole = (count * days.step >= WHOLE_DAY * 24) & (days.step <= LONGEST_STEP_H)

    def extremes(values: Floats) -> Floats:
        low, high = (end.reduceat(values, days.starts)[whole] for end in (np.fmin, np.fmax))
        return np.column_stack([low, high, high - low])

    return Pairs(extremes(pairs.simulated), extremes(pairs.observed)).by_group(np.arange(3), 3)


def rmse_difference(times: Times, ours: Pairs, theirs: Pairs) -> Difference:
    """Give our RMSE less theirs, with its interval."""

    def summed(errors: Floats) -> list[Errors]:
        return [Errors(times, np.nansum(errors**2, axis=1), np.isfinite(errors).sum(axis=1).astype(float))]

    return difference(summed(ours.errors), summed(theirs.errors))
