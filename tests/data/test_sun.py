"""Clocks are checked against the sun, and station by station against a design or a simulation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sensorsite import design_network, learn, open_field, reconstruct, simulator_bias
from sensorsite.data.observations import read_observations
from sensorsite.data.sources import preprocess
from sensorsite.data.store import read_header
from sensorsite.data.sun import Cycle, daily_cycles

WRONG = "the clock seems wrong"


def table(peak=14.2, days=10, amplitude=4.0, late=0, zone=None):
    """Six stations near 90° W, of which the first has a clock that is `late` hours ahead."""
    times, rng = pd.date_range("2021-07-01", periods=24 * days, freq="h", tz=zone), np.random.default_rng(0)
    solar = times.hour.to_numpy()[:, None] - 6 - late * np.eye(6)[0]
    values = 20 + amplitude * np.cos((solar - peak) * np.pi / 12) + rng.normal(0, 0.3, solar.shape)
    places = {"latitude": 40 + 0.05 * np.arange(6), "longitude": -90 + 0.05 * (np.arange(6) % 2)}
    places = {key: np.tile(one, len(times)) for key, one in {"station": list("ABCDEF"), **places}.items()}
    return pd.DataFrame({"time": times.repeat(6), **places, "temperature (°C)": values.ravel()})


def test_the_peak_is_found_from_uneven_readings_and_not_from_half_a_day():
    hours = np.arange(240.0)
    values = np.column_stack([3 * np.cos((hours - 15) * np.pi / 12)] * 3) + 20
    values[hours % 24 < 4, 1], values[hours % 24 < 12, 2] = np.nan, np.nan
    cycle = Cycle.of(daily_cycles(hours, values))
    np.testing.assert_allclose([cycle.peak[:2], abs(cycle.mean[:2])], [[15, 15], [3, 3]])
    assert cycle.days.tolist() == [10, 10, 0]


@pytest.mark.parametrize("peak", [12.6, 15.0])
@pytest.mark.parametrize("shift", [-5, 0, 5])
def test_five_hours_show_from_either_end_of_the_real_range(peak, shift, caplog):
    open_field(table(peak + shift))
    assert (WRONG in caplog.text) == bool(shift)


def test_the_warning_names_a_setting_that_ends_it_and_is_stored(tmp_path, caplog):
    table(14.2 - 6).to_csv(file := tmp_path / "local.csv", index=False)
    open_field(file, tables={"timezone": "-06:00"})
    assert WRONG not in caplog.text
    preprocess({"paths": [file]}, tmp_path / "field.zarr")
    unmarked, note = read_header(tmp_path / "field.zarr").attrs["notes"]
    assert "no zone" in unmarked
    assert WRONG in note and '`tables: {timezone: "-06:00"}`' in note


@pytest.mark.parametrize(
    ("options", "warned"),
    [({"amplitude": 0.3}, False), ({"days": 3, "zone": "UTC"}, False), ({"days": 3}, True), ({"days": 1}, False)],
)
def test_it_takes_a_clear_cycle_and_a_week_unless_the_zone_was_assumed(options, warned, caplog):
    open_field(table(8, **options))
    assert (WRONG in caplog.text) == warned


def test_synthetic_data_and_other_variables_are_not_held_to_the_sun(caplog):
    field = replace(open_field(table(2)), synthetic=True)
    caplog.clear()
    reconstruct(design_network(field, 3, observations=table(2)), table(2))
    open_field(table(2).rename(columns={"temperature (°C)": "soil_temperature (°C)"}))
    assert WRONG not in caplog.text


@pytest.mark.parametrize(
    ("use", "whose"),
    [
        (lambda network, field, readings: reconstruct(network, readings), "design's"),
        (lambda network, field, readings: learn(network, readings), "design's"),
        (lambda network, field, readings: reconstruct(network, readings, simulation=field), "simulation's"),
        (lambda network, field, readings: simulator_bias(network, readings, field), "simulation's"),
        (lambda network, field, readings: read_observations(readings, field, None), "field's"),
    ],
)
def test_one_station_s_clock_is_named_and_all_are_held_to_the_sun(use, whose, caplog):
    field = open_field(table())
    network = design_network(field, 3)
    use(network, field, table())
    assert WRONG not in caplog.text
    use(network, field, table(late=4))
    assert f"than the {whose} there: A (+4 h)." in caplog.text and "solar" not in caplog.text
    use(network, field, table(14.2 - 6))
    assert "about 6 h behind UTC" in caplog.text


REAL = {
    "era5_uk/era5_uk_2019-03.nc": {},
    "molene/RADOMEH.tar.gz": {"stations": "molene/weather_stations.csv", "variable": "t"},
    "bern/heatwaves.csv.gz": {},
    "berlin/readings.csv.gz": {"stations": "berlin/stations.csv", "units": "degC"},
    "paired/ireland/grid.nc": {},
    **{f"paired/{name}/{side}.csv.gz": {} for name in ("ireland", "saopaulo") for side in ("observed", "simulated")},
}


@pytest.mark.parametrize("path", REAL)
@pytest.mark.slow
def test_a_real_set_passes_until_it_is_shifted_by_five_hours(shared, path, caplog):
    options = {key: shared / "data" / value if key == "stations" else value for key, value in REAL[path].items()}
    field = open_field(shared / "data" / path, **options)
    assert WRONG not in caplog.text
    for shift, words in ((-5, "behind UTC"), (5, "ahead of UTC")):
        open_field(replace(field, times=field.times + np.timedelta64(shift, "h")).to_xarray())
        assert words in caplog.text


@pytest.mark.parametrize("path", ["wrf_idaho", "wrf_openmethane", "odd_wrf/wrf_d01_allvars_cropped.nc"])
@pytest.mark.slow
def test_short_real_runs_pass(shared, path, caplog):
    assert open_field(shared / "data" / path).units == "°C" and WRONG not in caplog.text


@pytest.mark.parametrize("name", ["ireland", "saopaulo", "seoul_tmin", "atlanta_tmin", "northwest_2000"])
def test_real_stations_keep_time_with_their_simulation(shared, name, caplog):
    folder = shared / "data" / "paired" / name
    field = open_field(folder / ("grid.nc" if name == "ireland" else "simulated.csv.gz"))
    assert not any(read_observations(folder / "observed.csv.gz", field, None).clock) and WRONG not in caplog.text


def test_an_airport_download_in_local_time_is_told(shared, caplog):
    if not (folder := shared / "cases" / "open" / "asos_local").is_dir():
        pytest.skip("the shared cases are not beside this checkout")
    open_field(folder, tables={"timezone": "America/Chicago"})
    assert WRONG not in caplog.text
    open_field(folder)
    assert WRONG in caplog.text and 'timezone: "-05:00"' in caplog.text
