"""Likelihoods: how a value relates to the latent field f. `xp` is `numpy` or `jax.numpy`.

In the variable's units the field is `offset + scale * f`: the value's centre, or for counts the log of their rate.
"""

from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple, Protocol

import numpy as np

from sensorsite.core.arrays import Floats, cell_blocks
from sensorsite.models.paper.mixtures import NormalPlusStudent, PoissonLogNormal, normal_nodes, require_counts
from sensorsite.models.paper.parameters import Parameter, Params
from sensorsite.models.predictive import Normal, Predictive

NOISE_LIMITS = (1e-6, 10.0)
QUADRATURE_NODES = 20
SMALLEST_VARIANCE = 1e-12


class Factors(NamedTuple):
    """A Gaussian stand-in for each value's likelihood: exp(information f − precision f² / 2)."""

    precision: Any
    information: Any

    def toward(self, target: "Factors", rate: float) -> "Factors":
        """A natural-gradient step of size `rate`."""
        return target if rate == 1 else Factors(*(a + rate * (b - a) for a, b in zip(self, target, strict=True)))


class Expectation(NamedTuple):
    """E log p(y | f) for f ~ N(mean, variance), and its derivatives, value by value.

    `slope` is the derivative in the mean and `precision` −2 times that in the variance. Where the likelihood is not
    log-concave `precision` can be negative; `cautious` is it raised enough that a full step cannot overshoot.
    """

    value: Any
    slope: Any
    precision: Any
    cautious: Any
    in_params: Params

    def factors(self, xp: ModuleType, mean: Any, present: Any, cautious: Any) -> Factors:
        """Where a natural-gradient step of size 1 leads."""
        precision = xp.where(cautious, self.cautious, self.precision)
        return Factors(present * precision, present * (self.slope + precision * mean))


class Likelihood(Protocol):
    conjugate: bool

    def standardisation(self, values: Floats) -> tuple[float, float]:
        """The offset and scale that the model works in."""

    def standardised(self, values: Floats, offset: float, scale: float) -> Floats:
        """The values as `expectation` takes them."""

    def parameters(self, n_cells: int) -> dict[str, Parameter]: ...

    def first_factors(self, params: Params, y: Floats, offset: float) -> Factors:
        """Factors from each value alone. For a conjugate likelihood they are exact."""

    def expectation(self, xp: ModuleType, params: Params, y: Any, offset: Any, mean: Any, variance: Any) -> Expectation:
        """Under the latent field's marginals."""

    def predictive(self, params: Params, mean: Floats, variance: Floats, offset: float, scale: float) -> Predictive:
        """From the latent field's moments, with `params` cut to the same cells."""


def _special(xp: ModuleType) -> ModuleType:
    return import_module("scipy.special" if xp is np else "jax.scipy.special")


def _factors_at(latent: Floats, precision: Floats) -> Factors:
    precision = np.where(np.isnan(latent), 0.0, precision)
    return Factors(precision, precision * np.nan_to_num(latent))


class Gaussian:
    """One noise variance s² for all cells."""

    conjugate = True

    def standardisation(self, values: Floats) -> tuple[float, float]:
        blocks = [values[:, block] for block in cell_blocks(values.shape[1], len(values))]
        count = sum(np.isfinite(block).sum() for block in blocks)
        mean = sum(np.nansum(block) for block in blocks) / count
        return float(mean), float(np.sqrt(sum(np.nansum((block - mean) ** 2) for block in blocks) / count))

    def standardised(self, values: Floats, offset: float, scale: float) -> Floats:
        values = values - offset
        values /= scale
        return values

    def parameters(self, n_cells: int) -> dict[str, Parameter]:
        return {"noise": Parameter(0.1, *NOISE_LIMITS)}

    def first_factors(self, params: Params, y: Floats, offset: float) -> Factors:
        return _factors_at(y, 1 / params["noise"])

    def expectation(self, xp: ModuleType, params: Params, y: Any, offset: Any, mean: Any, variance: Any) -> Expectation:
        precision = 1 / params["noise"]
        misfit = ((y - mean) ** 2 + variance) * precision
        value = -0.5 * (xp.log(2 * np.pi * params["noise"]) + misfit)
        return Expectation(value, (y - mean) * precision, precision, precision, {"noise": (misfit - 1) * precision / 2})

    def predictive(self, params: Params, mean: Floats, variance: Floats, offset: float, scale: float) -> Predictive:
        return Normal(offset + scale * mean, scale * np.sqrt(variance + params["noise"]))


class Heteroscedastic(Gaussian):
    """A noise variance for each cell."""

    def parameters(self, n_cells: int) -> dict[str, Parameter]:
        return {"noise": Parameter(np.full(n_cells, 0.1), 1e-4, NOISE_LIMITS[1], stride=np.sqrt(n_cells))}


class StudentTNoise(Gaussian):
    """Heavy-tailed noise of squared scale `noise`. With at least 3 degrees of freedom the map's variance is finite."""

    conjugate = False

    def parameters(self, n_cells: int) -> dict[str, Parameter]:
        return {**super().parameters(n_cells), "degrees_of_freedom": Parameter(4.0, 3.0, 100.0, stride=4.0)}

    def expectation(self, xp: ModuleType, params: Params, y: Any, offset: Any, mean: Any, variance: Any) -> Expectation:
        """By Gauss-Hermite quadrature. The nodes ±x share one logarithm and one division."""
        noise, nu, special = params["noise"], params["degrees_of_freedom"], _special(xp)
        unit = (nu * noise) ** -0.5
        error, spread = (y - mean) * unit, variance * unit**2
        logarithm = weight = curvature = 0.0
        nodes, weights = normal_nodes(QUADRATURE_NODES)
        for square, w in zip(nodes[nodes > 0] ** 2, weights[nodes > 0], strict=True):
            # (1 + (e − σx)²)(1 + (e + σx)²), and its derivatives in e and σ².
            difference = error**2 - spread * square
            product = (1 + difference) ** 2 + 4 * spread * square
            logarithm += w * xp.log(product)
            weight += (1 + difference) * (2 * w / product)
            curvature += square * (1 - difference) * (2 * w / product)
        weight, precision = weight / noise * (1 + 1 / nu), curvature / noise * (1 + 1 / nu)
        slope = weight * (y - mean)
        in_log_noise = ((y - mean) * slope + variance * precision - 1) / 2
        normaliser = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - xp.log(np.pi * nu * noise) / 2
        in_nu = (special.digamma((nu + 1) / 2) - special.digamma(nu / 2) - logarithm) / 2 + in_log_noise / nu
        in_params = {"noise": in_log_noise / noise, "degrees_of_freedom": in_nu}
        # A parabola of curvature `weight` lies under the expectation, so with half of that a step still climbs.
        cautious = xp.maximum(precision, weight / 2)
        return Expectation(normaliser - (nu + 1) / 2 * logarithm, slope, precision, cautious, in_params)

    def predictive(self, params: Params, mean: Floats, variance: Floats, offset: float, scale: float) -> Predictive:
        noise, nu = float(params["noise"]), float(params["degrees_of_freedom"])
        return NormalPlusStudent(offset + scale * mean, scale**2 * variance, scale**2 * noise, nu)


class Poisson:
    """Counts at the rate exp(offset + f), where exp(offset) is the mean training count."""

    conjugate = False

    def standardisation(self, values: Floats) -> tuple[float, float]:
        return float(np.log(np.nanmean(require_counts(values)))), 1.0

    def standardised(self, values: Floats, offset: float, scale: float) -> Floats:
        return require_counts(values)

    def parameters(self, n_cells: int) -> dict[str, Parameter]:
        return {}

    def first_factors(self, params: Params, y: Floats, offset: float) -> Factors:
        return _factors_at(np.log(y + 0.5) - offset, y + 0.5)

    def expectation(self, xp: ModuleType, params: Params, y: Any, offset: Any, mean: Any, variance: Any) -> Expectation:
        rate = xp.exp(offset + mean + variance / 2)
        return Expectation(y * (offset + mean) - rate - _special(xp).gammaln(y + 1), y - rate, rate, rate, {})

    def predictive(self, params: Params, mean: Floats, variance: Floats, offset: float, scale: float) -> Predictive:
        return PoissonLogNormal(offset + mean, np.maximum(variance, SMALLEST_VARIANCE))


LIKELIHOODS: dict[str, Likelihood] = {
    "gaussian": Gaussian(),
    "heteroscedastic": Heteroscedastic(),
    "student_t": StudentTNoise(),
    "poisson": Poisson(),
}
