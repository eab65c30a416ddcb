"""Paired differences of RMSE with 90% intervals, from a block bootstrap over days (docs/seasons.md).

Strategies, networks and simulations are all compared in this way. Both sides get the same draws of days, so the
weather that they share cancels.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from sensorsite.core.arrays import Floats, Times
from sensorsite.core.csv_files import Row
from sensorsite.core.notes import counted

LEVEL = 0.9
LEAST_DAYS = 7
"""Fewer days cannot show how long the errors last, and get no interval."""
DRAWS = 2000
TOO_SHORT = f"too short to tell a difference from chance, which takes at least {LEAST_DAYS} days"


@dataclass(frozen=True, eq=False)
class Errors:
    """The sum of the `squared` errors at each of some `times`, and their `count`. Both may be weighted."""

    times: Times
    squared: Floats
    count: Floats

    @property
    def rmse(self) -> float:
        total = self.count.sum()
        return float(np.sqrt(self.squared.sum() / total)) if total else np.nan

    def select(self, chosen: np.ndarray | slice) -> Self:
        return type(self)(self.times[chosen], self.squared[chosen], self.count[chosen])


class Difference(NamedTuple):
    """One RMSE less another, with its interval, which is NaN if the `days` are too few."""

    difference: float
    low: float
    high: float
    days: int
    block_days: int

    @property
    def is_clear(self) -> bool:
        """Whether the interval leaves out 0."""
        return bool(self.low > 0 or self.high < 0)

    @property
    def columns(self) -> Row:
        """The entries that a table's row has for it."""
        return self._asdict() | {"told_apart": self.is_clear}


DIFFERENCE_COLUMNS = ("model", "n", "strategy", "against", "seeds", *Difference._fields, "told_apart")


def too_short(days: int) -> str:
    """Say that a test period is too short, or nothing if it is not."""
    return f"The test period has {counted(days, 'day')}. That is {TOO_SHORT}." * (days < LEAST_DAYS)


def _rmse(squared: Floats, count: Floats) -> Floats:
    return np.sqrt(squared / np.maximum(count, 1e-300))


def _memory(series: Floats) -> float:
    """Give the day-to-day correlation ρ of the AR(1) process that remembers as long as a series does.

    It is the larger of the lag-1 correlation, and of (τ − 1) / (τ + 1) for the sum τ of the correlations at all lags
    while pairs of them are positive. A sample's ρ is too low by (1 + 3ρ) / N.
    """
    size, centred = len(series), series - series.mean()
    if not (variance := centred @ centred):
        return 0.0
    lagged = np.correlate(centred, centred, "full")[size - 1 :] / variance
    pairs = np.minimum.accumulate(lagged[: size // 2 * 2].reshape(-1, 2).sum(axis=1))
    time = max(2 * pairs[pairs > 0].sum() - 1, 0)
    rho = max(lagged[1], (time - 1) / (time + 1))
    return float(np.clip(rho + (1 + 3 * rho) / size, 0, 1 - 2 / size))


def _block_length(rho: float, size: int) -> int:
    """Give twice the length that is best for an AR(1) process's variance: (6 N ρ² / (1 − ρ²)²)^⅓ (Politis and White).

    An interval needs longer blocks than a variance does, and weather also has a faint memory that lasts longer.
    """
    return int(np.clip(np.ceil(2 * (6 * size * (rho / (1 - rho**2)) ** 2) ** (1 / 3)), 1, size // 3))


def _share_seen(rho: float, size: int, block: int) -> float:
    """Give the share of a mean's variance that blocks show, since they are cut short and centred on that mean.

    With v(k) = k var(mean of k days) = 1 + 2 Σ (1 − j/k) ρ^j, it is v(block) / v(N) − block / N.
    """
    short, whole = (1 + 2 * np.sum((1 - np.arange(1, k) / k) * rho ** np.arange(1, k)) for k in (block, size))
    return float(short / whole - block / size)


@lru_cache(maxsize=8)
def _times_drawn(size: int, block: int) -> Floats:
    """Count how often each of `DRAWS` draws of circular blocks holds each day."""
    starts = np.random.default_rng(0).integers(size, size=(DRAWS, -(-size // block), 1))
    days = ((starts + np.arange(block)) % size).reshape(DRAWS, -1)[:, :size] + size * np.arange(DRAWS)[:, None]
    return np.bincount(days.ravel(), minlength=DRAWS * size).reshape(DRAWS, size).astype(float)


def difference(ours: Sequence[Errors], theirs: Sequence[Errors]) -> Difference:
    """Give our RMSE less theirs, from errors at the same times.

    Each side has one element for each of its seeds, whose squared errors are averaged. The interval is Student's, with
    the variances from the weather and from each side's seeds added up as in Welch's test.
    """
    day = np.unique(ours[0].times.astype("datetime64[D]"), return_inverse=True)[1]
    daily = np.array(
        [
            np.mean([[np.bincount(day, one.squared), np.bincount(day, one.count)] for one in side], axis=0)
            for side in (ours, theirs)
        ]
    )
    squared, count = daily[..., (daily[:, 1] > 0).all(axis=0)].swapaxes(0, 1)  # each is (sides, days)
    size, rmse = squared.shape[1], _rmse(squared.sum(axis=1), count.sum(axis=1))
    found = float(rmse[0] - rmse[1]) if size else np.nan
    if size < LEAST_DAYS:
        return Difference(found, np.nan, np.nan, size, 0)
    # A day moves an RMSE by (its squared errors − RMSE² · their count) / (2 RMSE · the whole count).
    moves = (squared - rmse[:, None] ** 2 * count) / np.maximum(2 * rmse * count.sum(axis=1), 1e-300)[:, None]
    rho = _memory(moves[0] - moves[1])
    block = _block_length(rho, size)
    times = _times_drawn(size, block)
    drawn = _rmse(times @ squared.T, times @ count.T)
    parts = [(np.var(drawn[:, 0] - drawn[:, 1]) / _share_seen(rho, size, block), size / block - 1)]
    for side in (side for side in (ours, theirs) if len(side) > 1):
        parts.append((np.var([one.rmse for one in side], ddof=1) / len(side), len(side) - 1))
    variance, freedom = np.array(parts).T
    if (total := variance.sum()) <= (1e-12 * rmse.max()) ** 2:
        return Difference(found, found, found, size, block)
    half = float(stdtrit(1 / np.sum((variance / total) ** 2 / freedom), (1 + LEVEL) / 2) * np.sqrt(total))
    return Difference(found, found - half, found + half, size, block)


def strategy_differences(errors: Mapping[tuple[str, int], Mapping[str, Sequence[Errors]]]) -> list[Row]:
    """Set each strategy against each other one. `errors` has, by model and size, those of each strategy's seeds."""
    return [
        {"model": model, "n": n, "strategy": ours, "against": theirs, "seeds": len(seeds[ours])}
        | difference(seeds[ours], seeds[theirs]).columns
        for (model, n), seeds in errors.items()
        for ours, theirs in permutations(seeds, 2)
    ]
