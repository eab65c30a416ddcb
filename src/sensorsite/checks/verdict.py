"""The search for faults. A fault spills into its neighbours' errors, so it begins anew without those found."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensorsite.checks.departures import PLACE_BY_HOUR, Rules, departures_of
from sensorsite.checks.episodes import Episode, Kind
from sensorsite.checks.leave_one_out import leave_one_out
from sensorsite.checks.limits import NIGHT, limits_of
from sensorsite.checks.medians import LEAST_DAYS, Clock, grouped_median, median, spread
from sensorsite.checks.own_series import noisy_days, stuck_values
from sensorsite.checks.reference import Reference, fitted_covariance, own_profile, weather_sample
from sensorsite.checks.spells import odd_hours, spells, spikes
from sensorsite.core.arrays import Bools, Floats
from sensorsite.core.quantity import TEMPERATURE, Quantity

MIN_STATIONS, MIN_READING = 4, 3
"""It takes this many stations to tell which is wrong, and that many at the time of a reading."""
MOST_ROUNDS = 6
SPILL = 0.3
"""A suspect waits for the next round if this share of its error may be a worse one's."""
SLIGHT, LONG_AND_SLIGHT, LONG_DAYS = 0.9, 0.7, 14
"""An episode below this share of the smallest fault is dropped, or below that share if it lasts so many days."""
SPREADS_OF_A_FAULT = 3.0
"""Where a variable's smallest fault is not known, it is this many usual differences between stations."""
DRY_SHARE = 0.3
"""Where this share of the readings has the least value, as with rain, any error may be weather."""


@dataclass(frozen=True, eq=False)
class Verdict:
    """The `episodes` by station and time, and each (times, stations) reading's `prediction` from the sound others."""

    episodes: list[Episode]
    prediction: Floats

    @cached_property
    def flags(self) -> NDArray[np.int8]:
        flags = np.zeros(self.prediction.shape, dtype=np.int8)
        for episode in self.episodes:
            flags[episode.rows, episode.station] = max(episode.kind, Kind.SOUND)
        return flags


def _independent(suspects: Iterable[Episode], errors: Floats, precision: Floats) -> list[Episode]:
    """Choose the suspects that explain most of the standardised errors, and none that a chosen one may explain."""

    def explained(one: Episode) -> float:
        own = np.nan_to_num(errors[one.rows, one.station])
        return float(
            (own @ own if one.kind is Kind.NOISY else own.sum() ** 2 / len(own)) * precision[one.station, one.station]
        )

    chosen, claimed, weights = [], np.zeros(errors.shape), np.abs(precision / precision.diagonal()[:, None])
    for one in sorted((one for one in suspects if len(one.rows)), key=explained, reverse=True):
        others = claimed[one.rows]
        if not others[:, one.station].any() and (others @ weights[one.station]).mean() < SPILL * abs(one.size):
            claimed[one.rows, one.station] = abs(one.size)
            chosen.append(one)
    return chosen


def _measured(one: Episode, errors: Floats, clock: Clock) -> tuple[float, float]:
    """Give an episode's size, and the share of the smallest fault that it must reach."""
    own = errors[one.rows, one.station]
    least = LONG_AND_SLIGHT if len(own) >= clock.rows(LONG_DAYS) else SLIGHT
    if one.kind is not Kind.HOURS:
        return float(median(own)), least
    by_hour = np.sign(one.size) * grouped_median(own[:, None], clock.hour[one.rows])[:, 0]
    worst = int(np.argmax(np.nan_to_num(by_hour, nan=-np.inf)))
    return float(np.sign(one.size) * by_hour[worst]), PLACE_BY_HOUR if worst in NIGHT else least


def _confirmed(episodes: list[Episode], errors: Floats, clock: Clock, smallest: float) -> Iterator[Episode]:
    """Measure each episode with all faults left out, and drop those whose errors have gone or are slight."""
    for one in episodes:
        size, least = _measured(one, errors, clock)
        if np.isnan(size) or one.kind is Kind.NOISY or (one.kind is Kind.DRIFT and size / one.size > 0.25):
            yield one
        elif one.kind is Kind.STUCK or (size / one.size > 0.5 and abs(size) >= least * smallest):
            yield one._replace(size=size)


def _joined(episodes: Iterable[Episode], clock: Clock) -> list[Episode]:
    """Sort the episodes, and join those of one station, kind and sign that follow each other within a day or so."""
    found: list[Episode] = []
    for one in sorted(episodes, key=lambda one: (one.station, one.kind, one.rows[0])):
        last, days = found[-1] if found else one._replace(station=-1), {Kind.HOURS: 3, Kind.STEP: 1}.get(one.kind, 0)
        alike = last[:2] == one[:2] and last.size * one.size > 0
        if alike and one.rows[0] - last.rows[-1] <= clock.rows(days):
            size = np.average([last.size, one.size], weights=[len(last.rows), len(one.rows)])
            one = found.pop()._replace(rows=np.union1d(last.rows, one.rows), size=float(size))
        found.append(one)
    return sorted(found, key=lambda one: (one.station, one.rows[0]))


def _without(values: Floats, episodes: Iterable[Episode]) -> Floats:
    values = values.copy()
    for one in episodes:
        values[one.rows, one.station] = np.nan
    return values


def _search(values: Floats, trusted: Bools, clock: Clock, reference: Reference, rules: Rules) -> Verdict:
    """Predict all `values` from those that are `trusted`, and look for faults among those unless `smallest` is 0."""
    given = np.where(trusted, values, np.nan)
    found = list(stuck_values(given, clock, rules)) if rules.smallest else []
    expected, past, then = reference.expected, reference.past, replace(clock, hours=reference.past_hours)
    known, samples = np.isfinite(past).sum(axis=0) >= LEAST_DAYS * min(24 / clock.step, 24), []
    if past.size:
        profile = np.where(known, np.nan_to_num(own_profile(past, then)), 0)
        expected, past = expected + profile[clock.hour], np.where(known, past - profile[then.hour], np.nan)
        samples.append(weather_sample(past, then, suspect=False))
    sound = _without(given, found) - expected
    centred = sound - own_profile(sound, clock)[clock.hour]
    samples.append(weather_sample(centred, clock, suspect=True))
    least = 0.02 * (rules.smallest or float(np.nanstd(given)) or 1.0)
    sample, times = np.vstack([one for one, _ in samples]), sum(count for _, count in samples)
    covariance = fitted_covariance(reference.covariance, sample, times, least)
    precision: Any = np.linalg.inv(covariance)
    past = past - leave_one_out(past, covariance).prediction
    is_judged = bool(rules.smallest) and trusted.any(axis=0).sum() >= MIN_STATIONS
    if is_judged:
        found += noisy_days(centred, centred - leave_one_out(centred, covariance).prediction, clock, rules)

    for number in range(MOST_ROUNDS + 1):
        sound = _without(given, found) - expected
        prediction, usual = departures_of(sound, clock, covariance, reference, known, rules)
        if not is_judged or number == MOST_ROUNDS:
            break
        errors = np.where(
            np.isfinite(sound).sum(axis=1, keepdims=True) >= MIN_READING, sound - prediction - usual, np.nan
        )
        limits = limits_of(errors, clock, past, then, precision.diagonal() ** -0.5, rules.smallest)
        # A few days cannot show an error that comes at the same hours, so against a history any spell counts.
        lasting = spells(errors, clock, limits, rules.smallest, known & (clock.date[-1] < LEAST_DAYS))
        suspects = chain(lasting, odd_hours(errors, clock, limits, rules.smallest), spikes(errors, given, limits))
        if not (new := _independent(suspects, errors, precision)):
            break
        found += new
    plain = values - prediction - expected
    # A reading that agrees with its station's history is sound, however it differs from the rest of these readings.
    errors = np.where(known & (np.abs(plain) < np.abs(plain - usual)), plain, plain - usual)
    return Verdict(_joined(_confirmed(found, errors, clock, rules.smallest), clock), prediction + expected)


def _smallest_fault(values: Floats, clock: Clock, quantity: Quantity) -> float:
    """Give the least error that is a fault, or 0 if none can be told."""
    if quantity.smallest_fault or np.mean(values[np.isfinite(values)] == np.nanmin(values)) >= DRY_SHARE:
        return quantity.smallest_fault
    own = values - median(values, 1)[:, None]
    return SPREADS_OF_A_FAULT * float(np.nan_to_num(median(spread(own - median(own)))))


def check_readings(
    values: Floats,
    clock: Clock,
    reference: Reference,
    quantity: Quantity,
    *,
    trusted: Bools | None = None,
    any_level: float | None = None,
) -> Verdict:
    """Judge (times, stations) readings, or only those that are `trusted`. `any_level` is as in `Rules`."""
    trusted = np.isfinite(values) & (True if trusted is None else trusted)
    heard, prediction = np.flatnonzero(np.isfinite(values).any(axis=0)), np.full(values.shape, np.nan)
    rules = Rules(_smallest_fault(values[:, heard], clock, quantity), quantity is TEMPERATURE, any_level)
    found = _search(values[:, heard], trusted[:, heard], clock, reference.select(heard), rules)
    prediction[:, heard] = found.prediction
    return Verdict([one._replace(station=int(heard[one.station])) for one in found.episodes], prediction)
