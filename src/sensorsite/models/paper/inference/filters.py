"""The Kalman filter for M independent series side by side, one time after another. `blocks.py` has the GPU's form.

Series j is the temporal process v with evidence exp(p v − λ v² / 2) at each time. The filter returns the log of the
evidence's prior expectation, summed over series. Unlike a likelihood of p / λ, it stays finite as λ goes to 0.

The state x is stationary with covariance I, and v = hᵀx. With its mean m, and X = I − P for the part of its covariance
P that the evidence has explained, the filter is:

    update    k = P h,   s = 1 / (1 + λ hᵀk),   m ← m + s k (p − λ hᵀm),   X ← X + s λ k kᵀ
    predict   m ← A m,   X ← A X Aᵀ

Each time adds ½ [s (2 p μ − λ μ² + σ² p²) + log s] to the log evidence, where μ = hᵀm and σ² = hᵀP h are predicted.
"""

from typing import Any

import numpy as np
from jaxtyping import Array, Float, Int

from sensorsite.models.paper.inference.even_filter import evenly_spaced, log_evidence
from sensorsite.models.paper.inference.runtime import jax, jnp
from sensorsite.models.paper.temporal import StateSpace


def _paired(a: Float[Array, "U D D"]) -> Float[Array, "U D D+1 D*(D+1)"]:
    """For each A, the one matrix that takes a flattened [C | m] to [A C Aᵀ | A m]."""
    d = a.shape[1]
    keeps_mean = jnp.pad(a, ((0, 0), (0, 1), (0, 1))) + np.diag(np.eye(d + 1)[d])
    return (a[:, :, None, :, None] * keeps_mean[:, None, :, None, :]).reshape(-1, d, d + 1, d * (d + 1))


def _filter(system: StateSpace, step: Array, precision: Array, information: Array) -> tuple[Array, Any]:
    """On a CPU a scan costs its number of operations per step, so a step is one update and one product.

    Each series carries one column: [X | m] flattened, then X h, hᵀm and hᵀX h. All of these are linear in the
    filtered [X | m] of the time before, so one matrix in `moves` predicts them together.
    """
    a, h = system
    d, modes, prior_variance = len(h), len(precision), jnp.sum(h * h)
    flat, moves = d * (d + 1), _paired(a)
    observed = jnp.sum(h[:, None, None] * moves, axis=1)
    twice_observed = jnp.sum(h[:, None] * observed[:, :d], axis=1, keepdims=True)
    moves = jnp.concatenate([moves.reshape(-1, flat, flat), observed, twice_observed], axis=1)

    def prediction(seen: Array) -> tuple[Array, Array, Array]:
        """k, μ and σ² from X h, hᵀm and hᵀX h."""
        return h[:, None] - seen[..., :d, :], seen[..., d, :], prior_variance - seen[..., d + 1, :]

    def advance(predicted: Array, inputs: tuple[Array, Array]) -> tuple[Array, Any]:
        (gap, p), moments, seen = inputs, predicted[:flat], predicted[flat:]
        k, mean, variance = prediction(seen)
        shrink, innovation = 1 / (1 + precision * variance), p - precision * mean
        change = jnp.concatenate([k * precision, innovation[None]]) * shrink
        filtered = moments + (k[:, None] * change).reshape(flat, modes)
        return moves[gap] @ filtered, (filtered, seen)

    _, (filtered, seen) = jax.lax.scan(advance, jnp.zeros((flat + d + 2, modes)), (step, information))
    k, mean, variance = prediction(seen)
    kept = system, step, precision, information, filtered.reshape(-1, d, d + 1, modes), k, mean, variance
    return log_evidence(mean, variance, precision, information), kept


def _gradient(kept: Any, cotangent: Array) -> tuple[Any, ...]:
    """By the smoother's backward recursion in Z = [N | r], which is quicker than differentiating the scan.

    The later evidence has the gradient r in a time's mean and (r rᵀ − N) / 2 in its covariance. With the gain g = s k
    and the innovation e = s (p − λ μ), a step back in time is r ← Aᵀr and N ← AᵀN A, and then

        r ← r + h (e − λ gᵀr),   N ← N + h uᵀ + u hᵀ,   where u = λ (h (s + λ gᵀN g) / 2 − N g).

    The smoothed series has the mean μ + σ² e + gᵀr and the variance s σ² − gᵀN g.
    """
    (a, h), step, precision, information, filtered, k, mean, variance = kept
    d, modes = len(h), len(precision)
    shrink = 1 / (1 + precision * variance)
    innovation, gain = (information - precision * mean) * shrink, k * shrink[:, None]
    back = _paired(a.mT).reshape(len(a), d * (d + 1), -1)
    column = h[:, None]

    def retreat(later: Array, inputs: tuple[Array, ...]) -> tuple[Array, Any]:
        gap, gain, shrink, innovation = inputs
        z = (back[gap] @ later.reshape(-1, modes)).reshape(later.shape)
        projected = jnp.sum(gain[:, None] * z, axis=0)
        n_gain, correction = projected[:d], projected[d]  # N g and gᵀr
        u = precision * (column * (shrink + precision * jnp.sum(gain * n_gain, axis=0)) / 2 - n_gain)
        change = jnp.concatenate([u, (innovation - precision * correction)[None]])
        return z + column[:, None] * change + u[:, None] * jnp.append(h, 0)[:, None], (later, projected, z[:, d])

    inputs = step, gain, shrink, innovation
    _, (later, projected, in_mean) = jax.lax.scan(retreat, jnp.zeros_like(filtered[0]), inputs, reverse=True)
    n_gain, correction = projected[:, :d], projected[:, d]
    smoothed = mean + variance * innovation + correction
    smoothed_variance = variance * shrink - sum(gain[:, j] * n_gain[:, j] for j in range(d))

    # In a time's transition A the gradient is r mᵀ + (N − r rᵀ) A (I − P), with the next time's r and N.
    r, n, explained, state = later[:, :, d], later[:, :, :d], filtered[:, :, :d], filtered[:, :, d]

    def explain(vector: Array) -> Array:
        """(I − P) times a vector, written out because XLA is slow to sum over a short axis."""
        return sum((explained[:, j] * vector[:, j, None] for j in range(1, d)), explained[:, 0] * vector[:, :1])

    shifted = state - explain(in_mean)
    each = jnp.einsum("tim,tjm->tij", r, shifted) + jnp.einsum("tikm,tkl,tljm->tij", n, a[step], explained)
    in_transitions = jax.ops.segment_sum(each, step, len(a))

    # In h it is E[(p − λ v) x] under the posterior; x's moments are the filtered ones corrected by P Aᵀ r and P N k.
    residual = information - precision * smoothed
    in_output = residual[:, None] * (shifted + in_mean) + precision * (n_gain - explain(n_gain) - gain)
    gradients = (
        StateSpace(in_transitions, jnp.sum(in_output, axis=(0, 2))),
        None,
        -0.5 * jnp.sum(smoothed**2 + smoothed_variance, axis=0),
        smoothed,
    )
    return jax.tree.map(lambda gradient: cotangent * gradient, gradients)


@jax.custom_vjp
def _at_any_steps(system: StateSpace, step: Array, precision: Array, information: Array) -> Array:
    return _filter(system, step, precision, information)[0]


_at_any_steps.defvjp(_filter, _gradient)


def sequential(
    system: StateSpace, step: Int[Array, "T"], precision: Float[Array, "M"], information: Float[Array, "T M"]
) -> Float[Array, ""]:
    """One scan forward in time, and for the gradient one backward. Evenly spaced times have a quicker form."""
    a, h = system
    if len(a) == 1:
        return evenly_spaced(a[0], h, precision, information)
    return _at_any_steps(system, step, precision, information)
