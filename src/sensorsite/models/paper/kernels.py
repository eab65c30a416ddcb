"""Spatial kernels k_s, all of variance 1. `xp` is `numpy` or `jax.numpy`, so a map needs no JAX."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from types import ModuleType
from typing import Any

import numpy as np

from sensorsite.models.paper.parameters import Parameter, Params

JITTER = 1e-9
"""Added to the diagonal of K_zz, which is singular where two sensors meet."""

DEEP_WIDTHS = (2, 64, 32, 16)
DEEP_WEIGHTS = tuple(f"{part}{layer}" for layer in range(len(DEEP_WIDTHS) - 1) for part in ("weight", "bias"))
GIBBS_SPACING = 1.2
GIBBS_CENTRES = GIBBS_SPACING * (np.stack(np.divmod(np.arange(16), 4), axis=1) - 1.5)


def _squared_distance(xp: ModuleType, a: Any, b: Any) -> Any:
    if a.shape[1] == 2:  # written out, this is several times faster than a sum over a short axis
        return (a[:, :1] - b[:, 0]) ** 2 + (a[:, 1:] - b[:, 1]) ** 2
    return xp.sum((a.T[:, :, None] - b.T[:, None, :]) ** 2, axis=0)


def _matern(order: int, xp: ModuleType, params: Params, a: Any, b: Any) -> Any:
    """Matérn of smoothness `order` / 2. The floor keeps the square root's gradient finite at distance 0."""
    r = xp.sqrt(_squared_distance(xp, a, b) + 1e-36) * (order**0.5 / params["lengthscale"])
    polynomial = 1.0 if order == 1 else 1 + r if order == 3 else 1 + r + r**2 / 3
    return polynomial * xp.exp(-r)


def _deep(xp: ModuleType, params: Params, a: Any, b: Any) -> Any:
    def features(x: Any) -> Any:
        for layer in range(len(DEEP_WIDTHS) - 1):
            x = x @ params[f"weight{layer}"] + params[f"bias{layer}"]
            x = xp.maximum(x, 0.01 * x)
        return x

    return _matern(3, xp, params, features(a), features(b))


def _gibbs(xp: ModuleType, params: Params, a: Any, b: Any) -> Any:
    """Gibbs's kernel, its log length scale a sum of Gaussian bumps on a 4 x 4 grid over the domain."""

    def lengthscale(x: Any) -> Any:
        bumps = xp.exp(-0.5 * _squared_distance(xp, x, GIBBS_CENTRES) / GIBBS_SPACING**2)
        return params["lengthscale"] * xp.exp(bumps @ params["bumps"])

    la, lb = lengthscale(a)[:, None], lengthscale(b)[None, :]
    total = la**2 + lb**2
    return 2 * la * lb / total * xp.exp(-_squared_distance(xp, a, b) / total)


def _stationary_parameters(rng: np.random.Generator) -> dict[str, Parameter]:
    return {"lengthscale": Parameter(2.0, 0.02, 200.0)}


def _deep_parameters(rng: np.random.Generator) -> dict[str, Parameter]:
    parameters = {"lengthscale": Parameter(8.0, 0.02, 800.0)}
    for layer, (inputs, outputs) in enumerate(pairwise(DEEP_WIDTHS)):
        weight = rng.normal(0, np.sqrt(2 / inputs), (inputs, outputs))
        parameters[f"weight{layer}"] = Parameter(weight, log=False, stride=0.1)
        parameters[f"bias{layer}"] = Parameter(rng.normal(0, 0.3, outputs), log=False, stride=0.1)
    return parameters


def _gibbs_parameters(rng: np.random.Generator) -> dict[str, Parameter]:
    bumps = Parameter(np.zeros(len(GIBBS_CENTRES)), -1.0, 1.0, log=False)
    return {**_stationary_parameters(rng), "bumps": bumps}


@dataclass(frozen=True)
class SpatialKernel:
    """`matrix(xp, params, a, b)` is (len(a), len(b)), for positions in units of the domain's spread.

    `network` names the parameters that are a neural network's weights, if the kernel has one.
    """

    matrix: Callable[[ModuleType, Params, Any, Any], Any]
    parameters: Callable[[np.random.Generator], dict[str, Parameter]] = _stationary_parameters
    stationary: bool = True
    network: tuple[str, ...] = ()


SPATIAL_KERNELS = {
    "matern12": SpatialKernel(partial(_matern, 1)),
    "matern32": SpatialKernel(partial(_matern, 3)),
    "matern52": SpatialKernel(partial(_matern, 5)),
    "deep": SpatialKernel(_deep, _deep_parameters, stationary=False, network=DEEP_WEIGHTS),
    "gibbs": SpatialKernel(_gibbs, _gibbs_parameters, stationary=False),
}
