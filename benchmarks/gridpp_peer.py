"""gridpp's optimal interpolation of the sensors' departures from the simulated training mean."""

from itertools import product

import gridpp
import numpy as np
from paired import climate

from sensorsite import Field
from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import spread_km

LENGTHS = (0.25, 0.5, 1, 2, 4, 8, 16)
"""Of the Barnes structure function, in units of the stations' spread."""
VARIANCE_RATIOS = (0.003, 0.01, 0.03, 0.1, 0.3, 1)


def _interpolate(
    train: Field, departures: Floats, sensors: Ints, targets: Ints, tuning: tuple[float, float, bool]
) -> Floats:
    """(times, targets). The analysis is linear, so gridpp is asked once for each sensor's weight in each set of gaps.

    If the tuning says so, the background is first shifted by the mean departure, as a forecaster would.
    """
    length, ratio, shifted = tuning
    cells, structure = train.cells, gridpp.BarnesStructure(1000 * length * spread_km(train.cells.xy))
    wanted = gridpp.Points(cells.latitude[targets], cells.longitude[targets])
    mapped = np.zeros((len(departures), len(targets)))
    kinds, kind = np.unique(np.isfinite(departures), axis=0, return_inverse=True)
    for number, seen in enumerate(kinds):
        if count := int(seen.sum()):
            points = gridpp.Points(cells.latitude[sensors[seen]], cells.longitude[sensors[seen]])
            rest = np.full(count, ratio), np.zeros(count), structure, count
            values = departures[kind.ravel() == number][:, seen]
            shift = values.mean(axis=1, keepdims=True) * shifted
            # With fewer times than sensors it is quicker to analyse each time by itself.
            given = np.eye(count) if len(values) > count else values - shift
            found = [gridpp.optimal_interpolation(wanted, np.zeros(len(targets)), points, row, *rest) for row in given]
            mapped[kind.ravel() == number] = shift + ((values - shift) @ found if len(values) > count else found)
    return mapped


def optimal_interpolation(train: Field, readings: Floats, sensors: Ints) -> Floats:
    """The map at all stations, with the settings that best predict each sensor from the others."""
    level = climate(train)
    departures = readings - level[sensors]

    def left_out_error(tuning: tuple[float, float, bool]) -> float:
        total = 0.0
        for i in range(len(sensors)):
            others = np.delete(departures, i, axis=1)
            guess = _interpolate(train, others, np.delete(sensors, i), sensors[[i]], tuning)[:, 0]
            total += float(np.nansum((guess - departures[:, i])[np.isfinite(others).any(axis=1)] ** 2))
        return total

    best = min(product(LENGTHS, VARIANCE_RATIOS, (False, True)), key=left_out_error)
    return level + _interpolate(train, departures, sensors, np.arange(len(level)), best)
