"""The classical design criteria under the paper's spatial kernel, each with its gradient in the sensors' points."""

from functools import partial

from jaxtyping import Array, Float

from sensorsite.models.paper.inference.runtime import compiled, jax, jnp
from sensorsite.models.paper.parameters import Params
from sensorsite.models.paper.structure import Structure


@partial(compiled, static_argnames="structure")
def entropy(params: Params, *, structure: Structure) -> tuple[Float[Array, ""], Float[Array, "M 2"]]:
    """log det K_zz. It differs from that of the added sensors' posterior covariance only by a constant."""

    def value(points: Array) -> Array:
        root = jnp.linalg.cholesky(structure.sensor_correlation(jnp, params, points, params["sensor_variance"]))
        return 2 * jnp.sum(jnp.log(jnp.diag(root)))

    return jax.value_and_grad(value)(params["points"])


@partial(compiled, static_argnames="structure")
def explained_variance(
    params: Params,
    xy: Float[Array, "N 2"],
    weights: Float[Array, "N"],
    terms: Float[Array, "Q 2"],
    *,
    structure: Structure,
) -> tuple[Float[Array, ""], Float[Array, "M 2"]]:
    """Σ share x Σ_x weight x k_xz (K_zz + nugget I)⁻¹ k_zx over the (share, nugget) rows of `terms`."""

    def matrices(points: Array) -> tuple[Array, Array]:
        return (
            structure.sensor_correlation(jnp, params, points, params["sensor_variance"]),
            structure.correlation(jnp, params, points, xy) * jnp.sqrt(weights),
        )

    # One eigendecomposition serves all terms; the gradient is written out because eigenvalues may repeat.
    (between, to_cells), pull_back = jax.vjp(matrices, params["points"])
    eigenvalues, modes = jnp.linalg.eigh(between)
    rotated = modes.T @ to_cells
    inverses = 1 / (eigenvalues + terms[:, 1:])
    weighted = (terms[:, 0] @ inverses)[:, None] * rotated
    in_between = -modes @ ((inverses.T * terms[:, 0]) @ inverses * (rotated @ rotated.T)) @ modes.T
    return jnp.sum(weighted * rotated), pull_back((in_between, 2 * modes @ weighted))[0]
