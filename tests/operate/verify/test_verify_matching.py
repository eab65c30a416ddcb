"""Runs and readings of every form are matched in place, time, variable and units, or refused."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from fields import write_field
from verified import SITES, TRUTH, grid_of, off_by, readings_of

from sensorsite import SensorsiteError, verify_simulations
from sensorsite.data import store
from sensorsite.data.grids.gridfile import GridFile

READINGS, DAY = readings_of(), np.timedelta64(1, "D")


def test_runs_of_other_forms_grids_names_units_steps_and_periods_meet(tmp_path):
    write_field(off_by(1), tmp_path / "store.zarr")
    kelvin = grid_of(off_by(275.15), "t2m", "K").isel(time=slice(24, None, 3), lat=slice(None, None, -1))
    (tmp_path / "run").mkdir()
    for part in (slice(30), slice(30, None)):
        kelvin.isel(time=part).to_netcdf(tmp_path / "run" / f"{part.start}.nc")
    fahrenheit = grid_of(off_by(0.8 * TRUTH.values + 32 + 5.4), "odd", "")
    runs = {"store": tmp_path / "store.zarr", "folder": tmp_path / "run", "glob": f"{tmp_path}/run/*.nc"}
    runs["stated"] = {"paths": fahrenheit.isel(lat=slice(4)), "variable": "odd", "units": "degF"}
    runs |= {"table": readings_of(off_by(4)), "field": off_by(5).during(["2020-06-01", "2020-06-05"])}
    result = verify_simulations(READINGS, runs)
    for score in (result.bias_by_station, result.rmse_by_station):
        np.testing.assert_allclose(score.sel(station=list("ABCD")).T, [[1, 2, 2, 3, 4, 5]] * 4)
    assert "Run stated: It has no cell at E, so the nearest stands in, up to 2.2 km away." in result.warnings
    assert result.sizes["time"] == 4 * 8 and result.synthetic == 1
    assert result.station.values.tolist() == list("ABCDE") and "1 station outside run stated: F" in result.warnings


def test_a_run_is_read_in_blocks_and_only_where_there_are_readings(monkeypatch):
    asked, read = [], GridFile.read
    monkeypatch.setattr(store, "CHUNK_VALUES", 42 * 10)
    monkeypatch.setattr(
        GridFile, "read", lambda file, frames, *where: asked.append(frames) or read(file, frames, *where)
    )
    result = verify_simulations(READINGS[6 * 100 : 6 * 125], {"a": grid_of()})
    assert max(map(len, asked)) == 10 and set(np.concatenate(asked)) == set(range(100, 125))
    np.testing.assert_array_equal(result.simulated[0].T, TRUTH.values[100:125, SITES])


def test_the_readings_take_the_options_of_reconstruct(tmp_path):
    wide = pd.DataFrame(1.8 * TRUTH.values[:, SITES] + 32, TRUTH.times + np.timedelta64(115, "m"), list("ABCDEF"))
    wide.rename_axis("time").to_csv(tmp_path / "wide.csv")
    READINGS[["station", "latitude", "longitude"]][:5].to_csv(tmp_path / "places.csv", index=False)
    options = {"stations": tmp_path / "places.csv", "units": "degF", "tables": {"timezone": "+02:00"}}
    result = verify_simulations(tmp_path / "wide.csv", {"a": TRUTH}, exclude=["b", "C@2020-06-02"], **options)
    assert result.pairs_by_station.to_series().to_dict() == {"A": 240, "C": 216, "D": 240, "E": 240}
    assert result.rmse[0] < 1e-9 and "without coordinates: F" in result.warnings


def test_a_derived_variable_is_worked_out_on_both_sides_and_converted():
    east, north = (grid_of(off_by(size - TRUTH.values), name, "m s-1") for size, name in ((3, "u10"), (4, "v10")))
    wind = READINGS.assign(**{"wind speed (km/h)": 14.4})
    knots = grid_of(off_by(6 * 3600 / 1852 - TRUTH.values), "wind_speed", "knots")
    result = verify_simulations(
        wind, {"parts": east.merge(north).merge(grid_of()), "own": knots}, variable="wind_speed"
    )
    np.testing.assert_allclose(result.bias, [1, 2])
    assert (result.attrs["variable"], result.bias.units) == ("wind_speed", "m/s")


@pytest.mark.parametrize("told_by", ["LU_INDEX", "lsm", "a mask"])
def test_a_coastal_station_reads_the_nearest_land_cell(told_by):
    sea = np.arange(42) % 7 < 3
    maps = {"LU_INDEX": {"LU_INDEX": np.where(sea, 17, 10)}, "lsm": {"lsm": 1.0 - sea}}.get(told_by, {})
    run = off_by(np.where(sea, -5 if maps else np.nan, 0))
    coast = READINGS.assign(longitude=READINGS.longitude + 0.01 * (READINGS.station == "B"))
    result = verify_simulations(coast, {"a": grid_of(run, **maps)}).isel(run=0)
    np.testing.assert_array_equal(result.simulated.sel(station="B"), TRUTH.values[:, SITES[1] + 1])
    assert re.search(r"\(B\).* land cell stands in.*\n.*\(A\).* No land cell", result.warnings)
    assert result.bias_by_station.to_series().get("A") == (pytest.approx(-5) if maps else None)


def test_an_unset_frame_and_a_wild_reading_are_left_out_but_a_run_s_own_blunder_counts():
    unset, blunder, readings = grid_of(), off_by(0), READINGS.copy()
    unset["T2"][0], blunder.values[5], readings.iloc[60, -1] = 0, TRUTH.values[5] + 30, 70
    result = verify_simulations(readings, {"blunder": blunder, "unset": unset})
    assert result.pairs == 239 * 6 - 1 and "left out 1 reading" in result.warnings
    np.testing.assert_allclose(result.bias, [180 / result.pairs, 0])


def test_daily_readings_beside_an_hourly_run_get_a_warning():
    assert "1 d in the readings" in verify_simulations(READINGS[READINGS.time.dt.hour == 0], {"a": TRUTH}).warnings


def test_a_run_s_temperature_stands_in_for_an_unknown_heading_only_with_a_warning():
    result = verify_simulations(
        READINGS.rename(columns={"temperature (degC)": "ch1"}), {"a": grid_of()}, variable="ch1"
    )
    assert result.rmse[0] == 0 and "Run a: It has no ch1, so its T2 is taken for that." in result.warnings


RAIN = replace(TRUTH, values=np.ones((240, 42)), variable="precipitation", units="mm")
GAUGES = READINGS.iloc[:, :4].assign(**{"precipitation (mm)": 1.0})
REFUSALS = {
    "shares no time with the runs.* 2020-06-21 00:00 .* time zone": {"a": replace(TRUTH, times=TRUTH.times + 20 * DAY)},
    "runs share no time: a runs from .*; b runs from": {"a": TRUTH, "b": replace(TRUTH, times=TRUTH.times + 20 * DAY)},
    "no station in run b; A at .* a run that covers it": {"a": TRUTH, "b": grid_of().assign_coords(lat=np.arange(6.0))},
    "no station lies in every run": {"a": grid_of().isel(lat=[0, 1]), "b": grid_of().isel(lat=[4, 5])},
    "no reading at a time and station": {"a": off_by(np.nan)},
    "Run b: T2 is in m/s, but the first": {"a": TRUTH, "b": replace(TRUTH, units="m/s")},
    "Run b: T2 is in no units.* `run.units`": {"a": TRUTH, "b": replace(TRUTH, units="")},
    "Run b: holds TSK, which is not air": {"a": TRUTH, "b": replace(TRUTH, variable="TSK")},
    "Run a: .*no one obvious.* `run.variable`": {"a": grid_of(name="odd", units="")},
    "Run a: .*no file matches": {"a": "nowhere/*.nc"},
    "Run a: its keys are path": {"a": {"path": "run.nc"}},
    "Run a: `units` is of type int": {"a": {"paths": "run.nc", "units": 1}},
    "at least one simulation": {},
    "Give a dict": ["run.nc"],
}


@pytest.mark.parametrize("words", REFUSALS)
def test_runs_that_cannot_be_verified_are_refused(words):
    with pytest.raises(SensorsiteError, match=words):
        verify_simulations(READINGS[: 6 * 24], REFUSALS[words])


@pytest.mark.parametrize(
    ("readings", "run", "options", "words"),
    [
        (READINGS.drop(columns=["latitude", "longitude"]), TRUTH, {}, "where its stations are.* `stations`"),
        (READINGS, TRUTH, {"exclude": ["Z"]}, "no station Z to exclude"),
        (READINGS, TRUTH, {"exclude": list("ABCDEF")}, "every value is missing or excluded"),
        (READINGS, grid_of(), {"variable": "typo"}, "has no typo, and neither has any run"),
        (READINGS, grid_of(), {"variable": "wind_speed"}, "Run a: .*cannot be derived"),
        (READINGS, TRUTH, {"variable": "heat_index"}, "holds T2, which is not heat_index"),
        (READINGS, TRUTH, {"period": ["2021-01-01", "2021-02-01"]}, "holds no data"),
        (READINGS.iloc[:, :4].assign(value=60.0), TRUTH, {}, "other units"),
        (GAUGES[GAUGES.time.dt.hour == 0], RAIN, {}, "unequal steps"),
    ],
)
def test_readings_that_cannot_be_used_are_refused(readings, run, options, words):
    with pytest.raises(SensorsiteError, match=words):
        verify_simulations(readings, {"a": run}, **options)
