"""What records teach, against dense formulas that share no code with it. All fields are synthetic."""

import numpy as np
import pytest
from fields import toy_field
from realities import matern, reality
from scipy import stats

from sensorsite.models.empirical.prior import JITTER, Prior, Settings
from sensorsite.models.empirical.record import Record
from sensorsite.models.hybrid import beliefs
from sensorsite.models.hybrid.records import climate, following, promise
from sensorsite.models.hybrid.records.blend import prior_for_sites
from sensorsite.models.hybrid.records.contrasts import weigh_contrasts
from sensorsite.models.hybrid.records.learned import Learned
from sensorsite.models.hybrid.records.readings import Records
from sensorsite.models.interface import Sensors
from sensorsite.models.simulator_error import AIR, DEFAULTS, SimulatorError

FIELD = toy_field(4, 5, hours=48)
XY, ALL, CELLS = FIELD.cells.xy, np.arange(20), np.array([0, 3, 7, 8, 12, 16, 19])
PRIOR = Prior(Record.compress(FIELD.values, FIELD.hours, XY), Settings(lags=0, daily=0, analogues=0))
ASSUMED = SimulatorError.assumed(PRIOR.contrast**0.5, DEFAULTS[AIR])
REAL, ANY = reality(0.8, 0.4, 0.3, field=FIELD).values, 1e6


def with_gaps(share, but=()):
    missing = np.random.default_rng(1).random((48, len(CELLS))) < share
    return np.where(missing & ~np.isin(CELLS, but), np.nan, REAL[:, CELLS])


def learned_from(values):
    records = Records.of((CELLS, CELLS, FIELD.hours, values))
    return Learned.fit(PRIOR, ASSUMED, records, np.zeros(records.values.shape, dtype=bool))


def dense_kernel(shapes, variances, pattern_variance):
    pattern = PRIOR.mean - PRIOR.mean.mean()
    parts = [(1 - own) * matern(XY, length) + own * np.eye(20) for length, own in shapes]
    return np.tensordot(variances, parts, 1) + pattern_variance * np.outer(pattern, pattern)


def stacked(learned):
    """Each reading's anomaly and cell, and the covariance of their weather, whose common part is of any size."""
    hours, values = learned.sound
    time, column = np.nonzero(np.isfinite(values))
    weather = learned.memory * learned.usual.real_covariance(CELLS, CELLS) + ANY
    anomalies = climate.anomalies_of(PRIOR, CELLS, hours, values)[time, column]
    return anomalies, CELLS[column], weather[np.ix_(column, column)] * (time[:, None] == time)


@pytest.mark.parametrize("share", [0, 0.2, 0.7])
def test_contrasts_are_weighed_as_if_the_common_weather_had_any_size(share):
    series, covariance = with_gaps(share), matern(XY[CELLS], 5.0) + 0.2 * np.eye(len(CELLS))
    information, weighted = np.zeros_like(covariance), np.zeros(series.shape)
    for t, seen in enumerate(np.isfinite(series)):
        precision = np.linalg.inv(covariance[np.ix_(seen, seen)] + 100 * ANY)
        information[np.ix_(seen, seen)] += precision
        weighted[t, seen] = precision @ series[t, seen]
    for found, expected in zip(weigh_contrasts(series, covariance), (information, weighted), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("share", [0, 0.4])
def test_the_lasting_error_is_the_gaussian_process_of_all_readings(share):
    learned = learned_from(with_gaps(share))
    (anomalies, cells, weather), kernel = stacked(learned), learned.climate.kernel
    k = dense_kernel(kernel.shapes, kernel.variances, kernel.pattern_variance)
    gain = np.linalg.solve(k[np.ix_(cells, cells)] + weather, k[cells])
    np.testing.assert_allclose(learned.climate.slopes[0], anomalies @ gain, atol=2e-3)

    points = beliefs.points_at(PRIOR, ALL)
    remainder = climate.Remainder(kernel, points.select(CELLS), learned.climate.explained, 0.0)
    np.testing.assert_allclose(kernel.size**2 * remainder.between(points, points), k - k[:, cells] @ gain, atol=1e-4)
    np.testing.assert_allclose(remainder.variance(points), remainder.between(points, points).diagonal())


def test_its_kernel_is_the_posterior_mean_over_the_grid():
    learned = learned_from(with_gaps(0.6))
    (anomalies, cells, weather), shapes = stacked(learned), beliefs.shapes_for(PRIOR, climate.SHAPES)
    log_weights, variances = [], []
    for number, shape_chance in enumerate(climate.SHAPES.values()):
        for ratio, chance in zip(np.exp(beliefs.LOG_SIZES), beliefs.size_weights(), strict=True):
            for scale in beliefs.PATTERN_SCALES:
                variances.append([*(np.arange(6) == number) * (ASSUMED.lasting * ratio) ** 2, (scale * ratio) ** 2])
                k = dense_kernel(shapes, variances[-1][:6], variances[-1][6])[np.ix_(cells, cells)]
                density = stats.multivariate_normal(cov=stats.Covariance.from_cholesky(np.linalg.cholesky(k + weather)))
                log_weights.append(np.log(shape_chance * chance) + density.logpdf(anomalies))
    expected = np.average(variances, axis=0, weights=np.exp(np.array(log_weights) - max(log_weights)))
    kernel = learned.climate.kernel
    found = dense_kernel(kernel.shapes, kernel.variances, kernel.pattern_variance)
    np.testing.assert_allclose(found, dense_kernel(shapes, expected[:6], expected[6]), atol=0.002)


@pytest.mark.parametrize("share", [0, 0.3, 0.7])
def test_a_place_follows_the_sensors_as_under_an_inverse_wishart_prior(share, monkeypatch):
    """Kriging under (ν Σ + the record's scatter) is the simulation's own kriging plus what is added."""
    for name, value in {"LEVEL": 0.0, "SEASONS": 0.0, "CONTEXT": Settings(lags=0, daily=0, analogues=0)}.items():
        monkeypatch.setattr(following, name, value)
    sensors, places = Sensors(CELLS[[1, 3, 6]], np.zeros(3)), np.delete(CELLS, [1, 3, 6])
    learned, hours = learned_from(with_gaps(share, but=sensors.cell)), FIELD.hours[20:30]
    readings = reality(0.8, 0.4, 0.3, seed=5, field=FIELD).values[20:30, sensors.cell]
    fit = following.Following(learned, learned.usual, 0.0, sensors, hours, readings)

    past = dict(zip(CELLS, (learned.past[1] - PRIOR.mean[CELLS]).T, strict=True))
    k, new = learned.usual.covariance(ALL, ALL), readings - PRIOR.mean[sensors.cell]
    among = k[np.ix_(sensors.cell, sensors.cell)] + JITTER * PRIOR.contrast * np.eye(3)
    for place, added, variance in zip(places, fit.added(places).T, fit.shown(places).variance, strict=True):
        seen = np.isfinite(past[place])
        x, y = np.column_stack([past[cell][seen] for cell in sensors.cell]), past[place][seen]
        weight = 1 / (learned.memory + seen.sum() / following.MOST_TIMES)
        precision = following.SIMULATED_TIMES * among + weight * x.T @ x
        gain = np.linalg.solve(precision, following.SIMULATED_TIMES * k[sensors.cell, place] + weight * x.T @ y)
        simulated_gain = np.linalg.solve(among, k[sensors.cell, place])
        np.testing.assert_allclose(added, new @ (gain - simulated_gain), atol=1e-4)

        missed, spread = y - x @ simulated_gain, x @ np.linalg.solve(following.SIMULATED_TIMES * among, x.T)
        size = missed @ np.linalg.solve(np.eye(len(y)) + weight * spread, missed) / len(y)
        leverage = np.mean(np.diag(new @ np.linalg.solve(precision, new.T)))
        assert variance == pytest.approx(size * (1 + leverage), rel=1e-3)


def test_places_learned_one_by_one_equal_those_learned_together():
    sensors = Sensors(CELLS[[1, 3, 6]], np.zeros(3))
    learned, readings = learned_from(with_gaps(0.3, but=sensors.cell)), REAL[20:30, sensors.cell]
    singly, together = (
        following.Following(learned, learned.usual, 0.2, sensors, FIELD.hours[20:30], readings) for _ in range(2)
    )
    order = np.concatenate([sensors.cell, CELLS, ALL])
    each = np.hstack([singly.added(cell) for cell in order[:, None]])
    np.testing.assert_allclose(each, together.added(order), atol=1e-10)
    np.testing.assert_allclose(singly.shown(ALL), together.shown(ALL), atol=1e-10)


def test_the_covariance_for_sites_is_the_records_own_where_they_are_long():
    learned = learned_from(REAL[:, CELLS])
    blend, times = prior_for_sites(learned), 48 / learned.memory
    weight, usual = times / (times + 16), learned.usual.real_covariance(ALL, ALL)
    carry = np.linalg.solve(usual[np.ix_(CELLS, CELLS)], usual[CELLS])
    recorded = np.cov(REAL[:, CELLS] @ carry, rowvar=False, bias=True) + usual - usual[:, CELLS] @ carry
    expected = (1 - weight) * learned.usual.covariance(ALL, ALL) + weight * recorded
    np.testing.assert_allclose(blend.covariance(ALL, ALL), expected, atol=1e-3)
    np.testing.assert_allclose(blend.variance, expected.diagonal(), atol=1e-3)
    assert prior_for_sites(learned_from(np.where(np.arange(48)[:, None] < 12, REAL[:, CELLS], np.nan))) is PRIOR


def test_the_check_of_the_promise_leaves_out_each_station_in_turn():
    anomalies, simulated = REAL[:, CELLS] - PRIOR.mean[CELLS], FIELD.values[:, CELLS] - FIELD.values.mean(axis=0)[CELLS]
    weather = PRIOR.covariance(CELLS, CELLS) + JITTER * PRIOR.contrast * np.eye(7)
    shape = matern(XY, 0.3 * np.sqrt(XY.var(axis=0).mean()))[np.ix_(CELLS, CELLS)]

    def errors(series, share, size, own):
        k = share * weather + size**2 * ((1 - own) * shape + own * np.eye(7)) + promise.ANY_BIAS * PRIOR.contrast
        others = [np.arange(7) != i for i in range(7)]
        guesses = [series[:, o] @ np.linalg.solve(k[np.ix_(o, o)], k[o, i]) for i, o in enumerate(others)]
        return series - np.column_stack(guesses)

    levels, varying = anomalies.mean(axis=0, keepdims=True), (1.0, ASSUMED.varying, ASSUMED.varying_own)
    real = errors(anomalies - levels, *varying) + errors(levels, promise.SHIFT, ASSUMED.lasting, ASSUMED.lasting_own)
    expected = [np.sqrt(np.mean(each**2)) for each in (real, errors(simulated, *varying))]
    assert promise.left_out_rmse(PRIOR, ASSUMED, CELLS, REAL[:, CELLS]) == pytest.approx([*expected, 6], rel=1e-4)
