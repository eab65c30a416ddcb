"""Joint samples of a synthetic map against dense formulas."""

import numpy as np
import pytest
from fields import grid_cells, weather_field
from realities import reality, records

from sensorsite import learn, network_from_sites
from sensorsite.models.hybrid.beliefs import points_at
from sensorsite.models.interface import Sensors
from sensorsite.models.joint import sampling
from sensorsite.models.joint.memory import USUAL, Memory
from sensorsite.models.joint.parts import errors_of
from sensorsite.models.joint.sampling import AreaErrors, draw_errors, variance_of_mean

FIELD, SITES, CELLS = weather_field(grid_cells(3, 4), hours=200), np.array([0, 5, 7, 10]), np.arange(12)
REAL, MEMORY = reality(0.6, 0.3, 0.2, field=FIELD), Memory(USUAL)
ROWS = np.array([150, 151, 152, 156, 174, 175])


@pytest.fixture(scope="module")
def mappers():
    network = network_from_sites(FIELD.during(["2020-06-01", "2020-06-04"]), SITES, models=["empirical", "hybrid"])
    taught = learn(network, records(REAL.during(["2020-06-03", "2020-06-06"]), [*SITES, 2, 9]))
    return {**network.models, "learned": taught.models["hybrid"]}


def mapped(mapper, *, gaps=False):
    readings = REAL.values[np.ix_(ROWS, SITES)]
    if gaps:
        readings[1:3, 1] = readings[4] = np.nan
    return mapper.condition(Sensors(SITES, np.full(4, 0.2)), FIELD.hours[ROWS], readings)


def dense(errors):
    """Write out the covariance of all times and cells, without gaps."""
    hours, scale = FIELD.hours[ROWS], np.sqrt(errors.inflation)
    in_time = np.outer(scale, scale) * MEMORY.correlation(hours[:, None] - hours)
    whole = np.kron(in_time, errors.varying.between(CELLS, CELLS)) + np.kron(
        np.eye(6), errors.noise.between(CELLS, CELLS)
    )
    return whole + (np.kron(np.ones((6, 6)), errors.lasting.between(CELLS, CELLS)) if errors.lasting else 0)


@pytest.mark.parametrize("model", ["empirical", "hybrid", "learned"])
def test_the_draws_have_the_dense_covariance_whose_diagonal_is_the_maps(mappers, model):
    posterior = mapped(mappers[model])
    expected = dense(errors := errors_of(posterior))
    np.testing.assert_allclose(np.sqrt(expected.diagonal()), posterior(CELLS).std.ravel(), rtol=1e-6)
    drawn = draw_errors(errors, MEMORY, 40_000).reshape(40_000, -1)
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    np.testing.assert_allclose(drawn.T @ drawn / len(drawn) / scale, expected / scale, atol=0.04)


def test_the_hybrid_covariance_is_that_of_reality_less_its_linear_map(mappers):
    posterior = mapped(mappers["hybrid"])
    errors, prior, lasting = errors_of(posterior), posterior.error.prior, posterior.error.lasting
    less_map = np.eye(12) - errors.estimate.gain(CELLS).T @ np.eye(12)[SITES]
    weather, mixture, points = prior.real_covariance(CELLS, CELLS), lasting.mixture, points_at(prior, CELLS)
    np.testing.assert_allclose(errors.varying.between(CELLS, CELLS), less_map @ weather @ less_map.T, atol=1e-9)
    mean, second = np.zeros(12), np.zeros((12, 12))
    for (i, k), weight in np.ndenumerate(mixture.weights):
        own = mixture.prior.stds[k] ** 2 * mixture.prior.shapes[i].between(points, points)
        own += (points.trends.T * mixture.trend_variances[k]) @ points.trends
        gain = own[:, SITES] @ np.linalg.inv(own[np.ix_(SITES, SITES)] + mixture.noise_scales[k] * mixture.noise)
        found = gain @ mixture.departures
        mean, second = mean + weight * found, second + weight * (own - gain @ own[SITES] + np.outer(found, found))
    lasts = second - np.outer(mean, mean) + posterior.error.shift * weather
    np.testing.assert_allclose(errors.lasting.between(CELLS, CELLS), less_map @ lasts @ less_map.T, atol=1e-7)


@pytest.mark.parametrize("model", ["empirical", "hybrid"])
def test_with_gaps_the_draws_keep_the_maps_distribution_and_an_area_is_their_mean(mappers, model):
    posterior, weights = mapped(mappers[model], gaps=True), np.array([0.1, 0.2, 0.3, 0.4])
    errors, found, area = errors_of(posterior), posterior(CELLS), np.array([1, 2, 5, 6])
    drawn = draw_errors(errors, MEMORY, 20_000)
    np.testing.assert_allclose(drawn.std(axis=0), found.std, rtol=0.04)
    assert np.mean(np.abs(found.cdf(found.mean + drawn) - 0.5) < 0.45) == pytest.approx(0.9, abs=0.004)
    ((direct, std),) = AreaErrors(errors, MEMORY, 20_000)([(area, weights)])
    np.testing.assert_allclose(std, (drawn[:, :, area] @ weights).std(axis=0), rtol=0.04)
    np.testing.assert_allclose(np.corrcoef(direct), np.corrcoef((drawn[:, :, area] @ weights).T), atol=0.06)


def test_landmarks_stand_for_many_cells(mappers, monkeypatch):
    posterior, weights = mapped(mappers["hybrid"]), np.full(12, 1 / 12)
    exact = variance_of_mean((errors := errors_of(posterior)).lasting, CELLS, weights)
    monkeypatch.setattr(sampling, "LANDMARKS", 9)
    np.testing.assert_allclose(draw_errors(errors, MEMORY, 20_000).std(axis=0), posterior(CELLS).std, rtol=0.04)
    assert variance_of_mean(errors.lasting, CELLS, weights) == pytest.approx(exact, rel=0.3)


def test_the_memory_is_learned_from_errors_with_gaps():
    rng, hours, lags = (
        np.random.default_rng(0),
        np.delete(np.arange(2000.0), np.s_[500:700]),
        np.array([1, 6, 12, 24, 48]),
    )
    errors = np.sqrt(2 / 3) * np.cos(2 * np.pi * hours[:, None] / 24 + rng.uniform(0, 7, 40))
    weather = np.linalg.cholesky(np.exp(-np.abs(hours[:, None] - hours) / 5)) @ rng.normal(size=errors.shape)
    errors = np.where(rng.random(errors.shape) < 0.2, np.nan, errors + np.sqrt(2 / 3) * weather + rng.normal(size=40))
    expected = np.cos(2 * np.pi * lags / 24) / 3 + 2 / 3 * np.exp(-lags / 5)
    np.testing.assert_allclose(Memory.fit(hours, errors, centred=True).correlation(lags), expected, atol=0.04)
