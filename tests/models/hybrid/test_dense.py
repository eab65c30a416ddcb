"""The hybrid model against dense formulas that share no code with it. All fields are synthetic."""

import numpy as np
import pytest
from fields import toy_field
from realities import matern, reality
from scipy import optimize, signal, stats

from sensorsite.models.empirical.calibration import Calibration, IntervalSettings
from sensorsite.models.empirical.mapper import EmpiricalMapper
from sensorsite.models.empirical.prior import JITTER, Prior, Settings
from sensorsite.models.empirical.record import Record
from sensorsite.models.hybrid import components, varying
from sensorsite.models.hybrid.learning import learn_error
from sensorsite.models.hybrid.mapper import HybridMap
from sensorsite.models.interface import Sensors
from sensorsite.models.simulator_error import AIR, DEFAULTS, SimulatorError

FIELD = toy_field(4, 5)
XY, ALL = FIELD.cells.xy, np.arange(20)
PRIOR = Prior(Record.compress(FIELD.values, FIELD.hours, XY), Settings(lags=0, daily=0, analogues=0))
STEADY = IntervalSettings(surprise_windows=(), pace_window=(1, 0.0))


def dense_lasting(mixture, cells):
    """The mean and the covariance of b in all cells: one Gaussian process for each point of the prior's grid."""
    grid, pattern = mixture.prior, PRIOR.mean - PRIOR.mean.mean()
    log_weights, means, seconds = [], [], []
    for (length, own), chances in zip(grid.shapes, grid.log_weights, strict=True):
        for std, trend, scale, chance in zip(grid.stds, grid.trend_variances, grid.noise_scales, chances, strict=True):
            k = std**2 * ((1 - own) * matern(XY, length) + own * np.eye(20))
            k += trend[0] + trend[1] * np.outer(pattern, pattern)
            seen = k[np.ix_(cells, cells)] + scale * mixture.noise
            log_weights.append(chance + stats.multivariate_normal(cov=seen).logpdf(mixture.departures))
            gain = np.linalg.solve(seen, k[cells])
            means.append(mixture.departures @ gain)
            seconds.append(k - k[:, cells] @ gain + np.outer(means[-1], means[-1]))
    weights = np.exp(np.array(log_weights) - max(log_weights))
    mean = np.average(means, axis=0, weights=weights)
    return mean, np.average(seconds, axis=0, weights=weights) - np.outer(mean, mean)


@pytest.mark.parametrize("with_background", [False, True])
@pytest.mark.parametrize("ratings", [[0, 0, 0, 0], [0.3, 0, 0.1, 0]])
def test_without_context_the_map_is_the_dense_formula(ratings, with_background):
    sensors, season = Sensors(np.array([1, 7, 13, 19]), np.array(ratings, dtype=float)), toy_field(4, 5, seed=1)
    cells, y = sensors.cell, reality(0.8, 0.4, 0.2, field=season).values[:, sensors.cell]
    background = (lambda wanted: season.values[:, wanted]) if with_background else None
    expected = SimulatorError.assumed(PRIOR.contrast**0.5, DEFAULTS[AIR])
    error = learn_error(PRIOR, expected, 3.0, sensors, FIELD.hours, y, background and background(cells))
    empirical = EmpiricalMapper(None, Calibration(np.ones(20), np.ones(20), 1.0, 8, 1.0), STEADY)
    found = HybridMap(empirical, error, sensors, FIELD.hours, y, background)(slice(None))

    sizes, (recorded, kernel) = error.prior.sizes, PRIOR.parts(ALL, ALL)
    added = sizes.smooth * matern(XY, varying.LENGTH * np.sqrt(XY.var(axis=0).mean())) + sizes.own * np.eye(20)
    k = recorded + kernel + added
    gain = np.linalg.solve(k[np.ix_(cells, cells)] + np.diag(sensors.noise**2 + JITTER * PRIOR.contrast), k[cells])
    missed = np.eye(20) - np.eye(20)[:, cells] @ gain
    lasting, doubt = dense_lasting(error.lasting.mixture, cells)
    mean = (PRIOR.mean + lasting) @ missed + y @ gain
    if with_background:
        unseen = (season.values - PRIOR.mean) @ missed
        mean += error.weights.lasting * unseen.mean(axis=0) + error.weights.varying * (unseen - unseen.mean(axis=0))
        assert min(error.weights) > 0.3
    else:
        np.testing.assert_allclose(error.lasting.mixture.departures, y.mean(axis=0) - PRIOR.mean[cells])
    real = sizes.recorded * recorded + sizes.kernel * kernel + added
    variance = np.diag(missed.T @ (doubt + (1 + error.shift) * real) @ missed) + sensors.noise**2 @ gain**2
    np.testing.assert_allclose(found.mean, mean, atol=1e-6)
    np.testing.assert_allclose(found.std**2, np.tile(variance, (96, 1)), rtol=1e-5, atol=1e-6)  # its floor


@pytest.mark.parametrize("missing", [0, 0.2])
def test_the_sizes_maximise_the_dense_likelihood(missing):
    rng, parts = np.random.default_rng(0), np.stack([matern(XY[::4], 6.0), np.eye(5)])
    series = 3 + rng.multivariate_normal(np.zeros(5), 2 * parts[0] + 0.3 * parts[1], 60)
    series[:, 1:][rng.random((60, 4)) < missing] = np.nan
    prior, doubt, memory, noise = np.array([1.0, 1.0]), np.array([1.0, 0.7]), 2.0, 0.01 * np.eye(5)
    departures, weight = series - components.levels_of(series), 1 / (memory + 60 / components.MOST_TIMES)

    def loss(x):
        total, covariance = 0.0, np.tensordot(prior * np.exp(x), parts, 1) + noise
        for row in departures:
            seen = np.isfinite(row)
            among = covariance[np.ix_(seen, seen)]
            total += row[seen] @ np.linalg.solve(among, row[seen]) + (1 - 1 / 60) * np.linalg.slogdet(among)[1]
        return weight * total + np.sum((x / doubt) ** 2)

    best = prior * np.exp(optimize.minimize(loss, np.zeros(2)).x)
    np.testing.assert_allclose(components.fit_sizes(series, parts, noise, prior, doubt, memory), best, rtol=0.01)


@pytest.mark.parametrize("r", [0.0, 0.9])
def test_the_memory_of_squares_is_that_of_a_simulated_autoregression(r):
    series = signal.lfilter([np.sqrt(1 - r**2)], [1, -r], np.random.default_rng(0).normal(size=(1000, 1000)), axis=0)
    over_independent = np.var(np.mean(series**2, axis=0)) / (2 / 1000)
    assert components.memory_of_errors(series[:, :20], np.eye(20), 2) == pytest.approx(over_independent, rel=0.15)
