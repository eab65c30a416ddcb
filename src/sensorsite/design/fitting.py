"""From a design problem to a fit of the paper's model, by the configured engine."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import load_arrays, save_arrays
from sensorsite.design.problem import Problem
from sensorsite.models.paper.structure import Structure
from sensorsite.models.paper.temporal import TemporalKernel
from sensorsite.models.paper.training import Fit

log = logging.getLogger(__name__)

# For each engine, the modules with its `fit` and its `use_device`. Their JAX versions cannot share a process.
ENGINES = {"jax": ("jax_engine", "runtime"), "bayesnewton": ("bayesnewton_engine", "bayesnewton_engine")}


@dataclass(frozen=True)
class CheckpointFile:
    path: Path

    def load(self) -> dict[str, Any]:
        try:
            return load_arrays(self.path, "sensorsite checkpoint", 1)
        except SensorsiteError:  # there is none yet, or it is damaged: start afresh
            return {}

    def save(self, arrays: Mapping[str, Any]) -> None:
        save_arrays(self.path, "sensorsite checkpoint", 1, arrays)


def structure_of(problem: Problem) -> Structure:
    options = problem.options
    temporal = TemporalKernel.for_times(problem.train.hours, options.short_term_kernel)
    return Structure(options.spatial_kernel, temporal, options.likelihood)


def start_engine(problem: Problem, engine: str = "jax") -> tuple[Any, str]:
    """The engine's `fit`, and the device that it computes on."""
    fitting, runtime = (import_module(f"sensorsite.models.paper.inference.{name}") for name in ENGINES[engine])
    device = runtime.use_device(problem.options.device)
    log.info("engine %s on %s", engine, device)
    return fitting.fit, device


def notes_of(fit: Fit, device: str) -> dict[str, Any]:
    """What a design records of its fit. A fit that did not converge is also warned of."""
    steps = len(fit.history) - 1
    if not fit.converged:
        log.warning("the bound had not converged after %d steps; raise `max_steps` to let it finish", steps)
    return {
        "device": device,
        "converged": fit.converged,
        "steps": steps,
        "bound": fit.history[-1],
        "history": fit.history,
        "hyperparameters": fit.gp.summary(),
    }
