"""Amounts of rain over any periods come back as the amount in each step, or the user is told why not."""

import pickle

import numpy as np
import pytest
import xarray as xr
from data.grids.grib import write_grib
from data.seasons import HOUR, SPACE, START, cf, save, stamp, wrf
from hypothesis import given
from hypothesis import strategies as st

from sensorsite import SensorsiteError, open_field
from sensorsite.core.notes import Notes
from sensorsite.data.derived.gridded import open_derived, survey_files
from sensorsite.data.grids.gridfile import close_files
from sensorsite.data.stream import runner

RAIN = np.random.default_rng(0).exponential(2, (48, 12))
"""Row i fell between hours i and i + 1."""
GRID = {"Ni": 4, "Nj": 3, "iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1, "jScansPositively": 1}
GRID |= {"latitudeOfFirstGridPointInDegrees": 50, "latitudeOfLastGridPointInDegrees": 52}
GRID |= {"longitudeOfFirstGridPointInDegrees": 0, "longitudeOfLastGridPointInDegrees": 3, "centre": 7}


def precipitation(paths, **settings):
    return open_field(paths, variable="precipitation", **settings)


def hours_of(field):
    return ((field.times - START) // HOUR).tolist()


def forecast(path, windows, hour=0, rain=RAIN, kind="accum"):
    """A forecast from an `hour` of the first day, with a message for each window of its own hours."""
    messages = []
    for start, end in windows:
        fallen = rain[hour + start : hour + end]
        name, values = ("tp", fallen.sum(axis=0)) if kind == "accum" else ("prate", fallen.mean(axis=0) / 3600)
        keys = {"productDefinitionTemplateNumber": 8, "stepType": kind, "stepRange": f"{start}-{end}"}
        messages.append((name, hour, lambda *_, values=values: values, keys))
    return write_grib(path, "regular_ll_sfc_grib2", messages, **GRID)


def gridded(values, times, name="pr", **attrs):
    data = cf(len(times)).assign_coords(time=times)
    return data.assign({name: (data.t2m.dims, np.reshape(values, (-1, 3, 4)), attrs)}).drop_vars("t2m")


def bounded(values, starts, ends, **attrs):
    """Stamped in the middle of its bounds, as CORDEX and CMIP do."""
    data = gridded(values, starts + (ends - starts) // 2, **attrs)
    data["time_bnds"] = ("time", "bnds"), np.column_stack([starts, ends])
    data.time.encoding = {"bounds": "time_bnds", "units": "days since 1949-12-01", "dtype": "f8"}
    return data


@given(st.lists(st.integers(0, 99), min_size=2, max_size=24), st.lists(st.tuples(*2 * [st.integers(0, 99)])))
def test_rain_in_random_windows_keeps_its_total(choices, further):
    """Each hour ends a window that starts at any earlier hour, and further windows overlap those."""
    n_hours = len(choices)
    windows = {(choice % end, end) for end, choice in enumerate(choices, 1)}
    windows |= {(start % (end % n_hours + 1), end % n_hours + 1) for start, end in further}
    starts, ends = np.array(sorted(windows)).T
    data = bounded([RAIN[a:b].sum(axis=0) for a, b in sorted(windows)], START + starts * HOUR, START + ends * HOUR)
    field = precipitation(data, units="mm")
    np.testing.assert_allclose(field.values.sum(axis=0), RAIN[:n_hours].sum(axis=0))
    np.testing.assert_allclose(field.values, RAIN[:n_hours], atol=1e-9)


@pytest.mark.parametrize(("step", "kind"), [(1, "accum"), (3, "accum"), (1, "avg")])
def test_grib_buckets_that_are_emptied_every_six_hours(tmp_path, step, kind, caplog):
    windows = [((end - 1) // 6 * 6, end) for end in range(step, 19, step)]
    field = precipitation(forecast(tmp_path / "gfs.grib2", windows, kind=kind))
    assert hours_of(field) == list(range(step, 19, step))
    np.testing.assert_allclose(field.values, RAIN[:18].reshape(-1, step, 12).sum(axis=1), atol=1e-4)
    assert not caplog.text


def test_grib_with_a_total_before_the_hours_amount(tmp_path, caplog):
    field = precipitation([forecast(tmp_path / f"{hour}.grib2", [(0, 12), (11, 12)], hour) for hour in range(4)])
    np.testing.assert_allclose(field.values, RAIN[11:15], atol=1e-4)
    assert not caplog.text


def test_one_forecasts_total_is_never_taken_from_anothers(tmp_path):
    early = forecast(tmp_path / "a.grib2", [(0, 1), (0, 2), (2, 3)])
    late = forecast(tmp_path / "b.grib2", [(0, 2), (0, 3)], hour=2, rain=2 * RAIN)
    field = precipitation([early, late])
    assert hours_of(field) == [1, 2, 3, 5]
    np.testing.assert_allclose(field.values, [*RAIN[:3], 2 * RAIN[4]], atol=1e-4)


def test_hours_of_several_forecasts_are_summed_to_a_longer_usual_step(tmp_path, caplog):
    paths = [forecast(tmp_path / f"{hour}.grib2", [(0, 1)], hour) for hour in range(3)]
    paths.append(forecast(tmp_path / "3.grib2", [(0, end) for end in range(3, 19, 3)], 3))
    np.testing.assert_allclose(precipitation(paths).values, RAIN[:21].reshape(7, 3, 12).sum(axis=1), atol=1e-4)
    assert not caplog.text


def test_periods_that_leave_holes_are_refused_unless_they_are_rates(tmp_path):
    path = forecast(tmp_path / "thin.grib2", [(end - 1, end) for end in (3, 6, 9)])
    with pytest.raises(SensorsiteError, match=r"over 1 h, which do not add up to the step of 3 h.*`units: mm/h`"):
        precipitation(path)
    np.testing.assert_allclose(precipitation(path, units="mm/h").values, 3 * RAIN[2:9:3], atol=1e-4)


def test_a_block_of_amounts_can_be_sent_to_a_worker(tmp_path):
    paths, source = [str(forecast(tmp_path / "a.grib2", [(0, 1), (0, 2)]))], {"variable": "precipitation"}
    with runner() as run:
        stream = open_derived("precipitation", survey_files(paths, source, run), source, run, Notes())
    np.testing.assert_allclose(pickle.loads(pickle.dumps(stream.block(slice(0, 2))))().values, RAIN[:2], atol=1e-4)
    close_files()


def test_packing_noise_is_no_reset():
    totals = RAIN[:12].cumsum(axis=0)
    totals[:, 0] = 3 + 0.0625 * (np.arange(12) % 2)
    field = precipitation(gridded(totals, START + np.arange(12) * HOUR, units="mm"))
    assert hours_of(field) == list(range(1, 12))
    np.testing.assert_allclose(field.values[:, 1:], RAIN[1:12, 1:])
    assert field.values.min() == 0


def test_drizzle_is_not_taken_for_a_noisy_total():
    drizzle = np.outer(0.1 + 0.08 * np.sin(np.arange(24)), np.linspace(0.8, 1.2, 12))
    np.testing.assert_allclose(
        precipitation(gridded(drizzle, START + np.arange(24) * HOUR, units="mm")).values, drizzle
    )


def test_a_mean_rate_gets_the_time_at_the_end_of_its_bounds(tmp_path):
    edges = START + np.arange(7) * HOUR
    field = precipitation(save(bounded(RAIN[:6] / 3600, edges[:-1], edges[1:], units="kg m-2 s-1"), tmp_path / "pr.nc"))
    np.testing.assert_array_equal(field.times, edges[1:])
    np.testing.assert_allclose(field.values, RAIN[:6])


MONTHS = np.arange("2020-01", "2020-08", dtype="datetime64[M]").astype("datetime64[s]")
DAYS = np.array([31, 29, 31, 30, 31, 30])[:, None]


@pytest.mark.parametrize(
    "data",
    [
        bounded(RAIN[:6], MONTHS[:-1], MONTHS[1:], units="mm/day"),
        gridded(RAIN[:6], MONTHS[:-1], units="mm/day"),
        gridded(RAIN[:6] / 1000, MONTHS[:-1], "tp", units="m", GRIB_stepType="avgad"),
    ],
)
def test_a_month_has_its_own_number_of_days(data):
    np.testing.assert_allclose(precipitation(data).values, RAIN[:6] * DAYS)


def test_era5_at_every_third_hour_is_warned_of_until_its_units_settle_it(caplog):
    data = gridded(RAIN[:16] / 1000, START + 3 * np.arange(16) * HOUR, "tp", units="m")
    np.testing.assert_allclose(precipitation(data, units="m").values, RAIN[:16])
    np.testing.assert_allclose(precipitation(data, units="m/h").values, 3 * RAIN[:16])
    assert "missing" not in caplog.text
    precipitation(data)
    assert "most of the rain is missing" in caplog.text
    assert "`units: m/h`" in caplog.text


def wrf_with(rain, **attrs):
    data = wrf(len(next(iter(rain.values()))), 3, 4, **attrs)
    return data.assign(
        {name: (("Time", *SPACE), part.reshape(-1, 3, 4), {"units": "mm"}) for name, part in rain.items()}
    )


def test_a_restarted_nest_does_not_begin_at_zero():
    totals = 300 + RAIN[:6].cumsum(axis=0)
    restart = {"START_DATE": stamp(START - HOUR), "SIMULATION_START_DATE": stamp(START - 900 * HOUR), "GRID_ID": 3}
    np.testing.assert_allclose(precipitation(wrf_with({"RAINNC": totals}, **restart)).values, RAIN[1:6])


def test_wrfs_amounts_between_outputs():
    data = wrf_with({"PREC_ACC_NC": RAIN[:6], "PREC_ACC_C": RAIN[6:12]})
    np.testing.assert_allclose(precipitation(data).values, RAIN[:6] + RAIN[6:12])


def test_wrfs_amounts_follow_their_own_interval():
    buckets = np.vstack([np.zeros(12), RAIN[:6].reshape(2, 3, 12).cumsum(axis=1).reshape(6, 12)])
    np.testing.assert_allclose(precipitation(wrf_with({"PREC_ACC_NC": buckets}, PREC_ACC_DT=180.0)).values, RAIN[:6])
    with pytest.raises(SensorsiteError, match="over 30 min, which do not add up to the step of 1 h"):
        precipitation(wrf_with({"PREC_ACC_NC": buckets}, PREC_ACC_DT=30.0))


def test_bounds_in_a_calendar_without_leap_days():
    data = gridded(RAIN[:4], 57.5 + np.arange(4), units="mm/day")
    data["time"].attrs = {"units": "days since 2020-01-01", "calendar": "noleap", "bounds": "edges"}
    data["edges"] = xr.concat([data.time - 0.5, data.time + 0.5], "side")
    np.testing.assert_allclose(precipitation(data).values, RAIN[:4])
