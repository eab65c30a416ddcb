"""A complete field whose bound resembles that of a field with gaps. It only guides the optimiser. NumPy only."""

from dataclasses import replace

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.interface import Training


def _interpolated(hours: Floats, series: Floats) -> Floats:
    """The series with its gaps bridged by straight lines, or zeros if it has no value."""
    present = ~np.isnan(series)
    return np.interp(hours, hours[present], series[present]) if present.any() else np.zeros(len(hours))


def _mean_of_present(values: Floats, axis: int) -> Floats:
    """The mean along an axis, which is NaN where all values are missing."""
    counts = np.sum(~np.isnan(values), axis=axis)
    return np.where(counts > 0, np.nansum(values, axis=axis) / np.maximum(counts, 1), np.nan)


def filled(training: Training) -> Training:
    """The field with its gaps filled, and each cell's weight cut to the share of its values that are present.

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
