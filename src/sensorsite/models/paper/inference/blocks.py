"""The Kalman filter of `filters.py` for GPUs: it takes a whole block of times at once, by dense factors.

A GPU is slow at a long chain of small operations and quick at a few large ones. So L consecutive values v of a series
are one observation of the state. Let x be the state at the block's first time and x' that at the next block's. Under
the prior, all series share

    K = Cov(v, v),   U = Cov(v, x),   V = Cov(v, x'),   A = Cov(x', x),

whose entries follow from the transition over each lag. With the state's mean m and explained covariance X, a block is

    predict   μ = U m,   Σ = K − U X Uᵀ,   C = V − U X Aᵀ
    update    S = I + λ Σ,   e = p − λ μ,   m ← A m + Cᵀ S⁻¹ e,   X ← A X Aᵀ + λ Cᵀ S⁻¹ C

and it adds ½ [μᵀ(p + e) + eᵀ Σ S⁻¹ e − log det S] to the log evidence. That is exact, and takes T / L steps in turn,
O(T L² M) operations and O(T L M) memory.
"""

import numpy as np
from jaxtyping import Array, Float, Int

from sensorsite.models.paper.inference.runtime import for_each_matrix, jax, jnp
from sensorsite.models.paper.temporal import StateSpace, Steps

LONGEST_BLOCK = 64


def _in_blocks(series: Array) -> Array:
    """The first axis cut into the fewest blocks of one length, with zeros to fill the last."""
    count = -(-len(series) // LONGEST_BLOCK)
    padded = jnp.pad(series, [(0, -len(series) % count)] + [(0, 0)] * (series.ndim - 1))
    return padded.reshape(count, -1, *series.shape[1:])


def lags(steps: Steps) -> Float[Array, "lags"]:
    """The hours between any two times of each block, the next block's first time included, flattened."""
    gaps = _in_blocks(jnp.asarray(steps.lengths)[steps.index])
    elapsed = gaps @ np.tri(gaps.shape[1] + 1, gaps.shape[1], -1).T
    return jnp.abs(elapsed[:, :, None] - elapsed[:, None, :]).ravel()


def _solve(matrix: Float[Array, "L L"], columns: Float[Array, "L C"]) -> tuple[Float[Array, "L C"], Float[Array, ""]]:
    """S⁻¹ Z and log det S, for a positive definite S."""
    root = jax.lax.linalg.cholesky(matrix, symmetrize_input=False)
    return jax.scipy.linalg.cho_solve((root, True), columns), 2 * jnp.sum(jnp.log(jnp.diagonal(root)))


@jax.custom_vjp
def _through_inverse(
    matrices: Float[Array, "M L L"], columns: Float[Array, "M L C"]
) -> tuple[Float[Array, "M C C"], Float[Array, "M"]]:
    """Zᵀ S⁻¹ Z and log det S for each series."""
    solved, log_determinants = for_each_matrix(_solve, matrices, columns)
    return columns.mT @ solved, log_determinants


def _forward(matrices: Array, columns: Array) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """One solve gives S⁻¹ Z and S⁻¹, so that the gradient needs only products."""
    eye = jnp.broadcast_to(jnp.eye(matrices.shape[1]), matrices.shape)
    both, log_determinants = for_each_matrix(_solve, matrices, jnp.concatenate([columns, eye], axis=2))
    solved, inverses = jnp.split(both, [columns.shape[2]], axis=2)
    return (columns.mT @ solved, log_determinants), (solved, inverses)


def _backward(kept: tuple[Array, Array], cotangents: tuple[Array, Array]) -> tuple[Array, Array]:
    """With W = S⁻¹ Z, d(Zᵀ S⁻¹ Z) = dZᵀ W + Wᵀ dZ − Wᵀ dS W, and d log det S = tr(S⁻¹ dS)."""
    (solved, inverses), (in_products, in_logs) = kept, cotangents
    in_columns = solved @ (in_products + in_products.mT)
    return in_logs[:, None, None] * inverses - in_columns @ solved.mT / 2, in_columns


_through_inverse.defvjp(_forward, _backward)


def parallel(
    system: StateSpace, step: Int[Array, "T"], precision: Float[Array, "M"], information: Float[Array, "T M"]
) -> Float[Array, ""]:
    """The log evidence, summed over the series. `system` holds a transition for each of `lags`."""
    h, real = system.output, _in_blocks(jnp.ones(len(step)))
    (count, length), d, modes = real.shape, len(h), len(precision)
    moves = system.transitions.reshape(count, length + 1, length + 1, d, d)
    # The times that fill the last block observe nothing.
    within = (moves @ h @ h)[:, :-1, :-1] * real[:, :, None] * real[:, None, :]
    with_first, with_next = (h @ moves[:, :-1, 0]) * real[:, :, None], moves[:, -1, :-1] @ h
    scale = precision[:, None, None]
    # The state is the one matrix [[X, m], [mᵀ, 0]]. With G = [[U, 0], [A, 0], [0, 1]], G state Gᵀ holds every product
    # that a block needs of it. Few products make a small graph, which compiles quickly.
    g = jnp.pad(jnp.concatenate([with_first, moves[:, -1, 0]], axis=1), ((0, 0), (0, 1), (0, 1)))
    g += np.pad([[1.0]], ((length + d, 0), (d, 0)))
    is_x = np.pad(np.ones((d, d)), (0, 1))
    is_m = 1 - is_x - np.pad([[1.0]], (d, 0))

    def advance(state: Array, block: tuple[Array, ...]) -> tuple[Array, Array]:
        prior, g, p = block
        g = jnp.broadcast_to(g, (modes, *g.shape))
        seen, ahead = jnp.split(g @ state @ g.mT, [length], axis=1)
        covariance, cross = jnp.split(prior - seen[..., :-1], [length], axis=2)
        forecast = seen[..., -1:]
        innovation = p - scale * forecast
        columns = jnp.concatenate([cross, innovation, covariance @ innovation], axis=2)
        products, log_determinants = _through_inverse(np.eye(length) + scale * covariance, columns)
        gained = jnp.sum(forecast * (p + innovation), axis=(1, 2)) + products[:, d, d + 1] - log_determinants
        return ahead[..., length:] + (scale * is_x + is_m) * products[:, :-1, :-1], gained / 2

    blocks = jnp.concatenate([within, with_next], axis=2), g, _in_blocks(information).mT[..., None]
    return jnp.sum(jax.lax.scan(advance, jnp.zeros((modes, d + 1, d + 1)), blocks)[1])
