"""The paths that large problems take, against dense formulas and the paths of small ones. All errors are synthetic."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from sensorsite.models.bias import discrepancy, varying
from sensorsite.models.bias.discrepancy import Discrepancy, Mapped
from sensorsite.models.bias.varying import Errors, Varying
from sensorsite.models.error import lasting
from sensorsite.models.error.lasting import LastingPrior, Matern

VARYING = Varying(std=0.8, memory_hours=5.0, length_km=3.0, shared=0.3, local=0.1, noise=0.2)
EXTREMES = [VARYING, replace(VARYING, noise=0.007, memory_hours=100), replace(VARYING, std=0.01, memory_hours=0.1)]
PRIOR = LastingPrior(0.4, 9.0, [Matern(2.0, 0.0), Matern(6.0, 0.3)], np.array([0.3, 1.0, 2.0]), np.zeros(3))
XY = np.random.default_rng(0).uniform(0, 10, (90, 2))


def errors_of(times, stations):
    """Give errors at uneven times, with scattered gaps, a long one, and times at which none or all are missing."""
    rng = np.random.default_rng(1)
    values = rng.normal(0, 0.5, (times, stations)) + rng.normal(1, 1, stations)
    values[4:][rng.random((times - 4, stations)) < 0.15] = values[[0, 7, 8, -1]] = values[5:, 1] = np.nan
    return Errors(np.cumsum(rng.choice([1.0, 1.0, 7.0], times)), XY[:stations], values, np.resize([0, 0.3], stations))


def posterior(errors, model=VARYING):
    return Discrepancy.given(errors, model, model.levels(errors), PRIOR)


@pytest.mark.parametrize("model", EXTREMES)
def test_the_smoother_gives_the_dense_gaussian_conditional(model):
    errors = errors_of(19, 5)
    in_time = np.exp(-np.abs(errors.hours[:, None] - errors.hours) / model.memory_hours)
    k, seen = np.kron(in_time, model.covariance(errors.xy, errors.xy)), np.isfinite(errors.values).ravel()
    noise = np.diag(np.tile(model.noise**2 + errors.rating**2, 19)[seen])
    gain = np.linalg.solve(k[np.ix_(seen, seen)] + noise, k[seen])
    mean = (errors.values.ravel()[seen] @ gain).reshape(19, 5)
    covariance = (k - k[:, seen] @ gain).reshape(19, 5, 19, 5)

    smoother, times = model.smoother(errors), []
    turn = smoother.to_stations
    for t, residual, found in smoother.backward(np.float64):
        np.testing.assert_allclose(turn @ (smoother.filled[t] - residual[:, 0]), mean[t], atol=1e-8)
        np.testing.assert_allclose(turn @ found @ turn.T, covariance[t, :, t], atol=1e-9)
        times.append(t)
    assert times == list(reversed(range(19)))


@pytest.mark.parametrize("model", EXTREMES)
def test_the_smoother_gives_the_levels_of_the_banded_precision(monkeypatch, model):
    errors = errors_of(40, 9)
    banded = model.levels(errors)
    monkeypatch.setattr(varying, "BANDED_STATIONS", 0)
    for found, expected in zip(model.levels(errors), banded, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize("model", [*EXTREMES, replace(VARYING, noise=0.0005)])
def test_single_precision_moves_the_maps_by_less_than_a_two_hundredth_of_their_std(monkeypatch, model):
    found = posterior(errors_of(30, 70), model)
    quick = found.at(XY)[1]
    monkeypatch.setattr(discrepancy, "DOUBLE_STATIONS", 70)
    exact = found.at(XY)[1]
    assert np.max(np.abs([quick.mean - exact.mean, quick.std - exact.std]) / exact.std) < 0.005


def test_blocks_of_points_in_any_order_and_batches_of_candidates_give_the_same_map(monkeypatch):
    whole = posterior(errors_of(50, 5)).at(XY)
    monkeypatch.setattr(discrepancy, "AHEAD_VALUES", 50 * 25)
    monkeypatch.setattr(lasting, "BATCH_VALUES", 50)
    mapped = Mapped(posterior(errors_of(50, 5)), XY)
    for points in (*np.split(np.arange(90), 9), np.array([80, 3, 41])):
        for found, expected in zip(mapped(points), whole, strict=True):
            np.testing.assert_allclose(found.mean, expected.mean[..., points], atol=1e-10)
            np.testing.assert_allclose(found.std, expected.std[..., points], atol=1e-10)


def test_memory_stays_far_below_times_by_stations_squared():
    errors = errors_of(1000, 80)
    tracemalloc.start()
    posterior(errors).at(XY)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.4 * errors.values.nbytes * 80
