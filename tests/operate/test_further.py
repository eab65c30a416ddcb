"""A network of several variables, from its design in Python to its maps."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fields import toy_field

from sensorsite import (
    SensorsiteError,
    design_network,
    load_network,
    network_from_sites,
    reconstruct,
    simulator_bias,
)
from sensorsite.cli.entry import main

TRAIN, TEST = ["2020-06-01", "2020-06-03"], ["2020-06-04", "2020-06-05"]


def weather(variable, units, seed, scale, low, high=None):
    """Often at its bounds."""
    field = toy_field(hours=120, seed=seed)
    values = np.clip(scale * (field.values - field.values.mean()) + (high or low), low, high)
    return replace(field, values=values, variable=variable, units=units)


AIR = toy_field(hours=120)
WIND, HUMIDITY = weather("wind_speed", "m/s", 1, 1.0, 0), weather("relative_humidity", "%", 2, 5.0, 0, 100)


@pytest.fixture(scope="module")
def network():
    also = [HUMIDITY, {"variable": WIND, "importance": 2, "sensor_noise": 0.1}]
    return design_network(AIR.during(TRAIN), 5, also=also, models=["empirical", "hybrid"])


@pytest.fixture
def readings(network):
    cells = network.places.cell
    rows = pd.MultiIndex.from_product([AIR.during(TEST).times, cells], names=["time", "site"])
    columns = {one.variable: one.during(TEST).values[:, cells].ravel() for one in (AIR, WIND, HUMIDITY)}
    return pd.DataFrame(columns, rows).reset_index()


def test_each_variable_maps_as_a_network_of_its_own_at_those_sites_would(network):
    alone = network_from_sites(HUMIDITY.during(TRAIN), network.to_dataframe(), models=["empirical"])
    test = HUMIDITY.during(TEST)
    assert network.evaluate(test)["empirical"].rmse == pytest.approx(alone.evaluate(test)["empirical"].rmse, rel=1e-9)
    assert [site["noise"] for site in network.also["wind_speed"].sites] == [0.1] * 5
    assert "relative_humidity, wind_speed" in repr(network)


def test_a_further_variables_other_times_reach_no_fit(network):
    also = [HUMIDITY.during(TRAIN), {"variable": WIND.during(TRAIN), "importance": 2, "sensor_noise": 0.1}]
    again = design_network(AIR.during(TRAIN), 5, also=also, models=["empirical", "hybrid"])
    assert [one.info for one in again.also.values()] == [one.info for one in network.also.values()]


def test_the_other_strategies_design_on_the_first_variable():
    plain, several = (design_network(AIR, 4, strategy="lhs", also=also, models=["empirical"]) for also in ((), WIND))
    assert plain.sites == several.sites
    np.testing.assert_array_equal(several.also["wind_speed"].places.cell, plain.places.cell)


def test_a_saved_network_opens_whole_and_a_mixed_up_one_is_refused(network, tmp_path):
    network.save(tmp_path / "ours")
    test = WIND.during(TEST)
    assert load_network(tmp_path / "ours").evaluate(test)["hybrid"].rmse == network.evaluate(test)["hybrid"].rmse
    shutil.rmtree(tmp_path / "ours/also/wind_speed")
    design_network(WIND, 3, models=["empirical", "hybrid"]).save(tmp_path / "ours/also/wind_speed")
    with pytest.raises(SensorsiteError, match="wind_speed: has other sites"):
        load_network(tmp_path / "ours")


def test_maps_keep_to_their_bounds(network, readings):
    result = reconstruct(network, readings, model="empirical")
    assert result["wind_speed_mean"].min() == 0 and result["relative_humidity_mean"].max() == 100
    humidity = network.also["relative_humidity"]
    unbounded = humidity.stating(bounds=None)
    test = HUMIDITY.during(TEST)
    assert unbounded.map_of(test, "empirical")(slice(None)).mean.max() > 100
    error = np.sqrt(np.mean((result["relative_humidity_mean"].values - test.values) ** 2))
    assert error == pytest.approx(network.evaluate(test)["empirical"].rmse, rel=1e-6)
    assert error < unbounded.evaluate(test)["empirical"].rmse


def test_an_anomaly_of_a_bounded_quantity_has_no_bound():
    anomaly = replace(WIND, values=WIND.values - 3)
    assert design_network(anomaly, 3, models=["empirical"]).info["bounds"] is None


def test_readings_may_hold_ingredients_other_units_and_only_some_variables(network, readings, caplog):
    whole = reconstruct(network, readings)
    wind = readings.pop("wind_speed")
    parts = reconstruct(network, readings.assign(u10=0.6 * wind, v10=-0.8 * wind))
    knots = reconstruct(network, readings.assign(sknt=wind * 3600 / 1852).drop(columns=["T2", "relative_humidity"]))
    for result in (parts, knots):
        np.testing.assert_allclose(result["wind_speed_mean"], whole["wind_speed_mean"], atol=1e-6)
    assert "mean" not in knots and "T2 is not mapped" in caplog.text


def test_a_column_for_each_station_is_the_first_variable(network, readings):
    result = reconstruct(network, readings.pivot(index="time", columns="site", values="T2"))
    assert "wind_speed_mean" not in result
    np.testing.assert_allclose(result["mean"], reconstruct(network, readings)["mean"], rtol=1e-12)


def test_a_station_without_one_instrument(network, readings):
    readings.loc[readings.site == readings.site[0], "wind_speed"] = np.nan
    result = reconstruct(network, readings)
    assert np.isfinite(result["wind_speed_mean"]).all()
    assert sorted(result["wind_speed_station_readings"].values) == [0, 48, 48, 48, 48]


def test_the_command_writes_each_variables_files(network, readings, tmp_path):
    network.save(tmp_path / "design")
    readings.drop(columns="relative_humidity").assign(T2=np.nan).to_csv(tmp_path / "wind.csv", index=False)
    readings.to_csv(tmp_path / "all.csv", index=False)
    for name in ("all", "wind"):
        assert not main(
            ["reconstruct", *(str(tmp_path / x) for x in ("design", f"{name}.csv")), "-o", f"{tmp_path}/{name}.nc"]
        )
    assert sorted(path.stem for path in tmp_path.glob("*.html")) == sorted(path.stem for path in tmp_path.glob("*.nc"))
    written = sorted(path.stem for path in tmp_path.glob("*.nc"))
    assert written == ["all", "all.relative_humidity", "all.wind_speed", "wind.wind_speed"]
    with xr.open_dataset(tmp_path / "all.wind_speed.nc") as wind:
        np.testing.assert_allclose(wind["mean"], reconstruct(network, readings)["wind_speed_mean"], atol=1e-4)


def test_the_bias_of_a_further_variable(network, readings):
    test = WIND.during(TEST)
    result = simulator_bias(network, readings, replace(test, values=test.values + 1), variable="wind_speed")
    assert result["bias"].values[:, network.places.cell].mean() == pytest.approx(1, abs=0.1)
    assert result["corrected"].min() >= 0


def test_a_derived_variable_is_also_derived_from_observations_readings_and_a_simulation():
    wind = replace(WIND, values=WIND.values + 2)
    cells, (train, test) = np.arange(0, 42, 5), (wind.during(period) for period in (TRAIN, TEST))

    def table(field):
        rows = pd.MultiIndex.from_product([field.times, cells], names=["time", "site"])
        speed, where = field.values[:, cells].ravel(), rows.get_level_values("site")
        places = {"latitude": field.cells.latitude[where], "longitude": field.cells.longitude[where]}
        return pd.DataFrame({"u10": 0.6 * speed, "v10": 0.8 * speed, "T2": 20.0, **places}, rows).reset_index()

    real_train, real_test = (table(replace(one, values=one.values + 0.5)) for one in (train, test))
    network = design_network(train, 3, models=["hybrid"], observations=real_train)
    assert network.expected_real_rmse is not None
    grid = test.to_xarray()
    simulation = xr.Dataset({"u10": -0.8 * grid, "v10": 0.6 * grid, "t2m": (0 * grid + 280).assign_attrs(units="K")})
    bias = simulator_bias(network, real_test, simulation)
    assert bias["bias"].values[:, cells].mean() == pytest.approx(-0.5, abs=0.05)
    mapped = reconstruct(network, real_test, simulation=simulation)
    np.testing.assert_allclose(mapped["mean"][:, cells], test.values[:, cells] + 0.5, atol=0.3)


@pytest.mark.parametrize(
    ("also", "words"),
    [
        ([AIR], "T2 is among the study's variables twice"),
        (["wind_speed"], "is a name, but `train` is no Dataset"),
        ([{"variable": WIND, "importance": -1}], "importance"),
        ([{"variable": WIND, "weight": 1}], "weight"),
        ([WIND.during(TEST)], "none of the training times"),
        (3, "also"),
    ],
)
def test_bad_further_variables_are_refused(also, words):
    with pytest.raises(SensorsiteError, match=words):
        design_network(AIR.during(TRAIN), 3, also=also)
