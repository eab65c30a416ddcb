"""Small synthetic fields for tests."""

import numpy as np

from sensorsite.core.cells import Cells
from sensorsite.core.field import Field
from sensorsite.core.files import atomic
from sensorsite.data.store import Header, create_store, seal_store, write_frames
from sensorsite.models.error.random_field import draw_error
from sensorsite.network.record import DesignRecord


def write_field(field, path):
    attrs = {"has_gaps": bool(np.isnan(field.values).any())}
    header = Header(field.times, field.cells, field.units, field.variable, field.synthetic, attrs)
    with atomic(path) as partial:
        create_store(partial, header)
        write_frames(partial, 0, field.values)
        seal_store(partial, header)


def toy_record(**entries):
    usual = {"strategy": "lhs", "n": 3, "seed": 0, "variable": "T2", "units": "°C", "synthetic": True}
    return DesignRecord(**usual | {"expected_rmse": {"paper": 0.2}} | entries)


def grid_cells(rows=6, columns=7, step=0.02):
    row, column = np.divmod(np.arange(rows * columns), columns)
    return Cells(45.0 + step * row, 7.0 + 1.4 * step * column, row, column)


def weather_field(cells, hours=96):
    """Weather of many scales in place of a few patterns, so that every sensor counts."""
    t = np.arange(hours, dtype=float)
    values = (
        15
        + 2 * draw_error(t, cells.xy, space=2.0, time=8.0, seed=1)
        + 0.3 * draw_error(t, cells.xy, space=0.5, time=3.0, seed=2)
    )
    times = np.datetime64("2020-06-01T00:00:00") + np.arange(hours) * np.timedelta64(3600, "s")
    return Field(values, times, cells, "°C", "T2", synthetic=True)


def toy_field(rows=6, columns=7, hours=96, seed=0):
    """A fixed pattern, a diurnal cycle of varying strength, three drifting patterns and a little noise."""
    rng = np.random.default_rng(seed)
    cells = grid_cells(rows, columns)
    x, y = (cells.xy / cells.xy.std()).T
    t = np.arange(hours)
    drift = np.cumsum(rng.normal(0, 0.3, (hours, 3)), axis=0) @ np.stack([np.ones_like(x), np.sin(x), np.cos(x + y)])
    values = 15 + np.sin(2 * x) * y + np.outer(np.sin(2 * np.pi * t / 24), 4 + 0.5 * y) + drift
    times = np.datetime64("2020-06-01T00:00:00") + t * np.timedelta64(3600, "s")
    return Field(values + rng.normal(0, 0.05, values.shape), times, cells, "°C", "T2", synthetic=True)


def season_field(year, lively, cells=None, days=20, step=3, seed=None):
    """Shared weather, and local weather that is strong only near the `lively` corner: 0 is south-west, 1 north-east."""
    cells, hours = cells or grid_cells(8, 8), np.arange(0.0, 24 * days, step)
    x, y = (cells.longitude - 7.0) / 0.196, (cells.latitude - 45.0) / 0.14
    strength = 0.1 + np.exp(-((x - lively) ** 2 + (y - lively) ** 2) / 0.3)
    shared, local = (
        draw_error(hours, cells.xy, space=space, time=time, seed=2 * (year if seed is None else seed) + k)
        for k, (space, time) in enumerate([(60.0, 12.0), (0.7, 4.0)])
    )
    times = np.datetime64(f"{year}-06-01T00:00:00") + hours.astype(int) * np.timedelta64(3600, "s")
    return Field(15 + x + 2 * shared + strength * local, times, cells, "°C", "T2", synthetic=True)
