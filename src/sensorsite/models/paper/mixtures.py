"""The predictive distributions of the non-Gaussian likelihoods: the likelihood averaged over a normal latent field."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.errors import SensorsiteError

NEGLIGIBLE = 16.0
"""Integrands are followed until they have fallen by this many nats."""


@cache
def normal_nodes(count: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes and weights for an expectation under N(0, 1)."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def require_counts(values: Floats) -> Floats:
    wrong = (values < 0) | (np.floor(values) < values) | np.isinf(values)
    if wrong.any():
        raise SensorsiteError(
            f"likelihood: poisson needs counts (0, 1, 2, ...), but {wrong.sum()} of {values.size} values are not, "
            f"such as {values[wrong][0]:g}. For a continuous variable choose gaussian or student_t."
        )
    return values


def _log_sum(terms: Iterable[Floats]) -> Floats:
    """log Σ exp(term), holding one term at a time."""
    terms = iter(terms)
    top, total = next(terms), np.ones(())
    for term in terms:
        higher = np.maximum(top, term)
        total, top = total * np.exp(top - higher) + np.exp(term - higher), higher
    return top + np.log(total)


def _log_gamma_support(shape: Floats | float) -> tuple[Floats, Floats]:
    """Where the density of u = log(Gamma(shape) / shape), exp(shape (u − eᵘ)), becomes negligible."""
    drop = NEGLIGIBLE / np.asarray(shape)
    return -np.sqrt(2 * drop) - 0.7 * drop, np.log1p(drop + np.sqrt(2 * drop))


@dataclass(frozen=True, eq=False)
class NormalPlusStudent:
    """N(mean, variance) plus Student-t noise of squared scale `noise`.

    The noise is normal given a gamma-distributed precision. The trapezoid rule in the log of that precision is
    accurate however `variance` and `noise` compare, which quadrature over the latent field is not.
    """

    mean: Floats
    variance: Floats
    noise: float
    degrees_of_freedom: float

    @property
    def std(self) -> Floats:
        return np.sqrt(self.variance + self.noise * self.degrees_of_freedom / (self.degrees_of_freedom - 2))

    def _components(self, largest_square: float) -> Iterable[tuple[float, float]]:
        """Each normal's noise variance and log weight, wide enough to explain a squared error of `largest_square`."""
        shape = self.degrees_of_freedom / 2
        low, high = map(float, _log_gamma_support(shape))
        u = np.arange(high, low - np.log1p(largest_square / (2 * shape * self.noise)), -0.8 / np.sqrt(shape + 2))
        log_weights = shape * (u - np.expm1(u))
        return zip(self.noise * np.exp(-u), log_weights - np.log(np.exp(log_weights).sum()), strict=True)

    def log_density(self, values: Floats) -> Floats:
        square = (values - self.mean) ** 2
        return _log_sum(
            log_weight - 0.5 * (square / (self.variance + noise) + np.log(2 * np.pi * (self.variance + noise)))
            for noise, log_weight in self._components(square.max(initial=0, where=np.isfinite(square)))
        )

    def cdf(self, values: Floats) -> Floats:
        from scipy.special import ndtr

        error = values - self.mean
        total = sum(np.exp(w) * ndtr(error / np.sqrt(self.variance + noise)) for noise, w in self._components(0))
        return np.minimum(total, 1)


@dataclass(frozen=True, eq=False)
class PoissonLogNormal:
    """Counts whose log rate is N(log_rate, variance)."""

    log_rate: Floats
    variance: Floats
    seed: int = 0

    @property
    def mean(self) -> Floats:
        return np.exp(self.log_rate + self.variance / 2)

    @property
    def std(self) -> Floats:
        return np.sqrt(self.mean + self.mean**2 * np.expm1(self.variance))

    def log_density(self, values: Floats) -> Floats:
        """Gauss-Hermite quadrature about the integrand's own peak, which may lie far in the latent field's tail."""
        from scipy.special import gammaln, wrightomega

        y, variance = require_counts(values), self.variance
        pull = wrightomega(self.log_rate + y * variance + np.log(variance))
        shift, rate, width = y * variance - pull, pull / variance, np.sqrt(variance / (1 + pull))
        peak = y * (self.log_rate + shift) - rate - gammaln(y + 1) - 0.5 * (shift**2 / variance + np.log1p(pull))
        total = np.zeros_like(peak)
        for node, weight in zip(*normal_nodes(32), strict=True):
            d = width * node
            total += weight * np.exp(rate * (d + d * d / 2 - np.expm1(d)))
        return peak + np.log(total)

    def at_most(self, values: Floats) -> Floats:
        """P(count ≤ y) = P(log rate < log Gamma(y + 1)), integrated over whichever of the two is narrower."""
        from scipy.special import gammaincc, ndtr

        shape, centre, std = np.broadcast_arrays(require_counts(values) + 1, self.log_rate, np.sqrt(self.variance))
        result, narrow = np.empty(shape.shape), shape * std**2 < 0.4
        a, m, s = shape[narrow], centre[narrow], std[narrow]
        result[narrow] = sum(w * gammaincc(a, np.exp(m + s * x)) for x, w in zip(*normal_nodes(10), strict=True))

        a, m, s = shape[~narrow], centre[~narrow] - np.log(shape[~narrow]), std[~narrow]
        (low, high), (total, mass) = _log_gamma_support(a), np.zeros((2, len(a)))
        for fraction in np.linspace(0, 1, 36):
            u = low + fraction * (high - low)
            weight = np.exp(a * (u - np.expm1(u)))
            total += weight * ndtr((u - m) / s)
            mass += weight
        result[~narrow] = total / mass
        return result

    def cdf(self, values: Floats) -> Floats:
        """Randomised between P(count < y) and P(count ≤ y), without which it could not be uniform."""
        draw = np.random.default_rng(self.seed).random(values.shape)
        return np.clip(self.at_most(values) - draw * np.exp(self.log_density(values)), 0, 1)
