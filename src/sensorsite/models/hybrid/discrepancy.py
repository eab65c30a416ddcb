"""A simulator's error as a GP (Kennedy and O'Hagan, 2001): simulation − reading = b(x) + v(x, t) + noise.

The varying part v shows itself anew at every time, so its hyperparameters are fitted. The lasting part b shows itself
once, as one number a station, which cannot fix a variance and a length scale: those are integrated over a grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial.distance import cdist

from sensorsite.core.arrays import Floats, cell_blocks
from sensorsite.models.hybrid.varying_discrepancy import Errors, Levels, Varying, correlation
from sensorsite.models.predictive import Normal

LENGTHS = np.geomspace(0.05, 4, 10)
"""In units of the domain's spread. Each is as likely as another beforehand, and so is each of `LOCAL_SHARES`."""
LOCAL_SHARES = (0.0, 0.05, 0.3)
STD_STEP = 1.2
"""The ratio of one standard deviation on the grid to the one before."""
VAGUE = 30.0
"""The prior standard deviation of the domain's mean bias, over the spread of the stations' levels."""


class LastingPrior(NamedTuple):
    """The priors of b: `mean`, a constant of variance `offset_variance`, and a GP of any shape and standard deviation.

    A shape is the length scale and the local share of `correlation`.
    """

    mean: float
    offset_variance: float
    shapes: Sequence[tuple[float, float]]
    stds: Floats
    log_weights: Floats

    @classmethod
    def vague(cls, levels: Levels, spread_km: float) -> Self:
        """Uniform in the log of the standard deviation, down to sizes that the record cannot tell from zero."""
        resolution = float(np.sqrt(np.median(1 / np.diag(np.linalg.inv(levels.covariance)))))
        size = max(float(levels.mean.std()), resolution)
        stds = np.exp(np.arange(np.log(resolution / 10), np.log(20 * size), np.log(STD_STEP)))
        shapes = list(product(LENGTHS * spread_km, LOCAL_SHARES))
        return cls(float(levels.mean.mean()), (VAGUE * size) ** 2, shapes, stds, np.log(stds / (stds + resolution)))


class _Shape(NamedTuple):
    """One shape's share in the moments of b(x), as forms in φ(x): the correlations with the stations, and a 1."""

    length_km: float
    local: float
    linear: Floats
    quadratic: Floats
    with_stations: Floats


@dataclass(frozen=True, eq=False)
class Lasting:
    """The posterior of b: a mixture over the prior's grid, kept as its first two moments."""

    xy: Floats
    offset: float
    prior_variance: float
    shapes: Sequence[_Shape]
    at_stations: Floats
    covariance: Floats

    @classmethod
    def given(cls, xy: Floats, levels: Levels, prior: LastingPrior) -> Self:
        m, distance, noise, z = len(xy), cdist(xy, xy), levels.covariance, levels.mean - prior.mean
        variances = prior.stds[:, None, None] ** 2
        # Cov(b at the stations, b(x)) = loading @ φ(x)
        loading = variances * np.eye(m, m + 1) + prior.offset_variance * np.eye(m + 1)[m]

        def inverses(shape: tuple[float, float]) -> Floats:
            covariance = variances * correlation(distance, *shape) + prior.offset_variance + noise
            return np.asarray(np.linalg.inv(covariance), dtype=float)

        fits = np.array([np.linalg.slogdet(h)[1] - h @ z @ z for h in map(inverses, prior.shapes)])
        log_weights = fits / 2 + prior.log_weights
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()

        shapes, mean, second = [], np.zeros(m), noise.copy()
        for shape, w in zip(prior.shapes, weights, strict=True):
            h = inverses(shape)
            gain = h @ loading
            a, here = z @ gain, z - h @ z @ noise
            quadratic = (w * a.T) @ a - np.tensordot(w, loading.mT @ gain, 1)
            shapes.append(_Shape(*shape, w @ a, quadratic, (w * here.T) @ a + noise @ np.tensordot(w, gain, 1)))
            mean += w @ here
            second += (w * here.T) @ here - noise @ np.tensordot(w, h, 1) @ noise
        variance = prior.offset_variance + float(weights.sum(axis=0) @ prior.stds**2)
        return cls(xy, prior.mean, variance, shapes, prior.mean + mean, second - np.outer(mean, mean))

    def moments(self, xy: Floats) -> tuple[Floats, Floats, Floats]:
        """At N points: the mean, the variance, and the covariance with b at the stations, (M, N)."""
        distance, features = cdist(self.xy, xy), np.ones((len(self.xy) + 1, len(xy)))
        mean, second, cross = np.zeros(len(xy)), np.full(len(xy), self.prior_variance), np.zeros(distance.shape)
        for shape in self.shapes:
            features[:-1] = correlation(distance, shape.length_km, shape.local)
            mean += shape.linear @ features
            second += (features * (shape.quadratic @ features)).sum(axis=0)
            cross += shape.with_stations @ features
        cross -= np.outer(self.at_stations - self.offset, mean)
        return self.offset + mean, np.maximum(second - mean**2, 0), cross


@dataclass(frozen=True, eq=False)
class Discrepancy:
    """The posterior of the simulator's error. The arrays describe v at the stations, time by time."""

    lasting: Lasting
    varying: Varying
    mean: Floats
    covariance: Floats
    response: Floats

    @classmethod
    def fit(cls, errors: Errors, spread_km: float, smallest: float) -> Self:
        """`spread_km` is the domain's size, and `smallest` an error too small to matter. Each station needs a value."""
        varying = Varying.fit(errors, spread_km, smallest)
        levels = varying.levels(errors)
        return cls.given(errors, varying, levels, LastingPrior.vague(levels, spread_km))

    @classmethod
    def given(cls, errors: Errors, varying: Varying, levels: Levels, prior: LastingPrior) -> Self:
        lasting, response = Lasting.given(errors.xy, levels, prior), np.ascontiguousarray(levels.response)
        covariance = varying.uncertainty(errors) + response @ lasting.covariance @ response.mT
        return cls(lasting, varying, levels.varying - response @ lasting.at_stations, covariance, response)

    def at(self, xy: Floats) -> tuple[Normal, Normal]:
        """b at N points, (N,), and b + v, (T, N). They are mixtures of normals; these are their moments."""
        stations, times = self.lasting.xy, len(self.mean)
        lasting, lasting_variance, cross = self.lasting.moments(xy)
        k = self.varying.covariance(stations, xy)
        # Separability makes v(x, t) these weights times v at the stations, plus a part that no station sees.
        w = np.linalg.solve(self.varying.covariance(stations, stations), k)
        variance = np.tile(lasting_variance + self.varying.std**2 - (w * k).sum(axis=0), (times, 1))
        for block in cell_blocks(len(xy), len(stations) ** 2):
            for matrices, right in ((self.covariance, w[:, block]), (self.response, -2 * cross[:, block])):
                pairs = (w[:, None, block] * right).reshape(len(stations) ** 2, -1)
                variance[:, block] += matrices.reshape(times, -1) @ pairs
        total = Normal(lasting + self.mean @ w, np.sqrt(np.maximum(variance, 0)))
        return Normal(lasting, np.sqrt(lasting_variance)), total
