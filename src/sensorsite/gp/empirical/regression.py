"""The map from one set of sensors: a ridge regression on the context, and kriging of what that leaves."""

from dataclasses import dataclass

import numpy as np

from sensorsite.arrays import Floats, Ints
from sensorsite.gp.empirical.context import Context
from sensorsite.gp.empirical.prior import Prior
from sensorsite.gp.empirical.series import Gap, SeriesModel
from sensorsite.gp.mapping import Sensors

SMOOTH_IN_GAPS = 0.4
"""The share of the smooth kernel in the model that bridges gaps, whose variances no calibration scales down."""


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
        self.context = Context(prior, self.series, anomalies, self.plain_covariance)

        # The record has no sensor noise. Rows of pure noise below it have the effect of adding some to every reading.
        weight = np.sqrt(prior.time_weights)[:, None]
        noise_rows = np.zeros((3 * n, n + prior.scores.shape[1]))
        noise_rows[:n, :n] = np.diag(sensors.noise)
        self._targets = np.vstack([weight * np.hstack([anomalies, prior.scores]), np.sqrt(n_times) * noise_rows])
        self._inputs = np.vstack(
            [weight * self.context.training, np.sqrt(n_times) * self.context.response_to_noise(sensors.noise)]
        )
        gram, moments = self._inputs.T @ self._inputs, self._inputs.T @ self._targets
        self.slopes = np.linalg.solve(gram + np.eye(len(gram)), moments)
        left = (self._targets[:, :n].T @ self._targets - moments[:, :n].T @ self.slopes) / n_times
        left += at_sensors @ prior.seasonal @ np.hstack([at_sensors.T, np.eye(len(prior.seasonal))])
        self.with_scores = left[:, n:]
        self.precision = np.linalg.inv(left[:, :n] + self.smooth + np.diag(prior.reading_noise(np.zeros(n))))

    def residuals(self) -> tuple[Floats, Floats]:
        """What the context leaves of (readings, scores): the record's covariance, and the noise's as a factor."""
        n_times = len(self.prior.scores)
        left = (self._targets - self._inputs @ self.slopes) / np.sqrt(n_times)
        return left[:n_times].T @ left[:n_times], left[n_times:]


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
    """A prior conditioned on (times, sensors) readings. Sensors that never read are left out."""

    def __init__(self, prior: Prior, sensors: Sensors, hours: Floats, readings: Floats) -> None:
        seen = ~np.isnan(readings)
        alive = seen.any(axis=0)
        self.prior, self.sensors, self.hours, self.counts = prior, sensors.select(alive), hours, seen.sum(axis=1)
        self._fit = fit = Regression(prior, self.sensors)
        self._gaps: list[Gap]
        anomalies, self._gaps = fit.series.fill(hours, readings[:, alive] - prior.mean[self.sensors.cell])
        expected, self._scores = np.hsplit(fit.context(hours, anomalies) @ fit.slopes, [len(self.sensors)])
        self._innovations = anomalies - expected
        self._residuals: tuple[Floats, Floats] | None = None

    @property
    def surprise(self) -> Floats:
        """The squared Mahalanobis length of each time's readings, of which there are `counts`."""
        return (self._innovations @ self._fit.precision * self._innovations).sum(axis=1)

    def _gain(self, cells: slice | Ints, smooth: Floats) -> Floats:
        return self._fit.precision @ (self._fit.with_scores @ self.prior.record.patterns[cells].T + smooth)

    def mean(self, cells: slice | Ints) -> Floats:
        gain = self._gain(cells, self.prior.parts(self.sensors.cell, cells)[1])
        return self.prior.mean[cells] + self._scores @ self.prior.record.patterns[cells].T + self._innovations @ gain

    def variances(self, cells: slice | Ints) -> Variances:
        prior, fit = self.prior, self._fit
        if self._residuals is None:
            self._residuals = fit.residuals()
        covariance, noise_factor = self._residuals
        own, smooth = prior.parts(self.sensors.cell, cells)
        gain = self._gain(cells, smooth)
        error = np.vstack([-gain, prior.record.patterns[cells].T])
        recorded = (error * (covariance @ error)).sum(axis=0)
        field = recorded + prior.smooth_variance[cells] + (gain * (fit.smooth @ gain - 2 * smooth)).sum(axis=0)
        noise = ((noise_factor @ error) ** 2).sum(axis=0)

        gaps = np.zeros((len(self.hours), len(field)))
        plain_gain = np.linalg.solve(fit.plain_covariance, own + smooth)
        for gap in self._gaps:
            passed_on = plain_gain[gap.sensors]
            gaps[gap.time] = (passed_on * (gap.covariance @ passed_on)).sum(axis=0)
        return Variances(np.maximum(field, 1e-10 * prior.contrast), recorded, noise, gaps)
