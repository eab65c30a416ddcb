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
