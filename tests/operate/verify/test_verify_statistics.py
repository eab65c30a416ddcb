"""The numbers of a verification, against `scores`, pandas and dense least squares."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from verified import SITES, TRUTH, grid_of, noisy, off_by, readings_of

from sensorsite import verify_simulations
from sensorsite.operate.pairs import Pairs
from sensorsite.operate.verify.statistics import error_parts


def test_bias_rmse_and_correlation_are_those_of_the_scores_library_on_what_all_runs_share():
    from scores.continuous import additive_bias, rmse
    from scores.continuous.correlation import pearsonr

    later = np.timedelta64(25, "D")  # so that two months are there
    readings, runs = readings_of(gaps=0.2), {"a": noisy(1, 0), "b": noisy(2, 1)}
    runs["b"].values[::5, SITES[2]] = np.nan
    grids = {name: grid_of(run).assign_coords(time=run.times + later) for name, run in runs.items()}
    result = verify_simulations(readings.assign(time=readings.time + later), grids)

    coords = {"time": TRUTH.times + later, "station": list("ABCDEF")}
    real = xr.DataArray(readings["temperature (degC)"].to_numpy().reshape(240, 6), coords)
    simulated = xr.DataArray([run.values[:, SITES] for run in runs.values()], {"run": list(runs), **coords})
    real = real.where(simulated.notnull().all("run"))
    assert result.pairs == real.count() < readings["temperature (degC)"].count()
    for name, score in {"bias": additive_bias, "rmse": rmse, "correlation": pearsonr}.items():
        np.testing.assert_allclose(result[name], score(simulated, real, preserve_dims=["run"]))
        np.testing.assert_allclose(result[f"{name}_by_station"], score(simulated, real, reduce_dims=["time"]))
        for by, entry, chosen in [("hour", 7, real.time.dt.hour == 7), ("month", "2020-07", real.time.dt.month == 7)]:
            expected = score(simulated[:, chosen], real[chosen], preserve_dims=["run"])
            np.testing.assert_allclose(result[f"{name}_by_{by}"].sel({by: entry}), expected)


def test_a_constant_series_has_no_correlation_and_a_silent_station_no_statistics():
    found = Pairs(
        np.array([[0.1, 1], [0.1, 2], [0.1, 3]]), np.array([[1, np.nan], [2, np.nan], [4, np.nan]])
    ).by_station()
    assert found.pairs.tolist() == [3, 0] and np.isnan([*found.correlation, found.bias[1], found.rmse[1]]).all()


@pytest.mark.parametrize("gaps", [0, 0.4, "two networks"])
def test_the_three_parts_add_up_and_are_those_of_an_analysis_of_variance(gaps):
    rng = np.random.default_rng(0)
    errors = 1 + rng.normal(0, 2, (40, 1)) + rng.normal(0, 1, 6) + rng.normal(0, 0.5, (40, 6))
    if gaps == "two networks":
        errors[:20, :3] = errors[20:, 3:] = np.nan
    else:
        errors[:, 1:][rng.random((40, 5)) < gaps] = np.nan
    time, station = np.nonzero(np.isfinite(errors))
    flat = errors[time, station]

    def left_by(*columns):
        design = np.hstack(columns)
        return np.mean((flat - design @ np.linalg.lstsq(design, flat)[0]) ** 2)

    whole, own, rest = np.mean(flat**2), left_by(np.eye(40)[time]), left_by(np.eye(40)[time], np.eye(6)[station])
    np.testing.assert_allclose(error_parts(errors), [whole - own, own - rest, rest])
    assert sum(error_parts(errors)) == pytest.approx(whole, rel=1e-12)


def test_hours_and_days_are_local_and_only_nearly_whole_days_have_extremes():
    readings, run = readings_of(), noisy(1, 0)
    readings = readings[~((readings.station == "B") & readings.time.dt.hour.between(4, 8) & (readings.time.dt.day < 5))]
    result = verify_simulations(readings, {"a": run}, tables={"timezone": "Asia/Tokyo"})
    assert (result.local_time, result.solar_time) == ("Asia/Tokyo", 0)

    table = readings.merge(readings_of(run), on=["time", "station"])
    real, simulated, local = "temperature (degC)_x", "temperature (degC)_y", table.time.dt.tz_convert("Asia/Tokyo")
    np.testing.assert_allclose(result.bias_by_hour[0], (table[simulated] - table[real]).groupby(local.dt.hour).mean())
    days = table.groupby([table.station, local.dt.date])[[real, simulated]]
    whole = days.size() == 24
    low, high = days.min()[whole], days.max()[whole]
    errors = pd.concat([part[simulated] - part[real] for part in (low, high, high - low)], axis=1)
    assert result.pairs_by_extreme.values.tolist() == [6 * 9 - 3] * 3
    np.testing.assert_allclose(result.bias_by_extreme[0], errors.mean())
    np.testing.assert_allclose(result.rmse_by_extreme[0], (errors**2).mean() ** 0.5)


def test_without_a_zone_the_hour_follows_the_sun():
    east = grid_of(off_by((TRUTH.hours % 24 == 3)[:, None])).assign_coords(lon=lambda grid: grid.lon + 113)
    result = verify_simulations(readings_of().assign(longitude=lambda table: table.longitude + 113), {"a": east})
    assert (result.local_time, result.solar_time) == ("UTC+08:00", 1)
    np.testing.assert_allclose(result.bias_by_hour[0], np.arange(24) == 11, atol=1e-12)


@pytest.mark.parametrize(("step", "hours", "days"), [(3, 8, 60), (6, 4, 0), (24, 0, 0)])
def test_long_steps_have_no_extremes_and_daily_ones_no_hours(step, hours, days):
    result = verify_simulations(readings_of(), {"a": grid_of(off_by(1)).isel(time=slice(None, None, step))})
    assert (result.bias_by_hour.count(), result.pairs_by_extreme[0]) == (hours, days)
    assert result.bias_by_extreme.count() == 3 * bool(days) and result.bias[0] == pytest.approx(1)


def test_differences_are_from_the_first_run_and_from_the_best():
    runs = {"first": noisy(1, 0), "worse": noisy(2, 1), "best": noisy(0.5, 2)}
    result = verify_simulations(readings_of(), runs)
    np.testing.assert_allclose(result.rmse_difference, result.rmse - result.rmse[0], atol=1e-12)
    np.testing.assert_allclose(result.rmse_above_best, result.rmse - result.rmse[2], atol=1e-12)
    assert 0 < result.rmse_difference_low[1] < result.rmse_difference[1] < result.rmse_difference_high[1]
    assert result.rmse_difference_high[2] < 0
    short = verify_simulations(readings_of(), runs, period=["2020-06-02", "2020-06-04"])
    assert short.sizes["time"] == 72 and short.rmse_difference[1] > 0 and short.rmse_difference_low.isnull().all()


def test_the_heat_island_is_of_the_same_stations_in_every_run_and_of_level_cells_on_the_grid():
    urban, hill = np.arange(42) < 14, np.arange(42) >= 39
    night = (TRUTH.hours % 24 < 6)[:, None]
    real = off_by(15 + 2.0 * urban * night - 6 * hill - TRUTH.values)
    runs = {"no city": grid_of(off_by(-2.0 * urban * night, real), LU_INDEX=np.full(42, 10))}
    runs["city"] = grid_of(off_by(urban * night, real), LU_INDEX=np.where(urban, 13, 10), HGT=1000.0 * hill)
    result = verify_simulations(readings_of(real, SITES[:5]), runs)
    assert result.station_cover[1].values.tolist() == ["urban"] * 2 + ["rural"] * 3
    np.testing.assert_allclose([result.heat_island_observed, *result.heat_island], [0.5, 0, 0.75], atol=1e-12)
    np.testing.assert_allclose(result.heat_island_observed_by_hour, 2 * night[:24, 0], atol=1e-12)
    np.testing.assert_allclose(result.heat_island_grid, [np.nan, 0.75])
    assert "heat_island_grid" not in verify_simulations(readings_of(), {"a": TRUTH})


def test_sao_paulo_is_too_warm_in_the_morning_and_a_planted_daily_error_ranks_worse(shared):
    folder = shared / "data" / "paired" / "saopaulo"
    planted = pd.read_csv(folder / "simulated.csv.gz")
    planted["temperature (degC)"] += 2 * np.cos(2 * np.pi * (pd.to_datetime(planted.time).dt.hour - 12) / 24)
    runs = {"wrf": folder / "simulated.csv.gz", "planted": planted}
    result = verify_simulations(folder / "observed.csv.gz", runs, period=["2018-10-01", "2018-10-31"])
    np.testing.assert_allclose(result.bias_by_hour[0, [9, 16]], [1.8, -0.3], atol=0.06)
    assert result.rmse[0] == pytest.approx(2.24, abs=0.01) and result.rmse_difference_low[1] > 0


def test_ireland_s_grid_scores_as_its_table_of_stations_does(shared):
    folder = shared / "data" / "paired" / "ireland"
    runs = {"table": folder / "simulated.csv.gz", "grid": folder / "grid.nc"}
    result = verify_simulations(folder / "observed.csv.gz", runs)
    assert result.sizes["station"] == 22
    np.testing.assert_allclose(*result.rmse_by_station, atol=1e-3)  # the table has two decimals
