"""Each fast form against the dense formula that it stands for. All fields are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from fields import toy_field
from scipy import stats
from scipy.spatial.distance import cdist

from sensorsite.models.empirical.chain import solve_chain
from sensorsite.models.empirical.criterion import VarianceReduction, sample_cells
from sensorsite.models.empirical.daily import DailyCycle
from sensorsite.models.empirical.prior import JITTER, Prior, Settings
from sensorsite.models.empirical.record import Record, folds
from sensorsite.models.empirical.regression import Estimate
from sensorsite.models.empirical.series import SeriesModel
from sensorsite.models.interface import Sensors
from sensorsite.models.predictive import StudentT

FIELD = toy_field()
ALL = np.arange(len(FIELD.cells))
NO_CONTEXT = Settings(lags=0, daily=0, analogues=0)


def prior_of(field, settings=NO_CONTEXT, **options):
    return Prior(Record.compress(field.values, field.hours, field.cells.xy, **options), settings)


def test_the_covariance_is_the_documented_one():
    settings = replace(NO_CONTEXT, tempering=0)
    mean, xy = FIELD.values.mean(axis=0), FIELD.cells.xy
    anomalies = FIELD.values - mean
    contrast = anomalies.var(axis=1).mean()
    series = np.vstack([anomalies, DailyCycle(FIELD.hours, anomalies)(FIELD.hours)]).T / np.sqrt(len(anomalies))
    r = np.sqrt(3) * np.sqrt(
        cdist(xy, xy, "sqeuclidean") / (settings.distance**2 * xy.var(axis=0).mean())
        + cdist(series, series, "sqeuclidean") / (settings.likeness**2 * 2 * contrast)
        + np.subtract.outer(mean, mean) ** 2 / (settings.level**2 * (2 * mean.var() + 0.2 * contrast))
    )
    variance = (series**2).sum(axis=1)
    amplitude = np.sqrt(settings.shrinkage * contrast * variance / (variance + contrast / 2))
    expected = series @ series.T + np.outer(amplitude, amplitude) * (1 + r) * np.exp(-r)
    prior = prior_of(FIELD, settings)
    np.testing.assert_allclose(prior.mean, mean)
    np.testing.assert_allclose(prior.covariance(ALL, slice(None)), expected, rtol=1e-6)
    np.testing.assert_allclose(prior.variance, expected.diagonal(), rtol=1e-6)


def test_a_truncated_record_is_near_the_best_of_its_rank_and_keeps_each_variance():
    record = Record.compress(FIELD.values, FIELD.hours, FIELD.cells.xy, rank=8)
    error = FIELD.values - record.offset - record.scores @ record.patterns.T
    least = np.sum(np.linalg.svd(FIELD.values - FIELD.values.mean(axis=0), compute_uv=False)[8:] ** 2)
    assert least <= np.sum(error**2) < 1.05 * least
    np.testing.assert_allclose(record.leftover, np.mean(error**2, axis=0), rtol=1e-6)


def test_without_context_the_map_is_kriging():
    prior, sensors = prior_of(FIELD, rank=6), Sensors(np.array([3, 20, 20, 38]), np.array([0, 0.3, 0.1, 0]))
    k, readings = prior.covariance(ALL, ALL), toy_field(seed=1).values[:, sensors.cell]
    among = k[np.ix_(sensors.cell, sensors.cell)] + np.diag(sensors.noise**2 + JITTER * prior.contrast)
    gain = np.linalg.solve(among, k[sensors.cell])
    estimate = Estimate(prior, sensors, FIELD.hours, readings)
    np.testing.assert_allclose(estimate.mean(ALL), prior.mean + (readings - prior.mean[sensors.cell]) @ gain)

    error = np.eye(len(ALL)) - np.eye(len(ALL))[:, sensors.cell] @ gain
    without_season = k - prior.record.patterns @ prior.seasonal @ prior.record.patterns.T
    parts = estimate.variances(ALL)
    np.testing.assert_allclose(parts.field, np.diag(error.T @ without_season @ error), rtol=1e-6)
    np.testing.assert_allclose(parts.noise, sensors.noise**2 @ gain**2)


def test_the_variance_from_ratings_matches_simulated_noise():
    prior, sensors = prior_of(FIELD, Settings(analogues=0)), Sensors(np.array([3, 20, 38]), np.array([0.5, 0.2, 0]))
    hours, rng = np.arange(20_000.0), np.random.default_rng(0)
    clean = np.tile(prior.mean[sensors.cell], (len(hours), 1))
    exact, noisy = (
        Estimate(prior, sensors, hours, clean + k * sensors.noise * rng.normal(size=clean.shape)) for k in (0, 1)
    )
    np.testing.assert_allclose((noisy.mean(ALL) - exact.mean(ALL)).var(axis=0), exact.variances(ALL).noise, rtol=0.05)


def test_gaps_and_other_times_get_the_dense_gaussian_conditional():
    rng, n = np.random.default_rng(0), 4
    training = (FIELD.values - FIELD.values.mean(axis=0))[:, [0, 9, 22, 41]]
    model = SeriesModel(FIELD.hours, training, 0.1 * np.eye(n), 1.0)
    hours = np.cumsum(rng.uniform(0.2, 3, 14))
    others = np.array([hours[0] - 1, hours[3] + 0.1, hours[-1] + 2])
    both = np.concatenate([hours, others])
    k = sum(
        np.kron(np.exp(-rate * np.abs(np.subtract.outer(both, both))), variance * np.outer(mode, mode))
        for rate, variance, mode in zip(model._rate, model._variance, model._modes.T, strict=True)
    )
    readings = np.where(rng.random((len(hours), n)) < 0.3, np.nan, rng.normal(size=(len(hours), n)))
    readings[[0, 6, 7]], readings[[4, 10]], readings[-1, 0] = np.nan, 1.0, np.nan
    seen = np.flatnonzero(np.isfinite(readings))
    gain = np.linalg.solve(k[np.ix_(seen, seen)], k[seen])
    mean = model.cycle(both) + ((readings - model.cycle(hours)).ravel()[seen] @ gain).reshape(-1, n)
    covariance = k - k[:, seen] @ gain

    filled, gaps = model.fill(hours, readings)
    np.testing.assert_allclose(filled, mean[: len(hours)], atol=1e-8)
    np.testing.assert_allclose(model.at(both, hours, filled), mean, atol=1e-8)
    assert sorted(time for gap in gaps for time in gap.times) == np.flatnonzero(np.isnan(readings).any(axis=1)).tolist()
    for gap in gaps:
        for time, sensors, found in zip(gap.times, gap.sensors, gap.covariance, strict=True):
            assert set(sensors) >= set(np.flatnonzero(np.isnan(readings[time])))
            index = n * time + sensors
            np.testing.assert_allclose(found, covariance[np.ix_(index, index)], atol=1e-8)


@pytest.mark.parametrize("n", range(1, 14))
def test_cyclic_reduction_equals_the_dense_inverse(n):
    rng = np.random.default_rng(n)
    root, pull = np.triu(np.tril(rng.normal(size=(3 * n, 3 * n))), -3) + 3 * np.eye(3 * n), rng.normal(size=(n, 3, 1))

    def blocks(matrix, offset):
        padded = np.pad(matrix, (0, 3)).reshape(n + 1, 3, n + 1, 3)
        return padded[np.arange(n), :, np.arange(n) + offset]

    precision = root @ root.T
    mean, covariance, with_next = solve_chain(blocks(precision, 0), blocks(precision, 1), pull)
    dense = np.linalg.inv(precision)
    np.testing.assert_allclose(mean.ravel(), dense @ pull.ravel(), atol=1e-9)
    np.testing.assert_allclose([covariance, with_next], [blocks(dense, 0), blocks(dense, 1)], atol=1e-9)


def dense_reduction(prior, sensors, weights):
    k = prior.covariance(sensors.cell, slice(None))
    among = k[:, sensors.cell] + np.diag(sensors.noise**2 + JITTER * prior.contrast)
    return np.mean(weights * (k * np.linalg.solve(among, k)).sum(axis=0))


def test_gains_stay_exact_as_sensors_come_and_go():
    prior, rng = prior_of(FIELD, rank=6), np.random.default_rng(0)
    candidates, weights = Sensors(rng.integers(0, 42, 25), rng.choice([0, 0.4], 25)), rng.random(42)
    gains, chosen = VarianceReduction(prior, candidates, weights), []
    for step in range(200):
        chosen = [c for c in chosen if rng.random() > (0.9 if step % 70 == 0 else 0.15)]
        chosen += [int(c) for c in rng.choice(25, 2, replace=False) if c not in chosen]
        found = gains(chosen)
        if step % 20 == 19:
            before = dense_reduction(prior, candidates.select(chosen), weights)
            rest = np.setdiff1d(np.arange(25), chosen)
            after = [dense_reduction(prior, candidates.select([*chosen, c]), weights) for c in rest]
            np.testing.assert_allclose(found[rest], np.subtract(after, before), rtol=1e-5, atol=1e-9)
            assert gains.total(chosen) == pytest.approx(before)


def test_landmarks_approximate_the_gains():
    prior, everywhere, weights = prior_of(toy_field(15, 15)), Sensors(np.arange(225), np.zeros(225)), np.ones(225)
    exact, rough = (VarianceReduction(prior, everywhere, weights, count)([3, 100, 220]) for count in (225, 60))
    assert 0 < np.abs(rough - exact).max() < 0.05 * exact.max()


def test_sampled_cells_stand_for_the_weighted_mean():
    position = np.linspace(0, 1, 5000)
    weights = np.where(position > 0.99, 100.0, position)
    cells, sampled = sample_cells(weights, 400)
    assert len(cells) <= 400
    assert np.average(position[cells], weights=sampled) == pytest.approx(
        np.average(position, weights=weights), abs=0.02
    )


def test_folds_hold_out_every_time_once_and_train_on_the_others():
    values = FIELD.values.copy()
    values[[0, 19, 20, 95]] = np.nan
    record = Record.compress(values, FIELD.hours, FIELD.cells.xy)
    runs = folds(record, FIELD.hours)
    np.testing.assert_array_equal(np.concatenate([FIELD.hours[held] for held, _ in runs]), FIELD.hours)
    for held, rest in runs:
        np.testing.assert_array_equal(rest.hours, np.setdiff1d(record.hours, FIELD.hours[held]))


@pytest.mark.parametrize("freedom", [4, 6, 40])
def test_student_t_agrees_with_scipy(freedom):
    values, reference = np.linspace(-30, 30, 101), stats.t(freedom, 1.5, 0.7)
    ours = StudentT(np.array(1.5), np.array(reference.std()), freedom)
    np.testing.assert_allclose(ours.log_density(values), reference.logpdf(values))
    np.testing.assert_allclose(ours.cdf(values), reference.cdf(values), atol=1e-13)
