"""The lasting part b of a simulator's error, as `reconstruct`, `bias` and a study's `observations` all infer it.

It shows itself once, as one number for each station, which cannot fix a variance and a length scale. So its posterior
is a mixture over a grid of Gaussian priors, each weighted by how likely it makes those numbers:

    level_s = b(x_s) + noise,   b = mean + Σ_j β_j trend_j + std · GP(correlation),   β_j ~ N(0, trend variance_j)
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.error.correlation import correlation, distances

NEGLIGIBLE = 1e-13
BATCH_VALUES = 2**17
"""The candidates are taken in batches whose (candidates, M, M) arrays hold about this many values."""


class Points(NamedTuple):
    """Where b is wanted or seen: `xy` (N, 2) in km, and the `trends` there, (trends, N)."""

    xy: Floats
    trends: Floats

    @classmethod
    def with_constant(cls, xy: Floats) -> "Points":
        return cls(xy, np.ones((1, len(xy))))

    def select(self, index: Any) -> "Points":
        return Points(self.xy[index], self.trends[:, index])


class Shape(Protocol):
    """The covariance of the Gaussian process at a size of 1."""

    def between(self, a: Points, b: Points) -> Floats: ...

    def variance(self, points: Points) -> Floats: ...


class Matern(NamedTuple):
    """The shape with this length scale and own share of `correlation`."""

    length_km: float
    own: float

    def between(self, a: Points, b: Points) -> Floats:
        return correlation(distances(a.xy, b.xy), *self)

    def variance(self, points: Points) -> Floats:
        return np.ones(len(points.xy))


class LastingPrior(NamedTuple):
    """Each of the `shapes` with each of K candidates, which have their `stds` and prior `log_weights`.

    `trend_variances` broadcasts to (K, trends), `noise_scales` to (K) and `log_weights` to (shapes, K). A noise scale
    multiplies the levels' covariance.
    """

    mean: float
    trend_variances: Any
    shapes: Sequence[Shape]
    stds: Floats
    log_weights: Floats
    noise_scales: Any = 1.0


class _Share(NamedTuple):
    """A shape's share in the moments of b(x), as forms in φ(x): its correlations with the stations, and its trends."""

    shape: Shape
    mean_square: float
    linear: Floats
    quadratic: Floats
    with_stations: Floats


class Mixture:
    """The posterior `weights` of a prior's grid, (shapes, K), and the `log_evidence` of the stations' levels."""

    def __init__(self, stations: Points, levels: Floats, noise: Floats, prior: LastingPrior) -> None:
        self.stations, self.departures, self.noise, self.prior = stations, levels - prior.mean, noise, prior
        self.trend_variances = np.broadcast_to(prior.trend_variances, (len(prior.stds), len(stations.trends)))
        self.noise_scales = np.broadcast_to(prior.noise_scales, len(prior.stds))
        fits = np.empty((len(prior.shapes), len(prior.stds)))
        for shape, fit in zip(prior.shapes, fits, strict=True):
            for some, covariances in self.covariances(shape, np.arange(len(fit))):
                solved = np.linalg.solve(covariances, self.departures)
                fit[some] = np.linalg.slogdet(covariances)[1] + solved @ self.departures
        log_weights = prior.log_weights - fits / 2
        weights = np.exp(log_weights - log_weights.max())
        self.weights: Floats = weights / weights.sum()
        self.log_evidence = float(log_weights.max() + np.log(weights.sum()))

    def covariances(self, shape: Shape, candidates: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Give batches of the `candidates`, each with the (batch, M, M) covariances of the stations' levels."""
        trends, between = self.stations.trends, shape.between(self.stations, self.stations)
        step = max(1, BATCH_VALUES // max(1, between.size))
        for some in (candidates[first : first + step] for first in range(0, len(candidates), step)):
            covariances = self.prior.stds[some, None, None] ** 2 * between
            covariances += (trends.T * self.trend_variances[some, None]) @ trends
            covariances += self.noise_scales[some, None, None] * self.noise
            yield some, covariances

    def mean_of(self, by_candidate: Any) -> Any:
        """The posterior mean of something that each candidate has."""
        return self.weights.sum(axis=0) @ by_candidate


@dataclass(frozen=True, eq=False)
class Lasting:
    """The posterior of b, kept as its first two moments. `at_stations` and `covariance` are those at the stations."""

    mixture: Mixture
    shares: Sequence[_Share]
    at_stations: Floats
    covariance: Floats

    @classmethod
    def of(cls, mixture: Mixture) -> Self:
        prior, z, trends = mixture.prior, mixture.departures, mixture.stations.trends
        m, shares = len(z), []
        mean, second = np.zeros(m), np.zeros((m, m))
        for shape, weights in zip(prior.shapes, mixture.weights, strict=True):
            size = m + len(trends)
            linear, quadratic, with_stations = np.zeros(size), np.zeros((size, size)), np.zeros((m, size))
            for kept, covariances in mixture.covariances(shape, np.flatnonzero(weights > NEGLIGIBLE)):
                w, inverse = weights[kept], np.linalg.inv(covariances)
                noise = mixture.noise_scales[kept, None, None] * mixture.noise
                # Cov(b at the stations, b(x)) = loading @ φ(x)
                own = prior.stds[kept, None, None] ** 2 * np.eye(m)
                loading = np.concatenate([own, trends.T * mixture.trend_variances[kept, None]], axis=2)
                gain, to_noise = inverse @ loading, inverse @ noise
                a, here = z @ gain, z - z @ to_noise
                linear += w @ a
                quadratic += (w * a.T) @ a - np.tensordot(w, loading.swapaxes(1, 2) @ gain, 1)
                with_stations += (w * here.T) @ a + np.tensordot(w, noise @ gain, 1)
                mean += w @ here
                second += (w * here.T) @ here + np.tensordot(w, noise - noise @ to_noise, 1)
            shares.append(_Share(shape, weights @ prior.stds**2, linear, quadratic, with_stations))
        return cls(mixture, shares, prior.mean + mean, second - np.outer(mean, mean))

    def moments(self, points: Points) -> tuple[Floats, Floats, Floats]:
        """At N places: the mean, the variance, and the covariance with b at the stations, (M, N)."""
        mixture, prior = self.mixture, self.mixture.prior
        mean, cross = np.zeros(len(points.xy)), np.zeros((len(self.at_stations), len(points.xy)))
        second = mixture.mean_of(mixture.trend_variances) @ points.trends**2
        for share in self.shares:
            features = np.vstack([share.shape.between(mixture.stations, points), points.trends])
            mean += share.linear @ features
            second += share.mean_square * share.shape.variance(points)
            second += (features * (share.quadratic @ features)).sum(axis=0)
            cross += share.with_stations @ features
        cross -= np.outer(self.at_stations - prior.mean, mean)
        return prior.mean + mean, np.maximum(second - mean**2, 0), cross

    def between(self, a: Points, b: Points) -> Floats:
        """Give the covariance of b between two sets of places."""
        mixture, means = self.mixture, [np.zeros(len(a.xy)), np.zeros(len(b.xy))]
        second = (a.trends.T * mixture.mean_of(mixture.trend_variances)) @ b.trends
        for share in self.shares:
            features = [np.vstack([share.shape.between(mixture.stations, one), one.trends]) for one in (a, b)]
            means = [mean + share.linear @ own for mean, own in zip(means, features, strict=True)]
            second += share.mean_square * share.shape.between(a, b) + features[0].T @ share.quadratic @ features[1]
        return second - np.outer(*means)
