"""Learning the sensors' positions and the hyperparameters together, by maximising a bound. NumPy only."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any, Protocol

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.interface import Training
from sensorsite.models.paper.inference.guided import maximise_guided
from sensorsite.models.paper.inference.optimise import Checkpoint, Journal, Optimum, maximise
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.parameters import Parameter, Params
from sensorsite.models.paper.training import Fit, InducingPoints

NETWORK_TOLERANCE = 1e-4
"""A neural network is held once ten steps gain less than this many nats per value, or 0.01% of the noise's size."""


class Bound(Protocol):
    """The ELBO of one training field at its optimal q(u). `memory` holds arrays from one evaluation to the next."""

    def value(self, params: Params) -> float: ...

    def value_and_gradient(self, params: Params, memory: dict[str, Any]) -> tuple[float, Params]: ...

    def precision(self, params: Params, memory: dict[str, Any]) -> tuple[Floats, bool]:
        """Each cell's mean factor precision, and whether q(u) had reached its optimum."""


def _network_first(
    climb: Callable[..., Optimum], parameters: Mapping[str, Parameter], network: Sequence[str], max_steps: int
) -> Optimum:
    """Climb in all parameters until the gains are slight, and then to convergence with the `network`'s weights held.

    Thousands of weights behind kinked activations go on yielding tiny gains for thousands of steps, which the map
    does not show. So the weights stop early, as is usual for a neural network, and only the rest reach an optimum.
    """
    first = climb(parameters, max_steps=max_steps, tolerance=NETWORK_TOLERANCE, stage="bound with the network")
    if len(first.history) > max_steps:
        return replace(first, converged=False)
    weights = {name: first.params[name] for name in network}
    rest = {name: replace(p, start=first.params[name]) for name, p in parameters.items() if name not in network}
    last = climb(rest, weights, max_steps=max_steps + 1 - len(first.history))
    return replace(last, params=weights | last.params, history=first.history + last.history[1:])


def learn(
    bound: Bound,
    training: Training,
    gp: PaperGP,
    inducing: InducingPoints,
    *,
    learn_hyperparameters: bool = True,
    max_steps: int = 2000,
    checkpoint: Checkpoint | None = None,
    guide: Bound | None = None,
) -> Fit:
    """Start from `gp` and `inducing`, and climb `bound` until it settles. A `guide` takes most of the steps."""
    journal, held, evaluations = Journal(checkpoint), inducing.params(gp), count()
    parameters = {"moving": inducing.parameter(gp)}
    if learn_hyperparameters:
        limits = gp.structure.parameters(training.hours, len(training.xy), seed=0)
        parameters |= {name: replace(p, start=gp.params[name]) for name, p in limits.items()}

    def completed(free: Params) -> Params:
        points = np.concatenate([held["points"][: inducing.fixed], free["moving"]])
        return {name: free.get(name, value) for name, value in held.items()} | {"points": points}

    def objective(bound: Bound, weights: Params, free: Params) -> tuple[float, Params]:
        # The bound's memory lies among the journal's entries, to be saved and dropped with the evaluations that led
        # to it. The first evaluation tests the journal, so it must not see that memory.
        memory = journal.entries if next(evaluations) else {}
        value, gradients = bound.value_and_gradient(completed({**weights, **free}), memory)
        return value, {**gradients, "moving": np.asarray(gradients["points"])[inducing.fixed :]}

    n_values = training.values.size * (1.0 if training.weights is None else float(training.weights.mean()))

    def climb(free: Mapping[str, Parameter], weights: Params | None = None, **settings: Any) -> Optimum:
        """Maximise in the `free` parameters, with a network's `weights` in place of those that it started with."""
        exact = partial(objective, bound, weights or {})
        if guide is None:
            return maximise(exact, free, n_values=n_values, journal=journal, **settings)
        cheap = partial(objective, guide, weights or {})
        return maximise_guided(exact, cheap, free, n_values=n_values, journal=journal, **settings)

    network = gp.structure.network if learn_hyperparameters else ()
    best = _network_first(climb, parameters, network, max_steps) if network else climb(parameters, max_steps=max_steps)
    found = completed(best.params)
    precision, settled = bound.precision(found, journal.entries)
    params = {name: found[name] for name in gp.params}
    if learn_hyperparameters and np.ndim(params.get("noise", 0)):  # a cell with no value takes the others' mean
        params["noise"] = np.where(precision > 0, params["noise"], params["noise"][precision > 0].mean())
    fitted = replace(gp, params=params, precision=precision)
    return Fit(fitted, found["points"] * gp.length_km, best.history, best.converged and settled)
