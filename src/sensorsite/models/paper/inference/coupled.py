"""The Kalman smoother for M series whose evidence couples them differently at each time, with its own adjoint.

The evidence is exp(p_tᵀv_t − v_tᵀG_t v_t / 2), and G_t may be singular or indefinite. The state stacks the M copies of
the temporal state, D = dM numbers, and X = I − P is the part of its covariance that the evidence has explained.
"""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array, Bool, Float, Int

from sensorsite.models.paper.inference.runtime import jax, jnp
from sensorsite.models.paper.temporal import StateSpace


class Smoothed(NamedTuple):
    """`log_evidence` is −∞ where no proper posterior exists. `in_system` is its gradient in the temporal model."""

    log_evidence: Float[Array, ""]
    mean: Float[Array, "T M"]
    covariance: Float[Array, "T M M"]
    in_system: StateSpace


def _move(a: Float[Array, "d d"], x: Array) -> Array:
    """(a ⊗ I) x."""
    return (a @ x.reshape(len(a), -1)).reshape(x.shape)


def _observe(h: Float[Array, "d"], x: Array) -> Array:
    """(hᵀ ⊗ I) x."""
    return sum((weight * part for weight, part in zip(h, jnp.split(x, len(h)), strict=True)), jnp.zeros(()))


def _spread(h: Float[Array, "d"], x: Array) -> Array:
    """(h ⊗ I) x."""
    return (h[:, None] * x.ravel()).reshape(-1, *x.shape[1:])


def _is_proper(predicted: Float[Array, "T M M"], filtered: Float[Array, "T M M"]) -> Bool[Array, ""]:
    """Whether the joint posterior precision is positive definite.

    Negative evidence can make the filter improper for a while and later evidence mend it. By Sylvester's law of
    inertia the joint precision has as many negative eigenvalues as the updates add in all.
    """

    def by_inertia() -> Array:
        return jnp.sum(jnp.linalg.eigvalsh(filtered) < 0) == jnp.sum(jnp.linalg.eigvalsh(predicted) < 0)

    return jax.lax.cond(jnp.isfinite(jnp.linalg.cholesky(filtered)).all(), lambda: jnp.array(True), by_inertia)


def smooth(
    system: StateSpace, step: Int[Array, "T"], precision: Float[Array, "T M M"], information: Float[Array, "T M"]
) -> Smoothed:
    """One pass forward and one back, in O(T d² M³)."""
    transitions, h = system
    d, m = len(h), information.shape[1]
    eye = np.eye(m)
    prior = _spread(h, jnp.asarray(eye))

    def forward(carry: tuple[Array, Array], inputs: tuple[Array, ...]) -> tuple[Any, Any]:
        (state, explained), (gap, g, p) = carry, inputs
        k = prior - _observe(h, explained).T
        mean, covariance = _observe(h, state), _observe(h, k)
        shrink = jnp.linalg.inv(eye + g @ covariance)
        residual, gain = p - g @ mean, k @ shrink
        state, explained = state + gain @ residual, explained + (gain @ g) @ k.T
        explained, a = (explained + explained.T) / 2, transitions[gap]
        moved = _move(a, state), _move(a, _move(a, explained).T)
        return moved, (state, explained, gain, shrink, residual, mean, covariance)

    start = jnp.zeros(d * m), jnp.zeros((d * m, d * m))
    _, (states, explained, gains, shrinks, residuals, predicted, spreads) = jax.lax.scan(
        forward, start, (step, precision, information)
    )
    filtered = jax.vmap(_observe, (None, 0))(h, gains)
    log_evidence = 0.5 * (
        jnp.sum(predicted * (information + residuals))
        + jnp.sum(residuals[:, :, None] * filtered * residuals[:, None, :])
        + jnp.sum(jnp.linalg.slogdet(shrinks)[1])
    )

    def backward(carry: tuple[Array, Array], inputs: tuple[Array, ...]) -> tuple[Any, Any]:
        """r and −n are the gradient and Hessian of the later evidence's log in the state's mean."""
        (later_r, later_n), (gap, g, state, x, k, shrink, residual) = carry, inputs
        a = transitions[gap].T
        half_moved = _move(a, later_n).T
        r, n = _move(a, later_r), _move(a, half_moved)
        nk, kr, unexplained = n @ k, r @ k, state - x @ r
        knk, pull = k.T @ nk, shrink @ residual - g @ kr
        in_transition = later_r.reshape(d, m) @ unexplained.reshape(d, m).T
        in_transition += half_moved.reshape(d, -1) @ x.reshape(d, -1).T
        cross = (k - nk + x @ nk).reshape(d, m, m)
        in_output = (unexplained + r).reshape(d, m) @ pull - jnp.sum(cross * g, axis=(1, 2))
        half = n / 2 + _spread(h, (_spread(h, (shrink + g @ knk) @ g) / 2 - nk @ g).T)
        return (r + _spread(h, pull), half + half.T), (_observe(h, state) + kr, knk, in_transition, in_output)

    inputs = step, precision, states, explained, gains, shrinks, residuals
    _, (mean, removed, in_transition, in_output) = jax.lax.scan(backward, start, inputs, reverse=True)
    in_system = StateSpace(jax.ops.segment_sum(in_transition, step, len(transitions)), in_output.sum(axis=0))
    log_evidence = jnp.where(_is_proper(spreads, filtered), log_evidence, -np.inf)
    return Smoothed(log_evidence, mean, filtered - removed, in_system)
