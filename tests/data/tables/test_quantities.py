"""A column or a variable is chosen by all that is declared of its quantity, and amounts know their periods."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from data.seasons import cf
from hypothesis import given
from hypothesis import strategies as st

from sensorsite import SensorsiteError, open_field
from sensorsite.data.tables.measure import Wanted
from sensorsite.data.tables.readings import read_readings

HOURS = pd.date_range("2021-07-01 01:00", periods=48, freq="h", tz="UTC")
WOBBLE = np.random.default_rng(0).uniform(0, 1, 48).round(2)


def read(cells, variable=None, times=HOURS, units=None, **tables):
    return read_readings(pd.DataFrame({"time": times, "station": "A", **cells}), tables, Wanted(variable, units))


@pytest.mark.parametrize(
    ("variable", "right", "wrong"),
    [
        (None, "T", "T10"),
        (None, "temperature", "soil_temperature"),
        (None, "tas", "tasmax"),
        ("relative_humidity", "U (%)", "RH (mm)"),
        ("wind_speed", "HourlyWindSpeed (m/s)", "AWND (m/s)"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_the_order_of_the_columns_chooses_nothing(variable, right, wrong, order):
    columns = dict([(right, 20 + WOBBLE), (wrong, 10 + WOBBLE)][::order])
    np.testing.assert_allclose(read(columns, variable).values[:, 0], 20 + WOBBLE)


def test_two_columns_that_fit_are_asked_about():
    columns = {"wspd (m/s)": WOBBLE, "ws (m/s)": 2 * WOBBLE}
    with pytest.raises(SensorsiteError, match=r"could both be.*wind_speed: wspd"):
        read(columns, "wind_speed")
    np.testing.assert_allclose(read(columns, "wind_speed", columns={"wind_speed": "ws"}).values[:, 0], 2 * WOBBLE)


def test_implausible_values_are_asked_about():
    with pytest.raises(SensorsiteError, match=r"RH would be the relative humidity.*implausible"):
        read({"RH": 2 + WOBBLE}, "relative_humidity")


@pytest.mark.parametrize(
    ("variable", "name", "units"), [("wind_speed", "wspd", "km/h"), ("precipitation", "prcp", "in")]
)
def test_the_units_of_wind_and_rain_are_never_assumed(variable, name, units):
    with pytest.raises(SensorsiteError, match=f"{name} would be.*has no units"):
        read({name: WOBBLE}, variable)
    factor = {"km/h": 1 / 3.6, "in": 25.4}[units]
    np.testing.assert_allclose(read({name: WOBBLE}, variable, units=units).values[:, 0], factor * WOBBLE)


def test_a_derived_variable_works_under_any_headings():
    columns = {"Lufttemp": 20 + WOBBLE, "Taupunkt A": 20 + WOBBLE, "Guss": WOBBLE}
    with pytest.raises(SensorsiteError, match=r"columns: \{precipitation: HEADING\}"):
        read(columns, "precipitation")
    stated = {"air_temperature": "Lufttemp", "dew_point": "Taupunkt A"}
    np.testing.assert_allclose(read(columns, "relative_humidity", columns=stated).values, 100)
    np.testing.assert_allclose(read(columns, "precipitation", units="mm", columns={"value": 5}).values[:, 0], WOBBLE)


def grid(**described):
    air = cf()
    variables = {name: xr.full_like(air.t2m, value) for name, (value, _) in described.items()}
    for name, variable in variables.items():
        variable.attrs = described[name][1]
    return xr.Dataset(variables)


SPEED = {"units": "m/s", "standard_name": "wind_speed"}


@pytest.mark.parametrize("order", [1, -1])
def test_the_order_of_gridded_files_chooses_nothing(tmp_path, order):
    speeds = {"high": (9, SPEED), "sfcWind": (4, SPEED), "top": (20, SPEED | {"cell_methods": "time: maximum"})}
    for number, (name, one) in enumerate(list(speeds.items())[::order]):
        grid(**{name: one}).to_netcdf(tmp_path / f"{number}.nc")
    assert (open_field(tmp_path, variable="wind_speed").values == 4).all()


def test_two_gridded_variables_that_fit_are_asked_about():
    with pytest.raises(SensorsiteError, match=r"high and low could both be a wind speed.*variable: high"):
        open_field(grid(low=(4, SPEED), high=(9, SPEED)), variable="wind_speed")


def test_a_word_in_a_description_makes_no_dew_point():
    humidity = (0.5, {"units": "1", "standard_name": "relative_humidity", "long_name": "humidity from the dew point"})
    dew = (288.15, {"units": "K", "standard_name": "dew_point_temperature"})
    np.testing.assert_allclose(open_field(grid(hurs=humidity, tdps=dew), variable="dew_point").values, 15, atol=1e-4)


@given(st.sampled_from([5, 10, 15, 30]), st.sampled_from([30, 60, 180]), st.integers(0, 99))
def test_a_gauge_s_amounts_keep_their_total_on_any_step_that_they_tile(own, step, seed):
    times = pd.date_range("2021-07-01", "2021-07-02", freq=f"{own}min", inclusive="right", tz="UTC")
    rain = np.random.default_rng(seed).exponential(1, len(times)).round(1)
    found = read({"rain (mm)": rain}, "precipitation", times, step_minutes=step).values[:, 0]
    np.testing.assert_allclose(found[~np.isnan(found)], rain.reshape(-1, step // own).sum(axis=1), atol=1e-9)


def test_amounts_that_do_not_tile_the_step_are_told(caplog):
    holed = read({"rain (mm)": np.where(np.arange(48) == 4, np.nan, WOBBLE)}, "precipitation", step_minutes=180)
    assert "lack a part of their amount" in caplog.text
    assert np.nansum(holed.values) == pytest.approx(WOBBLE.sum() - WOBBLE[3:6].sum())
    assert np.isnan(read({"rain (mm)": WOBBLE}, "precipitation", step_minutes=90).values).all()
    assert "do not add up to the step" in caplog.text


def test_a_special_report_does_not_take_the_place_of_the_routine_one(table):
    lines = [f"AAA,{hour - pd.Timedelta(minutes=7):%Y-%m-%d %H:%M},0.10" for hour in HOURS]
    lines += [f"AAA,{hour:%Y-%m-%d %H}:02,0.01" for hour in HOURS[5:25]]
    found = read_readings(table("\n".join(["station,valid,p01i", *sorted(lines)])), None, Wanted("precipitation"))
    np.testing.assert_allclose(found.values, np.full((48, 1), 2.54))


def test_a_station_s_mean_rate_becomes_the_amount_at_the_end_of_its_bounds():
    middle = ("time", np.arange(48) + 0.5, {"units": "hours since 2021-07-01", "bounds": "edges"})
    series = xr.Dataset(
        {"pr": ("time", WOBBLE / 3600, {"units": "kg m-2 s-1"})}, {"time": middle, "lat": 5.0, "lon": 6.0}
    )
    series["edges"] = (("time", "two"), np.arange(48)[:, None] + [0.0, 1.0])
    field = open_field(series, variable="precipitation")
    assert field.units == "mm" and (field.times == HOURS.tz_localize(None)).all()
    np.testing.assert_allclose(field.values[:, 0], WOBBLE)


SHOWERS = np.where(WOBBLE > 0.5, WOBBLE, 0)


@pytest.mark.parametrize("reset", [0, 9, None])
def test_a_gauge_s_running_total_becomes_amounts(reset, caplog):
    days = np.zeros(48) if reset is None else (HOURS - pd.Timedelta(hours=reset + 1)).day
    totals = pd.Series(SHOWERS).groupby(days).cumsum().round(2).to_numpy()
    np.testing.assert_allclose(read({"rain (mm)": totals}, "precipitation").values[1:, 0], SHOWERS[1:])
    assert "running totals" in caplog.text
    np.testing.assert_allclose(read({"rain (mm)": totals}, "rain").values[:, 0], totals)


@pytest.mark.parametrize("rain", [SHOWERS, WOBBLE, np.full(48, 0.2), np.r_[np.zeros(40), 1:8, 0]])
def test_amounts_are_not_taken_for_a_running_total(rain):
    np.testing.assert_allclose(read({"rain (mm)": rain}, "precipitation").values[:, 0], rain)


def test_the_last_hour_s_rain_counts_once_however_often_it_is_logged():
    times = pd.date_range("2021-07-01 00:10", periods=48, freq="10min", tz="UTC")
    logged = pd.Series(SHOWERS).rolling(6, min_periods=1).sum().to_numpy()
    found = read({"Hourly Rain (mm)": logged}, "precipitation", times, columns={"precipitation": "Hourly Rain"}).values
    np.testing.assert_allclose(found[~np.isnan(found)], SHOWERS.reshape(-1, 6).sum(axis=1), atol=1e-9)


def test_an_amount_under_its_start_is_put_at_its_end():
    frame = pd.DataFrame({"startDateTime": HOURS.shift(-1), "endDateTime": HOURS, "site": "A", "rain (mm)": WOBBLE})
    assert (read_readings(frame, None, Wanted("precipitation")).times == HOURS.tz_localize(None)).all()


@pytest.mark.parametrize("heading", ["rr (mm)", "Precipitation [mm]"])
@pytest.mark.parametrize("code", ["-1", "-0.1", "T", "Ip"])
def test_a_code_for_a_dry_step_is_no_gap(heading, code):
    cells = {heading: [str(amount or code) for amount in SHOWERS]}
    np.testing.assert_allclose(read(cells, "precipitation").values[:, 0], SHOWERS)
    assert np.isnan(read(cells, "precipitation", missing=[code]).values[SHOWERS == 0]).all()


@pytest.mark.parametrize(
    ("variable", "heading", "nines", "missing"),
    [
        ("wind_speed", "wspd (m/s)", 99.0, True),
        ("wind_speed", "wspd (km/h)", 99.0, False),
        ("precipitation", "prcp (in)", 99.99, True),
        ("precipitation", "prcp (mm)", 99.9, False),
        (None, "temp (°C)", 99.9, True),
        (None, "temp (°F)", 99.9, False),
    ],
)
def test_nines_are_a_gap_only_beyond_all_records(variable, heading, nines, missing):
    assert np.isnan(read({heading: np.r_[nines, WOBBLE[1:]]}, variable).values[0, 0]) == missing


@pytest.mark.parametrize(
    ("cells", "units"),
    [({"TA_F": 20 + WOBBLE, "WS_F": WOBBLE}, "degC"), ({"T": (200 + 100 * WOBBLE).round()}, "0.1 degC")],
)
def test_a_temperature_s_scale_is_asked_for_where_it_may_be_another(cells, units):
    with pytest.raises(SensorsiteError, match=units):
        read(cells)
    frame = pd.DataFrame({"time": HOURS, "station": "A", **cells})
    assert 20 < read_readings(frame, {"units": {"air_temperature": units}}).values.mean() < 30


def test_a_wind_that_is_read_as_it_is_without_units_is_told(caplog):
    read({"Wind Speed": WOBBLE}, "wind_speed")
    assert "Wind Speed has no units" in caplog.text
