"""Rain that models write as a running total comes back as the amount in each step."""

from itertools import product

import numpy as np
import pytest
from data.grids.grib import write_grib
from data.seasons import HOUR, SPACE, START, cf, save, stamp, wrf

from sensorsite import SensorsiteError, open_field


def showers(frames, shape, seed=0):
    rng = np.random.default_rng(seed)
    return rng.exponential(3, (frames, *shape)) * (rng.random((frames, *shape)) < 0.4)


def rainy_wrf(frames=12, start=START, seed=0, bucket=-1.0):
    """One run, and the rain in the hour before each frame but the first."""
    data, rain = wrf(frames, start=start, seed=seed, BUCKET_MM=bucket), 0
    for i, name in enumerate(("RAINNC", "RAINC")):
        amounts = showers(frames, (5, 6), 10 * seed + i)
        amounts[0] = 0
        total, rain = amounts.cumsum(axis=0), rain + amounts
        if bucket > 0:
            data[f"I_{name}"], total = (("Time", *SPACE), (total // bucket).astype("i4")), total % bucket
        data[name] = ("Time", *SPACE), total.astype("f4"), {"units": "mm"}
    return data, rain[1:].reshape(frames - 1, -1)


def precipitation(paths, **settings):
    return open_field(paths, variable="precipitation", **settings)


@pytest.mark.parametrize("bucket", [-1.0, 4.0])
def test_both_kinds_of_rain_with_their_buckets_across_files(tmp_path, bucket):
    data, rain = rainy_wrf(bucket=bucket)
    field = precipitation([save(data.isel(Time=slice(i, i + 4)), tmp_path / f"{i}.nc") for i in (8, 0, 4)])
    assert (field.units, field.times[0]) == ("mm", START + HOUR)
    np.testing.assert_allclose(field.values, rain, atol=1e-4)


def test_buckets_whose_counters_were_left_out():
    data, rain = rainy_wrf(bucket=25.0)
    assert data["I_RAINNC"].any()
    np.testing.assert_allclose(precipitation(data.drop_vars(["I_RAINC", "I_RAINNC"])).values, rain, atol=1e-4)


def test_buckets_of_unknown_size_are_refused():
    data = rainy_wrf(bucket=4.0)[0]
    del data.attrs["BUCKET_MM"]
    with pytest.raises(SensorsiteError, match="BUCKET_MM"):
        precipitation(data)


def test_a_restart_carries_the_total_on(tmp_path):
    data, rain = rainy_wrf()
    restarted = data.isel(Time=slice(6, None)).assign_attrs(START_DATE=stamp(START + 6 * HOUR))
    paths = [save(data.isel(Time=slice(0, 7)), tmp_path / "a.nc"), save(restarted, tmp_path / "b.nc")]
    np.testing.assert_allclose(precipitation(paths).values, rain, atol=1e-4)


def test_overlapping_runs_never_take_one_total_from_another(tmp_path):
    (first, early), (second, late) = rainy_wrf(), rainy_wrf(start=START + 8 * HOUR, seed=1)
    paths = [save(first, tmp_path / "a.nc"), save(second, tmp_path / "b.nc")]
    field = precipitation(paths, spin_up_hours=3)
    assert field.times[0] == START + 3 * HOUR
    np.testing.assert_allclose(field.values, np.vstack([early[2:], late[3:]]), atol=1e-4)  # both have 11:00


def test_the_hour_at_which_one_run_ends_and_the_next_begins_is_the_first_runs(tmp_path):
    (first, early), (second, late) = rainy_wrf(), rainy_wrf(start=START + 11 * HOUR, seed=1)
    field = precipitation([save(first, tmp_path / "a.nc"), save(second, tmp_path / "b.nc")])
    np.testing.assert_allclose(field.values, np.vstack([early, late]), atol=1e-4)


def test_runs_that_were_joined_into_one_file_lose_only_the_step_between_them():
    (data, early), (second, late) = rainy_wrf(24), rainy_wrf(seed=1)
    for name in ("RAINC", "RAINNC"):
        data[name][12:] = second[name].values
    np.testing.assert_allclose(precipitation(data).values, np.vstack([early[:11], late]), atol=1e-4)


def test_rain_during_a_gap_is_not_given_to_the_step_after_it(caplog):
    data, rain = rainy_wrf()
    field = precipitation(data.drop_isel(Time=[4, 5]))
    np.testing.assert_allclose(field.values, np.delete(rain, [3, 4, 5], axis=0), atol=1e-4)
    assert "without the total of the step before" in caplog.text


def test_dry_hours_at_the_start_are_kept():
    data = rainy_wrf()[0]
    for name in ("RAINC", "RAINNC"):
        data[name][:3] = 0
    field = precipitation(data)
    assert len(field.times) == 11
    assert not field.values[:2].any()


def reanalysis(values, units="m", name="tp"):
    data = cf(len(values))
    return data.assign({name: (data["t2m"].dims, values, {"units": units})})


RAIN = showers(73, (3, 4))


def era5_land():
    """Totals since 00 UTC, in metres. The frame at 00 UTC holds the whole of the day before."""
    totals = RAIN[1:].reshape(3, 24, 3, 4).cumsum(axis=1).reshape(72, 3, 4)
    return reanalysis(np.concatenate([10 * RAIN[:1], totals]) / 1000)


def test_era5_lands_daily_reset():
    field = precipitation(era5_land())
    assert field.times[0] == START + HOUR
    np.testing.assert_allclose(field.values, RAIN[1:].reshape(72, -1), atol=1e-9)


def test_era5_land_packed_into_short_integers(tmp_path):
    packing = {"dtype": "i2", "scale_factor": 3e-6, "add_offset": 0.09, "_FillValue": -32767}
    field = precipitation(save(era5_land(), tmp_path / "land.nc", encoding={"tp": packing}))
    np.testing.assert_allclose(field.values, RAIN[1:].reshape(72, -1), atol=0.004)
    assert field.values.min() == 0


@pytest.mark.parametrize(
    ("name", "units", "factor"), [("tp", "m", 1e-3), ("pr", "kg m-2 s-1", 1 / 3600), ("precip", "mm/day", 24)]
)
def test_amounts_and_rates_are_only_converted(name, units, factor, caplog):
    field = precipitation(reanalysis(RAIN * factor, units, name))
    assert not caplog.text
    np.testing.assert_allclose(field.values, RAIN.reshape(73, -1), atol=1e-9)


def test_a_raw_total_gets_a_warning_and_a_raw_amount_none(caplog):
    open_field(reanalysis(RAIN / 1000), variable="tp")
    assert "accumulated" not in caplog.text
    open_field(era5_land(), variable="tp")
    assert "tp is accumulated since 00 UTC" in caplog.text
    open_field(rainy_wrf()[0], variable="RAINNC")
    assert "RAINNC is accumulated since the start of the run" in caplog.text
    assert "precipitation" in caplog.text


def test_era5_as_grib_has_its_rain_in_forecasts_beside_its_temperature(tmp_path):
    grid = {"Ni": 4, "Nj": 3, "iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1}
    grid |= {"latitudeOfFirstGridPointInDegrees": 52, "latitudeOfLastGridPointInDegrees": 50}
    grid |= {"longitudeOfFirstGridPointInDegrees": 0, "longitudeOfLastGridPointInDegrees": 3}
    messages = [("2t", 6, lambda latitude, _: 230 + latitude, {})]
    for hour, step in product((6, 18), range(1, 13)):
        keys, metres = {"stepType": "accum", "stepRange": f"{step - 1}-{step}"}, RAIN[hour + step, ::-1].ravel() / 1000
        messages.append(("tp", hour, lambda *_, metres=metres: metres, keys))
    field = precipitation(write_grib(tmp_path / "era5.grib", "regular_ll_sfc_grib1", messages, **grid))
    assert field.times[0] == START + 7 * HOUR
    np.testing.assert_allclose(field.values, RAIN[7:31].reshape(24, -1), atol=1e-4)
