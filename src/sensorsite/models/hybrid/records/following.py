"""How each recorded place follows those sensors that have records of the same times.

The map from these sensors is made for the records' own times. What it misses at a place, e_t, is regressed on

    x_t = [√level,   Σ^(−1/2) y_t / √ν,   context(y)_t,   √seasons · (cos, sin) of the day of the year]

where y_t holds the sensors' anomalies and Σ their covariance under the simulation. That is the posterior mean under an
inverse-Wishart prior for which the simulation counts as ν independent times. The context is the empirical model's.
With λ for the number of times that make one independent one, the slopes and the variance that they leave are

    β = (Σ_t x_t x_tᵀ + λ I)⁻¹ Σ_t x_t e_t,    σ² = (Σ_t (e_t − βᵀx_t)² + λ βᵀβ) / T

and a new time's error has the variance σ² (1 + λ xᵀ (Σ_t x_t x_tᵀ + λ I)⁻¹ x).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sensorsite.core.arrays import Floats, Ints, cell_blocks
from sensorsite.models.empirical.context import Context
from sensorsite.models.empirical.prior import Settings
from sensorsite.models.empirical.regression import Estimate, Regression
from sensorsite.models.hybrid.components import rows_by_pattern
from sensorsite.models.hybrid.records.climate import season_of
from sensorsite.models.hybrid.records.learned import FEW_TIMES, Learned
from sensorsite.models.hybrid.varying import JITTER, PriorWithError
from sensorsite.models.interface import Sensors

SIMULATED_TIMES = 16.0
"""This is ν."""
LEVEL, SEASONS, CONTEXT = 2.0, 0.5, Settings(lags=0.15, daily=0.3, analogues=1.5)
"""The prior variances of the other slopes, in units of σ²."""
MOST_TIMES = 100
"""No record counts for more independent times than this, since places change."""


class Place(NamedTuple):
    """The `slopes` β, a new error's `variance`, its `ratio` to what the model expects, and the independent `times`."""

    slopes: Floats
    variance: float
    ratio: float
    times: float


class Shown(NamedTuple):
    """Some cells' `variance` and `ratio` as in `Place`, and the `weight` that they deserve: 0 without a record."""

    variance: Floats
    ratio: Floats
    weight: Floats


class Following:
    """The regressions for one set of sensors. `cells` are the places that have readings of the same times as these.

    A place is learned when it is first needed, so that the map of one recorded cell is quick.
    """

    def __init__(
        self, learned: Learned, prior: PriorWithError, bias: float, sensors: Sensors, hours: Floats, readings: Floats
    ) -> None:
        """The `readings` to map come less what `Climate` knows. They have shown the `prior` and the region's `bias`."""
        self._learned, self._bias, self._sensors, self._known = learned, bias, sensors, dict[int, Place]()
        (then, values), cells = learned.past, learned.climate.cells
        recorded = values[:, np.searchsorted(cells, sensors.cell)] - bias
        self._rows = rows = np.isfinite(recorded).any(axis=1)
        self.cells = cells[np.isfinite(values)[rows].any(axis=0) & ~np.isin(cells, sensors.cell)]
        fit = Regression(prior, sensors)
        self._then = Estimate(prior, sensors, then[rows], recorded[rows], fit)
        context = Context(CONTEXT, prior.step, then[rows], fit.series, self._then.anomalies, fit.plain_covariance)
        whiten = np.linalg.inv(np.linalg.cholesky(SIMULATED_TIMES * fit.plain_covariance)).T

        def predictors(hours: Floats, y: Floats) -> Floats:
            constant = np.full(len(hours), LEVEL**0.5)
            return np.column_stack([constant, y @ whiten, context(hours, y), SEASONS**0.5 * season_of(hours)])

        self._x, carried = predictors(then[rows], self._then.anomalies), learned.climate.carried(hours)
        new = predictors(hours, fit.series.fill(hours, readings - bias - prior.mean[sensors.cell])[0])
        self._new, self._carried = carried[:, None] * new, float(np.mean(carried**2))
        self._gram, self._new_gram = self._x.T @ self._x, self._new.T @ self._new / len(new)

    def _places(self, cells: Ints) -> list[Place]:
        learned, wanted = self._learned, np.setdiff1d(cells, list(self._known))
        for some in (wanted[block] for block in cell_blocks(len(wanted), 4 * len(self._x))):
            gain, columns = self._then.gain(some), np.searchsorted(learned.climate.cells, some)
            errors = learned.past[1][np.ix_(self._rows, columns)] - self._bias - self._then.mean(some, gain)
            expected = learned.usual.missed_variance(self._sensors.cell, some, gain) + self._then.gap_variance(some)
            for alike in rows_by_pattern(np.isfinite(errors).T):
                found = self._regress(errors[:, alike], expected[:, alike])
                self._known.update(zip(some[alike].tolist(), found, strict=True))
        return [self._known[cell] for cell in cells.tolist()]

    def _regress(self, errors: Floats, expected: Floats) -> list[Place]:
        """Fit places that have the same gaps."""
        seen = np.isfinite(errors[:, 0])
        count, errors = int(seen.sum()), np.nan_to_num(errors)
        mostly = 2 * count > len(seen)
        fewer = self._x[~seen if mostly else seen]
        gram = self._gram - fewer.T @ fewer if mostly else fewer.T @ fewer
        ridge = self._learned.memory + count / MOST_TIMES
        inverse, moments = np.linalg.inv(gram + ridge * np.eye(len(gram))), self._x.T @ errors
        slopes = inverse @ moments
        variances = ((errors**2).sum(axis=0) - (slopes * moments).sum(axis=0)) / count
        variances *= 1 + ridge * np.vdot(inverse, self._new_gram)
        each = zip(slopes.T, variances, variances / expected[seen].mean(axis=0), strict=True)
        return [Place(own, variance, ratio, count / ridge) for own, variance, ratio in each]

    @cached_property
    def _spreading(self) -> tuple[Ints, Floats]:
        """The cells and the weights that krige the slopes, which are 0 at the sensors and unsure in short records."""
        places, cells = self._places(self.cells), np.concatenate([self.cells, self._sensors.cell])
        usual, slopes, doubt = self._learned.usual, np.zeros((len(cells), self._x.shape[1])), np.zeros(len(cells))
        slopes[: len(places)] = [place.slopes for place in places]
        doubt[: len(places)] = [FEW_TIMES / place.times for place in places]
        covariance = usual.real_covariance(cells, cells) + JITTER * usual.contrast * np.eye(len(cells))
        return cells, np.linalg.solve(covariance + np.diag(doubt / np.linalg.inv(covariance).diagonal()), slopes).T

    def shown(self, cells: Ints) -> Shown:
        found, recorded = np.zeros((3, len(cells))), np.isin(cells, self.cells)
        for k, place in zip(np.flatnonzero(recorded), self._places(cells[recorded]), strict=True):
            found[:, k] = place.variance, place.ratio, self._carried * place.times / (place.times + FEW_TIMES)
        return Shown(*found)

    def added(self, cells: Ints) -> Floats:
        """Give what to add to the map in these cells, as (times, cells)."""
        slopes, recorded = np.zeros((self._x.shape[1], len(cells))), np.isin(cells, self.cells)
        for k, place in zip(np.flatnonzero(recorded), self._places(cells[recorded]), strict=True):
            slopes[:, k] = place.slopes
        if (others := ~recorded & ~np.isin(cells, self._sensors.cell)).any() and len(self.cells):
            known, weights = self._spreading
            slopes[:, others] = weights @ self._learned.usual.real_covariance(known, cells[others])
        return self._new @ slopes
