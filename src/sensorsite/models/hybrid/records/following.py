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


class _Records:
    """What is needed to learn a place, which takes much memory: the `estimate` at the records' times, and their x_t.

    `new` holds the x_t of the times to map, scaled by how far the records are `carried` to each.
    """

    def __init__(
        self,
        prior: PriorWithError,
        sensors: Sensors,
        recorded: tuple[Floats, Floats],
        wanted: tuple[Floats, Floats],
        carried: Floats,
    ) -> None:
        """Take the hours and the readings of the records, and of the times `wanted`."""
        (then, values), (hours, readings), fit = recorded, wanted, Regression(prior, sensors)
        filled = fit.series.fill(hours, readings - prior.mean[sensors.cell])[0]
        self.estimate = Estimate(prior, sensors, then, values, fit)
        context = Context(CONTEXT, prior.step, then, fit.series, self.estimate.anomalies, fit.plain_covariance)
        whiten = np.linalg.inv(np.linalg.cholesky(SIMULATED_TIMES * fit.plain_covariance)).T

        def predictors(hours: Floats, y: Floats) -> Floats:
            constant = np.full(len(hours), LEVEL**0.5)
            return np.column_stack([constant, y @ whiten, context(hours, y), SEASONS**0.5 * season_of(hours)])

        self._x, self.new = predictors(then, self.estimate.anomalies), predictors(hours, filled)
        self.new *= carried[:, None]
        self._gram, self._new_gram = self._x.T @ self._x, self.new.T @ self.new / len(hours)

    def regress(self, errors: Floats, expected: Floats, memory: float) -> list[Place]:
        """Fit places that have the same gaps."""
        seen = np.isfinite(errors[:, 0])
        count, errors = int(seen.sum()), np.nan_to_num(errors)
        mostly = 2 * count > len(seen)
        fewer = self._x[~seen if mostly else seen]
        gram = self._gram - fewer.T @ fewer if mostly else fewer.T @ fewer
        ridge = memory + count / MOST_TIMES
        inverse, moments = np.linalg.inv(gram + ridge * np.eye(len(gram))), self._x.T @ errors
        slopes = inverse @ moments
        variances = ((errors**2).sum(axis=0) - (slopes * moments).sum(axis=0)) / count
        variances *= 1 + ridge * np.vdot(inverse, self._new_gram)
        each = zip(slopes.T, variances, variances / expected[seen].mean(axis=0), strict=True)
        return [Place(own, variance, ratio, count / ridge) for own, variance, ratio in each]


class Following:
    """The regressions for one set of sensors. `cells` are the places that have readings of the same times as these.

    A place is learned when it is first needed, so that the map of one recorded cell is quick, and records of the
    sensors alone cost nothing.
    """

    def __init__(
        self, learned: Learned, prior: PriorWithError, bias: float, sensors: Sensors, hours: Floats, readings: Floats
    ) -> None:
        """The `readings` to map come less what `Climate` knows. They have shown the `prior` and the region's `bias`."""
        self._learned, self._prior, self._bias, self._sensors = learned, prior, bias, sensors
        self._hours, self._readings, self._known = hours, readings, dict[int, Place]()
        seen, cells = np.isfinite(learned.past[1]), learned.climate.cells
        self._rows = seen[:, np.searchsorted(cells, sensors.cell)].any(axis=1)
        self.cells = cells[seen[self._rows].any(axis=0) & ~np.isin(cells, sensors.cell)]
        self._carried = learned.climate.carried(hours)

    def _past(self, cells: Ints) -> Floats:
        columns = np.searchsorted(self._learned.climate.cells, cells)
        return self._learned.past[1][np.ix_(self._rows, columns)] - self._bias

    @cached_property
    def _records(self) -> _Records:
        recorded = self._learned.past[0][self._rows], self._past(self._sensors.cell)
        wanted = self._hours, self._readings - self._bias
        return _Records(self._prior, self._sensors, recorded, wanted, self._carried)

    def _places(self, cells: Ints) -> list[Place]:
        learned, wanted = self._learned, np.setdiff1d(cells, list(self._known))
        for some in (wanted[block] for block in cell_blocks(len(wanted), 4 * int(self._rows.sum()))):
            then, self._new = self._records.estimate, self._records.new
            gain = then.gain(some)
            errors = self._past(some) - then.mean(some, gain)
            expected = learned.usual.missed_variance(self._sensors.cell, some, gain) + then.gap_variance(some)
            for alike in rows_by_pattern(np.isfinite(errors).T):
                found = self._records.regress(errors[:, alike], expected[:, alike], learned.memory)
                self._known.update(zip(some[alike].tolist(), found, strict=True))
        if len(wanted) and len(self._known) == len(self.cells):
            del self._records
        return [self._known[cell] for cell in cells.tolist()]

    @cached_property
    def _spreading(self) -> tuple[Ints, Floats]:
        """The cells and the weights that krige the slopes, which are 0 at the sensors and unsure in short records."""
        places, cells = self._places(self.cells), np.concatenate([self.cells, self._sensors.cell])
        usual, slopes, doubt = self._learned.usual, np.zeros((len(cells), self._new.shape[1])), np.zeros(len(cells))
        slopes[: len(places)] = [place.slopes for place in places]
        doubt[: len(places)] = [FEW_TIMES / place.times for place in places]
        covariance = usual.real_covariance(cells, cells) + JITTER * usual.contrast * np.eye(len(cells))
        return cells, np.linalg.solve(covariance + np.diag(doubt / np.linalg.inv(covariance).diagonal()), slopes).T

    def shown(self, cells: Ints) -> Shown:
        found, recorded = np.zeros((3, len(cells))), np.isin(cells, self.cells)
        carried = np.mean(self._carried**2)
        for k, place in zip(np.flatnonzero(recorded), self._places(cells[recorded]), strict=True):
            found[:, k] = place.variance, place.ratio, carried * place.times / (place.times + FEW_TIMES)
        return Shown(*found)

    def added(self, cells: Ints) -> Floats:
        """Give what to add to the map in these cells, as (times, cells)."""
        recorded, others = np.isin(cells, self.cells), ~np.isin(cells, np.append(self.cells, self._sensors.cell))
        if not len(self.cells) or not (recorded | others).any():
            return np.zeros((len(self._hours), len(cells)))
        self._places(self.cells if others.any() else cells[recorded])
        slopes = np.zeros((self._new.shape[1], len(cells)))
        for k in np.flatnonzero(recorded):
            slopes[:, k] = self._known[cells[k]].slopes
        if others.any():
            known, weights = self._spreading
            slopes[:, others] = weights @ self._learned.usual.real_covariance(known, cells[others])
        return self._new @ slopes
