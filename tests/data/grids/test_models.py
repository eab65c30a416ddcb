"""The layouts of other models than WRF, and what their attributes state. All files are synthetic."""

import zipfile

import numpy as np
import pyproj
import pytest
import xarray as xr
from data.grids.grib import write_grib
from data.seasons import HOUR, START, assert_reads_as, celsius, cf, save, stamp, wrf
from hypothesis import given
from hypothesis import strategies as st

from sensorsite import SensorsiteError, open_field
from sensorsite.data.preview.inspect import inspect

TEMPERATURE_UNITS = {"K": (1, 273.15), "degC": (1, 0), "degF": (1.8, 32), "0.1 degC": (10, 0), "0.01 K": (100, 27315)}
ZONES = {"": 0, " UTC": 0, "Z": 0, " +02": 2, "-07:00": -7, " -6:00": -6, " MST": -7, " +0530": 5.5, " UTC+1": 1}


@given(
    units=st.sampled_from(list(TEMPERATURE_UNITS)),
    angles=st.sampled_from(["degrees", "degrees_north", "radians", "rad", "arcminute"]),
    order=st.permutations(["time", "latitude", "longitude"]),
    reverse=st.sets(st.sampled_from(["time", "latitude", "longitude"])),
    zone=st.sampled_from(list(ZONES)),
    step=st.sampled_from([("hours", 1), ("minutes", 60), ("days", 1 / 24)]),
)
def test_one_grid_however_written(tmp_path_factory, units, angles, order, reverse, zone, step):
    clean, (scale, zero) = cf(), TEMPERATURE_UNITS[units]
    per_degree = {"radians": np.pi / 180, "rad": np.pi / 180, "arcminute": 60}.get(angles, 1)
    clock = {"units": f"{step[0]} since 2015-07-01 00:00:00{zone}"}
    coordinates = {"time": ("time", (np.arange(6) + ZONES[zone]) * step[1], clock)}
    for name, way in (("latitude", "north"), ("longitude", "east")):
        coordinates[name] = (name, clean[name].values * per_degree, {"units": angles.replace("north", way)})
    data = xr.Dataset(
        {"t2m": (clean.t2m.dims, (clean.t2m.values - 273.15) * scale + zero, {"units": units})}, coordinates
    )
    data = data.isel({name: slice(None, None, -1) for name in reverse}).transpose(*order)
    assert_reads_as(open_field(save(data, tmp_path_factory.mktemp("grid") / "a.nc")), clean, atol=1e-9)


def on_cells(clean, dim):
    longitude, latitude = np.radians(np.meshgrid(clean.longitude % 360, clean.latitude)).reshape(2, -1)
    return clean.t2m.values.reshape(6, -1), (dim, latitude), (dim, longitude)


def test_icon_s_cells_with_their_own_coordinates_or_a_grid_file(tmp_path):
    values, latitude, longitude = on_cells(clean := cf(), "ncells")
    days = ("time", 20150701 + np.arange(6) / 24, {"units": "day as %Y%m%d.%f"})
    output = xr.Dataset({"t_2m": (("time", "height", "ncells"), values[:, None], {"units": "K"})}, {"time": days})
    grid = xr.Dataset({"clat": (*latitude, {"units": "radian"}), "clon": (*longitude, {"units": "radian"})})
    assert_reads_as(open_field(save(output.merge(grid), tmp_path / "whole.nc")), clean)
    bare, static = (
        save(output, tmp_path / "run" / "a.nc"),
        save(grid.rename(ncells="cell"), tmp_path / "run" / "grid.nc"),
    )
    with pytest.raises(SensorsiteError, match=r"no coordinates.*ICON"):
        open_field(bare)
    assert_reads_as(open_field(bare, geo_em=static), clean)
    assert "clat and clon, in radian, from grid.nc" in inspect(tmp_path / "run")[0]


def test_mpas_s_cells_and_times(tmp_path):
    values, latitude, longitude = on_cells(clean := cf(), "nCells")
    times = np.array([stamp(time).ljust(64) for time in START + HOUR * np.arange(6)], dtype="S64")
    data = xr.Dataset({"t2m": (("Time", "nCells"), values, {"units": "K"}), "xtime": ("Time", times)})
    data = data.assign(latCell=latitude, lonCell=longitude, landmask=("nCells", np.arange(12) // 8))
    assert_reads_as(open_field(save(data, tmp_path / "a.nc")), clean)
    assert open_field(tmp_path / "a.nc", region={"land": True}).cells.latitude == pytest.approx([51] * 4)


def test_palm_counts_seconds_from_its_origin_time(tmp_path):
    data = cf().assign_coords(time=("time", 3600.0 * np.arange(6) + 0.3, {"units": "seconds"}))
    data = data.rename(t2m="ta_2m*_xy").assign_attrs(origin_time="2015-07-01 02:00:00 +02")
    assert_reads_as(open_field(save(data, tmp_path / "a.nc")), cf())


def test_an_unknown_zone_of_a_time_axis_is_refused(tmp_path):
    data = cf().assign_coords(time=("time", np.arange(6), {"units": "hours since 2015-07-01 00:00 CST"}))
    with pytest.raises(SensorsiteError, match="ambiguous time zone 'CST'"):
        open_field(save(data, tmp_path / "a.nc"))


@pytest.mark.parametrize(
    ("units", "metres", "origin", "form"),
    [
        ("km", 1e3, 400, "crs"),
        ("kilometre", 1e3, 4e5, "crs"),
        ("m", 1, 4e5, "crs: east north"),
        ("ft", 0.3048, 4e5 / 0.3048, "crs"),
    ],
)
def test_projected_axes_and_their_false_origin(tmp_path, units, metres, origin, form):
    x, y = 620e3 + 1e3 * np.arange(4), 480e3 + 1e3 * np.arange(3)
    mapping = {
        "grid_mapping_name": "lambert_conformal_conic",
        "standard_parallel": [49.0, 46.0],
        "earth_radius": 6371e3,
    }
    mapping |= {"latitude_of_projection_origin": 47.5, "longitude_of_central_meridian": 13.0}
    axes = {
        name: (name, values / metres, {"units": units} | ({"axis": axis} if form == "crs" else {}))
        for name, axis, values in (("east", "X", x), ("north", "Y", y))
    }
    data = xr.Dataset({"tas": (("time", "north", "east"), cf().t2m.values, {"units": "K", "grid_mapping": form})}, axes)
    data = data.assign(crs=((), 0, mapping | {"false_easting": origin, "false_northing": origin}), time=cf().time)
    proj = pyproj.Proj(proj="lcc", lat_1=49, lat_2=46, lat_0=47.5, lon_0=13, x_0=4e5, y_0=4e5, R=6371e3)
    cells = open_field(save(data, tmp_path / "a.nc")).cells
    expected = np.reshape(proj(*np.meshgrid(x, y), inverse=True), (2, -1))
    np.testing.assert_allclose([cells.longitude, cells.latitude], expected, atol=1e-6)


def test_a_latitude_in_metres_and_an_axis_without_units_are_refused(tmp_path):
    data = cf()
    data.latitude.attrs["units"] = "m"
    with pytest.raises(SensorsiteError, match="latitude is in 'm', which is not an angle"):
        open_field(save(data, tmp_path / "a.nc"))
    data = cf().rename(latitude="y", longitude="x").assign(crs=((), 0, pyproj.CRS("EPSG:32632").to_cf()))
    data.t2m.attrs["grid_mapping"] = "crs"
    with pytest.raises(SensorsiteError, match=r"axis x is in 'no units'.*ncatted"):
        open_field(save(data, tmp_path / "b.nc"))


@pytest.mark.parametrize(
    ("limits", "packing"),
    [
        ({"valid_range": [260.0, 310.0]}, {}),
        ({"valid_max": 310.0}, {}),
        ({"valid_range": "260, 310"}, {}),
        ({"valid_range": np.array([260, 310], "i2")}, {"dtype": "i2", "scale_factor": 0.01, "add_offset": 100.0}),
        ({"valid_range": np.array([-2000, 3000], "i2")}, {"dtype": "i2", "scale_factor": 0.01, "add_offset": 280.0}),
        ({"valid_range": np.array([260, 310], "f4")}, {"dtype": "i2", "scale_factor": 0.01, "add_offset": 280.0}),
    ],
)
def test_values_outside_the_valid_range_are_missing(tmp_path, caplog, limits, packing):
    data, expected = cf(), celsius(cf())
    data.t2m[2, 0, 1], expected[2, 1] = 320, np.nan
    data.t2m.attrs |= limits
    path = save(data, tmp_path / "a.nc", encoding={"t2m": {**packing, "_FillValue": -32767}})
    np.testing.assert_allclose(open_field(path).values, expected, atol=0.006)
    assert "Took 1 fill or impossible value" in caplog.text


def test_a_valid_range_left_from_other_units_is_refused(tmp_path):
    data = cf()
    data.t2m.attrs["valid_range"] = [-50.0, 50.0]
    with pytest.raises(SensorsiteError, match="all outside its own valid range"):
        open_field(save(data, tmp_path / "a.nc"))


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("TG", {}),
        ("skt", {}),
        ("d2m", {}),
        ("temp", {"long_name": "soil temperature"}),
        ("x", {"standard_name": "surface_temperature"}),
    ],
)
def test_no_other_temperature_is_taken_for_the_air_s(tmp_path, name, attrs):
    other = (cf().t2m + 7).assign_attrs(units="K", **attrs)
    with pytest.raises(SensorsiteError, match="no one obvious air temperature"):
        open_field(save(other.to_dataset(name=name), tmp_path / "alone.nc"))
    assert "no obvious air temperature" in inspect(tmp_path / "alone.nc")[0]
    both = cf().rename(t2m="TREFHT").assign({name: other})
    assert_reads_as(open_field(save(both, tmp_path / "both.nc")), cf())


def test_a_named_variable_without_units_is_tested_as_a_chosen_one(tmp_path, caplog):
    values = cf().t2m.drop_attrs()
    data = xr.Dataset({"T2D": values, "field7": values, "LWDOWN": values, "RH": values - 230, "tmax": values - 200})
    path = save(data, tmp_path / "a.nc")
    for name in ("T2D", "field7"):
        assert_reads_as(open_field(path, variable=name), cf())
        assert f"{name} has no units; its values look like K" in caplog.text
    assert [open_field(path, variable=name).units for name in ("LWDOWN", "RH")] == ["", ""]
    with pytest.raises(SensorsiteError, match="neither kelvin nor °C"):
        open_field(path, variable="tmax")


def test_files_in_other_units_are_converted_and_a_difference_is_not(tmp_path):
    data = cf().rename(t2m="sp")
    for name, frames, units, factor in (("a", slice(3), "Pa", 1), ("b", slice(3, 6), "hPa", 0.01)):
        save((data.isel(time=frames) * factor).sp.assign_attrs(units=units), tmp_path / "run" / name)
    field = open_field(tmp_path / "run", variable="sp")
    assert field.units == "Pa" and field.values == pytest.approx(celsius(cf()) + 273.15)
    anomaly = (cf().t2m - 285).assign_attrs(units="K", units_metadata="temperature: difference")
    assert open_field(save(anomaly, tmp_path / "c.nc")).values == pytest.approx(celsius(cf()) - 11.85)


def test_era5_s_final_and_preliminary_hours(tmp_path):
    clean = cf()
    early = clean.time < clean.time[4]
    data = xr.concat([clean.where(early), clean.where(~early)], "expver").assign_coords(expver=[1, 5])
    assert_reads_as(open_field(save(data.transpose("time", ...), tmp_path / "a.nc")), clean)


def test_the_climate_data_store_s_zip(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    rain, land = cf().rename(t2m="tp").tp.assign_attrs(units="m"), (cf().t2m.latitude > 50) * xr.ones_like(cf().t2m)
    with zipfile.ZipFile(path := tmp_path / "download.nc", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in (("accum.nc", rain), ("instant.nc", cf()), ("invariant.nc", land.drop_attrs().rename("lsm"))):
            archive.write(save(part, tmp_path / name), name)
    assert_reads_as(open_field(path), cf())
    assert open_field(path, variable="tp", region={"land": True}).values.shape == (6, 8)
    with zipfile.ZipFile(path, "a") as archive:
        archive.write(tmp_path / "instant.nc", "again.nc")
    with pytest.raises(SensorsiteError, match=r"holds t2m in 2 parts.*unzip"):
        open_field(path)
    assert list(scratch.iterdir()) == []


BOX = {"Ni": 4, "Nj": 3, "latitudeOfFirstGridPointInDegrees": 2.0, "latitudeOfLastGridPointInDegrees": 0.0}
BOX |= {"longitudeOfFirstGridPointInDegrees": 10.0, "longitudeOfLastGridPointInDegrees": 13.0}
STEPS = {"iDirectionIncrementInDegrees": 1.0, "jDirectionIncrementInDegrees": 1.0}
MERCATOR = {
    "gridType": "mercator",
    **BOX,
    "latitudeOfFirstGridPointInDegrees": 0.0,
    "latitudeOfLastGridPointInDegrees": 2.0,
}
MERCATOR |= {
    "jScansPositively": 1,
    "LaDInDegrees": 0.0,
    "orientationOfTheGrid": 0,
    "DiInMetres": 111e3,
    "DjInMetres": 111e3,
}
# The sine of the northernmost latitude is sin 2° cos 50° + cos 2° sin 50° cos 10°.
POLE = {"latitudeOfSouthernPoleInDegrees": -40.0, "longitudeOfSouthernPoleInDegrees": 10.0}


def sloping(hour):
    return lambda latitude, longitude: 283.15 + hour + latitude / 10 + np.cos(np.radians(longitude))


@pytest.mark.parametrize(
    ("sample", "grid", "north"),
    [
        ("reduced_gg_pl_32_grib2", {}, 87.86),
        ("rotated_ll_sfc_grib2", BOX | STEPS | POLE, 50.93),
        ("GRIB2", MERCATOR, 2.0),
    ],
)
def test_grib_with_one_time_in_each_file(tmp_path, sample, grid, north):
    for hour in range(3):
        write_grib(tmp_path / f"hour{hour}", sample, [("2t", hour, sloping(hour), {})], **grid)
    field = open_field(tmp_path)
    expected = [sloping(hour)(field.cells.latitude, field.cells.longitude) - 273.15 for hour in range(3)]
    np.testing.assert_allclose(field.values, expected, atol=1e-3)
    np.testing.assert_array_equal(field.times, START + HOUR * np.arange(3))
    assert field.cells.latitude.max() == pytest.approx(north, abs=0.05)


def test_the_land_mask_and_the_air_in_a_grib_file_of_mixed_levels(tmp_path):
    surface = {"typeOfLevel": "surface"}
    messages = [("lsm", 0, lambda latitude, longitude: longitude > 11.5, surface)]
    for hour in range(2):
        messages += [("t", hour, sloping(9), surface), ("2t", hour, sloping(hour), {}), ("10u", hour, sloping(0), {})]
    path = write_grib(tmp_path / "a", "regular_ll_sfc_grib2", messages, **BOX, **STEPS)
    field = open_field(path, region={"land": True})
    assert (field.variable, field.cells.longitude.tolist()) == ("t2m", [12, 13] * 3)
    skin = write_grib(tmp_path / "b", "regular_ll_sfc_grib2", messages[1::3], **BOX, **STEPS)
    with pytest.raises(SensorsiteError, match="no one obvious air temperature"):
        open_field(skin)


@pytest.mark.parametrize("spin_up", [None, 2])
def test_of_overlapping_cold_starts_the_mature_frames_count(tmp_path, caplog, spin_up):
    runs = [wrf(7, start=START + 4 * day * HOUR, seed=day) for day in range(3)]
    for day, run in enumerate(runs):
        save(run, tmp_path / f"run{2 - day}")
    expected = np.concatenate([celsius(runs[0])[spin_up:], celsius(runs[1])[3:], celsius(runs[2])[3:]])
    np.testing.assert_allclose(open_field(tmp_path, spin_up_hours=spin_up).values, expected)
    assert "where cold starts overlap" in caplog.text and "restart" not in caplog.text


def test_a_late_nest_spins_up_from_its_own_start_and_not_again_at_a_restart(tmp_path):
    for hour in (10, 14):
        save(wrf(4, start=START + hour * HOUR, SIMULATION_START_DATE=stamp(START), GRID_ID=2), tmp_path / f"nest{hour}")
    assert ((open_field(tmp_path, spin_up_hours=3).times - START) // HOUR).tolist() == [13, 14, 15, 16, 17]


def test_settings_without_effect_are_named(tmp_path, caplog):
    path = save(wrf(), tmp_path / "a")
    open_field(path, geo_em=path, stations=path)
    assert "`geo_em` has no effect" in caplog.text and "`stations` has no effect" in caplog.text
    open_field(save(cf(), tmp_path / "b"), units="kelvin")
    assert "labelled" not in caplog.text
    open_field(tmp_path / "b", units="0.1 degC")
    assert "t2m is labelled K. It is read as 0.1 degC, since `units` says so." in caplog.text


@pytest.mark.parametrize("form", ["crs", "crs: E_UTM N_UTM"])
def test_palm_s_projected_axes_count_and_not_its_own(tmp_path, form):
    data = cf().rename(latitude="y", longitude="x").assign(crs=((), 0, pyproj.CRS("EPSG:25833").to_cf()))
    data = data.assign_coords(
        x=("x", 10.0 * np.arange(4), {"units": "m"}), y=("y", 10.0 * np.arange(3), {"units": "m"})
    )
    for name, axis, origin in (("E_UTM", "x", 5e5), ("N_UTM", "y", 5.8e6)):
        data[name] = (data[axis] + origin).assign_attrs(units="m", standard_name=f"projection_{axis}_coordinate")
    data.t2m.attrs["grid_mapping"] = form
    cells = open_field(save(data, tmp_path / "a.nc")).cells
    assert (cells.latitude[0], cells.longitude[0]) == pytest.approx((52.35, 15), abs=0.01)


def test_degrees_west_and_a_temperature_s_odd_labels(tmp_path):
    data = cf().assign_coords(longitude=("longitude", -cf().longitude.values, {"units": "degrees_west"}))
    data.latitude.attrs["units"], data.t2m.attrs["units"] = "N", "unknown"
    assert_reads_as(open_field(save(data, tmp_path / "a.nc")), cf())
    data.t2m.attrs["units"] = "Wärmegrade"
    with pytest.raises(SensorsiteError, match="no known units"):
        open_field(save(data, tmp_path / "b.nc"))
