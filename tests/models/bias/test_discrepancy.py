"""The discrepancy GP against dense formulas, and its intervals against synthetic planted errors."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import softmax
from scipy.stats import multivariate_normal

from sensorsite.models.bias.discrepancy import Discrepancy
from sensorsite.models.bias.varying import Errors, Varying
from sensorsite.models.error.lasting import LastingPrior, Matern
from sensorsite.models.error.random_field import draw_error

VARYING = Varying(std=0.8, memory_hours=5.0, length_km=3.0, shared=0.3, local=0.1, noise=0.2)


def matern(xy, length, local):
    r = np.sqrt(3) * cdist(xy, xy) / length
    return (1 - local) * (1 + r) * np.exp(-r) + local * np.eye(len(xy))


@pytest.fixture
def case():
    """Seven points, four of them stations, at uneven times with gaps; and the dense covariance of v and the noise."""
    rng = np.random.default_rng(0)
    xy, hours = rng.uniform(0, 10, (7, 2)), np.cumsum(rng.choice([1.0, 2.0, 7.0], 9))
    values = rng.normal(1, 1, (9, 4)) + rng.normal(0, 1, 4)
    values[rng.random(values.shape) < 0.25] = values[4] = np.nan
    errors = Errors(hours, xy[:4], values, np.array([0, 0.3, 0, 0.1]))
    v = np.kron(np.exp(-np.abs(hours[:, None] - hours) / 5), 0.64 * (0.3 + 0.7 * matern(xy, 3, 0.1)))
    time, station = np.nonzero(np.isfinite(values))
    return xy, errors, v, time * 7 + station, np.diag(0.04 + errors.rating[station] ** 2)


def test_evidence_is_the_dense_restricted_likelihood(case):
    _, errors, v, seen, noise = case
    wide, same_station = 1e6, seen[:, None] % 7 == seen % 7
    dense = multivariate_normal(cov=v[np.ix_(seen, seen)] + noise + wide * same_station)
    expected = dense.logpdf(errors.values[np.isfinite(errors.values)]) + 4 * np.log(2 * np.pi * wide) / 2
    assert VARYING.levels(errors).log_evidence == pytest.approx(expected, abs=1e-4)


def test_posterior_is_the_dense_mixture(case):
    xy, errors, v, seen, noise = case
    prior = LastingPrior(
        0.4, 9.0, [Matern(2.0, 0.0), Matern(6.0, 0.3)], np.array([0.3, 1.0, 2.0]), np.log([1.0, 2.0, 0.5])
    )
    y, evidence, first, second = errors.values[np.isfinite(errors.values)] - 0.4, [], [], []
    for shape in prior.shapes:
        for std, log_weight in zip(prior.stds, prior.log_weights, strict=True):
            b = 9.0 + std**2 * matern(xy, *shape)
            total = np.tile(b, (9, 9)) + v
            joint = np.block([[b, np.tile(b, 9)], [np.tile(b, 9).T, total]])
            observed, cross = total[np.ix_(seen, seen)] + noise, joint[:, 7 + seen]
            gain = cross @ np.linalg.inv(observed)
            evidence.append(multivariate_normal(cov=observed).logpdf(y) + log_weight)
            first.append(gain @ y)
            second.append(np.diag(joint - gain @ cross.T) + (gain @ y) ** 2)
    mean, square = softmax(evidence) @ np.array(first), softmax(evidence) @ np.array(second)

    lasting, total = Discrepancy.given(errors, VARYING, VARYING.levels(errors), prior).at(xy)
    np.testing.assert_allclose(np.append(lasting.mean, total.mean), 0.4 + mean, atol=1e-9)
    np.testing.assert_allclose(np.append(lasting.std, total.std), np.sqrt(square - mean**2), atol=1e-9)


def test_fit_finds_the_varying_part():
    rng = np.random.default_rng(1)
    xy, hours = rng.uniform(0, 10, (8, 2)), np.arange(400.0)
    in_time = np.linalg.cholesky(np.exp(-np.abs(hours[:, None] - hours) / 15))
    values = in_time @ rng.normal(size=(400, 8)) @ np.linalg.cholesky(VARYING.covariance(xy, xy)).T
    values += rng.normal(0, 3, 8) + rng.normal(0, 0.35, values.shape)
    fitted = Varying.fit(Errors(hours, xy, values, np.zeros(8)), 3.0, 1e-3)
    assert (fitted.std, fitted.memory_hours, fitted.noise) == pytest.approx((0.8, 15, 0.35), rel=0.3)


@pytest.mark.slow
def test_intervals_from_six_stations_cover_planted_errors():
    """The errors are smoother in time than the model assumes, and their length scale changes from draw to draw."""
    rng = np.random.default_rng(2)
    xy, hours, covered = rng.uniform(0, 10, (60, 2)), np.arange(48.0), []
    for seed in range(40):
        b = 1.5 + draw_error(hours[:1], xy, space=(0.3, 1.0)[seed % 2], time=np.inf, seed=seed)[0]
        total = b + 0.5 * draw_error(hours, xy, space=1.0, time=4.0, seed=100 + seed)
        values = total[:, :6] + rng.normal(0, 0.1, (48, 6))
        values[rng.random(values.shape) < 0.2] = np.nan
        found = Discrepancy.fit(Errors(hours, xy[:6], values, np.zeros(6)), 2.9, 1e-3).at(xy)
        covered.append([np.mean(abs(f.mean - t) < 1.645 * f.std) for f, t in zip(found, (b, total), strict=True)])
    assert np.mean(covered, axis=0) == pytest.approx([0.9, 0.9], abs=0.06)
