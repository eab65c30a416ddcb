"""JAX as the package needs it: float64, a chosen device, quick compilation. Import JAX through this module."""

import logging
import os
from collections.abc import Callable
from functools import cache, partial
from typing import Any

# JAX would otherwise claim most of a GPU that other jobs may share.
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")

import jax
import jax.numpy as jnp

from sensorsite.core.errors import SensorsiteError

jax.config.update("jax_enable_x64", True)
log = logging.getLogger(__name__)

__all__ = ["compiled", "for_each_matrix", "jax", "jnp", "on_gpu", "use_device"]

compiled: Callable[..., Any] = partial(jax.jit, compiler_options={"xla_cpu_use_fusion_emitters": False})
"""`jax.jit` for outermost functions. XLA's older CPU emitters compile these in half the time and run as fast."""


def for_each_matrix(function: Callable[..., Any], *batches: Any) -> Any:
    """Apply `function` along the first axis of `batches`: all at once on a GPU, and one after another on a CPU.

    Every factorisation or solve of a batch of matrices must go through here. On a CPU, jaxlib splits a batched LAPACK
    call among XLA's threads and blocks the calling one, itself of that pool, until the parts are done. As many such
    calls side by side as the pool has threads therefore wait for ever. A call on one matrix never waits, and neither
    does its gradient. This holds whatever the pool's size, which is fixed by whoever uses JAX first in a process.
    """

    def in_turn(*batches: Any) -> Any:
        return jax.lax.map(lambda members: function(*members), batches)

    return jax.lax.platform_dependent(*batches, cpu=in_turn, default=jax.vmap(function))


def _gpus() -> list[Any]:
    try:
        return jax.devices("gpu")
    except (RuntimeError, AssertionError):  # JAX_PLATFORMS=cuda without CUDA fails with a bare assertion
        return []


@cache
def _warn_of_unseen_gpu(granted: str) -> None:
    log.warning(
        "GPU NOT USED: SLURM granted this job a GPU (%s) that JAX cannot see, so it runs on the CPU while the GPU "
        "idles. Install jax[cuda12] (envs/gpu.yaml), or set `device: cpu` so that no GPU is asked for.",
        granted,
    )


def use_device(device: str = "auto") -> str:
    """Make JAX compute on `auto`, `gpu` or `cpu`, and say what that turned out to be."""
    gpus = [] if device == "cpu" else _gpus()
    if gpus:
        jax.config.update("jax_default_device", gpus[0])
        return f"gpu ({gpus[0].device_kind})"
    if device == "gpu":
        raise SensorsiteError(
            "device: gpu was asked for, but JAX finds no usable GPU. Install jax[cuda12] (envs/gpu.yaml) and run on "
            "a node with an NVIDIA GPU, or set `device: auto` or `cpu`."
        )
    granted = os.environ.get("SLURM_STEP_GPUS") or os.environ.get("SLURM_JOB_GPUS")
    if device == "auto" and granted:
        _warn_of_unseen_gpu(granted)
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_default_device", jax.devices("cpu")[0])
    return "cpu"


def on_gpu() -> bool:
    device = jax.config.jax_default_device  # type: ignore[attr-defined]
    return (jax.default_backend() if device is None else device.platform) == "gpu"
