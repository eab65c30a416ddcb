"""The second engine: the same fit, with the bound computed by bayesnewton, the library of the paper's authors.

bayesnewton needs an old JAX, so this module runs in an environment of its own and never imports `gp.runtime`.
"""

import os
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from sensorsite.core.errors import SensorsiteError
from sensorsite.models.interface import Training
from sensorsite.models.paper.inference.learning import learn
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.training import Fit, InducingPoints

SPATIAL_KERNELS = ("matern12", "matern32", "matern52")
LIKELIHOODS = ("gaussian", "student_t", "poisson")
BYTES_PER_ENTRY = 60
"""Peak memory for each entry of the T matrices of N x N that bayesnewton holds; 66 was measured at 720 x 314."""


def _model() -> ModuleType:
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    try:
        return import_module("sensorsite.models.paper.inference.bayesnewton_model")
    except (ImportError, AttributeError) as error:  # the latter is how it fails on a newer JAX
        raise SensorsiteError(
            f"engine: bayesnewton cannot be imported by this Python ({error}). It needs an environment of its own: "
            "run `make setup-bayesnewton`, or let Snakemake build envs/bayesnewton.yaml with `--sdm conda`."
        ) from error


def use_device(device: str = "auto") -> str:
    """Make bayesnewton compute on `auto`, `gpu` or `cpu`, and say what that turned out to be."""
    jax = _model().jax
    try:
        gpus = [] if device == "cpu" else jax.devices("gpu")
    except (RuntimeError, AssertionError):
        gpus = []
    if device == "gpu" and not gpus:
        raise SensorsiteError(
            "device: gpu was asked for, but the JAX of engine: bayesnewton finds no usable GPU. Its pinned jaxlib is "
            "built for the CPU: install the CUDA build of the same version, or set `device: auto` or `cpu`."
        )
    if not gpus:
        jax.config.update("jax_platforms", "cpu")
    return f"gpu ({gpus[0].device_kind})" if gpus else "cpu"


def _require_supported(training: Training, gp: PaperGP, inducing: InducingPoints) -> None:
    spatial, likelihood = gp.structure.spatial, gp.structure.likelihood
    times, cells = training.values.shape
    needed, memory = BYTES_PER_ENTRY * times * cells**2, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    obstacles = {
        f"the spatial kernel {spatial} (it has {', '.join(SPATIAL_KERNELS)})": spatial not in SPATIAL_KERNELS,
        f"the likelihood {likelihood} (it has {', '.join(LIKELIHOODS)})": likelihood not in LIKELIHOODS,
        "unequal sensor ratings (`sensor_noise`, or `noise` in a table)": np.any(inducing.noise > 0),
        "weights for cells": training.weights is not None and np.any(training.weights != 1),
        f"{times} times at {cells} cells, which need over {needed / 1e9:.0f} GB where this machine has "
        f"{memory / 1e9:.0f}": needed > memory,
    }
    if found := [what for what, applies in obstacles.items() if applies]:
        raise SensorsiteError(f"engine: bayesnewton cannot handle {', or '.join(found)}. Set `engine: jax`, which can.")


def fit(training: Training, gp: PaperGP, inducing: InducingPoints, **settings: Any) -> Fit:
    """Start from `gp` and `inducing`, and climb bayesnewton's bound until it settles. `settings` go to `learn`."""
    _require_supported(training, gp, inducing)
    bound = _model().Markov(training, gp)
    start, settled = bound.settle(inducing.params(gp))
    if not (settled and np.isfinite(start.bound)):
        raise SensorsiteError(
            "engine: bayesnewton cannot reach the bound at the starting network. That happens when two sensors start "
            "at one place, or under student_t when outliers outweigh the other cells near a sensor. Set `engine: jax`."
        )
    return learn(bound, training, gp, inducing, **settings)
