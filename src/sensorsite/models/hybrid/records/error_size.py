"""The size of a simulator's error, from real stations' records of the simulated hours."""

from dataclasses import replace

import numpy as np

import sensorsite.models.hybrid.beliefs as beliefs
from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.notes import Notes
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.error.lasting import LastingPrior, Mixture, Points
from sensorsite.models.hybrid.components import levels_of, memory_of_contrasts
from sensorsite.models.hybrid.records.learned import FEW_TIMES
from sensorsite.models.hybrid.varying import Sizes, learn_sizes
from sensorsite.models.interface import Sensors
from sensorsite.models.simulator_error import SimulatorError

DOUBT = Sizes(recorded=1.5, kernel=1.5, smooth=1.5, own=1.5)
"""Of the logarithm of each size."""
VAGUE = 30.0
"""The prior standard deviation of the bias that all stations share, over the expected lasting error."""


def _varying(prior: Prior, cells: Ints, errors: Floats) -> tuple[float, float]:
    """The variance between stations of what is left when each has lost its mean, and the share that is their own."""
    departures = errors - levels_of(errors)
    readings = np.isfinite(departures).sum(axis=1)
    departures = departures[readings > 1]
    if not len(departures):
        return np.nan, np.nan
    variance = float(np.average(np.nanvar(departures, axis=1, ddof=1), weights=readings[readings > 1] - 1))
    variance = max(variance, 1e-12 * prior.contrast)
    start = Sizes(0.3 * variance / prior.contrast, 0.1 * variance / prior.contrast, 0.2 * variance, 0.05 * variance)
    sizes = learn_sizes(prior, Sensors(cells, np.zeros(len(cells))), errors, start, DOUBT)
    return variance, min(sizes.own / variance, 1.0)


def _shape_chances(own: float) -> Floats:
    """The chances of `beliefs.SHAPES` under which the expected own share is `own`. The smooth ones are alike."""
    rough, *smooth = (share for _, share in beliefs.SHAPES)
    chance = np.clip((own - np.mean(smooth)) / (rough - np.mean(smooth)), 0.05, 0.95)
    return np.array([chance, *[(1 - chance) / len(smooth)] * len(smooth)])


def measure_error(prior: Prior, assumed: SimulatorError, cells: Ints, errors: Floats) -> SimulatorError:
    """`errors` are the readings minus the simulation, (times, stations) with gaps, in distinct `cells`.

    Many times fix the varying error. The lasting one shows only once at each station, so `assumed` is its prior.
    """
    memory, counts = memory_of_contrasts(errors), np.isfinite(errors).sum(axis=0)
    variance, own = _varying(prior, cells, errors)
    if np.isnan(variance):  # no two stations ever read together
        variance, own = assumed.varying**2, assumed.varying_own
    # Of k independent times the means took one, and the assumed error stands in for it while they are few.
    k = max(float(np.median(counts)) / memory, 1.0)
    stand_in = min(FEW_TIMES / k, 1.0)
    variance = (k * variance + stand_in * assumed.varying**2) / (k - 1 + stand_in)
    if k < FEW_TIMES:
        Notes().add("The observations are too short to show how the simulator's error varies. Give a week or more.")

    levels, expected = levels_of(errors), beliefs.expected_lasting(assumed)
    noise = np.diag(variance * np.minimum(memory / counts, 1))
    stds, shapes = expected * np.exp(beliefs.LOG_SIZES), beliefs.shapes_for(prior)
    log_weights = np.log(np.outer(_shape_chances(assumed.lasting_own), beliefs.size_weights()))
    lasting = LastingPrior(float(levels.mean()), (VAGUE * expected) ** 2, shapes, stds, log_weights)
    mixture = Mixture(Points.with_constant(prior.record.xy[cells]), levels, noise, lasting)
    return replace(
        assumed,
        lasting=float(np.exp(mixture.mean_of(np.log(stds)))),
        lasting_own=float(np.average([share for _, share in shapes], weights=mixture.weights.sum(axis=1))),
        varying=variance**0.5,
        varying_own=own,
    )
