"""The filter of `filters.py` for evenly spaced times, where it needs no covariance matrix.

With one transition A and a stationary start, each step changes the predicted covariance by one rank: P ← P − λ s l lᵀ
(Chandrasekhar's recursion). So three vectors do: k = P h, l and the mean m. They begin as h, A h and 0, and a step is

    s = 1 / (1 + λ hᵀk),   c = λ s hᵀl,   e = s (p − λ hᵀm),
    k ← k − c l,   l ← A (l − c k),   m ← A (m + e k).

A state has the shape (3, D + 1, M): each of these vectors with its product with h below it, for every series. `moves`
has the three matrices that take the updated vectors to the next state.
"""

from typing import Any

import numpy as np
from jaxtyping import Array

from sensorsite.models.paper.inference.runtime import jax, jnp


def log_evidence(mean: Array, variance: Array, precision: Array, p: Array) -> Array:
    """From each time's prediction given the times before it."""
    spread = 1 + precision * variance
    return 0.5 * jnp.sum((2 * mean * p - precision * mean**2 + variance * p**2) / spread - jnp.log(spread))


def _factors(state: Array, precision: Array, p: Array) -> tuple[Array, Array, Array]:
    """s, c and e."""
    variance, overlap, mean = state[:, -1]
    s = 1 / (1 + precision * variance)
    return s, precision * s * overlap, s * (p - precision * mean)


def _updated(state: Array, c: Array, e: Array) -> Array:
    vectors = state[:, :-1]
    return vectors + jnp.stack([-c * vectors[1], -c * vectors[0], e * vectors[0]])


def _in_factors(state: Array, in_updated: Array) -> Array:
    """The gradients in c and in e, from that in the updated vectors."""
    k, change = state[:2, :-1]
    return jnp.sum(jnp.stack([-in_updated[0] * change - in_updated[1] * k, in_updated[2] * k]), axis=1)


def _filter(moves: Array, start: Array, precision: Array, information: Array) -> tuple[Array, Any]:
    def advance(state: Array, p: Array) -> tuple[Array, Array]:
        _, c, e = _factors(state, precision, p)
        return jnp.sum(moves[..., None] * _updated(state, c, e)[:, None], axis=2), state

    _, states = jax.lax.scan(advance, start, information)
    value = log_evidence(states[:, 2, -1], states[:, 0, -1], precision, information)
    return value, (moves, precision, information, states)


def _gradient(kept: Any, cotangent: Array) -> tuple[Array, ...]:
    """The chain rule, back through the steps. `in_x` is the gradient in x.

    A time's own term of the log evidence has the gradients (e² − λ s) / 2 in hᵀk, and e in hᵀm. The scan carries only
    what the time before needs; the rest is done for all times at once.
    """
    moves, precision, information, states = kept

    def retreat(later: Array, inputs: tuple[Array, Array]) -> tuple[Array, Array]:
        (state, p), u = inputs, jnp.sum(moves[..., None] * later[:, :, None], axis=1)
        (s, c, e), (in_c, in_e) = _factors(state, precision, p), _in_factors(state, u)
        g = precision * s
        in_seen = jnp.stack([(e * e - g) / 2 - g * (c * in_c + e * in_e), g * in_c, e - g * in_e])
        in_vectors = u + jnp.stack([e * u[2] - c * u[1], -c * u[0], jnp.zeros_like(u[0])])
        return jnp.concatenate([in_vectors, in_seen[:, None]], axis=1), later

    in_start, later = jax.lax.scan(retreat, jnp.zeros_like(states[0]), (states, information), reverse=True)
    states, later = jnp.moveaxis(states, 0, 2), jnp.moveaxis(later, 0, 2)
    s, c, e = _factors(states, precision, information)
    in_c, in_e = _in_factors(states, jnp.einsum("vij,vitm->vjtm", moves, later))
    variance, overlap, mean = states[:, -1]
    filtered = mean + variance * e
    in_precision = jnp.sum(s * (s * overlap * in_c - filtered * in_e) - (filtered**2 + variance * s) / 2, axis=0)
    in_moves = jnp.einsum("vitm,vjtm->vij", later, _updated(states, c, e))
    return tuple(cotangent * gradient for gradient in (in_moves, in_start, in_precision, filtered + s * in_e))


@jax.custom_vjp
def _evidence(moves: Array, start: Array, precision: Array, information: Array) -> Array:
    return _filter(moves, start, precision, information)[0]


_evidence.defvjp(_filter, _gradient)


def evenly_spaced(a: Array, h: Array, precision: Array, information: Array) -> Array:
    """The log evidence under the one transition `a`."""
    staying = jnp.concatenate([np.eye(len(h)), h[None]])
    moving = staying @ a
    start = jnp.stack([staying @ h, moving @ h, np.zeros(len(h) + 1)])[..., None] * np.ones(len(precision))
    return _evidence(jnp.stack([staying, moving, moving]), start, precision, information)
