"""Wide gaps in synthetic readings: the sweep against dense formulas, and the memory that it takes."""

import tracemalloc

import numpy as np
import pytest
from fields import grid_cells, weather_field

from sensorsite.models.empirical import series, sweep
from sensorsite.models.empirical.prior import Prior, Settings
from sensorsite.models.empirical.record import Record
from sensorsite.models.empirical.regression import Estimate, Regression
from sensorsite.models.interface import Sensors

FIELD = weather_field(grid_cells(8, 8))
PRIOR = Prior(Record.compress(FIELD.values, FIELD.hours, FIELD.cells.xy), Settings())


@pytest.mark.parametrize(("piece", "kept"), [(10**6, 10**6), (1, 10**6), (1, 150), (1, 0)])
def test_the_sweep_equals_the_dense_inverse_however_much_is_kept(monkeypatch, piece, kept):
    monkeypatch.setattr(sweep, "PIECE_VALUES", piece)
    monkeypatch.setattr(sweep, "KEPT_VALUES", kept)
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, 6, 40)
    owner = np.repeat(np.arange(40), sizes)
    root = rng.normal(size=(len(owner),) * 2) * np.isin(owner[:, None] - owner, (0, 1)) + 6 * np.eye(len(owner))
    precision, pull = root @ root.T, rng.normal(size=len(owner))

    def block(matrix, i, j):
        return matrix[np.ix_(owner == i, owner == j)]

    solved = sweep.Sweep(sizes, lambda i: (block(precision, i, i), block(precision, i, i + 1), pull[owner == i]))
    dense = np.linalg.inv(precision)
    np.testing.assert_allclose(solved.means, dense @ pull, atol=1e-12)
    for _ in range(2):
        found = [pair for alike, stack in solved for pair in zip(alike, stack, strict=True)]
        assert sorted(i for i, _ in found) == list(range(40))
        for i, covariance in found:
            np.testing.assert_allclose(covariance, block(dense, i, i), atol=1e-12)


@pytest.mark.parametrize("widest_padded", [0, 4])
def test_swept_gaps_give_the_map_that_padded_ones_do(monkeypatch, widest_padded):
    rng, sensors = np.random.default_rng(1), Sensors(np.arange(0, 64, 4), np.zeros(16))
    hours, readings = np.cumsum(rng.choice([1.0, 1.0, 2.5], 96)), FIELD.values[:, sensors.cell]
    readings[rng.random(readings.shape) < 0.06] = readings[[0, 40, 41, 95]] = readings[60:80, 3:9] = np.nan
    standard = rng.normal(size=(96, 16, 2))

    def results(widest):
        monkeypatch.setattr(series, "WIDEST_PADDED", widest)
        estimate = Estimate(PRIOR, sensors, hours, readings)
        return estimate.mean(slice(None)), estimate.gap_variance(slice(None)), estimate.gap_errors(standard)

    monkeypatch.setattr(sweep, "PIECE_VALUES", 1)
    monkeypatch.setattr(sweep, "KEPT_VALUES", 700)
    for swept, padded in zip(results(widest_padded), results(16), strict=True):
        np.testing.assert_allclose(swept, padded, atol=1e-7)


@pytest.mark.parametrize("outage", [slice(500, 503), slice(1, None)])
def test_memory_stays_far_below_times_by_sensors_squared(monkeypatch, outage):
    monkeypatch.setattr(sweep, "PIECE_VALUES", 2**14)
    monkeypatch.setattr(sweep, "KEPT_VALUES", 2**16)
    rng, sensors, times = np.random.default_rng(2), Sensors(np.arange(64), np.zeros(64)), 1000
    readings, fit = rng.normal(15, 1, (times, 64)), Regression(PRIOR, sensors)
    readings[1:][rng.random((times - 1, 64)) < 0.1] = readings[outage, 2:] = np.nan
    tracemalloc.start()
    Estimate(PRIOR, sensors, np.arange(float(times)), readings, fit).gap_variance(slice(None))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.4 * readings.nbytes * 64
