"""Refuse arrays that the model cannot use, saying why."""

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.errors import SensorsiteError
from sensorsite.models.interface import Sensors


def checked_series(values: Floats, hours: Floats, n_columns: int, what: str) -> tuple[Floats, Floats]:
    """`values` (times, columns) and `hours` as floats."""
    values, hours = np.asarray(values, dtype=float), np.asarray(hours, dtype=float)
    if hours.ndim != 1 or values.shape != (len(hours), n_columns):
        raise SensorsiteError(
            f"The {what} have shape {values.shape}, not ({hours.size}, {n_columns}). "
            "Give one row per time and one column per site."
        )
    if not (np.isfinite(hours).all() and (np.diff(hours) > 0).all()):
        raise SensorsiteError(f"The times of the {what} do not increase. Sort them, and merge repeated times.")
    if np.isinf(values).any():
        raise SensorsiteError(f"The {what} hold infinite values. Mark a missing value as NaN.")
    return values, hours


def checked_weights(weights: Floats | None, n_cells: int) -> Floats:
    """One weight per cell, with mean 1."""
    weights = np.ones(n_cells) if weights is None else np.asarray(weights, dtype=float)
    if weights.shape != (n_cells,) or not np.isfinite(weights).all() or weights.min() < 0 or not weights.any():
        raise SensorsiteError(
            f"weights: give one finite weight of 0 or more for each of the {n_cells} cells, at least one above 0."
        )
    return weights / weights.mean()


def check_sensors(sensors: Sensors, n_cells: int) -> None:
    if ((sensors.cell < 0) | (sensors.cell >= n_cells)).any():
        raise SensorsiteError(
            f"A sensor stands outside the model's sites, 0 to {n_cells - 1}. Use the design of the same study."
        )
    if not (np.isfinite(sensors.noise) & (sensors.noise >= 0)).all():
        raise SensorsiteError("A sensor's `noise` is negative or not a number. Give a standard deviation, or 0.")
