"""The collapsed bound for a Gaussian likelihood, split exactly into M scalar Kalman filters (docs/method.md)."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array, Float, Int

from sensorsite.models.paper.inference import blocks, filters
from sensorsite.models.paper.inference.runtime import compiled, jax, jnp
from sensorsite.models.paper.parameters import Params
from sensorsite.models.paper.structure import Structure
from sensorsite.models.paper.temporal import StateSpace, Steps

Filter = Callable[[StateSpace, Array, Array, Array], Array]


class Data(NamedTuple):
    """The training field in standardised units. A cell of weight w counts as w cells."""

    values: Float[Array, "T N"]
    squares: Float[Array, "N"]
    xy: Float[Array, "N 2"]
    weights: Float[Array, "N"]
    steps: Steps

    @classmethod
    def on_device(cls, values: Any, hours: Any, xy: Any, weights: Any = None) -> "Data":
        weights = np.ones(len(xy)) if weights is None else weights
        return jax.device_put(cls(values, np.einsum("tn,tn->n", values, values), xy, weights, Steps.between(hours)))


def whitened_basis(structure: Structure, params: Params, xy: Float[Array, "N 2"]) -> Float[Array, "M N"]:
    """B = chol(K_zz)⁻¹ K_zx. `params` also holds the sensors' `points` and `sensor_variance`."""
    points = params["points"]
    root = jnp.linalg.cholesky(structure.sensor_correlation(jnp, params, points, params["sensor_variance"]))
    whiten = jax.lax.linalg.triangular_solve(root, np.eye(len(points)), left_side=True, lower=True)
    return whiten @ structure.correlation(jnp, params, points, xy)


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def log_evidence(
    run: Filter, system: StateSpace, step: Int[Array, "T"], gram: Float[Array, "M M"], information: Float[Array, "T M"]
) -> Float[Array, ""]:
    """log E exp(Σ_t p_tᵀv_t − v_tᵀ G v_t / 2), which splits along the eigenvectors of G."""
    eigenvalues, modes = jnp.linalg.eigh(gram)
    return run(system, step, eigenvalues, information @ modes)


def _forward(run: Filter, system: StateSpace, step: Array, gram: Array, information: Array) -> tuple[Array, Any]:
    """The gradient in G is −Σ_t E[v_t v_tᵀ] / 2 under the posterior.

    That needs no derivative of the eigenvectors, which has no finite value on symmetric grids. The filter's own
    gradients give the posterior means (in p) and the diagonal (in λ); between modes only the means contribute.
    """
    eigenvalues, modes = jnp.linalg.eigh(gram)
    value, (in_system, diagonal, means) = jax.value_and_grad(run, argnums=(0, 2, 3))(
        system, step, eigenvalues, information @ modes
    )
    in_modes = jnp.where(np.eye(len(gram), dtype=bool), diagonal, -0.5 * means.T @ means)
    return value, (in_system, modes @ in_modes @ modes.T, means @ modes.T)


def _backward(run: Filter, gradients: Any, cotangent: Array) -> tuple[Any, ...]:
    in_system, in_gram, in_information = jax.tree.map(lambda gradient: cotangent * gradient, gradients)
    return in_system, None, in_gram, in_information


log_evidence.defvjp(_forward, _backward)


def split_bound(params: Params, data: Data, structure: Structure, parallel: bool = False) -> Float[Array, ""]:
    """The ELBO at its optimal q(u), in O(TNM + NM² + TM). With Λ = diag(weights / noise), it is

    log E exp(Σ_t y_tᵀΛBᵀv_t − v_tᵀBΛBᵀv_t / 2) − ½ Σ_t [y_tᵀΛy_t + Σ weights log 2π noise + k_t(0) tr Λ(I − BᵀB)].
    """
    b = whitened_basis(structure, params, data.xy)
    precision = data.weights / params["noise"]
    weighted = b * precision
    gram = weighted @ b.T
    run, lags = (blocks.parallel, blocks.lags(data.steps)) if parallel else (filters.sequential, data.steps.lengths)
    system = structure.temporal.state_space(jnp, params, lags)
    evidence = log_evidence(run, system, data.steps.index, gram, data.values @ weighted.T)
    unexplained = structure.temporal.variance(params) * jnp.sum(precision * (1 - jnp.sum(b * b, axis=0)))
    normaliser = jnp.sum(data.weights * jnp.log(2 * np.pi * params["noise"]))
    return evidence - 0.5 * (len(data.values) * (normaliser + unexplained) + jnp.sum(precision * data.squares))


bound_value = compiled(split_bound, static_argnums=(2, 3))
bound_and_gradient = compiled(jax.value_and_grad(split_bound), static_argnums=(2, 3))
