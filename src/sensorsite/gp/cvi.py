"""Conjugate-computation variational inference: the bound for any likelihood, and for fields with gaps.

Each value's likelihood is stood in for by a Gaussian site. q(u) is the prior times the sites, which one coupled Kalman
smoother gives, and a natural-gradient step moves each site toward the local shape of its likelihood.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from jaxtyping import Array, Float

from sensorsite.gp.bound import whitened_basis
from sensorsite.gp.coupled import smooth
from sensorsite.gp.likelihoods import LIKELIHOODS, SMALLEST_VARIANCE, Sites
from sensorsite.gp.paper import PaperGP
from sensorsite.gp.parameters import Params
from sensorsite.gp.runtime import compiled, jax, jnp
from sensorsite.gp.structure import Structure
from sensorsite.gp.temporal import Steps
from sensorsite.gp.training import Training

TOLERANCE = 1e-8
"""The sites have settled once a full step gains less than this many nats per value."""
CAUTIOUS_TOLERANCE = 1e-3
MAX_STEPS = 200
SMALLEST_RATE = 2.0**-20


class Observed(NamedTuple):
    """The training field as its likelihood takes it, NaN where missing. A cell of weight w counts as w cells."""

    values: Float[Array, "T N"]
    offset: Float[Array, ""]
    xy: Float[Array, "N 2"]
    weights: Float[Array, "N"]
    steps: Steps


class Step(NamedTuple):
    """The bound at some sites, its gradient with q(u) held, and where a natural-gradient step of size 1 leads.

    At settled sites the bound is stationary in q(u), so that gradient is also the optimal bound's.
    """

    bound: Any
    gradient: Params
    target: Sites


def _step(params: Params, data: Observed, structure: Structure, sites: Sites, cautious: Any = False) -> Step:
    def model(params: Params) -> tuple[Any, ...]:
        system = structure.temporal.state_space(jnp, params, data.steps.lengths)
        return whitened_basis(structure, params, data.xy), structure.temporal.variance(params), system

    def pairs(b: Float[Array, "M N"]) -> Float[Array, "MM N"]:
        return (b[:, None] * b).reshape(-1, b.shape[1])

    def marginals(b: Float[Array, "M N"], prior: Float[Array, ""]) -> tuple[Float[Array, "T N"], Float[Array, "T N"]]:
        return q.mean @ b, prior * (1 - jnp.sum(b * b, axis=0)) + q.covariance.reshape(len(q.mean), -1) @ pairs(b)

    (b, prior, system), to_params = jax.vjp(model, params)
    precision = (sites.precision @ (pairs(b) * data.weights).T).reshape(-1, len(b), len(b))
    information = sites.information @ (b * data.weights).T
    q = smooth(system, data.steps.index, precision, information)
    second_moment = q.covariance + q.mean[:, :, None] * q.mean[:, None, :]
    divergence = jnp.sum(information * q.mean) - 0.5 * jnp.sum(precision * second_moment) - q.log_evidence

    (mean, variance), to_model = jax.vjp(marginals, b, prior)
    present = ~jnp.isnan(data.values)
    y, counted = jnp.where(present, data.values, 0), present * data.weights
    expected = LIKELIHOODS[structure.likelihood].expectation(
        jnp, params, y, data.offset, mean, jnp.maximum(variance, SMALLEST_VARIANCE)
    )
    (gradient,) = to_params((*to_model((counted * expected.slope, -0.5 * counted * expected.precision)), q.in_system))
    for name, by_value in expected.in_params.items():
        gradient[name] += jnp.sum(counted * by_value, axis=0 if params[name].ndim else None)
    bound = jnp.sum(counted * expected.value) - divergence
    return Step(jnp.where(jnp.isnan(bound), -np.inf, bound), gradient, expected.sites(jnp, mean, present, cautious))


step = compiled(_step, static_argnums=2)
"""One natural-gradient step with the bound and its gradient in all parameters, in O(T N M² + T M³)."""


@dataclass(frozen=True, eq=False)
class Problem:
    """One training field under one form of the model."""

    data: Observed
    structure: Structure
    n_values: float

    @classmethod
    def of(cls, training: Training, gp: PaperGP) -> Self:
        values = LIKELIHOODS[gp.structure.likelihood].standardised(training.values, gp.offset, gp.scale)
        weights = np.ones(len(training.xy)) if training.weights is None else training.weights
        xy, steps = training.xy / gp.length_km, Steps.between(training.hours)
        data = Observed(np.asarray(values, dtype=float), np.asarray(gp.offset), xy, weights, steps)  # type: ignore[arg-type]
        return cls(jax.device_put(data), gp.structure, float(np.isfinite(values).sum(axis=0) @ weights))

    def first_sites(self, params: Params) -> Sites:
        likelihood = LIKELIHOODS[self.structure.likelihood]
        return likelihood.first_sites(params, np.asarray(self.data.values), float(self.data.offset))

    def step(self, params: Params, sites: Sites, cautious: bool = False) -> Step:
        bound, gradient, target = step(params, self.data, self.structure, sites, cautious)
        return Step(float(bound), gradient, Sites(*map(np.asarray, target)))

    def settle(self, params: Params, sites: Sites | None = None, tolerance: float = TOLERANCE) -> tuple[Step, bool]:
        """The last step toward the optimal q(u), and whether it got there. `sites` of nearby parameters save steps."""
        if LIKELIHOODS[self.structure.likelihood].conjugate:
            return self.step(params, self.first_sites(params)), True
        if sites is not None:
            _, last, settled = self._climb(params, sites, tolerance, cautious=False)
            if settled:
                return last, True
        sites, _, _ = self._climb(params, self.first_sites(params), CAUTIOUS_TOLERANCE, cautious=True)
        return self._climb(params, sites, tolerance, cautious=False)[1:]

    def _climb(self, params: Params, sites: Sites, tolerance: float, *, cautious: bool) -> tuple[Sites, Step, bool]:
        """Natural-gradient steps, shortened whenever one would lower the bound or leave q(u) improper."""
        here, rate = self.step(params, sites, cautious), 1.0
        for _ in range(MAX_STEPS):
            if not np.isfinite(here.bound) or rate < SMALLEST_RATE:
                break
            trial = sites.toward(here.target, rate)
            there = self.step(params, trial, cautious)
            gain = there.bound - here.bound
            if abs(gain) < rate * tolerance * self.n_values or (cautious and gain < 0 and rate < 0.2):
                return trial, there, True
            if gain > 0:
                sites, here, rate = trial, there, min(1.0, 1.5 * rate)
            else:
                rate /= 2
        return sites, here, False
