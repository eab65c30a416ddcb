"""Kalman filters for M independent series side by side, in a sequential and a parallel-in-time form.

Series j is the temporal process v with evidence exp(p v − λ v² / 2) at each time. Both forms return the log of the
evidence's prior expectation, summed over series. Unlike a likelihood of p / λ, it stays finite as λ goes to 0.
"""

import numpy as np
from jaxtyping import Array, Float, Int

from sensorsite.gp.runtime import jax, jnp
from sensorsite.gp.temporal import StateSpace


def _log_evidence(
    mean: Float[Array, "T M"], variance: Float[Array, "T M"], precision: Float[Array, "M"], p: Float[Array, "T M"]
) -> Float[Array, ""]:
    """From each time's prediction given the times before it."""
    spread = 1 + precision * variance
    return 0.5 * jnp.sum((2 * mean * p - precision * mean**2 + variance * p**2) / spread - jnp.log(spread))


def sequential(
    system: StateSpace, step: Int[Array, "T"], precision: Float[Array, "M"], information: Float[Array, "T M"]
) -> Float[Array, ""]:
    """One scan. On a CPU its cost is the number of operations per step, so a step is one update and one product.

    The carry stacks X = [I − P | m] (covariance and mean), hᵀX and hᵀ(I − P)h, which are all linear in the X before.
    """
    a, h = system
    d, modes = len(h), len(precision)
    flat = d * (d + 1)
    keeps_mean = jnp.pad(a, ((0, 0), (0, 1), (0, 1))) + np.diag(np.eye(d + 1)[d])
    moves = (a[:, :, None, :, None] * keeps_mean[:, None, :, None, :]).reshape(-1, d, d + 1, flat)
    observed = jnp.sum(h[:, None, None] * moves, axis=1)
    twice_observed = jnp.sum(h[:, None] * observed[:, :d], axis=1, keepdims=True)
    moves = jnp.concatenate([moves.reshape(-1, flat, flat), observed, twice_observed], axis=1)
    prior = jnp.sum(h * h)

    def advance(carry: Array, inputs: tuple[Array, Array]) -> tuple[Array, Array]:
        gap, p = inputs
        k = h[:, None] - carry[flat : flat + d]
        shrink = 1 / (1 + precision * (prior - carry[-1]))
        change = jnp.concatenate([k * precision, (p - precision * carry[-2])[None]]) * shrink
        return moves[gap] @ (carry[:flat] + (k[:, None] * change).reshape(flat, modes)), carry[-2:]

    start = jnp.zeros((flat + d + 2, modes))
    _, predicted = jax.lax.scan(jax.checkpoint(advance, prevent_cse=False), start, (step, information))
    return _log_evidence(predicted[:, 0], prior - predicted[:, 1], precision, information)


def parallel(
    system: StateSpace, step: Int[Array, "T"], precision: Float[Array, "M"], information: Float[Array, "T M"]
) -> Float[Array, ""]:
    """An associative scan of depth log T (Särkkä and García-Fernández, 2021), for GPUs."""
    h, eye = system.output[:, None], jnp.eye(len(system.output))
    a = jnp.concatenate([jnp.zeros_like(eye)[None], system.transitions[step[:-1]]])[:, None]
    noise = eye - a @ a.mT
    k, seen = noise @ h, a.mT @ h
    lam, p = precision[:, None, None], information[..., None, None]
    shrink = 1 / (1 + lam * (h.T @ k))
    elements = (
        a - lam * shrink * (k @ seen.mT),
        p * shrink * k,
        noise - lam * shrink * (k @ k.mT),
        p * shrink * seen,
        lam * shrink * (seen @ seen.mT),
    )

    def combine(early: tuple[Array, ...], late: tuple[Array, ...]) -> tuple[Array, ...]:
        (a1, b1, c1, e1, j1), (a2, b2, c2, e2, j2) = early, late
        inverse = jnp.linalg.inv(eye + c1 @ j2)
        forward, backward = a2 @ inverse, (inverse @ a1).mT
        return (
            forward @ a1,
            forward @ (b1 + c1 @ e2) + b2,
            forward @ c1 @ a2.mT + c2,
            backward @ (e2 - j2 @ b1) + e1,
            backward @ j2 @ a1 + j1,
        )

    _, means, covariances, _, _ = jax.lax.associative_scan(combine, elements)
    mean = seen.mT @ jnp.roll(means, 1, axis=0)
    variance = seen.mT @ jnp.roll(covariances, 1, axis=0) @ seen + h.T @ k
    return _log_evidence(mean[..., 0, 0], variance[..., 0, 0], precision, information)
