"""The covariance of reality's anomalies: the simulator's own, rescaled, plus the varying part of its error.

    Σ = recorded · C + kernel · S + smooth · Matérn-3/2 + own · I

C and S are the two parts of the empirical prior: the record's covariance, and its smooth kernel.
"""

from typing import NamedTuple

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import spread_km
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.error.correlation import correlation, distances
from sensorsite.models.hybrid.components import fit_sizes, memory_of_errors
from sensorsite.models.interface import Sensors

LENGTH = 0.3
"""Of the smooth varying error, in units of the domain's spread. Broader errors pass for the prior's own kernel."""
JITTER = 1e-6
"""In units of the prior's contrast. It keeps two sensors in one cell apart."""


class Sizes(NamedTuple):
    """The four factors of Σ. The last two are variances in the variable's units squared."""

    recorded: float
    kernel: float
    smooth: float
    own: float


def error_length_km(prior: Prior) -> float:
    return LENGTH * (spread_km(prior.record.xy) or 1.0)


def learn_sizes(prior: Prior, sensors: Sensors, series: Floats, start: Sizes, doubt: Sizes) -> Sizes:
    """From (times, sensors) series with gaps, under a log-normal prior of median `start`."""
    xy = prior.record.xy[sensors.cell]
    distance = distances(xy, xy)
    parts = [*prior.parts(sensors.cell, sensors.cell), correlation(distance, error_length_km(prior), 0), distance == 0]
    noise = np.diag(sensors.noise**2 + JITTER * prior.contrast)
    memory = memory_of_errors(series, np.tensordot(start, parts, 1) + noise, 2)
    return Sizes(*fit_sizes(series, np.stack(parts), noise, np.array(start), np.array(doubt), memory).tolist())


class PriorWithError(Prior):
    """The empirical prior with the varying error added to its smooth part, so that the same regression maps with it.

    The map keeps the simulator's two parts at the weights that cross-validation chose. The intervals take all of Σ.
    """

    def __init__(self, prior: Prior, sizes: Sizes) -> None:
        vars(self).update(vars(prior))
        self.simulated, self.sizes, self._length_km = prior, sizes, error_length_km(prior)
        self.own_variance = sizes.own

    @property
    def smooth_variance(self) -> Floats:
        return self.simulated.smooth_variance + self.sizes.smooth + self.sizes.own

    def _error(self, a: Ints, b: slice | Ints) -> Floats:
        distance = distances(self.record.xy[a], self.record.xy[b])
        return self.sizes.smooth * correlation(distance, self._length_km, 0) + self.sizes.own * (distance == 0)

    def parts(self, a: Ints, b: slice | Ints) -> tuple[Floats, Floats]:
        recorded, kernel = self.simulated.parts(a, b)
        return recorded, kernel + self._error(a, b)

    def real_covariance(self, a: Ints, b: slice | Ints) -> Floats:
        recorded, kernel = self.simulated.parts(a, b)
        return self.sizes.recorded * recorded + self.sizes.kernel * kernel + self._error(a, b)

    def real_variance(self, cells: slice | Ints) -> Floats:
        sizes, kernel = self.sizes, self.simulated.smooth_variance[cells]
        return sizes.recorded * self._recorded_variance[cells] + sizes.kernel * kernel + sizes.smooth + sizes.own

    def missed_variance(self, sensors: Ints, cells: slice | Ints, gain: Floats) -> Floats:
        """Σ_xx − 2 gᵀΣ_sx + gᵀΣ_ss g: what a map with this (sensors, cells) gain misses of reality."""
        explained = 2 * self.real_covariance(sensors, cells) - self.real_covariance(sensors, sensors) @ gain
        return np.maximum(self.real_variance(cells) - (gain * explained).sum(axis=0), JITTER * self.contrast)
