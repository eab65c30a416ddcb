"""`reconstruct` maps the design's own variable, in its units and on its step, from readings as they come."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sensorsite import SensorsiteError, design_network, reconstruct


def long(readings, **columns):
    stacked = readings.stack()
    return pd.DataFrame({name: convert(stacked) for name, convert in columns.items()}).reset_index()


def named(network, variable, units="°C"):
    return network.stating(variable=variable, units=units)


def test_the_design_s_variable_is_mapped_under_any_of_its_names(network, readings):
    right, dew = reconstruct(network, readings)["mean"], named(network, "td")
    for name, variable in (("td", None), ("Dew point", None), ("x", "x")):
        frame = long(readings, **{"t": lambda v: v + 9, name: lambda v: v})
        np.testing.assert_allclose(reconstruct(dew, frame, variable=variable)["mean"], right)
    for design, column in (
        (dew, "t"),
        (named(network, "T2"), "dewpoint"),
        (dew, "Temp_Out"),
        *((named(network, "T2"), name) for name in ("soil_temp", "T_ground", "rh")),
    ):
        with pytest.raises(SensorsiteError, match=r"has no column (td|T2).*`variable`"):
            reconstruct(design, long(readings, **{column: lambda v: v}))


@pytest.fixture(scope="module")
def pressure(periods):
    train = replace(periods[0], values=1e5 + 30 * periods[0].values, units="Pa", variable="PSFC")
    return train, design_network(train, 4, strategy="uniform", models=["empirical"])


def test_readings_in_other_units_are_converted_or_refused(pressure):
    train, network = pressure
    cells = network.places.cell
    readings = pd.DataFrame(train.values[:, cells], pd.Index(train.times, name="time"), pd.Index(cells, name="site"))
    right = reconstruct(network, readings)["mean"]
    for heading in ("p (hPa)", "pressure_mb"):
        np.testing.assert_allclose(reconstruct(network, long(readings, **{heading: lambda v: v / 100}))["mean"], right)
    with pytest.raises(SensorsiteError, match="has no column PSFC"):  # its units convert, but it is another variable
        reconstruct(network, long(readings, **{"temp": lambda v: v / 1e4, "mslp (hPa)": lambda v: v / 100}))
    np.testing.assert_allclose(reconstruct(network, readings / 100, units="mb")["mean"], right)
    with pytest.raises(SensorsiteError, match="seem to be in other units"):
        reconstruct(network, readings / 100)
    with pytest.raises(SensorsiteError, match="readings are in m/s, but the design maps PSFC in Pa"):
        reconstruct(network, readings, units="m/s")


def test_summer_is_not_fahrenheit_under_a_winter_s_design(periods, readings):
    train = periods[0]
    winter = replace(train, values=train.values - train.values.mean() - 3, times=train.times - np.timedelta64(140, "D"))
    network = design_network(winter, 4, strategy="uniform", models=["empirical"])
    anomalies = pd.DataFrame(winter.values[:, network.places.cell] + 3, winter.times, network.places.cell)
    summer = anomalies.set_axis(winter.times + np.timedelta64(180, "D"))
    assert float(reconstruct(network, summer + 25)["mean"].mean()) == pytest.approx(25, abs=1.5)
    for fahrenheit in (1.8 * anomalies + 27, 1.8 * summer + 60):
        with pytest.raises(SensorsiteError, match="look like °F"):
            reconstruct(network, fahrenheit)


def test_staggered_stations_give_the_map_and_the_flags_of_punctual_ones(network, readings):
    readings[17] += 5
    frame = long(readings, value=lambda v: v)
    right = reconstruct(network, frame)
    frame["time"] -= pd.to_timedelta(4 + frame["site"] % 10, "min")
    staggered = reconstruct(network, frame)
    assert right["flagged"].sum() == 1
    for name in ("time", "mean", "std", "flagged"):
        np.testing.assert_array_equal(staggered[name], right[name])


def test_a_folder_of_ten_minute_loggers(network, readings, tmp_path):
    fine = readings.resample("10min").interpolate()
    for site, series in fine.items():
        series.rename("Temp (°C)").to_csv(tmp_path / f"{site}.csv")
    result = reconstruct(network, tmp_path)
    np.testing.assert_allclose(result["mean"], reconstruct(network, readings)["mean"])
