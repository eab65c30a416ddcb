"""What the empirical model's maps must do, on synthetic fields."""

from dataclasses import replace

import numpy as np
import pytest
from fields import grid_cells, toy_field
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import load_arrays, save_arrays
from sensorsite.models.empirical.infill import fill_holes
from sensorsite.models.empirical.mapper import EmpiricalMapper
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.empirical.prior import Settings
from sensorsite.models.interface import Sensors

XY = grid_cells().xy
SENSORS = Sensors(np.array([1, 12, 24, 29, 40]), np.zeros(5))
WHOLE = slice(None)


def weather(n_times, seed):
    """A stationary Gaussian field with a fixed pattern and a daily cycle, so that any two draws are alike."""
    r = cdist(XY, XY) / XY.std()
    shocks = np.random.default_rng(seed).multivariate_normal(np.zeros(42), 4 + (1 + r) * np.exp(-r), n_times + 50)
    cycle = np.outer(np.sin(2 * np.pi * np.arange(n_times) / 24), 3 + np.cos(XY[:, 0]))
    return 10 + np.sin(XY[:, 1]) + cycle + lfilter([0.6], [1, -0.8], shocks, axis=0)[50:]


HOURS = 480_000 + np.arange(480.0)
TRAIN, TEST = weather(480, 0), weather(480, 1)
READINGS = TEST[:, SENSORS.cell]


def fitted(values=TRAIN, hours=HOURS, sensors=SENSORS, cross_validate=False):
    return EmpiricalMapper.fit(
        EmpiricalGP.fit(values, hours, XY, cross_validate=cross_validate), values, hours, sensors
    )


def rmse(mapped, truth=TEST):
    return np.sqrt(np.nanmean((mapped.mean - truth) ** 2))


def coverage(mapped, truth=TEST):
    return np.mean(np.abs(2 * mapped.cdf(truth) - 1) < 0.9)


def is_whole(mapped):
    return np.isfinite(mapped.mean).all() and np.isfinite(mapped.std).all() and (mapped.std > 0).all()


@pytest.fixture(scope="module")
def mapper():
    return fitted(cross_validate=True)


@pytest.fixture(scope="module")
def full(mapper):
    return mapper.condition(SENSORS, HOURS, READINGS)(WHOLE)


def oracle_rmse(sensors, readings):
    """Kriging with the mean and covariance that `weather` draws from."""
    r = cdist(XY, XY) / XY.std()
    k = (4 + (1 + r) * np.exp(-r))[sensors.cell]
    mean = 10 + np.sin(XY[:, 1]) + np.outer(np.sin(2 * np.pi * HOURS / 24), 3 + np.cos(XY[:, 0]))
    gain = np.linalg.solve(k[:, sensors.cell] + np.diag(sensors.noise**2), k)
    return np.sqrt(np.mean((mean + (readings - mean[:, sensors.cell]) @ gain - TEST) ** 2))


def test_the_map_comes_near_kriging_with_the_true_mean_and_covariance(full):
    """The gap is the cost of estimating both, and of allowing for a daily cycle that changes with the season."""
    assert 1 < rmse(full) / oracle_rmse(SENSORS, READINGS) < 1.15


def test_the_forecast_error_and_the_intervals_hold_on_new_weather(mapper, full):
    assert mapper.expected_rmse == pytest.approx(rmse(full), rel=0.1)
    assert 0.87 < coverage(full) < 0.94


def test_intervals_widen_in_a_wilder_season(mapper):
    wild = TRAIN.mean(axis=0) + 2.5 * (TEST - TRAIN.mean(axis=0))
    assert coverage(mapper.condition(SENSORS, HOURS, wild[:, SENSORS.cell])(WHOLE), wild) > 0.75


def test_earlier_and_later_readings_map_a_passing_wave():
    signal = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=700))
    values = np.stack([np.roll(signal, shift) for shift in np.sign(XY[:, 0].round()).astype(int)], axis=1)
    hours, middle = np.arange(700.0), Sensors(np.array([17]), np.zeros(1))
    mapped = fitted(values[:500], hours[:500], middle).condition(middle, hours[500:], values[500:, [17]])(WHOLE)
    assert rmse(mapped, values[500:]) < 0.2 * signal.std()  # the present reading alone leaves 0.8


def test_cross_validation_drops_the_smooth_kernel_where_it_misleads():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(120, 12)) @ rng.normal(size=(12, 42))
    assert EmpiricalGP.fit(values, HOURS[:120], XY).settings.shrinkage < Settings().shrinkage / 2


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0.0), (300.0, 1e5)])
def test_units_do_not_matter(scale, shift):
    def mapped(scale, shift):
        rated, train = replace(SENSORS, noise=np.full(5, 0.1 * scale)), TRAIN[:60] * scale + shift
        train[3:9, 5] = train[:, 8] = np.nan
        model = fitted(train, HOURS[:60], rated, cross_validate=True)
        return model.condition(rated, HOURS, READINGS * scale + shift)(WHOLE)

    plain, other = mapped(1.0, 0.0), mapped(scale, shift)
    np.testing.assert_allclose((other.mean - shift) / scale, plain.mean, atol=1e-6)
    np.testing.assert_allclose(other.std / scale, plain.std, rtol=1e-5)


def test_stored_arrays_give_the_same_map_for_any_block(mapper, full, tmp_path):
    def stored(thing):
        save_arrays(tmp_path / "arrays.npz", "test", 1, thing.to_arrays())
        return load_arrays(tmp_path / "arrays.npz", "test", 1)

    loaded = EmpiricalMapper.from_arrays(stored(mapper), EmpiricalGP.from_arrays(stored(mapper.gp)))
    assert loaded.expected_rmse == mapper.expected_rmse
    for cells in (slice(10, 30), np.array([40, 2, 12])):
        part = loaded.condition(SENSORS, HOURS, READINGS)(cells)
        np.testing.assert_allclose(part.mean, full.mean[:, cells])
        np.testing.assert_allclose(part.std, full.std[:, cells], rtol=1e-6)


def test_calibration_by_blocks_of_cells_equals_the_whole(mapper, monkeypatch):
    monkeypatch.setattr("sensorsite.core.arrays.BLOCK_VALUES", 480 * 10)
    in_blocks = EmpiricalMapper.fit(mapper.gp, TRAIN, HOURS, SENSORS)
    for name, array in mapper.to_arrays().items():
        np.testing.assert_allclose(in_blocks.to_arrays()[name], array, rtol=1e-6)


def test_gaps_and_a_dead_sensor_widen_the_intervals_where_they_should(mapper, full):
    readings = np.where(np.random.default_rng(0).random(READINGS.shape) < 0.2, np.nan, READINGS)
    readings[:, 0] = readings[100:130] = np.nan
    mapped = mapper.condition(SENSORS, HOURS, readings)(WHOLE)
    assert is_whole(mapped)
    assert 0.85 < coverage(mapped) < 0.96
    growth = np.median(mapped.std / full.std, axis=0)
    assert growth[[0, 2, 8]].min() > 1.5 > growth[[33, 39, 41]].max()
    assert mapped.std[115].mean() > mapped.std[100].mean() > 1.5 * np.median(mapped.std)
    missed = np.isnan(readings[:, 2])
    assert mapped.std[missed, 24].min() > 5 * mapped.std[~missed, 24].max()


def test_a_dead_sensor_is_the_same_as_none(mapper):
    dead = mapper.condition(SENSORS, HOURS, READINGS * [1, np.nan, 1, 1, 1])(WHOLE)
    absent = mapper.condition(SENSORS.select([4, 0, 2, 3]), HOURS, READINGS[:, [4, 0, 2, 3]])(WHOLE)
    np.testing.assert_allclose(dead.mean, absent.mean)
    np.testing.assert_allclose(dead.std, absent.std, rtol=1e-6)
    assert 0.8 < np.mean(np.abs(2 * dead.cdf(TEST)[:, 12] - 1) < 0.9) < 0.98


def test_with_no_reading_at_all_the_map_is_the_climate(mapper):
    mapped = mapper.condition(SENSORS, HOURS, READINGS * np.nan)(WHOLE)
    assert rmse(mapped) == pytest.approx(np.sqrt(5), rel=0.15)
    assert 0.8 < coverage(mapped) < 0.97


@pytest.mark.parametrize("rows", [[7], slice(None, None, 24), np.flatnonzero(np.arange(480) % 7 % 3 == 0)])
def test_readings_may_come_at_any_times(mapper, full, rows):
    mapped = mapper.condition(SENSORS, HOURS[rows], READINGS[rows])(WHOLE)
    assert is_whole(mapped)
    assert np.sqrt(np.mean((mapped.mean - full.mean[rows]) ** 2)) < 0.3 * rmse(full)


def test_sensors_may_stand_elsewhere_and_share_a_cell(mapper):
    moved = Sensors(np.array([2, 12, 12, 31, 40]), np.zeros(5))
    mapped = mapper.condition(moved, HOURS, TEST[:, moved.cell] + [0, 0.2, -0.2, 0, 0])(WHOLE)
    np.testing.assert_allclose(mapped.mean[:, [2, 12]], TEST[:, [2, 12]], atol=0.1)


def test_a_rating_tempers_a_noisy_sensor(mapper):
    rated = replace(SENSORS, noise=np.array([0, 0, 1.5, 0, 0]))
    readings = READINGS + rated.noise * np.random.default_rng(0).normal(size=READINGS.shape)
    aware = EmpiricalMapper.fit(mapper.gp, TRAIN, HOURS, rated)
    mapped = aware.condition(rated, HOURS, readings)(WHOLE)
    assert rmse(mapped) < 1.15 * oracle_rmse(rated, readings) < rmse(mapper.condition(SENSORS, HOURS, readings)(WHOLE))
    assert aware.expected_rmse == pytest.approx(rmse(mapped), rel=0.1)
    assert 0.87 < coverage(mapped) < 0.95


def test_weights_say_where_the_held_out_error_counts(mapper, full):
    for cell in (6, 25):
        forecast = EmpiricalMapper.fit(mapper.gp, TRAIN, HOURS, SENSORS, weights=np.eye(42)[cell]).expected_rmse
        assert forecast == pytest.approx(np.sqrt(np.mean((full.mean - TEST)[:, cell] ** 2)), rel=0.2)


@pytest.mark.parametrize(
    "hours",
    [24 * np.arange(90.0), np.cumsum(np.random.default_rng(0).uniform(0.3, 5, 90)), np.r_[:45.0, 8760.0:8805.0]],
    ids=["daily", "uneven", "two seasons"],
)
def test_training_may_have_any_time_step(hours, full):
    model = fitted(TRAIN[::5][:90], hours, cross_validate=True)
    mapped = model.condition(SENSORS, hours + 24 * 999, READINGS[::5][:90])(WHOLE)
    assert rmse(mapped, TEST[::5][:90]) < 1.35 * rmse(full)
    assert 0.83 < coverage(mapped, TEST[::5][:90]) < 0.96


@pytest.mark.parametrize("n_times", [2, 3, 6])
def test_a_few_training_times_still_beat_the_sensors_mean(n_times):
    mapped = fitted(TRAIN[:n_times], HOURS[:n_times], cross_validate=True).condition(SENSORS, HOURS, READINGS)(WHOLE)
    assert is_whole(mapped)
    assert rmse(mapped) < np.sqrt(np.mean((TEST - READINGS.mean(axis=1, keepdims=True)) ** 2))


def test_holes_in_training_cost_little_and_an_unseen_cell_is_uncertain(full):
    train = np.where(np.random.default_rng(0).random(TRAIN.shape) < 0.2, np.nan, TRAIN)
    train[:, 18] = train[200:210] = train[:300, 12] = np.nan
    mapped = fitted(train).condition(SENSORS, HOURS, READINGS)(WHOLE)
    assert rmse(mapped) < 1.15 * rmse(full)
    assert 0.85 < coverage(mapped) < 0.96
    assert mapped.std[:, 18].mean() > 1.3 * full.std[:, 18].mean()


def test_a_hole_is_filled_from_the_neighbours():
    field = toy_field()
    values = field.values.copy()
    values[30:50, 17] = np.nan
    filled, lacking = fill_holes(values, field.cells.xy)
    np.testing.assert_allclose(filled, field.values, atol=0.25)
    assert np.flatnonzero(lacking).tolist() == [17]


def test_constant_cells_stay_constant():
    train = TRAIN.copy()
    train[:, 35:39] = 4.0
    np.testing.assert_allclose(fitted(train).condition(SENSORS, HOURS, READINGS)(slice(35, 39)).mean, 4.0, atol=0.02)


@pytest.mark.parametrize("series", [np.zeros(30), np.full(30, 280.1), TRAIN[:30, 0]], ids=["zero", "flat", "uniform"])
def test_a_field_without_contrast_is_mapped_exactly(series):
    values = np.tile(series[:, None], 42)
    model = fitted(values, HOURS[:30], cross_validate=True)
    mapped = model.condition(SENSORS, HOURS[:30], values[:, SENSORS.cell])(WHOLE)
    assert is_whole(mapped)
    np.testing.assert_allclose(mapped.mean, values, atol=1e-3)


def test_bad_input_is_named(mapper):
    for call, cause in [
        (lambda: EmpiricalGP.fit(TRAIN[:1], HOURS[:1], XY), "2 times or more"),
        (lambda: EmpiricalGP.fit(TRAIN * np.nan, HOURS, XY), "has 0"),
        (lambda: EmpiricalGP.fit(TRAIN, HOURS[::-1], XY), "do not increase"),
        (lambda: EmpiricalGP.fit(TRAIN, HOURS, XY, weights=np.zeros(42)), "weights"),
        (lambda: EmpiricalMapper.fit(mapper.gp, TRAIN, HOURS + 9, SENSORS), "other times"),
        (lambda: mapper.condition(SENSORS, HOURS, READINGS[:, :3]), "shape"),
        (lambda: mapper.condition(SENSORS, HOURS, READINGS * np.inf), "infinite"),
        (lambda: mapper.condition(SENSORS, HOURS[:0], READINGS[:0]), "no time"),
        (lambda: mapper.condition(replace(SENSORS, cell=SENSORS.cell + 9), HOURS, READINGS), "outside"),
        (lambda: mapper.condition(replace(SENSORS, noise=-np.ones(5)), HOURS, READINGS), "negative"),
    ]:
        with pytest.raises(SensorsiteError, match=cause):
            call()
