"""Learning the sensors' positions and the hyperparameters together, by maximising the bound."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sensorsite.arrays import Floats
from sensorsite.gp.bound import Data, bound_and_gradient, bound_value
from sensorsite.gp.optimise import Checkpoint, Journal, maximise
from sensorsite.gp.paper import PaperGP
from sensorsite.gp.parameters import Params
from sensorsite.gp.runtime import on_gpu
from sensorsite.gp.training import Fit, InducingPoints, Training


def standardised(training: Training, gp: PaperGP) -> Data:
    values = training.values - gp.offset
    values /= gp.scale
    return Data.on_device(values, training.hours, training.xy / gp.length_km, training.weights)


def bound_function(training: Training, gp: PaperGP) -> Callable[[InducingPoints], float]:
    """The bound as a function of the network, at `gp`'s hyperparameters."""
    data = standardised(training, gp)
    return lambda inducing: float(bound_value(inducing.params(gp), data, gp.structure, on_gpu()))


def fit(
    training: Training,
    gp: PaperGP,
    inducing: InducingPoints,
    *,
    learn_hyperparameters: bool = True,
    max_steps: int = 2000,
    checkpoint: Checkpoint | None = None,
) -> Fit:
    """Start from `gp` and `inducing`, and climb the bound until it settles."""
    data, held = standardised(training, gp), inducing.params(gp)
    parameters = {"moving": inducing.parameter(gp)}
    if learn_hyperparameters:
        limits = gp.structure.parameters(training.hours, len(training.xy), seed=0)
        parameters |= {name: replace(p, start=gp.params[name]) for name, p in limits.items()}

    def points(free: Params) -> Floats:
        return np.concatenate([held["points"][: inducing.fixed], free["moving"]])

    def objective(free: Params) -> tuple[float, Params]:
        params = {name: free.get(name, value) for name, value in held.items()} | {"points": points(free)}
        value, gradients = bound_and_gradient(params, data, gp.structure, on_gpu())
        return value, {**gradients, "moving": np.asarray(gradients["points"])[inducing.fixed :]}

    best = maximise(
        objective, parameters, n_values=training.values.size, max_steps=max_steps, journal=Journal(checkpoint)
    )
    params = {name: best.params.get(name, value) for name, value in gp.params.items()}
    precision = np.broadcast_to(1 / params["noise"], len(training.xy)).copy()
    fitted = replace(gp, params=params, precision=precision)
    return Fit(fitted, points(best.params) * gp.length_km, best.history, best.converged)
