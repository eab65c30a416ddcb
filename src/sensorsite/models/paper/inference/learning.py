"""Learning the sensors' positions and the hyperparameters together, by maximising a bound. NumPy only."""

from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any, Protocol

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.interface import Training
from sensorsite.models.paper.inference.guided import maximise_guided
from sensorsite.models.paper.inference.optimise import Checkpoint, Journal, maximise
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.parameters import Params
from sensorsite.models.paper.training import Fit, InducingPoints


class Bound(Protocol):
    """The ELBO of one training field at its optimal q(u). `memory` holds arrays from one evaluation to the next."""

    def value(self, params: Params) -> float: ...

    def value_and_gradient(self, params: Params, memory: dict[str, Any]) -> tuple[float, Params]: ...

    def precision(self, params: Params, memory: dict[str, Any]) -> tuple[Floats, bool]:
        """Each cell's mean factor precision, and whether q(u) had reached its optimum."""


def learn(
    bound: Bound,
    training: Training,
    gp: PaperGP,
    inducing: InducingPoints,
    *,
    learn_hyperparameters: bool,
    max_steps: int,
    checkpoint: Checkpoint | None,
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

    def objective(bound: Bound, free: Params) -> tuple[float, Params]:
        # The bound's memory lies among the journal's entries, to be saved and dropped with the evaluations that led
        # to it. The first evaluation tests the journal, so it must not see that memory.
        value, gradients = bound.value_and_gradient(completed(free), journal.entries if next(evaluations) else {})
        return value, {**gradients, "moving": np.asarray(gradients["points"])[inducing.fixed :]}

    n_values = training.values.size * (1.0 if training.weights is None else float(training.weights.mean()))
    exact = partial(objective, bound)
    climb = partial(maximise, exact) if guide is None else partial(maximise_guided, exact, partial(objective, guide))
    best = climb(parameters, n_values=n_values, max_steps=max_steps, journal=journal)
    found = completed(best.params)
    precision, settled = bound.precision(found, journal.entries)
    params = {name: found[name] for name in gp.params}
    if learn_hyperparameters and np.ndim(params.get("noise", 0)):  # a cell with no value takes the others' mean
        params["noise"] = np.where(precision > 0, params["noise"], params["noise"][precision > 0].mean())
    fitted = replace(gp, params=params, precision=precision)
    return Fit(fitted, found["points"] * gp.length_km, best.history, best.converged and settled)
