"""L-BFGS-B with a stopping rule in nats per value, progress in the log, and exact resumption."""

import hashlib
import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.paper.parameters import Packing, Parameter, Params

log = logging.getLogger(__name__)

TOLERANCE = 1e-6
PATIENCE = 10
"""Converged: the last `PATIENCE` steps together gained less than `TOLERANCE` nats per value."""
CHECKPOINT_SECONDS = 20.0

Objective = Callable[[Params], tuple[Any, Params]]


class Checkpoint(Protocol):
    """Somewhere to keep arrays between one run and the next."""

    def load(self) -> dict[str, Any]: ...

    def save(self, arrays: Mapping[str, Any]) -> None: ...


class Journal:
    """Every evaluation of an objective, by its argument.

    The optimiser is deterministic, so replaying the journal brings it to the very state in which it was killed.
    The first evaluation is always computed; if it differs, the problem has changed and the journal is dropped.
    """

    def __init__(self, checkpoint: Checkpoint | None = None) -> None:
        self.checkpoint = checkpoint
        self.entries = checkpoint.load() if checkpoint else {}
        self.verified = False
        self.saved_at = time.monotonic()

    def evaluate(self, function: Callable[[Floats], Floats], vector: Floats, stage: str) -> Floats:
        if self.checkpoint is None:
            return function(vector)
        key = hashlib.sha256(stage.encode() + vector.tobytes()).hexdigest()
        if not self.verified:
            self.verified, result = True, function(vector)
            if key in self.entries and np.allclose(self.entries[key], result, rtol=1e-9, atol=1e-12):
                log.info("resuming from a checkpoint of %d evaluations", len(self.entries))
            else:
                self.entries = {key: result}
        elif key not in self.entries:
            self.entries[key] = function(vector)
            if time.monotonic() - self.saved_at > CHECKPOINT_SECONDS:
                self.checkpoint.save(self.entries)
                self.saved_at = time.monotonic()
        return self.entries[key].copy()


@dataclass(frozen=True, eq=False)
class Optimum:
    """`history` is the objective at the start and after each step."""

    params: dict[str, Floats]
    history: list[float]
    converged: bool
    evaluations: int


def flat(objective: Objective, packing: Packing, vector: Floats) -> Floats:
    """Evaluate an objective at the optimiser's vector. The result is its value followed by its gradient."""
    params = packing.unpack(vector)
    value, gradients = objective(params)
    return np.append(float(value), packing.gradient(params, gradients))


def maximise(
    objective: Objective,
    parameters: Mapping[str, Parameter],
    *,
    n_values: float,
    max_steps: int,
    tolerance: float = TOLERANCE,
    journal: Journal | None = None,
    stage: str = "bound",
) -> Optimum:
    """Maximise `objective`, which returns its value and its gradient by name."""
    from scipy.optimize import Bounds, OptimizeResult, minimize

    packing, journal = Packing(parameters), journal or Journal()
    history: list[float] = []

    def loss_and_gradient(vector: Floats) -> Floats:
        return -flat(objective, packing, vector) / n_values

    def evaluate(vector: Floats) -> tuple[float, Floats]:
        result = journal.evaluate(loss_and_gradient, vector, stage)
        if not history:
            history.append(-result[0] * n_values)
        if not np.isfinite(result).all():  # a worse value makes the line search step back
            return 1 - history[-1] / n_values, np.zeros_like(vector)
        return result[0], result[1:]

    def settled(steps: int = PATIENCE) -> bool:
        return len(history) > steps and history[-1] - history[-1 - steps] < tolerance * n_values

    def after_step(intermediate_result: OptimizeResult) -> None:
        history.append(-intermediate_result.fun * n_values)
        if len(history) % 20 == 1:
            log.info("step %4d: %s %.8g", len(history) - 1, stage, history[-1])
        if settled():
            raise StopIteration

    bounds = Bounds(packing.vector("lower"), packing.vector("upper"))
    start = np.clip(packing.vector("start"), bounds.lb, bounds.ub)
    options = {"maxiter": max_steps, "maxfun": 5 * max_steps + 20, "maxcor": 30, "ftol": 1e-14, "gtol": 1e-10}
    result = minimize(evaluate, start, jac=True, method="L-BFGS-B", bounds=bounds, callback=after_step, options=options)
    # A line search that fails after a step of no gain has met rounding error at the optimum.
    converged = bool(np.isfinite(history[-1]) and (result.success or settled() or (result.status == 2 and settled(1))))
    log.info("step %4d: %s %.8g, %s", len(history) - 1, stage, history[-1], "converged" if converged else "stopped")
    return Optimum(packing.unpack(result.x), [float(value) for value in history], converged, int(result.nfev))
