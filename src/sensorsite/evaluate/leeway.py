"""How far each sensor can move at little cost, and where one more would help most. Only the training period is seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells
from sensorsite.design.problem import Problem
from sensorsite.design.starts import evenly
from sensorsite.evaluate.estimate import Estimator
from sensorsite.models.interface import Sensors
from sensorsite.network.build import fit_model

LEVELS = (0.02, 0.05)
"""A sensor's zones hold the places at which it raises the expected RMSE by less than these shares."""
SUMMED_CELLS = 5000
FITTED_VALUES, FEWEST_FITS, MOST_FITS = 300_000_000, 12, 400
"""A fit costs about as much as the training period has values. These say how many moves are fitted."""
NEIGHBOURS = 3
TRIALS = 3
"""Of each kind of larger change: a sensor dropped, added, or moved anywhere."""


@dataclass(frozen=True, eq=False)
class Leeway:
    """The arrays are by place, and changes are shares of the network's expected RMSE.

    Attributes:
        owner: The number, within the network, of the sensor that is nearest.
        rise: What it costs to move that sensor here; infinite where it may not go.
        fall: What a further sensor here would gain, whatever the budget; NaN where none may stand.
        moves: How many places the estimate put inside a zone.
        fitted: How many of those were also tried by a fit of the model.
        trials: The networks that were fitted, some of them far from this one.
        misses: For each of those, the estimate over the fit's expected RMSE, less 1.
    """

    owner: Ints
    rise: Floats
    fall: Floats
    moves: int
    fitted: int
    trials: Sequence[Sensors]
    misses: Floats


def _larger_changes(chosen: Ints, free: Ints) -> list[Ints]:
    dropped = [np.delete(chosen, slot) for slot in evenly(len(chosen), TRIALS)]
    added = np.random.default_rng(0).permutation(free)[:TRIALS]
    moved = [np.append(others, place) for others, place in zip(dropped, added[::-1], strict=False)]
    return [network for network in (*dropped, *(np.append(chosen, place) for place in added), *moved) if len(network)]


def leeway(problem: Problem, estimator: Estimator) -> Leeway:
    """A move costs the more of two figures: the planner's estimate, and the expected RMSE of the model fitted anew.

    Where there are too many moves to fit, the others take the largest excess over the estimate among the nearest
    fitted ones. `problem` must hold what the network's best model rests on.
    """
    places, network, anchor = problem.places, estimator.network, estimator.anchor or 1.0
    chosen, sampled = places.index_of(network.places), estimator.on_sample(SUMMED_CELLS)
    owner = Cells(network.places.latitude, network.places.longitude).nearest(places.latitude, places.longitude)[0]

    def change(others: Ints, options: Ints) -> Floats:
        return sampled.rmse_with_each(places.sensors(others), places.sensors(options)) / anchor - 1

    rise, fall = np.full(len(places), np.inf), np.full(len(places), np.nan)
    for slot in range(places.n_existing, len(chosen)):
        others = np.delete(chosen, slot)
        options = np.flatnonzero(places.addable(others) & (owner == slot))
        rise[options] = change(others, options)
    free = np.flatnonzero(replace(places, budget=np.inf).addable(chosen))
    fall[free] = -change(chosen, free)

    moves = np.setdiff1d(np.flatnonzero(rise < max(LEVELS)), chosen)
    fitted = moves[evenly(len(moves), int(np.clip(FITTED_VALUES // problem.train.values.size, FEWEST_FITS, MOST_FITS)))]
    networks = [np.append(np.delete(chosen, owner[place]), place) for place in fitted] + _larger_changes(chosen, free)
    trials = [places.sensors(network) for network in networks]
    expected = np.array([fit_model(problem, network.best_model, sensors)[1] for sensors in trials])
    excess = np.maximum(expected[: len(fitted)] / anchor - 1 - rise[fitted], 0)
    if (rest := np.setdiff1d(moves, fitted)).size:
        from scipy.spatial import KDTree

        rise[rest] += excess[KDTree(places.xy[fitted]).query(places.xy[rest], NEIGHBOURS)[1]].max(axis=1)
    rise[fitted] += excess
    rise[chosen[places.n_existing :]] = 0.0
    misses = np.array([estimator.rmse(sensors) for sensors in trials]) / np.where(expected > 0, expected, np.nan) - 1
    return Leeway(owner, rise, fall, len(moves), len(fitted), trials, np.nan_to_num(misses))
