"""What is known of some stations before their readings are seen, and the covariance that predicts one from the rest."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sensorsite.checks.leave_one_out import leave_one_out
from sensorsite.checks.medians import Clock, grouped_median, median, spread
from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import spread_km
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.error.correlation import correlation, distances
from sensorsite.models.hybrid.records.climate import anomalies_of, terms
from sensorsite.models.hybrid.records.learned import Learned

OWN_SHARES = (0.001, 0.01, 0.1, 1.0, 10.0)
"""The candidates for each station's own variance, as a share of the variance between stations."""
SHARED = 300.0
"""The variance of the weather that all stations share, in the same units. It is so large as to be unknown."""
PRIOR_TIMES, HOURS_APART = 20, 6.0
"""The model counts as this many independent times, or one for each station. Readings this far apart are independent."""
SAMPLED_TIMES, TRIAL_TIMES = 2000, 100
HISTORY_HOURS = 2 * 8766
WELL_COVERED = 0.3
"""A measured field is a station's history if the station has this share of its times. The rest is filled in."""


@dataclass(frozen=True, eq=False)
class Reference:
    """What the stations are expected to read at some times.

    Attributes:
        expected: The (times, stations) mean, in so far as a model knows it.
        covariance: A model's covariance of the stations.
        lasting: The usual distance of a real station's mean from the expected one.
        past_hours: The times of the stations' own history.
        past: Their sound readings of those times less what is expected, with NaN for a station that has none.
    """

    expected: Floats
    covariance: Floats
    lasting: float
    past_hours: Floats
    past: Floats

    @classmethod
    def of_places(cls, xy: Floats, hours: Floats, covariance: Floats | None = None) -> Self:
        """Know only where the stations stand, in km, and perhaps their covariance."""
        if covariance is None:
            covariance = correlation(distances(xy, xy), spread_km(xy) or 1.0, 0.0)
        return cls(np.zeros((len(hours), len(xy))), covariance, 0.0, np.empty(0), np.empty((0, len(xy))))

    @classmethod
    def of_model(
        cls, prior: Prior, cells: Ints, hours: Floats, lasting: float, *, measured: bool, learned: Learned | None = None
    ) -> Self:
        """Take the history from what was `learned`, and from the training field if that was `measured`."""

        def departures(when: Floats, values: Floats) -> Floats:
            found = anomalies_of(prior, cells, when, values)
            if learned:
                found -= (terms(when) * learned.climate.carried(when)[:, None]) @ learned.climate.slopes[:, cells]
            return found

        record, parts = prior.record, [(np.empty(0), np.empty((0, len(cells))))]
        if measured:
            values = record.offset[cells] + record.scores @ record.patterns[cells].T
            parts.append((record.hours, np.where(record.coverage[cells] >= WELL_COVERED, values, np.nan)))
        if learned:
            known, (when, values) = learned.climate.cells, learned.sound
            column = np.minimum(np.searchsorted(known, cells), len(known) - 1)
            parts.append((when, np.where(known[column] == cells, values[:, column], np.nan)))
        when, values = (np.concatenate(part) for part in zip(*parts, strict=True))
        rows = np.unique(when, return_index=True)[1]
        rows = rows[np.isfinite(values[rows]).any(axis=1)]
        rows = rows[when[rows] >= when[rows].max(initial=0) - HISTORY_HOURS]
        expected = -departures(hours, np.zeros((len(hours), len(cells))))
        return cls(expected, prior.covariance(cells, cells), lasting, when[rows], departures(when[rows], values[rows]))

    def select(self, stations: Ints) -> Self:
        own = {"expected": self.expected[:, stations], "past": self.past[:, stations]}
        return replace(self, covariance=self.covariance[np.ix_(stations, stations)], **own)  # type: ignore[arg-type]


def own_profile(values: Floats, clock: Clock) -> Floats:
    """Find each station's usual departure from the others at each hour, as (24, stations), by a median polish."""
    profile = clock.profile(values - median(values, 1)[:, None])
    return clock.profile(values - median(values - profile[clock.hour], 1)[:, None])


def weather_sample(values: Floats, clock: Clock, *, suspect: bool) -> tuple[Floats, float]:
    """Give some times of values that are centred on their profile, and the number of independent ones among all.

    Values that are `suspect` lose their slow changes and their extremes, which is where faults would show.
    """
    values = values[rows := np.isfinite(values).sum(axis=1) > 1]
    if suspect and len(values):
        shared, weeks = median(values, 1)[:, None], clock.blocks(7)[rows]
        own = values - shared
        own -= grouped_median(own, weeks)[weeks]
        values = shared + np.clip(own, -(limit := 5 * spread(own)), limit)
    chosen = np.random.default_rng(0).permutation(len(values))[:SAMPLED_TIMES]
    return values[np.sort(chosen)], min(len(values) * min(1.0, clock.step / HOURS_APART), SAMPLED_TIMES / 2)


def fitted_covariance(model: Floats, sample: Floats, times: float, least: float) -> Floats:
    """Blend a model's covariance with that of a `sample`, which counts as so many independent `times`.

    The model first gets the stations' own variance that predicts the sample best, and the sample's scale. Its
    predictions fill the sample's gaps. No station's error has less than the standard deviation `least`.
    """
    size, trial = len(model), sample[:: len(sample) // TRIAL_TIMES + 1]
    between = max(float(model.diagonal().mean() - model.mean()), 1e-9 * float(model.max()))
    candidates = [model / between + own * np.eye(size) + SHARED * (1 + own) for own in OWN_SHARES]
    best = min(candidates, key=lambda one: np.nansum((trial - leave_one_out(trial, one).prediction) ** 2))
    found, missing = leave_one_out(sample, best), np.isnan(sample)
    errors = (sample - found.prediction) ** 2 / found.variance
    best = best * max(float(np.nanmean(errors)) if errors.size else 0.0, least**2)
    filled, weight = np.where(missing, found.prediction, sample), times / (times + max(PRIOR_TIMES, size))
    seen = filled.T @ filled + np.diag(missing.sum(axis=0) / np.linalg.inv(best).diagonal())
    return (1 - weight) * best + weight * seen / max(len(sample), 1) + least**2 * np.eye(size)
