"""Maps from real readings: the empirical model, with the simulator's error added to it.

With the lasting error's posterior mean b, and the empirical regression M under the prior with the varying error:

    mean(x, t) = b(x) + M[readings − b](x, t) + weights · (simulation − M[simulation at the sensors])(x, t)
    variance   = Var(b(x) − gᵀb_s) + (inflation(t) + shift) · missed(x) + gᵀ ratings² g + the gaps' share

Here g is the regression's gain, and `missed` is what that gain leaves of reality's anomalies (`varying.py`).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Self

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.empirical.calibration import variance_inflation
from sensorsite.models.empirical.checks import check_sensors, checked_series
from sensorsite.models.empirical.mapper import EmpiricalMapper
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.empirical.regression import Estimate
from sensorsite.models.hybrid.beliefs import points_at
from sensorsite.models.hybrid.learning import LearnedError, learn_error
from sensorsite.models.hybrid.records.climate import terms
from sensorsite.models.hybrid.records.following import Following, Shown
from sensorsite.models.hybrid.records.learned import Learned
from sensorsite.models.interface import Background, Posterior, Sensors, usable_times
from sensorsite.models.joint.parts import JointErrors, Part, errors_of
from sensorsite.models.predictive import StudentT
from sensorsite.models.simulator_error import Evidence, SimulatorError

FREEDOM = 8
"""Of the intervals' Student's t. Stations differ in how well they stand for their cells, which fattens the tails."""


class HybridMap:
    """The `Posterior` of some readings, with the `error` that they show. Each sensor has at least one reading.

    A `background` has a value wherever there is a reading.
    """

    def __init__(
        self,
        empirical: EmpiricalMapper,
        error: LearnedError,
        sensors: Sensors,
        hours: Floats,
        readings: Floats,
        background: Background | None = None,
    ) -> None:
        self.error, self._sensors, self._background = error, sensors, background
        self._estimate = estimate = Estimate(error.prior, sensors, hours, readings - error.lasting.at_stations)
        # The sizes were fitted to these readings, so only the ups and downs of their surprise are news.
        usual = max(float(estimate.surprise.sum() / estimate.counts.sum()), 1e-9)
        inflation = variance_inflation(estimate, usual, empirical.intervals)
        self._factor = inflation / inflation.mean() + error.shift
        if background is not None:
            simulated = np.where(np.isnan(readings), np.nan, background(sensors.cell))
            self._simulated = Estimate(error.prior, sensors, hours, simulated)

    def _from_background(self, simulation: Floats, cells: slice | Ints) -> Floats:
        missed = simulation - self._simulated.mean(cells)
        known = np.isfinite(missed)
        level = np.nansum(missed, axis=0) / np.maximum(known.sum(axis=0), 1)
        return self.error.weights.lasting * level + self.error.weights.varying * np.where(known, missed - level, 0)

    def __call__(self, cells: slice | Ints, shown: Shown | None = None) -> StudentT:
        """`shown` is what the cells' own records say of the variance that the gain misses."""
        prior, lasting, sensors = self.error.prior, self.error.lasting, self._sensors
        gain = self._estimate.gain(cells)
        level, steady, cross = lasting.moments(points_at(prior, cells))
        steady += (gain * (lasting.covariance @ gain - 2 * cross)).sum(axis=0)
        variance, missed = self._estimate.gap_variance(cells), prior.missed_variance(sensors.cell, cells, gain)
        if shown is not None:
            variance += np.outer(self._factor - self.error.shift, shown.weight * shown.ratio * missed)
            missed *= 1 - shown.weight
        variance += np.outer(self._factor, missed)
        variance += np.maximum(steady, 0) + sensors.noise**2 @ gain**2
        mean = self._estimate.mean(cells, gain)
        mean += level
        if self._background is not None:
            mean += self._from_background(self._background(cells), cells)
        return StudentT(mean, np.sqrt(variance, out=variance), FREEDOM)

    def joint_errors(self, shown: Callable[[Ints], Shown] | None = None) -> JointErrors:
        """Split the variance of `__call__` into its parts, with their covariances."""
        prior, lasting, estimate, cells = self.error.prior, self.error.lasting, self._estimate, self._sensors.cell
        level = Part(
            lambda a, b: lasting.between(points_at(prior, a), points_at(prior, b)),
            lambda a: lasting.moments(points_at(prior, a))[1],
        )
        missed = Part.missed(Part(prior.real_covariance, prior.real_variance), cells, estimate.gain)

        def share(some: Ints, varying: bool) -> Floats:
            _, ratio, weight = shown(some) if shown else (0.0, 0.0, 0.0)
            factor = 1 - weight + weight * ratio if varying else (1 - weight) * self.error.shift
            return factor * prior.missed_variance(cells, some, estimate.gain(some))

        steady = Part.missed(level, cells, estimate.gain).plus(missed.with_variance(partial(share, varying=False)))
        varying = missed.with_variance(partial(share, varying=True))
        noise = Part.of_loadings(estimate.gain, np.diag(self._sensors.noise**2))
        return JointErrors(steady, varying, noise, self._factor - self.error.shift, estimate, FREEDOM)

    errors = property(joint_errors)

    @property
    def summary(self) -> dict[str, float]:
        """What was learned, for people to read: standard deviations in the variable's units, and weights."""
        mixture, sizes, weights = self.error.lasting.mixture, self.error.prior.sizes, self.error.weights
        found = {"lasting_error": float(np.sqrt(mixture.mean_of(mixture.prior.stds**2)))}
        found["varying_error"] = (sizes.smooth + sizes.own) ** 0.5
        if self._background is not None:
            found |= {"simulation_weight": weights.varying, "simulation_mean_weight": weights.lasting}
        return found


class RecordedMap:
    """The map of a design that has `learned` from records.

    They give an offset o(x, t): the errors of `records/climate.py`, plus what `records/following.py` adds from the
    sensors that have records too. The map is o, plus the `HybridMap` of the readings less o.
    """

    def __init__(
        self,
        mapper: "HybridMapper",
        learned: Learned,
        sensors: Sensors,
        hours: Floats,
        readings: Floats,
        background: Background | None,
    ) -> None:
        prior, climate = learned.prior, learned.climate
        self._cells, self._slopes = np.arange(len(prior.mean)), climate.slopes
        self._terms = terms(hours) * climate.carried(hours)[:, None]
        levelled = readings - self._terms[:, :1] * climate.slopes[0, sensors.cell]
        simulated = None if background is None else background(sensors.cell)
        error = learn_error(prior, mapper.expected, mapper.memory, sensors, hours, levelled, simulated, learned)
        self._following = None
        if (known := np.isin(sensors.cell, climate.cells)).any():
            left = (readings - self._terms @ climate.slopes[:, sensors.cell])[:, known]
            bias = float(error.lasting.at_stations.mean())
            self._following = Following(learned, error.prior, bias, sensors.select(known), hours, left)
        rest = readings - self._offset(sensors.cell)
        self._rest = HybridMap(mapper.empirical, error, sensors, hours, rest, background)
        self.summary = self._rest.summary | {"lasting_error": climate.kernel.size, "recorded_cells": len(climate.cells)}

    def _offset(self, cells: Ints) -> Floats:
        return self._terms @ self._slopes[:, cells] + (self._following.added(cells) if self._following else 0.0)

    def __call__(self, cells: slice | Ints) -> StudentT:
        numbers = self._cells[cells]
        rest = self._rest(cells, self._following.shown(numbers) if self._following else None)
        return StudentT(rest.mean + self._offset(numbers), rest.std, FREEDOM)

    @property
    def errors(self) -> JointErrors:
        return self._rest.joint_errors(self._following.shown if self._following else None)


class PatchedMap:
    """The map `helped` by a background at the `usable` times, and the map `alone` wherever that has no value."""

    def __init__(
        self, helped: HybridMap | RecordedMap, alone: Callable[[], Posterior], background: Background, usable: Ints
    ) -> None:
        self._helped, self._alone, self._background, self._usable = helped, cache(alone), background, usable
        self.summary = helped.summary

    def __call__(self, cells: slice | Ints) -> StudentT:
        helped, known = self._helped(cells), np.isfinite(self._background(cells))
        if known.all() and len(known) == len(self._usable):
            return helped
        whole, rows = self._alone()(cells), self._usable
        whole.mean[rows] = np.where(known[rows], helped.mean, whole.mean[rows])
        whole.std[rows] = np.where(known[rows], helped.std, whole.std[rows])
        return StudentT(whole.mean, whole.std, FREEDOM)

    @property
    def errors(self) -> JointErrors | None:
        """If the background lacks some times, all have the wider errors of the map without it."""
        everywhere = len(self._background(slice(0, 1))) == len(self._usable)
        return errors_of(self._helped if everywhere else self._alone())


@dataclass(frozen=True, eq=False)
class HybridMapper:
    """`expected` is the error before any reading, and `memory` is `learning.memory_of` the training period."""

    empirical: EmpiricalMapper
    expected: SimulatorError
    memory: float
    learned: Learned | None = None
    """What real records have taught. A design folder keeps it in a file of its own."""

    @property
    def unseen_rmse(self) -> float:
        return self.empirical.unseen_rmse

    def condition(
        self, sensors: Sensors, hours: Floats, readings: Floats, background: Background | None = None
    ) -> Posterior:
        """Map from (times, sensors) readings, NaN where missing. `background` is a simulation of the same hours."""
        readings, hours = checked_series(readings, hours, len(sensors), "readings")
        check_sensors(sensors, len(self.empirical.gp.prior.mean))
        if background is not None and (rows := np.flatnonzero(usable_times(readings, background(sensors.cell)))).size:
            helped = self._learned_map(sensors, hours[rows], readings[rows], lambda cells: background(cells)[rows])
            return PatchedMap(helped, partial(self.condition, sensors, hours, readings), background, rows)
        if np.isnan(readings).all() or (self.expected.evidence is Evidence.MEASURED and not self.learned):
            return self.empirical.condition(sensors, hours, readings)
        return self._learned_map(sensors, hours, readings)

    def _learned_map(
        self, sensors: Sensors, hours: Floats, readings: Floats, background: Background | None = None
    ) -> HybridMap | RecordedMap:
        alive = np.isfinite(readings).any(axis=0)
        sensors, readings = sensors.select(alive), readings[:, alive]
        if self.learned:
            return RecordedMap(self, self.learned, sensors, hours, readings, background)
        simulated = None if background is None else background(sensors.cell)
        error = learn_error(self.empirical.gp.prior, self.expected, self.memory, sensors, hours, readings, simulated)
        return HybridMap(self.empirical, error, sensors, hours, readings, background)

    def to_arrays(self) -> dict[str, Any]:
        return self.empirical.to_arrays() | self.expected.to_arrays() | {"memory": self.memory}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], gp: EmpiricalGP) -> Self:
        return cls(EmpiricalMapper.from_arrays(arrays, gp), SimulatorError.from_arrays(arrays), float(arrays["memory"]))
