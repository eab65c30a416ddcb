"""Maps from synthetic readings, through the Python API."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sensorsite import SensorsiteError, evaluate_network, reconstruct
from sensorsite.models.interface import Sensors

MODELS = ["paper", "empirical"]


def long(readings):
    return readings.stack().dropna().rename("value").reset_index()


def flagged(result):
    return result.station.values[result.flagged.values > 0].tolist()


@pytest.mark.parametrize("model", MODELS)
def test_it_reproduces_the_evaluation(design, network, truth, readings, model):
    result = reconstruct(design, long(readings), model=model)
    assert result["mean"].dims == ("time", "site")
    np.testing.assert_array_equal(result.time, truth.times)
    error = np.sqrt(np.mean((result["mean"].values - truth.values) ** 2))
    assert error == pytest.approx(evaluate_network(network, truth)[model].rmse, rel=1e-9)
    np.testing.assert_allclose(result["std"], network.map_of(truth, model)(slice(None)).std, rtol=1e-6)
    assert flagged(result) == []

    left_out = network.map_of(truth, model, network.sensors.select(slice(1, None)))(network.places.cell[:1])
    np.testing.assert_allclose(result.loo_error[:, 0], readings[1] - left_out.mean[:, 0], atol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_gaps_and_a_dead_sensor_leave_a_whole_map_that_is_less_sure(network, truth, readings, model):
    whole = reconstruct(network, readings, model=model)
    missing = np.random.default_rng(0).random(readings.shape) < 0.2
    missing[40:50] = True
    result = reconstruct(network, long(readings.mask(missing).drop(columns=36)), model=model)
    np.testing.assert_array_equal(result.time, truth.times)
    assert np.isfinite(result["mean"]).all() and np.isfinite(result["std"]).all()
    assert result.sel(station="Farm").station_readings == 0 and flagged(result) == []

    std = result["std"].values
    growth = np.delete(std / whole["std"].values, slice(40, 50), axis=0).mean(axis=0)
    assert growth[36] > 1.1 and growth[36] > growth[[1, 5, 6, 27]].max()
    assert std[missing[:, 1], 5].mean() > std[~missing[:, 1], 5].mean()
    assert (std[45] > 2 * np.median(whole["std"], axis=0)).all()
    assert (std[45] > np.median(std, axis=0)).all()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("hours", "words"), [(slice(None), "on average"), (slice(50, 75), "from 2020-06-07T02:00 to 2020-06-08T02:00")]
)
def test_a_fault_of_three_degrees_is_flagged_alone(network, readings, model, hours, words):
    alone = replace(network, models={model: network.models[model]})
    readings.iloc[hours, 3] -= 3
    result = reconstruct(alone, readings)
    assert flagged(result) == ["17"]
    assert "lower" in result.reason.values[3] and words in result.reason.values[3]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda series: series.mask(series.index >= "2020-06-07", 14.0), "repeats one value"),
        (lambda series: series + 3 * (-1) ** np.arange(len(series)), "scatters"),
    ],
)
def test_stuck_and_noisy_sensors_are_flagged(network, readings, spoil, words):
    readings[14] = spoil(readings[14])
    result = reconstruct(network, readings)
    assert flagged(result) == ["14"] and words in result.reason.values[2]


def test_two_faults_do_not_hide_each_other(network, readings):
    readings[[1, 27]] += 3
    assert flagged(reconstruct(network, readings)) == ["1", "27"]


def test_stations_can_be_left_out(network, readings):
    expected = reconstruct(network, readings.drop(columns=17))
    readings[17] += 3
    assert abs(reconstruct(network, readings)["mean"] - expected["mean"]).max() > 1
    for how in ({"exclude_flagged": True}, {"exclude": [17]}, {"exclude": "=roof"}):
        result = reconstruct(network, readings, **how)
        np.testing.assert_allclose(result["mean"], expected["mean"])
        assert result.used[3] == 0 and result.loo_bias[3] == pytest.approx(3, abs=0.2)


def test_names_and_units_give_the_same_map(network, readings):
    expected = reconstruct(network, readings)["mean"]
    named = readings.set_axis([name.upper() for name in network.places.name], axis=1).iloc[:, ::-1]
    np.testing.assert_allclose(reconstruct(network, named)["mean"], expected)
    np.testing.assert_allclose(reconstruct(network, readings * 1.8 + 32, units="degF")["mean"], expected)
    readings.iloc[5, 0] = 999.9
    assert reconstruct(network, readings).station_readings[0] == len(readings) - 1


def test_moved_and_unplanned_stations_are_read_where_they_stand(network, truth, readings, tmp_path):
    cells = truth.cells
    readings[1], readings["new"] = truth.values[:, 8], truth.values[:, 31]
    where = pd.DataFrame({"latitude": cells.latitude[[8, 31]] + 0.004, "longitude": cells.longitude[[8, 31]]})
    where.assign(name=["1", "new"], noise=[np.nan, 0.3]).to_csv(tmp_path / "stations.csv", index=False)
    sensors = Sensors(np.array([8, 5, 14, 17, 27, 36, 39, 31]), np.append(np.zeros(7), 0.3))

    result = reconstruct(network, readings, stations=tmp_path / "stations.csv", model="empirical")
    np.testing.assert_allclose(result["mean"], network.map_of(truth, "empirical", sensors)(slice(None)).mean)
    assert result.station_planned_site.values[[0, -1]].tolist() == [1, -1]
    inline = long(readings).merge(where.assign(site=[1, "new"]), how="left")
    np.testing.assert_array_equal(reconstruct(network, inline).station_site, sensors.cell)


def test_twins_in_one_cell_are_averaged_and_the_wrong_one_is_flagged(network, readings, tmp_path):
    expected = reconstruct(network, readings)["mean"]
    (tmp_path / "stations.csv").write_text("name,site\ntwin,17\n")
    twins = readings.assign(twin=readings[17] + 3)
    assert flagged(reconstruct(network, twins, stations=tmp_path / "stations.csv")) == ["twin"]
    twins[17] -= 3
    np.testing.assert_allclose(reconstruct(network, twins, stations=tmp_path / "stations.csv")["mean"], expected)


@pytest.mark.parametrize("part", [np.s_[:1, :], np.s_[:, :1], np.s_[::24, :]])
def test_the_smallest_tables_give_a_map(network, readings, part):
    result = reconstruct(network, readings.iloc[part])
    assert np.isfinite(result["std"]).all() and result.sizes["time"] == len(readings.iloc[part])
    assert flagged(result) == []


def test_a_long_break_is_not_filled(network, readings):
    assert reconstruct(network, readings.drop(readings.index[10:60])).sizes["time"] == len(readings) - 50


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda r: r + 273.15, {}, "readings .* look like kelvin"),
        (lambda r: r * 1.8 + 32, {}, "readings .* look like °F"),
        (lambda r: r + np.eye(7)[2] * 273.15, {}, "readings of 14 .* look like kelvin"),
        (lambda r: r * 1000, {}, "no temperatures"),
        (lambda r: r, {"units": "m/s"}, "are in m/s, but the design maps T2 in °C"),
        (lambda r: r.rename(columns={5: 6}), {}, "station '6' names none of the design's sites"),
        (lambda r: r * np.nan, {}, "every value is missing"),
        (lambda r: r, {"exclude": ["Harbour"]}, "no station Harbour"),
        (lambda r: r, {"model": "kriging"}, "Choose from: paper, empirical"),
        (lambda r: long(r).assign(latitude=7.05, longitude=45.05), {}, "look swapped"),
    ],
)
def test_bad_readings_are_refused_with_the_cause(network, readings, change, options, words):
    with pytest.raises(SensorsiteError, match=words):
        reconstruct(network, change(readings), **options)


def test_a_warm_station_in_a_warmer_season_is_not_taken_for_fahrenheit_but_one_in_fahrenheit_is(network, readings):
    warmer = readings + 15 + 9 * np.eye(7)[2]
    assert reconstruct(network, warmer).sizes["station"] == 7
    warmer[14] = (readings[14] + 15) * 1.8 + 32
    with pytest.raises(SensorsiteError, match=r"readings of 14 .* look like °F"):
        reconstruct(network, warmer)
