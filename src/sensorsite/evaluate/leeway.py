"""How far each sensor can move at little cost, and where one more would help most. Only the training period is seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells
from sensorsite.design.problem import Problem
from sensorsite.design.starts import evenly
from sensorsite.evaluate.estimate import Estimator
from sensorsite.models.interface import Sensors
from sensorsite.network.build import forecaster

LEVELS = (0.02, 0.05)
"""A sensor's zones hold the places at which it raises the expected RMSE by less than these shares."""
SUMMED_CELLS = 5000
FITTED_VALUES, FEWEST_FITS, MOST_FITS = 80_000_000, 12, 400
OVERHEAD_CELLS = 2000
"""A fit costs about as much as the training period would have values with this many more cells."""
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


def _checked_rises(estimated: Floats, owner: Ints, fit: Callable[[int], float], most: int) -> tuple[Floats, int]:
    """Each move's cost, and how many moves were given to `fit`, by their index.

    An even sample is fitted first. Then come the moves whose feared excess over the estimate would take them out of
    their zone, the nearest to its edge first. A move that is not fitted keeps that feared excess.
    """
    edge = np.array(LEVELS)[np.searchsorted(LEVELS, estimated, side="right")]
    room, excess = edge - estimated, np.full(len(estimated), np.nan)

    def feared() -> Floats:
        """The largest excess found so far: for that sensor, or in the widest zone for any sensor."""
        of_sensor = np.zeros(owner.max(initial=0) + 1)
        np.fmax.at(of_sensor, owner, excess)
        return np.where(edge < max(LEVELS), of_sensor[owner], of_sensor.max())

    for move in evenly(len(estimated), most // 2):
        excess[move] = max(fit(move) - estimated[move], 0.0)
    while np.isfinite(excess).sum() < most and (in_doubt := np.isnan(excess) & (feared() >= room)).any():
        move = int(np.argmin(np.where(in_doubt, room, np.inf)))
        excess[move] = max(fit(move) - estimated[move], 0.0)
    return estimated + np.where(np.isnan(excess), feared(), excess), int(np.isfinite(excess).sum())


def leeway(problem: Problem, estimator: Estimator) -> Leeway:
    """A move costs the more of two figures: the planner's estimate, and the expected RMSE of the model fitted anew.

    `problem` must hold what the network's best model rests on.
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

    trials: list[Sensors] = []
    expected: list[float] = []
    forecast = forecaster(problem, network.best_model)

    def fit(sites: Ints) -> float:
        trials.append(places.sensors(sites))
        expected.append(forecast(trials[-1]))
        return expected[-1] / anchor - 1

    moves = np.setdiff1d(np.flatnonzero(rise < max(LEVELS)), chosen)
    times, cells = problem.train.values.shape
    most = int(np.clip(FITTED_VALUES // (times * (cells + OVERHEAD_CELLS)), FEWEST_FITS, MOST_FITS))
    rise[moves], fitted = _checked_rises(
        rise[moves], owner[moves], lambda i: fit(np.append(np.delete(chosen, owner[moves[i]]), moves[i])), most
    )
    rise[chosen[places.n_existing :]] = 0.0

    for sites in _larger_changes(chosen, free):
        fit(sites)
    misses = [estimator.rmse(one) / rmse - 1 if rmse else 0.0 for one, rmse in zip(trials, expected, strict=True)]
    return Leeway(owner, rise, fall, len(moves), fitted, trials, np.array(misses))
