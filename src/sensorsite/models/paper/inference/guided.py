"""Maximising a costly objective f by steps on a cheap one, the guide g, which resembles it. NumPy only.

The guide is climbed first. Each later round evaluates f once, at the point x₀ reached so far, and climbs

    g(x) + (f − g)(x₀) + ∇(f − g)(x₀) · (x − x₀),

which has the value and the gradient of f at x₀. So the rounds come to rest only where f itself is stationary,
however wrong the guide is. A guide that promises far more than f then gives is dropped, and f is climbed directly.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.interface import Training
from sensorsite.models.paper.inference.optimise import TOLERANCE, Journal, Objective, Optimum, flat, maximise
from sensorsite.models.paper.parameters import Packing, Parameter, Params

RADIUS = 1.0
"""How far a round may move each entry of the optimiser's vector. Far from x₀ the plane would outgrow the guide."""
TRUSTED_SHARE = 0.25
"""The guide is kept while a round gains at least this share of what it promised, as in trust-region methods."""

Flat = Callable[[Floats], Floats]
"""An objective of the optimiser's vector. It returns its value followed by its gradient."""


def _corrected(guide: Flat, anchor: Floats, error: Floats, vector: Floats) -> Floats:
    """The guide plus the plane that has the value and gradient `error` at `anchor`."""
    return guide(vector) + np.append(error[0] + error[1:] @ (vector - anchor), error[1:])


def maximise_guided(
    objective: Objective,
    guide: Objective,
    parameters: Mapping[str, Parameter],
    *,
    n_values: float,
    max_steps: int,
    journal: Journal,
    tolerance: float = TOLERANCE,
    stage: str = "bound",
) -> Optimum:
    """Maximise `objective` in at most `max_steps` steps in all, of which as many as possible are on `guide`.

    It has converged when a whole round promises less than `tolerance` nats per value. The history holds the guide's
    values within a round, and the objective's own at the end of each. `evaluations` counts those of the objective.
    """
    packing = Packing(parameters)
    costly, cheap = partial(flat, objective, packing), partial(flat, guide, packing)
    optimise = partial(maximise, n_values=n_values, tolerance=tolerance, journal=journal)

    def climb(function: Flat, start: Floats, steps: int, name: str, radius: float = np.inf) -> Optimum:
        def named(params: Params) -> tuple[float, Params]:
            result = function(params["vector"])
            return result[0], {"vector": result[1:]}

        lower, upper = np.clip([start - radius, start + radius], packing.vector("lower"), packing.vector("upper"))
        vector = Parameter(start, lower, upper, log=False)
        return optimise(named, {"vector": vector}, max_steps=steps, stage=name)

    rough = climb(cheap, packing.vector("start"), max_steps, f"approximate {stage}")
    point = rough.params["vector"]
    here = journal.evaluate(costly, point, f"check of {stage}")
    history, evaluations, converged = [*rough.history[:-1], float(here[0])], 1, False
    for round_number in count(1):
        if len(history) > max_steps:
            break
        corrected = partial(_corrected, cheap, point, here - cheap(point))
        trial = climb(corrected, point, max_steps + 1 - len(history), f"corrected {stage} {round_number}", RADIUS)
        promised = trial.history[-1] - here[0]
        if converged := bool(trial.converged and promised < tolerance * n_values):
            break
        there, evaluations = journal.evaluate(costly, trial.params["vector"], f"check of {stage}"), evaluations + 1
        gained = there[0] - here[0]
        if gained > 0:
            point, here, history = trial.params["vector"], there, [*history, *trial.history[1:-1], float(there[0])]
        if not gained > TRUSTED_SHARE * max(promised, 0) and len(history) <= max_steps:
            last = climb(costly, point, max_steps + 1 - len(history), stage)
            point, history = last.params["vector"], history + last.history[1:]
            evaluations, converged = evaluations + last.evaluations, last.converged
            break
    return Optimum(packing.unpack(point), history, converged, evaluations)


def _interpolated(hours: Floats, series: Floats) -> Floats:
    """The series with its gaps bridged by straight lines, or zeros if it has no value."""
    present = ~np.isnan(series)
    return np.interp(hours, hours[present], series[present]) if present.any() else np.zeros(len(hours))


def _mean_of_present(values: Floats, axis: int) -> Floats:
    """The mean along an axis, which is NaN where all values are missing."""
    counts = np.sum(~np.isnan(values), axis=axis)
    return np.where(counts > 0, np.nansum(values, axis=axis) / np.maximum(counts, 1), np.nan)


def filled(training: Training) -> Training:
    """Fill a field's gaps for a guide, and cut each cell's weight to the share of its values that are present.

    A value is the sum of the region's course in time and the cell's departure from that course, and each of the two
    is interpolated across its own gaps. The course is the mean of the cells' anomalies, so it does not jump when a
    warm cell drops out.
    """
    values, hours = training.values.copy(), training.hours
    course = _interpolated(hours, _mean_of_present(values - _mean_of_present(values, axis=0), axis=1))
    shares = 1 - np.isnan(values).mean(axis=0)
    for cell in np.flatnonzero(shares < 1):
        values[:, cell] = course + _interpolated(hours, values[:, cell] - course)
    return replace(training, values=values, weights=shares if training.weights is None else shares * training.weights)
