"""The daily cycle, as a few harmonics of the time of day."""

import numpy as np

from sensorsite.core.arrays import Floats

HARMONICS = np.array([1, 2, 3])
SCALES = np.tile(0.6 ** (HARMONICS - 1), 2)


def daily_harmonics(hours: Floats) -> Floats:
    """(times, 6) sines and cosines of the time of day, the faster ones scaled down."""
    angle = 2 * np.pi * ((hours % 24)[:, None] * HARMONICS) / 24
    return np.concatenate([np.sin(angle), np.cos(angle)], axis=1) * SCALES


class DailyCycle:
    """A ridge fit to (times, series) anomalies. It is zero if they all fall at one time of day."""

    def __init__(self, hours: Floats, anomalies: Floats) -> None:
        harmonics = daily_harmonics(hours)
        self._centre = harmonics.mean(axis=0)
        harmonics -= self._centre
        self._slopes = np.linalg.solve(harmonics.T @ harmonics + np.eye(len(self._centre)), harmonics.T @ anomalies)

    def __call__(self, hours: Floats) -> Floats:
        return (daily_harmonics(hours) - self._centre) @ self._slopes
