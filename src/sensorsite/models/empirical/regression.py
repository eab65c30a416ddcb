"""The map from one set of sensors: a ridge regression on the context, and kriging of what that leaves.

The field is μ + U z, with the record's patterns U and scores z, plus the prior's smooth part of covariance S. Let y_t
be the readings less μ, and c_t their context (`context.py`), centred. Over the training times, with their weights w_t
and with noise of the sensors' ratings added to y:

    [B_y  B_z] = (Σ_t w_t c_t c_tᵀ + I)⁻¹ Σ_t w_t c_t [y_tᵀ  z_tᵀ]       the ridge regression
    R                                                                   the covariance that it leaves of y and z

The map at a cell x then adds a gain times the innovation, which is the part of the readings that the context missed.
With D for the prior's second count of the daily cycle:

    e_t = y_t − B_yᵀc_t
    g(x) = (R_yy + D_ss + S_ss + jitter)⁻¹ (R_yz U_x + D_sx + S_sx)
    mean(x, t) = μ(x) + U_xᵀB_zᵀc_t + g(x)ᵀe_t

Its error is the record's part, [−g; U_x]ᵀ R [−g; U_x], plus the smooth part, S_xx − 2 gᵀS_sx + gᵀS_ss g.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.empirical.context import Context
from sensorsite.models.empirical.gaps import cached_blocks
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.empirical.series import SeriesModel
from sensorsite.models.interface import Sensors

SMOOTH_IN_GAPS = 0.4
"""The share of the smooth kernel in the model that bridges gaps, whose variances no calibration scales down."""


def _noise_draws(sensors: Sensors, time_weights: Floats) -> Floats:
    """(copies, times, sensors) noise in pairs of opposite sign, always the same.

    Each sensor gets another shift of one sequence with a flat spectrum, so that no correlation arises by chance.
    """
    n, n_times = len(sensors), len(time_weights)
    if not sensors.noise.any():
        return np.zeros((1, n_times, n))
    pairs = -(-max(min(400, 8 * n_times), 4 * n) // n_times)
    spectrum = np.fft.fft(np.random.default_rng(0).standard_normal(pairs * n_times))
    white = np.fft.ifft(spectrum / np.abs(spectrum), norm="ortho").real
    shifts = len(white) // n * np.lexsort((sensors.noise, sensors.cell)).argsort()
    draws = np.column_stack([np.roll(white, shift) for shift in shifts]).reshape(pairs, n_times, n)
    draws *= sensors.noise / np.sqrt(time_weights)[:, None]
    return np.concatenate([draws, -draws])


def _squared_changes(hours: Floats, values: Floats, step: float) -> Floats:
    """Since one `step` earlier, (times, sensors); NaN where there is no reading then."""
    earlier = np.searchsorted(hours, hours - 1.25 * step)
    one_step = hours - hours[earlier] > 0.75 * step
    return np.where(one_step[:, None], (values - values[earlier]) ** 2, np.nan)


class Regression:
    """Both parts are fitted together: the kriging uses the covariance that the context leaves unexplained.

    All of it is done on the record's scores, so nothing here grows with the number of cells.
    """

    def __init__(self, prior: Prior, sensors: Sensors) -> None:
        self.prior, self.sensors = prior, sensors
        record, n, n_times = prior.record, len(sensors), len(prior.scores)
        at_sensors = record.patterns[sensors.cell]
        anomalies = prior.scores @ at_sensors.T
        own, self.smooth = prior.parts(sensors.cell, sensors.cell)
        noise = np.diag(prior.reading_noise(sensors.noise))
        self.plain_covariance = own + self.smooth + noise
        self.series = SeriesModel(record.hours, anomalies, SMOOTH_IN_GAPS * self.smooth + noise, prior.step)
        self._context = Context(prior.settings, prior.step, record.hours, self.series, anomalies, self.plain_covariance)

        # The record has no sensor noise, so the regression learns from copies of it with some added.
        self._anomalies, self._weight = anomalies, np.sqrt(prior.time_weights)[:, None]
        noisy = Sensors(sensors.cell, np.hypot(sensors.noise, prior.own_variance**0.5))
        self._noise = _noise_draws(noisy, prior.time_weights)
        self._predictors = np.stack([self._context(record.hours, anomalies + noise) for noise in self._noise])
        self._centre = prior.time_weights @ self._predictors.mean(axis=0) / n_times
        weight = self._weight / np.sqrt(len(self._noise))
        inputs = np.concatenate(weight * (self._predictors - self._centre))
        targets = np.vstack([weight * np.hstack([anomalies + noise, prior.scores]) for noise in self._noise])
        gram, moments = inputs.T @ inputs, inputs.T @ targets
        self._slopes = np.linalg.solve(gram + np.eye(len(gram)), moments)
        left = (targets[:, :n].T @ targets - moments[:, :n].T @ self._slopes) / n_times
        left += at_sensors @ prior.seasonal @ np.hstack([at_sensors.T, np.eye(len(prior.seasonal))])
        left[:, :n] -= prior.own_variance * np.eye(n)  # the smooth part holds it already
        self.with_scores = left[:, n:]
        if prior.own_variance:
            # A cell's own variance passes for noise above, and the context predicts some of that noise. In a sensor's
            # own cell it is signal: the map there takes its share of the prediction, and the gain what is left.
            self.own_share = prior.own_variance / noisy.noise**2
            with_noise = left[:, :n] + prior.own_variance * np.eye(n) - self.with_scores @ at_sensors.T
            self.own_predicted = prior.own_variance * np.eye(n) - with_noise * self.own_share
        self.precision = np.linalg.inv(left[:, :n] + self.smooth + np.diag(prior.reading_noise(np.zeros(n))))

    def expected(self, hours: Floats, anomalies: Floats) -> Floats:
        """The (times, sensors + rank) readings and scores that the context alone predicts."""
        return (self._context(hours, anomalies) - self._centre) @ self._slopes

    @cached_property
    def residual_covariances(self) -> tuple[Floats, Floats]:
        """Of what the context leaves of the readings and scores: the record's part, and the sensor noise's."""
        hours, scores = self.prior.record.hours, self.prior.scores
        expected = self.expected(hours, self._anomalies)
        left = self._weight * (np.hstack([self._anomalies, scores]) - expected)
        added = expected - (self._predictors - self._centre) @ self._slopes
        added[..., : len(self.sensors)] += self._noise
        added = np.concatenate(self._weight * added)
        return left.T @ left / len(left), added.T @ added / len(added)


@dataclass(frozen=True, eq=False)
class Variances:
    """A map's error variance by cause, for a block of cells. Only `gaps`, (times, cells), changes with time.

    `recorded` is the part of `field` that the record itself shows; the rest is the smooth kernel's.
    """

    field: Floats
    recorded: Floats
    noise: Floats
    gaps: Floats


class Estimate:
    """A prior conditioned on (times, sensors) readings. Sensors that never read are left out.

    `fit` is the regression for the others, if that is at hand. `anomalies` are theirs, with the gaps bridged.
    """

    def __init__(
        self, prior: Prior, sensors: Sensors, hours: Floats, readings: Floats, fit: Regression | None = None
    ) -> None:
        seen = ~np.isnan(readings)
        alive = seen.any(axis=0)
        self.prior, self.sensors, self.hours, self.counts = prior, sensors.select(alive), hours, seen.sum(axis=1)
        self._fit = fit = fit or Regression(prior, self.sensors)
        anomalies, self._gaps = fit.series.fill(hours, readings[:, alive] - prior.mean[self.sensors.cell])
        expected, self._scores = np.hsplit(fit.expected(hours, anomalies), [len(self.sensors)])
        self.anomalies, self._innovations, self._readings = anomalies, anomalies - expected, readings[:, alive]
        if prior.own_variance:
            self._own = fit.own_share * (expected - self._scores @ prior.record.patterns[self.sensors.cell].T)

    @property
    def pace(self) -> tuple[Floats, Floats]:
        """At each time, the sum of the readings' squared changes over one step, and what it usually is in training."""
        record, step = self.prior.record, self.prior.step
        recorded = _squared_changes(record.hours, self.prior.scores @ record.patterns[self.sensors.cell].T, step)
        usual = np.nansum(recorded, axis=0) / np.maximum(np.isfinite(recorded).sum(axis=0), 1)
        changes = _squared_changes(self.hours, self._readings, step)
        return np.nansum(changes, axis=1), np.isfinite(changes) @ (usual + 2 * self.sensors.noise**2)

    @property
    def surprise(self) -> Floats:
        """The squared Mahalanobis length of each time's readings, of which there are `counts`."""
        return (self._innovations @ self._fit.precision * self._innovations).sum(axis=1)

    @property
    def surprise_from_noise(self) -> float:
        """What the sensors' ratings are expected to add to the surprise, per reading."""
        n = len(self.sensors)
        return float(np.vdot(self._fit.precision, self._fit.residual_covariances[1][:n, :n])) / max(n, 1)

    def _gain(self, cells: slice | Ints, smooth: Floats) -> Floats:
        cross = self._fit.with_scores @ self.prior.record.patterns[cells].T + smooth
        if self.prior.own_variance:
            sensor, column = self.prior.same_cells(self.sensors.cell, cells)
            cross[:, column] -= self._fit.own_predicted[:, sensor]
        return self._fit.precision @ cross

    def gain(self, cells: slice | Ints) -> Floats:
        """g, as (sensors, cells)."""
        return self._gain(cells, self.prior.parts(self.sensors.cell, cells)[1])

    def mean(self, cells: slice | Ints, gain: Floats | None = None) -> Floats:
        gain = self.gain(cells) if gain is None else gain
        mean = self._scores @ self.prior.record.patterns[cells].T
        mean += self.prior.mean[cells]
        mean += self._innovations @ gain
        if self.prior.own_variance:
            sensor, column = self.prior.same_cells(self.sensors.cell, cells)
            mean[:, column] += self._own[:, sensor]
        return mean

    def gap_gain(self, cells: slice | Ints) -> Floats:
        """Give the (sensors, cells) weights with which the errors of filled-in readings reach the map."""
        cross = self.prior.covariance(self.sensors.cell, cells)
        return np.linalg.solve(self._fit.plain_covariance, cross).astype(float, copy=False)

    def passed_on(self, gain: Floats) -> Floats:
        """Give the (times, columns) variance of those errors under a (sensors, columns) `gain`."""
        variance, gain = np.zeros((len(self.hours), gain.shape[1])), np.ascontiguousarray(gain)
        for gap in self._gaps:
            for part in cached_blocks(len(gap.times), gap.sensors.shape[1] * gain.shape[1]):
                weights = gain[gap.sensors[part]]
                variance[gap.times[part]] = np.einsum("tkc,tkc->tc", weights, gap.covariance[part] @ weights)
        return variance

    def gap_errors(self, standard: Floats) -> Floats:
        """Turn (times, sensors, draws) standard normal values into errors of the filled-in readings, or else 0."""
        errors = np.zeros_like(standard)
        for gap in self._gaps:
            variances, axes = np.linalg.eigh(gap.covariance)
            where = gap.times[:, None], gap.sensors
            errors[where] = (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ (axes.mT @ standard[where])
        return errors

    def gap_variance(self, cells: slice | Ints) -> Floats:
        """Give what the filled-in readings pass on to the map, as (times, cells)."""
        if not self._gaps:
            return np.zeros((len(self.hours), len(self.prior.mean[cells])))
        return self.passed_on(self.gap_gain(cells))

    @property
    def residual_covariances(self) -> tuple[Floats, Floats]:
        return self._fit.residual_covariances

    def loadings(self, cells: slice | Ints) -> Floats:
        """Give [−g; U_x], by which the sources of `residual_covariances` reach the cells' errors."""
        return np.vstack([-self.gain(cells), self.prior.record.patterns[cells].T])

    def variances(self, cells: slice | Ints, *, gaps: bool = True) -> Variances:
        prior, fit = self.prior, self._fit
        smooth = prior.parts(self.sensors.cell, cells)[1]
        gain = self._gain(cells, smooth)
        error = np.vstack([-gain, prior.record.patterns[cells].T])
        recorded, noise = (np.maximum((error * (part @ error)).sum(axis=0), 0) for part in fit.residual_covariances)
        field = recorded + prior.smooth_variance[cells] + (gain * (fit.smooth @ gain - 2 * smooth)).sum(axis=0)
        passed_on = self.gap_variance(cells) if gaps else np.zeros((0, len(field)))
        return Variances(np.maximum(field, 1e-10 * prior.contrast), recorded, noise, passed_on)
