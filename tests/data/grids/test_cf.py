"""CF NetCDF, Zarr, GRIB and the paper's npz."""

import json

import numpy as np
import pyproj
import pytest
import xarray as xr
from data.seasons import HOUR, START, assert_reads_as, celsius, cf, save
from hypothesis import given
from hypothesis import strategies as st

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.sources import open_field


@given(
    names=st.sampled_from([("time", "latitude", "longitude"), ("valid_time", "lat", "lon"), ("t", "Y", "X")]),
    order=st.permutations(range(3)),
    flipped=st.sets(st.integers(0, 2)),
    to_360=st.booleans(),
    extra=st.booleans(),
    units=st.sampled_from(["K", "kelvin", "degK", "degC", "°C", "degrees_Celsius", "C", "degF", "Fahrenheit"]),
    packed=st.booleans(),
)
def test_any_layout_gives_the_same_field(tmp_path_factory, names, order, flipped, to_360, extra, units, packed):
    clean = cf()
    values = clean.t2m if "k" in units.lower() else clean.t2m - 273.15
    data = clean.assign(t2m=(values * 1.8 + 32 if "F" in units else values).assign_attrs(units=units))
    if to_360:
        data = data.assign_coords(longitude=data.longitude % 360).sortby("longitude")
    data.latitude.attrs["units"], data.longitude.attrs["units"] = "degrees_north", "degrees_east"
    data = data.rename(dict(zip(("time", "latitude", "longitude"), names, strict=True)))
    data = data.isel({names[axis]: slice(None, None, -1) for axis in flipped}).transpose(*(names[i] for i in order))
    if extra:
        data = data.expand_dims(height=[2.0], axis=1)
    if packed:
        offset = float(data.t2m.mean())
        data.t2m.encoding = {"dtype": "int16", "scale_factor": 0.001, "add_offset": offset, "_FillValue": -32767}
    assert_reads_as(open_field(save(data, tmp_path_factory.mktemp("cf") / "a.nc")), clean, 1e-3 if packed else 1e-10)


@pytest.mark.parametrize("version", [2, 3])
def test_zarr(tmp_path, version):
    cf().to_zarr(tmp_path / "era.zarr", zarr_format=version, consolidated=False)
    assert_reads_as(open_field(tmp_path / "era.zarr"), cf())


def test_a_zarr_store_that_names_pickle_is_not_opened(tmp_path):
    cf().to_zarr(tmp_path / "era.zarr", zarr_format=2, consolidated=False)
    metadata = tmp_path / "era.zarr/t2m/.zarray"
    metadata.write_text(json.dumps(json.loads(metadata.read_text()) | {"filters": [{"id": "pickle"}]}))
    with pytest.raises(SensorsiteError, match="pickled data"):
        open_field(tmp_path / "era.zarr")


@pytest.mark.parametrize(
    ("bbox", "expected"),
    [
        ([-20, 50, 10, 51], [-20, -10, 0, 10]),
        ([170, 50, -160, 51], [170, -180, -170, -160]),
        ([340, 50, 0, 51], [-20, -10, 0]),
    ],
)
@pytest.mark.parametrize("longitude", [np.arange(0.0, 360, 10), np.arange(-180.0, 181, 10)])
def test_a_box_across_the_seam_of_a_global_grid(tmp_path, bbox, expected, longitude):
    data = cf(longitude=longitude)
    data.t2m[:] = 273.15 + (data.longitude % 360) / 10
    field = open_field(save(data, tmp_path / "a.nc"), region={"bbox": bbox})
    assert field.cells.longitude.tolist() == 3 * expected
    assert (np.diff(field.cells.column.reshape(3, -1)) == 1).all()
    np.testing.assert_allclose(field.values[0], field.cells.longitude % 360 / 10, atol=1e-9)


def test_a_box_includes_edges_stored_in_single_precision(tmp_path):
    data = cf(latitude=np.float32([50.1, 50.2, 50.3, 50.4]), longitude=np.float32([358.7, 358.8, 358.9, 359.0]))
    assert len(open_field(save(data, tmp_path / "a.nc"), region={"bbox": [-1.3, 50.1, -1.1, 50.3]}).cells) == 9


@pytest.mark.parametrize(("fill", "declared"), [(np.nan, False), (-777.0, True), (-9999.0, False), (1e20, False)])
def test_the_sea_is_dropped_and_single_gaps_stay(tmp_path, fill, declared):
    data, expected = cf(), celsius(cf())
    data.t2m[:, 0] = data.t2m[2, 1, 1] = fill
    data.t2m.attrs |= {"missing_value": fill} if declared else {}
    expected[2, 5] = np.nan
    np.testing.assert_array_equal(open_field(save(data, tmp_path / "a.nc")).values, expected[:, 4:])


@pytest.mark.parametrize(
    ("units", "calendar", "numbers", "expected"),
    [
        ("days since 2016-02-27", "noleap", [0, 1, 2, 3], ["2016-02-27", "2016-02-28", "2016-03-01", "2016-03-02"]),
        ("days since 2015-02-28", "360_day", [0, 1, 2, 3], ["2015-02-28", "2015-03-01"]),
        ("hours since 1-1-1 00:00:0.0", "standard", [17067072, 17067078], ["1948-01-01T00", "1948-01-01T06"]),
        ("hours since 1992-10-8 15:00:00 -6:00", "gregorian", [0, 1], ["1992-10-08T21", "1992-10-08T22"]),
        ("days since 2015-01-01", "standard", np.float32([200, 200 + 1 / 24]), ["2015-07-20T00", "2015-07-20T01"]),
        ("Hours since 2015-03-02T06:00:00Z", "standard", [0, 1], ["2015-03-02T06", "2015-03-02T07"]),
        ("seconds since 2015-03-02 06:00:00 UTC", "julian", [0, 60], ["2015-03-02T06:00", "2015-03-02T06:01"]),
        ("minutes since 2015-03-02T06:00:00+01:00", "365_day", [0, 60], ["2015-03-02T05", "2015-03-02T06"]),
        ("day as %Y%m%d.%f", "standard", [20150302.25, 20150302.5], ["2015-03-02T06", "2015-03-02T12"]),
    ],
)
def test_time_axes(tmp_path, units, calendar, numbers, expected):
    data = cf(len(numbers)).assign_coords(time=("time", numbers, {"units": units, "calendar": calendar}))
    np.testing.assert_array_equal(open_field(save(data, tmp_path / "a.nc")).times, np.array(expected, "datetime64[s]"))


def test_forecasts_are_read_at_their_valid_times(tmp_path):
    clean = cf()
    data = xr.Dataset(
        {"t2m": (("time", "step", "latitude", "longitude"), clean.t2m.values.reshape(2, 3, 3, 4), {"units": "K"})},
        {**clean.isel(time=[0, 3]).coords, "valid_time": (("time", "step"), clean.time.values.reshape(2, 3))},
    )
    assert_reads_as(open_field(save(data, tmp_path / "a.nc")), clean)


def test_daily_data_and_other_variables_keep_their_step_and_units(tmp_path):
    data = cf(step=24 * HOUR)
    data["sp"] = (data.t2m * 350).assign_attrs(units="Pa")
    field = open_field(save(data, tmp_path / "a.nc"), variable="sp")
    assert (field.units, field.variable, set(np.diff(field.hours))) == ("Pa", "sp", {24})
    np.testing.assert_array_equal(field.values, data.sp.values.reshape(6, -1))


def test_no_guess_between_two_temperatures_or_among_levels(tmp_path):
    data = cf().rename(t2m="tasmax").assign(tasmin=cf().t2m)
    with pytest.raises(SensorsiteError, match="It has: tasmax, tasmin"):
        open_field(save(data, tmp_path / "a.nc"))
    with pytest.raises(SensorsiteError, match="2 entries along level"):
        open_field(save(cf().expand_dims(level=[850, 500]), tmp_path / "b.nc"))


def test_coordinates_from_a_grid_mapping(tmp_path):
    data = cf(latitude=[5e6, 5.001e6, 5.002e6], longitude=[5e5, 5.01e5]).rename(latitude="y", longitude="x")
    data.x.attrs["standard_name"], data.y.attrs["standard_name"] = "projection_x_coordinate", "projection_y_coordinate"
    data["crs"] = (), 0, pyproj.CRS("EPSG:32632").to_cf()
    data.t2m.attrs["grid_mapping"] = "crs"
    cells = open_field(save(data, tmp_path / "a.nc")).cells
    assert (cells.longitude[0], cells.latitude[0]) == pytest.approx((9, 45.1535), abs=1e-4)


def test_stations_in_netcdf(tmp_path):
    values = np.random.default_rng(0).normal(10, 2, (3, 4))
    places = {"lat": ("station", [46.0, 45, 47]), "lon": ("station", [7.0, 8, 9]), "station": ["b", "a", "c"]}
    data = xr.Dataset({"tas": (("station", "time"), values, {"units": "degC"})}, {**places, "time": cf(4).time})
    field = open_field(save(data, tmp_path / "a.nc"))
    assert field.cells.names.tolist() == ["a", "b", "c"]
    np.testing.assert_array_equal(field.values, values[[1, 0, 2]].T)


def _write_grib(path, messages, westward=False):
    import eccodes

    with path.open("wb") as handle:
        for name, hour, values in messages:
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
            keys = {"Ni": 4, "Nj": 3, "shortName": name, "dataDate": 20150701, "dataTime": 100 * hour}
            keys |= {"latitudeOfFirstGridPointInDegrees": 51.0, "latitudeOfLastGridPointInDegrees": 50.0}
            keys |= {"longitudeOfFirstGridPointInDegrees": 359.0, "longitudeOfLastGridPointInDegrees": 0.5}
            keys |= {"iDirectionIncrementInDegrees": 0.5, "jDirectionIncrementInDegrees": 0.5, "bitsPerValue": 24}
            if westward:
                keys |= {"longitudeOfFirstGridPointInDegrees": 0.5, "longitudeOfLastGridPointInDegrees": 359.0}
                keys["iScansNegatively"] = 1
            for key, value in keys.items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, values[::-1, :: -1 if westward else 1].ravel())
            eccodes.codes_write(message, handle)
            eccodes.codes_release(message)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("names", "westward"), [(["2t"], False), (["2t"], True), (["10u", "2t"], False)])
def test_grib_across_greenwich(tmp_path, names, westward):
    clean, path = cf(3), tmp_path / "forecast"
    _write_grib(path, [(name, hour, clean.t2m.values[hour]) for hour in range(3) for name in names], westward)
    assert_reads_as(open_field(path), clean, atol=1e-4)
    assert list(tmp_path.iterdir()) == [path]  # no index beside the input
    with pytest.raises(SensorsiteError, match="t2m"):
        open_field(path, variable="rain")
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(SensorsiteError, match="forecast: truncated"):
        open_field(path)


def test_the_papers_npz(tmp_path):
    array = np.random.default_rng(0).normal(30, 3, (5, 3, 4))
    array[..., 0], array[..., 1], array[..., 2] = np.arange(5)[:, None], [33.6, 33.4, 33.5], [-112, -112.1, -112.2]
    np.savez(tmp_path / "phoenix.npz", air_temp_timeseries=array)
    field = open_field(tmp_path / "phoenix.npz")
    np.testing.assert_array_equal(field.values, array[:, [1, 2, 0], 3])
    np.testing.assert_array_equal(field.times, np.datetime64("2013-06-01") + np.arange(5) * HOUR)
    assert (field.units, field.cells.longitude.tolist()) == ("°C", [-112.1, -112.2, -112])


@pytest.mark.parametrize(
    ("arrays", "message"),
    [({"other": np.zeros(3)}, "holds other"), ({"air_temp_timeseries": np.array([START], dtype=object)}, "pickle")],
)
def test_other_npz_files_are_refused(tmp_path, arrays, message):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(SensorsiteError, match=message):
        open_field(tmp_path / "a.npz")
