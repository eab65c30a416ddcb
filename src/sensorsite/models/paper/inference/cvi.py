"""Conjugate-computation variational inference: the bound for any likelihood, and for fields with gaps.

Each value's likelihood is stood in for by a Gaussian factor. q(u) is the prior times the factors, which one coupled
Kalman smoother gives, and a natural-gradient step moves each factor toward the local shape of its likelihood.
"""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array, Bool, Float

from sensorsite.models.interface import Training
from sensorsite.models.paper.bound import whitened_basis
from sensorsite.models.paper.inference.coupled import smooth_coupled
from sensorsite.models.paper.inference.natural import Step, Variational
from sensorsite.models.paper.inference.runtime import compiled, for_each_matrix, jax, jnp
from sensorsite.models.paper.likelihoods import LIKELIHOODS, SMALLEST_VARIANCE, Factors
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.parameters import Params
from sensorsite.models.paper.structure import Structure
from sensorsite.models.paper.temporal import StateSpace, Steps


class Observed(NamedTuple):
    """The training field as its likelihood takes it, NaN where missing. A cell of weight w counts as w cells."""

    values: Float[Array, "T N"]
    offset: Float[Array, ""]
    xy: Float[Array, "N 2"]
    weights: Float[Array, "N"]
    steps: Steps


def _is_proper(predicted: Float[Array, "T M M"], filtered: Float[Array, "T M M"]) -> Bool[Array, ""]:
    """Whether the joint posterior precision is positive definite.

    Negative evidence can make the filter improper for a while and later evidence mend it. By Sylvester's law of
    inertia the joint precision has as many negative eigenvalues as the updates add in all.
    """

    def by_inertia() -> Array:
        before, after = for_each_matrix(jnp.linalg.eigvalsh, jnp.concatenate([predicted, filtered])).reshape(2, -1)
        return jnp.sum(after < 0) == jnp.sum(before < 0)

    definite = for_each_matrix(lambda covariance: jnp.isfinite(jnp.linalg.cholesky(covariance)).all(), filtered)
    return jax.lax.cond(definite.all(), lambda: jnp.array(True), by_inertia)


def _step(params: Params, data: Observed, structure: Structure, factors: Factors, cautious: Any) -> Step:
    def model(params: Params) -> tuple[Any, ...]:
        system = structure.temporal.state_space(jnp, params, data.steps.lengths)
        return whitened_basis(structure, params, data.xy), structure.temporal.variance(params), system

    def pairs(b: Float[Array, "M N"]) -> Float[Array, "MM N"]:
        return (b[:, None] * b).reshape(-1, b.shape[1])

    def marginals(b: Float[Array, "M N"], prior: Float[Array, ""]) -> tuple[Float[Array, "T N"], Float[Array, "T N"]]:
        return q.mean @ b, prior * (1 - jnp.sum(b * b, axis=0)) + q.covariance.reshape(len(q.mean), -1) @ pairs(b)

    (b, prior, system), to_params = jax.vjp(model, params)
    precision = (factors.precision @ (pairs(b) * data.weights).T).reshape(-1, len(b), len(b))
    information = factors.information @ (b * data.weights).T
    step = jnp.asarray(data.steps.index)
    q = smooth_coupled(system, step, precision, information, xp=jnp, scan=jax.lax.scan, with_gradient=True)
    log_evidence = jnp.where(_is_proper(q.predicted, q.filtered), q.log_evidence, -np.inf)
    in_system = StateSpace(jax.ops.segment_sum(q.in_transition, step, len(system.transitions)), q.in_output.sum(axis=0))
    second_moment = q.covariance + q.mean[:, :, None] * q.mean[:, None, :]
    divergence = jnp.sum(information * q.mean) - 0.5 * jnp.sum(precision * second_moment) - log_evidence

    (mean, variance), to_model = jax.vjp(marginals, b, prior)
    present = ~jnp.isnan(data.values)
    y, counted = jnp.where(present, data.values, 0), present * data.weights
    expected = LIKELIHOODS[structure.likelihood].expectation(
        jnp, params, y, data.offset, mean, jnp.maximum(variance, SMALLEST_VARIANCE)
    )
    (gradient,) = to_params((*to_model((counted * expected.slope, -0.5 * counted * expected.precision)), in_system))
    for name, by_value in expected.in_params.items():
        gradient[name] += jnp.sum(counted * by_value, axis=0 if params[name].ndim else None)
    bound = jnp.sum(counted * expected.value) - divergence
    return Step(jnp.where(jnp.isnan(bound), -np.inf, bound), gradient, expected.factors(jnp, mean, present, cautious))


_compiled_step = compiled(_step, static_argnums=2)


class Coupled(Variational):
    """CVI by our own coupled smoother."""

    def __init__(self, training: Training, gp: PaperGP) -> None:
        super().__init__(training, gp)
        arrays = self.values, np.asarray(gp.offset), training.xy / gp.length_km, self.weights
        self.data = Observed(*jax.device_put((*arrays, Steps.between(training.hours))))

    def step(self, params: Params, factors: Factors, cautious: bool = False) -> Step:
        """One natural-gradient step with the bound and its gradient in all parameters, in O(T N M² + T M³)."""
        bound, gradient, target = jax.device_get(_compiled_step(params, self.data, self.structure, factors, cautious))
        return Step(float(bound), gradient, target)
