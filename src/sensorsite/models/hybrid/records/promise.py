"""What records say of the promise: a check of it at the recorded stations, and a smaller one in their cells."""

from dataclasses import replace
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.empirical.regression import Estimate
from sensorsite.models.error.correlation import correlation, distances
from sensorsite.models.hybrid.beliefs import SHIFTS, points_at
from sensorsite.models.hybrid.components import Patterns, levels_of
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
LATER = 1.1
"""The ratio of a later period's RMSE to that within the records. benchmarks/fit_defaults.py measures it."""
SHIFT = max(SHIFTS, key=SHIFTS.__getitem__)
"""The likeliest variance of the weather's mean over a period, in units of its covariance."""
ANY_BIAS = 100.0
"""The variance of what all stations share, in units of the simulation's contrast."""


def _left_out(patterns: Patterns, covariance: Floats) -> Floats:
    """Give the weights of each station's error from the others, (P y)_i / P_ii, for each pattern of gaps."""
    precision = patterns.precisions(covariance)[0]
    diagonal = np.diagonal(precision, axis1=1, axis2=2)
    return precision / np.where(diagonal > 0, diagonal, 1)[:, :, None]


def _sums_of_group(prior: Prior, error: SimulatorError, cells: Ints, values: Floats) -> Floats:
    """Sum the squared errors in reality and in the simulation, and count the readings and the times.

    As in the hybrid model, the stations' means are kriged apart from their departures from these.
    """
    record, anomalies = prior.record, values - prior.mean[cells]
    weather = prior.covariance(cells, cells) + np.diag(prior.reading_noise(np.zeros(len(cells))))
    distance = distances(record.xy[cells], record.xy[cells])

    def covariance(share: float, size: float, own: float) -> Floats:
        return (
            share * weather + size**2 * correlation(distance, error_length_km(prior), own) + ANY_BIAS * prior.contrast
        )

    levels, patterns = levels_of(anomalies), Patterns.of(anomalies)
    reading = np.diagonal(patterns.pairs, axis1=1, axis2=2).sum(axis=1)
    times = patterns.times * (reading >= LEAST_STATIONS)
    weights = _left_out(patterns, covariance(1.0, error.varying, error.varying_own))
    of_levels = _left_out(patterns, covariance(SHIFT, error.lasting, error.lasting_own)) @ levels
    varying = (weights @ patterns.scatter(anomalies - levels, anomalies - levels) * weights).sum(axis=(1, 2))
    recorded = record.patterns[cells] @ record.patterns[cells].T / len(record.hours) + np.diag(record.leftover[cells])
    real = varying / patterns.times + (of_levels**2).sum(axis=1)
    return times @ np.column_stack([real, (weights @ recorded * weights).sum(axis=(1, 2)), reading, reading > 0])


def left_out_rmse(prior: Prior, error: SimulatorError, cells: Ints, values: Floats) -> tuple[float, ...] | None:
    """Krige each station of the (times, cells) `values` from the others of its group, at times when three read.

    Give the RMSE, the RMSE that the same weights leave of the simulation, and the mean number of the other stations.
    """
    seen, order = np.isfinite(values), np.random.default_rng(0).permutation(len(cells))
    began = seen.argmax(axis=0) // np.median(seen.sum(axis=0))  # a survey's places go with those of their own round
    groups = np.array_split(order[np.argsort(began[order], kind="stable")], max(1, round(len(cells) / GROUP)))
    real, simulated, count, times = np.sum([_sums_of_group(prior, error, cells[k], values[:, k]) for k in groups], 0)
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
    if len(some) < LEAST_STATIONS or assumed.evidence is Evidence.MEASURED:
        return replace(assumed, recorded_share=share)
    error = replace(_with_sizes(learned, cells[some], values[:, some]), factor=1.0)
    if (found := left_out_rmse(prior, error, cells[some], values[:, some])) is None:
        return replace(assumed, recorded_share=share)
    real, *network = found
    trust = len(usable) / (len(usable) + assumed.worth)
    wanted = (LATER * real) ** trust * assumed.implied_rmse(*network) ** (1 - trust)
    factor = float(wanted / (error.implied_rmse(*network) or 1.0))
    return replace(error, evidence=Evidence.OBSERVATIONS, stations=len(usable), factor=factor, recorded_share=share)


def _found_without_a_record(learned: Learned, sensors: Sensors, places: Ints) -> tuple[float, int]:
    """Map the records of these places from the sensors' own, each as if its record had not been learned from.

    Give the mean squared error and the number of places that it rests on. For the lasting error that is the Gaussian
    process's leave-one-out error, (K⁻¹ E b)_i / `explained`_ii.
    """
    climate, (hours, values), stations = learned.climate, learned.sound, points_at(learned.prior, learned.climate.cells)
    values, levels = values - climate.slopes[0, climate.cells], climate.slopes[0, climate.cells]
    readings, columns = values[:, np.searchsorted(climate.cells, sensors.cell)], np.searchsorted(climate.cells, places)
    rows = 2 * np.isfinite(readings).sum(axis=1) > len(sensors)
    if not len(columns := columns[np.isfinite(values[np.ix_(rows, columns)]).sum(axis=0) >= LEAST_TIMES]):
        return 0.0, 0
    mapped = Estimate(learned.usual, sensors, hours[rows], readings[rows]).mean(climate.cells[columns])
    pull = np.linalg.lstsq(climate.kernel.between(stations, stations), levels)[0]
    lasting = pull[columns] / climate.explained.diagonal()[columns]
    return float(np.mean(np.nanvar(values[np.ix_(rows, columns)] - mapped, axis=0) + lasting**2)), len(columns)


def rmse_with_records(
    learned: Learned, error: SimulatorError, sensors: Sensors, simulated_rmse: float, weights: Floats | None = None
) -> float:
    """Give the real RMSE in the cells without a sensor, of which some have a record.

    Such a cell has lost most of its lasting error. Where sensors have read beside it, its record shows what they miss
    there, and what they would miss at a place without a record.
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

    def toward(squared: Any, found: Any, trust: Any) -> Any:
        """Move toward what was found. If some sensors had no part in that, it can only lower the promise."""
        later = LATER**2 * found
        return squared + trust * ((later if known.all() else np.minimum(later, squared)) - squared)

    known, places = np.isin(sensors.cell, climate.cells), climate.cells[weights[climate.cells] > 0]
    at_sensors = float(np.where(known, left(sensors.cell), 1).mean())
    share, some = weights[places].sum() / weights.sum(), places[even_share(len(places))]
    elsewhere, recorded = implied(1.0), np.array([implied(own) for own in left(some)])
    if not len(some):
        return elsewhere**0.5
    if known.any():
        readings = values[:, np.searchsorted(climate.cells, sensors.cell[known])]
        rows = np.flatnonzero(np.isfinite(readings).any(axis=1))
        shown = Following(learned, learned.usual, 0.0, sensors.select(known), hours[rows], readings[rows]).shown(some)
        found, count = _found_without_a_record(learned, sensors.select(known), some)
        recorded = toward(recorded, shown.variance, shown.weight)
        elsewhere = toward(elsewhere, found, count / (count + SimulatorError.worth))
    return float(np.sqrt(share * np.average(recorded, weights=weights[some]) + (1 - share) * elsewhere))
