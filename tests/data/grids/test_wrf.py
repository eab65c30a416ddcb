"""WRF output as labs have it gives the clean files' field, or a clear refusal."""

import numpy as np
import pytest
import xarray as xr
from data.seasons import HOUR, SPACE, START, assert_reads_as, celsius, save, stamp, wrf
from hypothesis import given
from hypothesis import strategies as st

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.sources import open_field

FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4", "NETCDF4_CLASSIC"]


@given(st.permutations(range(8)), st.sets(st.integers(1, 7), max_size=3), st.sampled_from(FORMATS), st.randoms())
def test_any_split_into_files_gives_the_same_field(tmp_path_factory, order, cuts, file_format, random):
    folder, clean = tmp_path_factory.mktemp("season"), wrf()
    for number, frames in enumerate(np.split(np.array(order), sorted(cuts))):
        name = random.choice(["wrfout_d01_{}:00:00", "{}.nc", "it's a [run] {}"]).format(number)
        save(clean.isel(Time=frames), folder / name, format=file_format, unlimited_dims=["Time"])
    assert_reads_as(open_field(folder / "*"), clean)


def _with(dataset, **variables):
    return dataset.assign(variables)


def _old_xtime(clean):
    return _with(clean.drop_vars("Times"), XTIME=("Time", clean.XTIME.values, {"description": "minutes since start"}))


def _jittered(clean):
    noise = np.random.default_rng(0).normal(0, 1e-5, clean.XLAT.shape).astype("f4")
    return _with(clean, XLAT=clean.XLAT + noise, XLONG=clean.XLONG - noise)


REWRITES = {
    "2-D coordinates": lambda d: _with(d, XLAT=d.XLAT[0], XLONG=d.XLONG[0]),
    "coordinates marked as such": lambda d: d.set_coords(["XLAT", "XLONG", "XTIME"]),
    "only Times": lambda d: d.drop_vars("XTIME"),
    "only XTIME": lambda d: d.drop_vars("Times"),
    "only an XTIME without its date": _old_xtime,
    "Times as strings": lambda d: _with(d.drop_vars("XTIME"), Times=d.Times.astype(str)),
    "Times padded": lambda d: _with(d.drop_vars("XTIME"), Times=d.Times.astype("S64")),
    "decoded by xarray": lambda d: xr.decode_cf(d.drop_vars("Times")).swap_dims(Time="XTIME"),
    "no attributes at all": lambda d: d.drop_vars("XTIME").drop_attrs(),
    "jitter": _jittered,
    "transposed": lambda d: d.transpose("west_east", "Time", "south_north"),
    "north to south": lambda d: d.isel(south_north=slice(None, None, -1)),
    "east to west": lambda d: d.isel(west_east=slice(None, None, -1)),
    "other dimension names": lambda d: d.rename(south_north="y", west_east="x"),
    "longitudes 0 to 360": lambda d: _with(d, XLONG=d.XLONG + 360),
    "NCL's dimensions": lambda d: _with(d, T2=(("ncl4", "ncl5", "ncl6"), d.T2.values, d.T2.attrs)),
}


@pytest.mark.parametrize("rewrite", REWRITES)
def test_cut_or_rewritten_files(tmp_path, rewrite):
    clean = wrf()
    field = open_field(save(REWRITES[rewrite](clean), tmp_path / "wrfout"))
    assert_reads_as(field, clean)
    assert (field.cells.row[7], field.cells.column[7]) == (1, 1)


def test_single_frames_without_a_time_dimension(tmp_path):
    clean = wrf(3)
    for frame in range(3):
        save(clean.isel(Time=frame), tmp_path / f"{frame}.nc")
    assert_reads_as(open_field(tmp_path), clean)


@pytest.mark.parametrize(
    "projection",
    [
        "+proj=lcc +lat_1=-30 +lat_2=-60 +lat_0=-41 +lon_0=180",
        "+proj=merc +lon_0=-179.99",
        "+proj=stere +lat_0=90 +lat_ts=90 +lon_0=-40",
        "+proj=stere +lat_0=-90 +lat_ts=-90 +lon_0=100",
        "+proj=eqc +lon_0=0",
        "+proj=omerc +lat_0=50 +lonc=10 +alpha=40 +gamma=0",
    ],
)
def test_projections_hemispheres_the_date_line_and_the_poles(tmp_path, projection):
    clean = wrf(projection=projection, columns=7)
    field = open_field(save(clean, tmp_path / "wrfout"))
    assert_reads_as(field, clean)
    assert field.cells.spacing_km == pytest.approx(3, rel=0.05)
    assert field.cells.radius_km == pytest.approx(3 / np.sqrt(2), rel=0.05)


@pytest.mark.parametrize("attributes", [True, False])
def test_a_restart_wins_the_times_that_it_repeats(tmp_path, caplog, attributes):
    first, later = wrf(6), wrf(5, start=START + 4 * HOUR, seed=1, SIMULATION_START_DATE=stamp(START))
    for name, run in (("z_first", first), ("a_later", later)):
        save(run if attributes else run.drop_attrs(deep=False), tmp_path / name)
    np.testing.assert_allclose(open_field(tmp_path).values, np.concatenate([celsius(first)[:4], celsius(later)]))
    assert "2 times repeated" in caplog.text and "a_later" in caplog.text


def test_the_later_run_is_told_by_its_start_date_not_its_file(tmp_path):
    first, later = wrf(6), wrf(4, start=START + 2 * HOUR, seed=1, SIMULATION_START_DATE=stamp(START))
    save(first.isel(Time=slice(4)), tmp_path / "b")
    save(first.isel(Time=slice(4, 6)), tmp_path / "c")
    save(later, tmp_path / "a")
    np.testing.assert_allclose(open_field(tmp_path).values[2:], celsius(later))


def test_an_unset_first_frame_of_a_later_run_does_not_win(tmp_path):
    first, later = wrf(5), wrf(3, start=START + 4 * HOUR, seed=1)
    later.T2[0] = 0
    save(first, tmp_path / "a"), save(later, tmp_path / "b")
    np.testing.assert_allclose(open_field(tmp_path).values, np.concatenate([celsius(first), celsius(later)[1:]]))


def test_spin_up_counts_from_each_simulations_start(tmp_path):
    save(wrf(4), tmp_path / "cold")
    save(wrf(2, start=START + 4 * HOUR, SIMULATION_START_DATE=stamp(START)), tmp_path / "restart")
    save(wrf(4, start=START + 24 * HOUR), tmp_path / "second")
    assert ((open_field(tmp_path, spin_up_hours=2).times - START) // HOUR).tolist() == [2, 3, 4, 5, 26, 27]
    with pytest.raises(SensorsiteError, match=r"spin_up_hours: 50 h .* leaves no frame"):
        open_field(tmp_path, spin_up_hours=50)


@given(st.sampled_from([2, 7, 10, 15, 45, 60, 180, 360, 1440]), st.integers(0, 1000), st.booleans())
def test_times_off_the_interval_are_put_back_on_it(tmp_path_factory, minutes, seed, gap):
    exact = START + np.delete(np.arange(14), [5, 6] if gap else []) * np.timedelta64(60 * minutes, "s")
    late = np.random.default_rng(seed).integers(0, min(100, 6 * minutes), len(exact)).astype("timedelta64[s]")
    late[0] = 0
    path = save(wrf(times=exact + late), tmp_path_factory.mktemp("adaptive") / "wrfout")
    np.testing.assert_array_equal(open_field(path).times, exact)


@pytest.mark.parametrize("seconds", [[0, 20, 40, 60], [0, 90, 180, 270], [120, 3720, 7320], [0, 600, 1200, 4800, 8400]])
def test_times_that_are_meant_stay(tmp_path, seconds):
    times = START + np.array(seconds, dtype="timedelta64[s]")
    np.testing.assert_array_equal(open_field(save(wrf(times=times), tmp_path / "wrfout")).times, times)


def test_a_repeat_some_seconds_off_is_still_a_repeat(tmp_path):
    save(wrf(times=START + np.array([0, 3612, 7207], dtype="timedelta64[s]")), tmp_path / "a")
    save(wrf(2, start=START + 2 * HOUR), tmp_path / "b")
    np.testing.assert_array_equal(open_field(tmp_path).times, START + np.arange(4) * HOUR)


def test_warnings(tmp_path, caplog):
    run = wrf(9)
    run.T2[4] = run.T2[3]
    run.T2[:, 1, 1] = 288
    run.T2[0] = 0
    save(run.drop_isel(Time=6), tmp_path / "a")
    save(run.isel(Time=slice(0)), tmp_path / "b", unlimited_dims=["Time"])
    field = open_field(tmp_path)
    np.testing.assert_allclose(field.values, celsius(run)[[1, 2, 3, 4, 5, 7, 8]])
    for words in ("1 all-zero frame", "1 frozen frame", "1 constant cell", "site 7", "1 gap", "Skipped b"):
        assert words in caplog.text


def test_clean_files_give_no_warning(tmp_path, caplog):
    open_field(save(wrf(), tmp_path / "wrfout"))
    assert not caplog.text


def test_no_rain_in_the_first_frame_is_kept(tmp_path, caplog):
    run = wrf()
    run["RAINNC"] = (run.T2 - run.T2[0]).assign_attrs(units="mm")
    field = open_field(save(run, tmp_path / "wrfout"), variable="RAINNC")
    assert (len(field.times), field.units) == (8, "mm") and "first frame" in caplog.text


@pytest.mark.parametrize(
    ("scheme", "urban", "rural"),
    [
        ({"MMINLU": "USGS", "ISURBAN": 1}, [1, 31, 32, 33], [13, 24, 28]),
        ({}, [13, 31, 36, 41, 51, 61], [1, 20, 21]),
        ({"MMINLU": ""}, [13, 24], [1, 32]),
        ({"MMINLU": "NLCD40"}, [13, 23, 24, 25, 26, 51], [1, 22, 31, 32, 38, 40]),
    ],
)
def test_urban_classes(tmp_path, scheme, urban, rural):
    run = wrf(2, rows=2, columns=len(urban + rural), **scheme)
    run.LU_INDEX[:] = urban + rural
    field = open_field(save(run, tmp_path / "wrfout"), region={"urban": True})
    assert field.cells.column.tolist() == 2 * list(range(len(urban)))


def test_land_use_without_attributes(tmp_path):
    bare = wrf().drop_attrs(deep=False)
    assert len(open_field(save(bare, tmp_path / "a"), region={"urban": True}).cells) == 4  # its water is class 17
    path = save(bare.drop_vars("LANDMASK"), tmp_path / "b")
    with pytest.raises(SensorsiteError, match="which land-use classes are urban"):
        open_field(path, region={"urban": True})


@pytest.mark.parametrize("source", ["LANDMASK", "XLAND", "LU_INDEX"])
def test_land(tmp_path, source):
    run = wrf()
    run["XLAND"] = 2 - run.LANDMASK
    path = save(run[["Times", "XLAT", "XLONG", "T2", source]], tmp_path / "wrfout")
    np.testing.assert_allclose(open_field(path, region={"land": True}).values, celsius(run)[:, 6:])


def test_boundary_cells(tmp_path):
    path = save(wrf(), tmp_path / "wrfout")
    assert_reads_as(open_field(path, region={"boundary_cells": 1}), wrf().isel(dict.fromkeys(SPACE, slice(1, -1))))
    with pytest.raises(SensorsiteError, match="region is empty; `boundary_cells: 3`"):
        open_field(path, region={"boundary_cells": 3})


def test_geo_em_gives_land_use_and_coordinates(tmp_path):
    def geo_em(run, name):
        return save(
            run.isel(Time=[0]).drop_vars(["T2", "XTIME"]).rename(XLAT="XLAT_M", XLONG="XLONG_M"), tmp_path / name
        )

    run, city = wrf(), {"urban": True}
    expected = run.isel(south_north=[2, 3], west_east=[1, 2])
    bare = save(run[["Times", "T2"]], tmp_path / "bare")
    cut = save(run[["Times", "T2", "XLAT", "XLONG"]].isel(south_north=slice(1, None)), tmp_path / "cut")
    for path in (bare, cut):
        assert_reads_as(open_field(path, geo_em=geo_em(run, "geo_em.d01.nc"), region=city), expected)
        with pytest.raises(SensorsiteError, match=r"geo_em.d02.nc.*domain"):
            open_field(path, geo_em=geo_em(wrf(rows=15, columns=18, metres=1000), "geo_em.d02.nc"), region=city)
    with pytest.raises(SensorsiteError, match=r"no land use.*geo_em"):
        open_field(cut, region=city)


@pytest.mark.parametrize("other", [{"rows": 4}, {"metres": 1000}, {"projection": "+proj=merc", "GRID_ID": 2}])
def test_mixed_domains_are_refused(tmp_path, other):
    save(wrf(), tmp_path / "wrfout_d01"), save(wrf(**other), tmp_path / "wrfout_d02")
    with pytest.raises(SensorsiteError, match=r"mixed domains.*wrfout_d01.*wrfout_d02"):
        open_field(tmp_path / "wrfout_*")


def test_a_nest_that_moves_between_files_or_comes_back_is_refused(tmp_path):
    wide = wrf(3, columns=7)
    frames = [wide.isel(Time=[i], west_east=slice(shift, shift + 6)) for i, shift in enumerate([0, 1, 0])]
    for number, frame in enumerate(frames):
        save(frame, tmp_path / "split" / str(number))
    for path in (tmp_path / "split", save(xr.concat(frames, "Time"), tmp_path / "joined")):
        with pytest.raises(SensorsiteError, match="moving nest"):
            open_field(path)


@given(st.sampled_from(FORMATS), st.floats(0, 1, exclude_max=True), st.booleans())
def test_a_truncated_file_is_named(tmp_path_factory, file_format, fraction, records):
    folder = tmp_path_factory.mktemp("cut")
    save(wrf(2), folder / "whole")
    path = save(
        wrf(2, start=START + 2 * HOUR), folder / "broken", format=file_format, unlimited_dims=["Time"][:records]
    )
    data = path.read_bytes()
    path.write_bytes(data[: int(fraction * len(data))])
    with pytest.raises(SensorsiteError, match=r"broken: .*(truncated|damaged)"):
        open_field(folder)


def test_a_frame_that_was_begun_but_not_written_is_named(tmp_path):
    run = wrf()
    run.Times[-1] = b""
    with pytest.raises(SensorsiteError, match=r"wrfout: frame 8 .* truncated"):
        open_field(save(run, tmp_path / "wrfout"))


@pytest.mark.parametrize(("shift", "label", "truth"), [(-273.15, "K", "degC"), (0, "degC", "K"), (0, "degF", "K")])
def test_implausible_units_are_refused_until_corrected(tmp_path, shift, label, truth):
    clean = wrf()
    path = save(clean.assign(T2=(clean.T2 + shift).assign_attrs(units=label)), tmp_path / "wrfout")
    with pytest.raises(SensorsiteError, match=f"wrfout: T2 is labelled {label} .* implausible.*`units`"):
        open_field(path)
    assert_reads_as(open_field(path, units=truth), clean, atol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variable": "T3"}, r"no variable T3.*It has: LANDMASK, LU_INDEX, T2\."),
        ({"region": {"bbox": [0, 0, 1, 1]}}, r"region is empty.*longitude 6\.9.*latitude 44\.9"),
        ({"region": {"bbox": [7.1, 44, 6.9, 46]}}, "west edge east of"),
        ({"region": {"bbox": [6, 46, 8, 44]}}, "south 46 and north 44"),
        ({"region": {"box": [6, 44, 8, 46]}}, "unknown key box"),
    ],
)
def test_bad_settings(tmp_path, options, message):
    with pytest.raises(SensorsiteError, match=message):
        open_field(save(wrf(), tmp_path / "wrfout"), **options)
