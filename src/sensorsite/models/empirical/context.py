"""Predictors besides the present readings: how they are changing, the time of day, and similar times in training.

Let y_t be the readings' whitened anomalies, and Δ_t = [y_(t−1) − y_t, y_(t+1) − y_t] their changes, scaled to a root
mean square of 1. The state u_t = [y_t, 0.65 Δ_t] resembles that of a training time j by k_tj = exp(−|u_t − u_j|² / 2),
and L Lᵀ is the matrix of those times' resemblance to each other:

    c_t = [√lags · Δ_t,   √daily · harmonics(t),   √analogues · L⁻¹ k_t]
"""

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.empirical.daily import daily_harmonics
from sensorsite.models.empirical.prior import Settings, squared_distances
from sensorsite.models.empirical.series import SeriesModel

ANALOGUES = 128
WHITENING = 0.4
"""The readings' modes are scaled by variance ** -WHITENING: at 0.5 the weakest would count as much as the strongest."""
CHANGE_IN_ANALOGUES = 0.65


def _unit(rows: Floats) -> float:
    return float(np.sqrt(np.vdot(rows, rows) / len(rows))) or 1.0


class Context:
    """Turns whole (times, sensors) anomalies into predictors whose coefficients have a prior variance of 1."""

    def __init__(
        self, settings: Settings, step: float, hours: Floats, series: SeriesModel, anomalies: Floats, covariance: Floats
    ) -> None:
        self._settings, self._step, self._series = settings, step, series
        variance, modes = np.linalg.eigh(covariance)
        self._whiten = modes * variance**-WHITENING / np.sqrt(np.sum(variance ** (1 - 2 * WHITENING)))
        change = self._change(hours, anomalies)
        self._change_unit = max(_unit(change), 0.01)
        states = self._states(anomalies, change)
        self._analogues = states[np.linspace(0, len(hours) - 1, min(ANALOGUES, len(hours))).astype(int)]
        among = self._resemblance(self._analogues) + 1e-6 * np.eye(len(self._analogues))
        self._decorrelate = np.linalg.inv(np.linalg.cholesky(among)).T

    def __call__(self, hours: Floats, anomalies: Floats) -> Floats:
        change = self._change(hours, anomalies)
        return np.hstack(
            [
                np.sqrt(self._settings.lags) / self._change_unit * change,
                np.sqrt(self._settings.daily) * daily_harmonics(hours),
                np.sqrt(self._settings.analogues)
                * self._resemblance(self._states(anomalies, change))
                @ self._decorrelate,
            ]
        )

    def _change(self, hours: Floats, anomalies: Floats) -> Floats:
        around = (self._series.at(hours + lag, hours, anomalies) for lag in (-self._step, self._step))
        return np.hstack([(other - anomalies) @ self._whiten for other in around])

    def _states(self, anomalies: Floats, change: Floats) -> Floats:
        return np.hstack([anomalies @ self._whiten, change * (CHANGE_IN_ANALOGUES / self._change_unit)])

    def _resemblance(self, states: Floats) -> Floats:
        return np.exp(-0.5 * squared_distances(states, self._analogues))
