"""An xarray object reads as its file does."""

import dask.array
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
import xwrf  # noqa: F401  (it gives datasets their `xwrf` accessor)

import sensorsite
from sensorsite.data.demo import write_demo

WAYS = {
    "dataset": xr.open_dataset,
    "undecoded": lambda path: xr.open_dataset(path, decode_cf=False),
    "dask": lambda path: xr.open_mfdataset([path], combine="nested", concat_dim="Time", chunks={"Time": 20}),
    "data array": lambda path: xr.open_dataset(path)["T2"],
    "transposed": lambda path: xr.load_dataset(path)["T2"].transpose("west_east", "Time", "south_north"),
    "xwrf": lambda path: xr.open_dataset(path, chunks={}).xwrf.postprocess(),
    "xwrf array": lambda path: xr.open_dataset(path).xwrf.postprocess()["T2"],
}


@pytest.fixture(scope="module")
def wrfout(tmp_path_factory):
    write_demo(folder := tmp_path_factory.mktemp("memory") / "run", size="tiny")
    return next(folder.iterdir())


def assert_same(found, expected):
    np.testing.assert_allclose(found.values, expected.values, atol=1e-4)
    np.testing.assert_array_equal(found.times, expected.times)
    np.testing.assert_allclose(found.cells.vectors, expected.cells.vectors, atol=1e-7)
    assert (found.units, found.variable) == (expected.units, expected.variable)


@pytest.mark.parametrize("way", WAYS)
def test_a_wrf_file_reads_the_same_however_it_is_opened(wrfout, way):
    given = WAYS[way](wrfout)
    before, region = given.copy(deep=True), {"urban": True} if isinstance(given, xr.Dataset) else {"boundary_cells": 2}
    field = sensorsite.open_field(given, region=region)
    assert_same(field, sensorsite.open_field(wrfout, region=region))
    assert field.synthetic == isinstance(given, xr.Dataset)  # the file's attributes say so
    xr.testing.assert_identical(given, before)


@pytest.mark.parametrize(
    ("name", "opened"),
    [
        ("era5_uk/era5_uk_2019-03.nc", lambda path: xr.open_dataset(path, chunks={})["t2m"]),
        ("era5_uk/era5-2mt-2019-03-uk.grib", lambda path: xr.open_dataset(path, backend_kwargs={"indexpath": ""})),
        ("odd_wrf/wrf_d01_allvars_cropped.nc", lambda path: xr.open_dataset(path).xwrf.postprocess()),
        ("wrf_idaho/WRF_test.nc", xr.open_dataset),
    ],
)
@pytest.mark.slow
def test_real_files_too(shared, name, opened):
    assert_same(sensorsite.open_field(opened(shared / "data" / name)), sensorsite.open_field(shared / "data" / name))


def small(values=None, times=None, name="tas", **attrs):
    times = pd.date_range("2020-01-01", periods=4, freq="h") if times is None else times
    values = 280 + np.arange(48.0).reshape(4, 3, 4) / 10 if values is None else values
    coords = {"time": times, "lat": [45.0, 45.1, 45.2], "lon": [7.0, 7.1, 7.2, 7.3]}
    return xr.DataArray(values, coords, name=name, attrs={"units": "K", **attrs})


@pytest.mark.parametrize(
    "given",
    [
        small(times=xr.date_range("2020-01-01", periods=4, freq="h", calendar="noleap", use_cftime=True)),
        small(times=pd.date_range("2020-01-01 01:00", periods=4, freq="h", tz="Europe/Paris")),
        small().isel(time=[2, 0, 3, 1], lat=[2, 1, 0]),
        small().stack(point=["lat", "lon"]),
        small().copy(data=pint.Quantity(small().values - 273.15, "degC")).drop_attrs(deep=False),
    ],
    ids=["no leap years", "time zone", "out of order", "stacked", "pint"],
)
def test_what_only_memory_holds(given):
    assert_same(sensorsite.open_field(given), sensorsite.open_field(small()))


def test_a_packed_valid_range_still_holds_once_xarray_has_unpacked_the_values(tmp_path):
    packing = {"dtype": "int16", "scale_factor": 0.1, "add_offset": 280.0, "_FillValue": -1}
    small(valid_range=np.int16([0, 45])).to_netcdf(tmp_path / "a.nc", encoding={"tas": packing})
    field = sensorsite.open_field(xr.open_dataset(tmp_path / "a.nc"))
    assert_same(field, sensorsite.open_field(tmp_path / "a.nc"))
    assert np.isnan(field.values).sum() == 2


def test_dask_computes_only_the_region():
    def chunk(values, block_id=None):
        assert not values.size or block_id[2] == 0, "a chunk outside the region was computed"
        return values

    lazy = dask.array.from_array(small().values, chunks=(2, 3, 2)).map_blocks(chunk, meta=np.empty((0, 0, 0)))
    assert sensorsite.open_field(small(lazy), region={"bbox": [7, 45, 7.1, 45.2]}).values.shape == (4, 6)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (small(small().values - 273.15), "the DataArray: tas is labelled K but runs from"),
        (small().expand_dims(member=2), "the DataArray: tas has 2 entries along member"),
        (small().drop_vars(["lat", "lon"]), "the DataArray: tas has no coordinates"),
        (small().mean("time"), "the DataArray: tas has no times"),
        (small(name="wind", units="m/s").to_dataset(), "the Dataset: has no one obvious air temperature"),
        (xr.Dataset(), "the Dataset: has no one obvious air temperature"),
    ],
)
def test_it_meets_the_same_checks(given, words):
    with pytest.raises(sensorsite.SensorsiteError, match=words):
        sensorsite.open_field(given)
