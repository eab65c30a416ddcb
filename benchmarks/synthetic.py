"""Synthetic fields of any size, for measuring time and memory."""

from dataclasses import replace

import numpy as np

from sensorsite.core.cells import Cells
from sensorsite.core.field import Field
from sensorsite.models.error.random_field import draw_error

CELL_DEGREES = 0.009


def synthetic_field(hours: int, n_cells: int, seed: int = 0) -> Field:
    """Hourly values on a near-square 1 km grid: terrain, an uneven diurnal cycle, weather and small eddies."""
    row, column = np.divmod(np.arange(n_cells), int(np.ceil(n_cells**0.5)))
    cells = Cells(CELL_DEGREES * (row - row.mean()), CELL_DEGREES * (column - column.mean()), row, column)
    t = np.arange(hours, dtype=float)
    terrain, swing = draw_error(np.array([0.0, 1e6]), cells.xy, space=0.4, time=1.0, seed=seed)
    values = draw_error(t, cells.xy, space=3.0, time=24.0, seed=seed + 1)
    values *= 5
    values += draw_error(t, cells.xy, space=0.4, time=3.0, seed=seed + 2)
    values *= 0.5
    for frame, phase in zip(values, np.sin(2 * np.pi * t / 24), strict=True):
        frame += 20 + 1.5 * terrain + phase * (5 + 0.6 * swing)
    times = np.datetime64("2013-06-01T00:00:00") + np.arange(hours) * np.timedelta64(3600, "s")
    return Field(values, times, cells, "°C", "T2", synthetic=True)


def with_gaps(field: Field, share: float, seed: int = 0) -> Field:
    """The field with each value missing at the chance `share`."""
    missing = np.random.default_rng(seed).random(field.values.shape) < share
    return replace(field, values=np.where(missing, np.nan, field.values))
