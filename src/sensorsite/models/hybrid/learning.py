"""The simulator's error, learned from the very readings that are to be mapped."""

from dataclasses import dataclass

import numpy as np

import sensorsite.models.hybrid.beliefs as beliefs
from sensorsite.core.arrays import Floats
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.error.lasting import Lasting, Mixture
from sensorsite.models.hybrid.background import Weights, lasting_weight, varying_weight
from sensorsite.models.hybrid.components import levels_of
from sensorsite.models.hybrid.records.learned import Learned
from sensorsite.models.hybrid.varying import PriorWithError, learn_sizes
from sensorsite.models.interface import Sensors
from sensorsite.models.simulator_error import SimulatorError

LEAST_SHIFT = 0.1
"""The share of the change in the mean that even a fully trusted background leaves."""


@dataclass(frozen=True, eq=False)
class LearnedError:
    """`prior` holds the varying error. `shift` is the variance of the change in the mean, in units of that prior."""

    prior: PriorWithError
    lasting: Lasting
    shift: float
    weights: Weights


def memory_of(prior: Prior) -> float:
    """How many training steps make one independent contrast between cells: (1 + r) / (1 − r) at a lag of one step."""
    patterns = prior.record.patterns - prior.record.patterns.mean(axis=0)
    scores = prior.scores
    weighted = scores @ (patterns.T @ patterns)
    r = np.clip(np.vdot(weighted[1:], scores[:-1]) / (np.vdot(weighted, scores) or 1.0), 0, 0.99)
    return float((1 + r) / (1 - r))


def memory_in_rows(prior: Prior, memory: float, hours: Floats) -> float:
    """`memory_of` for readings at another step than that of training."""
    return max(1.0, memory * prior.step / float(np.median(np.diff(hours)))) if len(hours) > 1 else 1.0


def _shift_left(weight: float) -> float:
    """The share of the variance of the change in the mean that a background of this weight leaves."""
    return (1 - weight) ** 2 + LEAST_SHIFT * weight


def learn_error(
    prior: Prior,
    expected: SimulatorError,
    memory: float,
    sensors: Sensors,
    hours: Floats,
    readings: Floats,
    simulated: Floats | None = None,
    learned: Learned | None = None,
) -> LearnedError:
    """`readings` are (times, sensors), and each sensor has one. `simulated` is a background at the sensors.

    The stations' means give the lasting error's size. That is the prior of the varying error, whose size the
    departures from those means then give. With both known, the means give the lasting error itself.

    Where records have been `learned` from, the readings come less the lasting error that those show. What is learned
    here is then the rest of it, and the records' sizes are the prior of the varying error.
    """
    anomalies = readings - prior.mean[sensors.cell]
    counts, rows = np.isfinite(readings).sum(axis=0), int(np.isfinite(readings).any(axis=1).sum())
    row_memory = memory_in_rows(prior, memory, hours)
    sampling = min(row_memory / rows, 1.0) + min(memory / len(prior.scores), 1.0)
    lasting_prior, stations = beliefs.lasting_prior(prior, expected, sampling), beliefs.points_at(prior, sensors.cell)
    if learned:
        remainder = learned.climate.remainder(prior, hours)
        lasting_prior = beliefs.remaining_prior(remainder, remainder.kernel.size, sampling)
    # A station that read seldom has a less certain mean, and so has one with a rating.
    unsteady = np.diag(sensors.noise**2 / counts + prior.contrast * (1 / counts - 1 / rows))
    background = np.zeros_like(anomalies) if simulated is None else np.nan_to_num(simulated - prior.mean[sensors.cell])

    jitter = np.diag(prior.reading_noise(np.zeros(len(sensors))))

    def mixture(covariance: Floats, weight: float) -> Mixture:
        levels = levels_of(anomalies - weight * background)
        return Mixture(stations, levels, _shift_left(weight) * (covariance + jitter) + unsteady, lasting_prior)

    covariance, weights = prior.covariance(sensors.cell, sensors.cell), Weights()
    if simulated is not None:
        own = beliefs.varying_prior(beliefs.expected_lasting(expected)).own
        noisy = covariance + np.diag(prior.reading_noise(sensors.noise) + own)
        varying = varying_weight(anomalies, np.where(np.isnan(readings), np.nan, background), noisy, row_memory)
        weights = Weights(varying, lasting_weight(varying, lambda weight: mixture(covariance, weight).log_evidence))

    if learned:
        start, doubt = learned.sizes, learned.doubt
    else:
        rough = float(np.exp(mixture(covariance, weights.lasting).mean_of(np.log(lasting_prior.stds))))
        start, doubt = beliefs.varying_prior(rough), beliefs.VARYING_DOUBT
    series = anomalies - weights.varying * background
    real = PriorWithError(prior, learn_sizes(prior, sensors, series, start, doubt))
    final = mixture(real.covariance(sensors.cell, sensors.cell), weights.lasting)
    shift = final.mean_of(final.noise_scales) * _shift_left(weights.lasting)
    return LearnedError(real, Lasting.of(final), float(shift), weights)
