"""What records say of the promise: a check of it at the recorded stations, and a smaller one in their cells."""

from dataclasses import replace

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.error.correlation import correlation, distances
from sensorsite.models.hybrid.beliefs import points_at
from sensorsite.models.hybrid.components import Patterns
from sensorsite.models.hybrid.records.error_size import measure_error
from sensorsite.models.hybrid.records.following import Following
from sensorsite.models.hybrid.records.learned import Learned, even_share
from sensorsite.models.hybrid.varying import error_length_km
from sensorsite.models.interface import Sensors
from sensorsite.models.simulator_error import Evidence, SimulatorError

LEAST_STATIONS, LEAST_TIMES = 3, 6
"""The simulator's error is judged from this many stations, with this many readings each."""
GROUP = 10
"""Stations are mapped from each other in groups of about this many, the size of a usual network."""
LATER = 1.13
"""The ratio of a later period's RMSE to that within the records. benchmarks/fit_defaults.py measures it."""
ANY_BIAS = 100.0
"""The variance of what all stations share, in units of the simulation's contrast."""


def left_out_rmse(
    prior: Prior, error: SimulatorError, cells: Ints, values: Floats
) -> tuple[float, float, float] | None:
    """Krige each station of the (times, cells) `values` from the others of its group, at times when three read.

    Give the RMSE, the RMSE that the same weights leave of the simulation, and the mean number of the other stations.
    With P for the precision among those that read, station i's error is (P y)_i / P_ii.
    """
    record, order = prior.record, np.random.default_rng(0).permutation(len(cells))
    real = simulated = count = times = 0.0
    for group in np.array_split(order, max(1, round(len(cells) / GROUP))):
        own, y = cells[group], values[:, group] - prior.mean[cells[group]]
        covariance = prior.covariance(own, own) + ANY_BIAS * prior.contrast
        covariance += np.diag(prior.reading_noise(np.zeros(len(own))) + error.own_variance)
        distance = distances(record.xy[own], record.xy[own])
        covariance += error.smooth_variance * correlation(distance, error_length_km(prior), 0)
        patterns = Patterns.of(y)
        precision = patterns.precisions(covariance)[0]
        diagonal = np.diagonal(precision, axis1=1, axis2=2)
        reading = (diagonal > 0).sum(axis=1)
        enough = reading >= LEAST_STATIONS
        weights = enough[:, None, None] * precision / np.where(diagonal > 0, diagonal, 1)[:, :, None]
        recorded = record.patterns[own] @ record.patterns[own].T / len(record.hours) + np.diag(record.leftover[own])
        real += float(np.vdot(weights @ patterns.scatter(y, y), weights))
        simulated += float(patterns.times @ (weights @ recorded * weights).sum(axis=(1, 2)))
        count, times = count + patterns.times @ (enough * reading), times + patterns.times @ enough
    return ((real / count) ** 0.5, (simulated / count) ** 0.5, count / times - 1) if count else None


def _with_sizes(learned: Learned, cells: Ints, values: Floats) -> SimulatorError:
    """Measure the error's parts at the simulated times. Records of other times show only the lasting one."""
    prior, assumed, hours = learned.prior, learned.assumed, learned.sound[0]
    _, rows, own_rows = np.intersect1d(hours, prior.record.hours, return_indices=True)
    simulated = prior.record.offset[cells] + prior.record.scores[own_rows] @ prior.record.patterns[cells].T
    if (shared := np.isfinite(values[rows]).sum(axis=0) >= LEAST_TIMES).sum() >= LEAST_STATIONS:
        return measure_error(prior, assumed, cells[shared], (values[rows] - simulated)[:, shared])
    kernel = learned.climate.kernel
    return replace(
        assumed, lasting=kernel.size, lasting_own=float(kernel.shapes[:, 1] @ kernel.variances) / kernel.size**2
    )


def checked_error(learned: Learned, weights: Floats | None = None) -> SimulatorError:
    """Give the simulator's error as the records show it, with the `factor` that makes the promise fit them.

    For a network of the k recorded stations, the promise becomes their leave-one-out RMSE to the power
    k / (k + worth), times the promise without them to the remaining power.
    """
    prior, assumed, cells, values = learned.prior, learned.assumed, learned.climate.cells, learned.sound[1]
    share = len(cells) / len(prior.mean) if weights is None else float(weights[cells].sum() / weights.sum())
    usable = np.flatnonzero(np.isfinite(values).sum(axis=0) >= LEAST_TIMES)
    some = usable[even_share(len(usable))]
    found = left_out_rmse(prior, assumed, cells[some], values[:, some]) if len(some) >= LEAST_STATIONS else None
    if found is None or assumed.evidence is Evidence.MEASURED:
        return replace(assumed, recorded_share=share)
    (real, *network), error = found, replace(_with_sizes(learned, cells[some], values[:, some]), factor=1.0)
    trust = len(usable) / (len(usable) + assumed.worth)
    wanted = (LATER * real) ** trust * assumed.implied_rmse(*network) ** (1 - trust)
    factor = wanted / (error.implied_rmse(*network) or 1.0)
    return replace(error, evidence=Evidence.OBSERVATIONS, stations=len(usable), factor=factor, recorded_share=share)


def rmse_with_records(
    learned: Learned, error: SimulatorError, sensors: Sensors, simulated_rmse: float, weights: Floats | None = None
) -> float:
    """Give the real RMSE in the cells without a sensor, of which some have a record.

    Such a cell has lost most of its lasting error. Where sensors read beside it, its own record shows what they miss.
    """
    prior, climate, (hours, values) = learned.prior, learned.climate, learned.past
    weights = np.ones(len(prior.mean)) if weights is None else weights.copy()
    weights[sensors.cell] = 0
    remainder = climate.remainder(prior, hours)

    def left(cells: Ints) -> Floats:
        points = points_at(prior, cells)
        return remainder.variance(points) * climate.kernel.size**2 / climate.kernel.variance(points)

    def implied(share: float) -> float:
        return error.implied_rmse(simulated_rmse, len(sensors), share, at_sensors) ** 2

    known, places = np.isin(sensors.cell, climate.cells), climate.cells[weights[climate.cells] > 0]
    at_sensors = float(np.where(known, left(sensors.cell), 1).mean())
    share, some = weights[places].sum() / weights.sum(), places[even_share(len(places))]
    if not len(some):
        return implied(1.0) ** 0.5
    squared = np.array([implied(own) for own in left(some)])
    if known.any():
        readings = values[:, np.searchsorted(climate.cells, sensors.cell[known])]
        rows = np.flatnonzero(np.isfinite(readings).any(axis=1))
        following = Following(learned, learned.usual, 0.0, sensors.select(known), hours[rows], readings[rows])
        shown = following.shown(some)
        # The other sensors add what they can, so a record beside only some never raises the promise.
        direct = LATER**2 * shown.variance if known.all() else np.minimum(LATER**2 * shown.variance, squared)
        squared += shown.weight * (direct - squared)
    return float(np.sqrt(share * np.average(squared, weights=weights[some]) + (1 - share) * implied(1.0)))
