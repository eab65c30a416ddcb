"""How large the errors of a sound station may be: at one time, over runs of days, and at one hour of several days.

Each limit is the largest of three: a share of the smallest fault; a multiple of the spread of that statistic, taken
from its changes from one window to the next so that a step or a drift does not widen it; and a margin above the
extremes that the station's history, and most of the other stations, have shown.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sensorsite.checks.medians import Clock, extreme, grouped_median, median, spread
from sensorsite.core.arrays import Floats

SPELLS = {0.25: 1.5, 1.0: 1.0, 3.0: 1.0, 9.0: 0.75}
"""For each length of window in days, the least limit as a share of the smallest fault."""
HOURLY = {5.0: 1.2, 15.0: 0.9}
SPIKE, NIGHT = 1.5, np.r_[:5, 20:24]
SPREADS, MARGIN, LEAST_WINDOWS, TRUSTED_WINDOWS = 5.5, 1.25, 6, 12
LONGER = 0.65
"""The spread of a window's median over that of the next shorter window, for want of enough windows."""
RARE = 0.002
"""The share of a history's jumps that lie beyond its extreme. Readings may have spikes, and get five times it."""
Statistic = Callable[[Floats, Clock], Floats]


class Limits(NamedTuple):
    """Each station's limit for a `spike`; by length in days, for `spells`; and as (24, stations), `hourly` ones."""

    spike: Floats
    spells: dict[float, Floats]
    hourly: dict[float, Floats]


def jumps(errors: Floats) -> Floats:
    """Give each error less the median of itself and the two on either side, where a missing one counts as 0."""
    padded = np.pad(np.where(np.isnan(errors), 0, errors), ((2, 2), (0, 0)))
    a, b, own, c, d = (padded[k : k + len(errors)] for k in range(5))
    # Neither the least nor the greatest of four can be the median of five.
    low, high = np.maximum(np.minimum(a, b), np.minimum(c, d)), np.minimum(np.maximum(a, b), np.maximum(c, d))
    return errors - np.clip(own, np.minimum(low, high), np.maximum(low, high))


def spell_medians(errors: Floats, clock: Clock, days: float, shift: float = 0.0) -> Floats:
    """Give the (windows, stations) medians of windows that are at least half full."""
    return grouped_median(errors, clock.blocks(days, shift), max(3, clock.rows(days) // 2))


def hourly_medians(errors: Floats, clock: Clock, days: float, shift: float = 0.0) -> Floats:
    """Give the (windows, 24, stations) medians at each hour of the day."""
    blocks, least = clock.blocks(days, shift), round(0.6 * days / min(clock.step, 1))
    found = grouped_median(errors, 24 * blocks + clock.hour, least, 24 * (blocks[-1] + 1))
    return found.reshape(-1, 24, errors.shape[1])


def _limit(now: Floats, past: Floats, shorter: Floats, least: float, rare: float = 0.0) -> tuple[Floats, Floats]:
    """Give a statistic's limit and its spread. Too few windows leave the spread of a `shorter` statistic."""
    own, earlier = (spread(np.diff(one, axis=0), 0, LEAST_WINDOWS) / 2**0.5 for one in (now, past))
    usual, windows = np.fmax(own, earlier), np.isfinite(now).sum(axis=0) + np.isfinite(past).sum(axis=0)
    # A spread from few windows may be small by chance, so it is drawn up to what the shorter statistic implies.
    drawn = (windows * usual + TRUSTED_WINDOWS * shorter) / (windows + TRUSTED_WINDOWS)
    usual = np.maximum(np.where(np.isnan(usual), shorter, np.maximum(usual, drawn)), 1e-9)
    tails = np.sort(extreme(now - median(now), 5 * rare) / usual, axis=-1)
    common = tails[..., [np.isfinite(tails).sum(axis=-1).max() // 3]] * usual
    return np.fmax(np.maximum(SPREADS * usual, least), MARGIN * np.fmax(extreme(past, rare), common)), usual


def limits_of(errors: Floats, clock: Clock, past: Floats, then: Clock, expected: Floats, smallest: float) -> Limits:
    """Take the `errors` and those of the `past`. A record too short for any spread has the `expected` one."""

    def both(statistic: Callable[..., Floats], *arguments: float) -> tuple[Floats, Floats]:
        now = statistic(errors, clock, *arguments)
        return now, statistic(past, then, *arguments) if len(past) else now[:0]

    spike, _ = _limit(jumps(errors), jumps(past), expected, SPIKE * smallest, RARE)
    spells, hourly, usual = {}, {}, expected
    for days, share in SPELLS.items():
        spells[days], usual = _limit(*both(spell_medians, days), LONGER * usual, share * smallest)
    if clock.hour.any():
        now, earlier = both(hourly_medians, 1.0)
        usual = _limit(now, earlier, expected, 0)[1]
        for days, share in HOURLY.items():
            hourly[days], usual = _limit(*both(hourly_medians, days), LONGER * usual, share * smallest)
        hourly[min(HOURLY)][NIGHT] = np.inf  # clear nights come in spells of several days
    return Limits(spike, spells, hourly)
