"""How far each reading lies from what the other stations imply, beyond what its place plausibly explains.

A station's error against the others is its usual one at that hour, plus the weather's. The usual one belongs to the
place, and is taken off, unless it is too large or has the shape that the sun gives to a badly shielded sensor.
"""

from typing import NamedTuple

import numpy as np

from sensorsite.checks.leave_one_out import leave_one_out
from sensorsite.checks.levels import agreeing
from sensorsite.checks.medians import Clock, grouped_median, median, spread
from sensorsite.checks.reference import Reference, own_profile
from sensorsite.core.arrays import Bools, Floats, Ints

SHIFT = 0.3
"""The variance of the change in the stations' means since the reference, as a share of the weather's."""
KNOWN_LASTING = 0.3
"""The share of the usual lasting error that a history leaves in doubt."""
LASTING_OF_SCATTER = 2.0
"""Stations that follow each other closely are expected to differ lastingly by at most this many times their scatter."""
KNOWN_LIMIT, ABSURD = 4.0, 6.0
"""The standard deviations by which a mean may differ from its history, or from the others' while it is learned."""
MAJORITY = 4.0
"""The weight of the logarithm of the share of the record at a level, against that level's likelihood."""
PLACE_BY_HOUR = 2.0
"""A run of clear nights, or another season, can move a place at some hours by this many smallest faults."""
DAYLIGHT, SUNLIT_HOURS, LEVEL_ELSEWHERE = slice(5, 20), 8, 2.5


class Rules(NamedTuple):
    """What a fault is.

    Attributes:
        smallest: The least error that counts as one.
        temperature: Whether the values are temperatures, which the sun can raise and which never rest for long.
        any_level: If the stations' means are yet to be learned, the least error of one that is absurd; else None.
    """

    smallest: float
    temperature: bool
    any_level: float | None = None


class Departures(NamedTuple):
    """The (times, stations) `prediction` of each reading, and the `usual` error that its place explains."""

    prediction: Floats
    usual: Floats


def _sound_level(daily: Floats, doubt: float, width: float) -> float:
    """Choose among a station's daily levels by the share of days near each, the first days more, and by its size."""
    daily = daily[np.isfinite(daily)]
    if not daily.size:
        return 0.0
    candidates = np.quantile(daily, np.linspace(0, 1, 21), method="nearest")
    near = np.abs(daily - candidates[:, None]) <= width / 2
    score = MAJORITY * np.log(near @ np.linspace(1.5, 0.5, len(daily))) - (candidates / doubt) ** 2 / 2
    return float(np.median(daily[near[np.argmax(score)]]))


def _above_smooth_cycle(profile: Floats, hours: Ints) -> Floats:
    """Give what a (24, stations) profile has above a constant and a harmonic, fitted without its highest hours."""
    angle, excess = 2 * np.pi * hours / 24, np.zeros(profile.shape)
    terms, values = np.column_stack([np.ones(len(hours)), np.cos(angle), np.sin(angle)]), profile[hours].T
    above = values
    for _ in range(4):
        kept = np.argsort(above, axis=1)[:, : len(hours) - len(hours) * SUNLIT_HOURS // 24]
        slopes = np.linalg.pinv(terms[kept]) @ np.take_along_axis(values, kept, 1)[..., None]
        above = values - slopes[..., 0] @ terms.T
    excess[hours] = above.T
    return excess


def _odd_hours(profile: Floats, clock: Clock, known: Bools, rules: Rules) -> Floats:
    """Give the part of each station's (24, stations) `profile` about its level that no place explains."""
    odd, hours = np.where(known & (np.abs(profile) > PLACE_BY_HOUR * rules.smallest), profile, 0), np.unique(clock.hour)
    if not rules.temperature or len(hours) < 6:
        return odd
    excess = np.where(known, profile - np.quantile(profile[hours], 0.25, axis=0), _above_smooth_cycle(profile, hours))
    peak, top = DAYLIGHT.start + np.argmax(excess[DAYLIGHT], axis=0), excess[DAYLIGHT].max(axis=0)
    limit = max(rules.smallest, float(median(top) + KNOWN_LIMIT * spread(top - median(top))))
    sunlit = (top > limit) & (profile[peak, np.arange(len(peak))] > rules.smallest)
    # The sun leaves the other hours level, where a place's own cycle swings all day.
    apart = np.abs((hours[:, None] - peak + 12) % 24 - 12) > SUNLIT_HOURS / 2
    sunlit &= top > LEVEL_ELSEWHERE * np.std(profile[hours], axis=0, where=apart)
    near = (np.abs(np.arange(24)[:, None] - peak) < SUNLIT_HOURS) & (excess > top / 4)
    return np.where(sunlit & near, excess, odd)


def departures_of(
    values: Floats, clock: Clock, covariance: Floats, reference: Reference, known: Bools, rules: Rules
) -> Departures:
    """Take (times, stations) values less all that is expected of them. `known` marks the stations with a history."""
    profile, hours, unit = own_profile(values, clock), np.unique(clock.hour), np.where(known, KNOWN_LASTING, 1)
    scatter = float(np.median(np.linalg.inv(covariance).diagonal() ** -0.5))
    smallest, lasting = rules.smallest or scatter, min(reference.lasting or np.inf, LASTING_OF_SCATTER * scatter)
    agree, among = agreeing(median(profile[hours]), covariance + reference.covariance, unit, lasting, smallest)
    implied = np.nan_to_num(leave_one_out(np.where(agree, profile, np.nan), among).prediction)
    # Centred on their profiles, the stations predict each other alike whichever of them read.
    prediction = leave_one_out(values - profile[clock.hour], covariance).prediction + implied[clock.hour]

    errors = values - prediction
    own = np.nan_to_num(clock.profile(errors))
    cycle, doubt = own - median(own[hours]), np.linalg.inv(among).diagonal() ** -0.5
    daily = grouped_median(errors - cycle[clock.hour], clock.date)
    level = np.array(
        [_sound_level(*one, smallest) for one in zip(daily.T, np.maximum(doubt, smallest / 4), strict=True)]
    )
    if rules.any_level is None:
        limit = np.where(agree, np.inf, KNOWN_LIMIT * doubt)
    else:
        limit = np.full(len(level), max(rules.any_level, ABSURD * float(spread(level))))
    since = np.linalg.inv(SHIFT * covariance + np.diag((unit * reference.lasting) ** 2)).diagonal() ** -0.5
    limit = np.maximum(np.where(known, np.minimum(limit, KNOWN_LIMIT * since), limit), smallest)
    usual = np.where(np.abs(level) <= limit, level, 0) + cycle - _odd_hours(cycle, clock, known, rules)
    return Departures(prediction, usual[clock.hour])
