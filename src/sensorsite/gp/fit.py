"""Learning the sensors' positions and the hyperparameters together, by maximising the bound."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sensorsite.arrays import Floats
from sensorsite.gp import cvi
from sensorsite.gp.bound import Data, bound_and_gradient, bound_value
from sensorsite.gp.likelihoods import LIKELIHOODS, Sites
from sensorsite.gp.optimise import Checkpoint, Journal, maximise
from sensorsite.gp.paper import PaperGP
from sensorsite.gp.parameters import Params
from sensorsite.gp.runtime import on_gpu
from sensorsite.gp.training import Fit, InducingPoints, Training


def standardised(training: Training, gp: PaperGP) -> Data:
    values = LIKELIHOODS[gp.structure.likelihood].standardised(training.values, gp.offset, gp.scale)
    return Data.on_device(values, training.hours, training.xy / gp.length_km, training.weights)


class _Split:
    """The closed form, for Gaussian noise on a complete field."""

    def __init__(self, training: Training, gp: PaperGP, journal: Journal) -> None:
        self.data, self.structure = standardised(training, gp), gp.structure

    def value(self, params: Params) -> float:
        return float(bound_value(params, self.data, self.structure, on_gpu()))

    def value_and_gradient(self, params: Params) -> tuple[float, Params]:
        return bound_and_gradient(params, self.data, self.structure, on_gpu())

    def precision(self, params: Params) -> tuple[Floats, bool]:
        return np.broadcast_to(1 / params["noise"], len(self.data.xy)).copy(), True


class _Variational:
    """CVI, for all else. The sites are settled at each evaluation, starting from those of the one before.

    Those sites are kept among the journal's entries, so that they are saved, and dropped, with the evaluations that led
    to them. The first evaluation tests the journal and so must not depend on it.
    """

    def __init__(self, training: Training, gp: PaperGP, journal: Journal) -> None:
        self.problem, self.journal, self.started = cvi.Problem.of(training, gp), journal, False

    def value(self, params: Params) -> float:
        return self.problem.settle(params)[0].bound

    def _sites(self) -> Sites | None:
        return Sites(*self.journal.entries["sites"]) if self.started and "sites" in self.journal.entries else None

    def value_and_gradient(self, params: Params) -> tuple[float, Params]:
        last, settled = self.problem.settle(params, self._sites())
        if self.started and settled and not LIKELIHOODS[self.problem.structure.likelihood].conjugate:
            self.journal.entries["sites"] = np.stack(last.target)
        self.started = True
        return last.bound, last.gradient

    def precision(self, params: Params) -> tuple[Floats, bool]:
        """Each cell's mean site precision, and whether the sites had settled."""
        last, settled = self.problem.settle(params, self._sites())
        return np.maximum(last.target.precision.mean(axis=0), 0), settled


def _bound(training: Training, gp: PaperGP, journal: Journal) -> _Split | _Variational:
    splits = LIKELIHOODS[gp.structure.likelihood].conjugate and not training.has_gaps
    return (_Split if splits else _Variational)(training, gp, journal)


def bound_function(training: Training, gp: PaperGP) -> Callable[[InducingPoints], float]:
    """The bound as a function of the network, at `gp`'s hyperparameters."""
    bound = _bound(training, gp, Journal())
    return lambda inducing: bound.value(inducing.params(gp))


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
    journal = Journal(checkpoint)
    bound, held = _bound(training, gp, journal), inducing.params(gp)
    parameters = {"moving": inducing.parameter(gp)}
    if learn_hyperparameters:
        limits = gp.structure.parameters(training.hours, len(training.xy), seed=0)
        parameters |= {name: replace(p, start=gp.params[name]) for name, p in limits.items()}

    def completed(free: Params) -> Params:
        points = np.concatenate([held["points"][: inducing.fixed], free["moving"]])
        return {name: free.get(name, value) for name, value in held.items()} | {"points": points}

    def objective(free: Params) -> tuple[float, Params]:
        value, gradients = bound.value_and_gradient(completed(free))
        return value, {**gradients, "moving": np.asarray(gradients["points"])[inducing.fixed :]}

    best = maximise(objective, parameters, n_values=training.values.size, max_steps=max_steps, journal=journal)
    found = completed(best.params)
    precision, settled = bound.precision(found)
    params = {name: found[name] for name in gp.params}
    if learn_hyperparameters and np.ndim(params.get("noise")):  # a cell with no value has nothing to learn a noise from
        params["noise"] = np.where(precision > 0, params["noise"], params["noise"][precision > 0].mean())
    fitted = replace(gp, params=params, precision=precision)
    return Fit(fitted, found["points"] * gp.length_km, best.history, best.converged and settled)
