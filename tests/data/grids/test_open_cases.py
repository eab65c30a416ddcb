"""Places and times by their definitions: grid mappings, GRIB's scanning flags, sea ice and CF's time units."""

from itertools import product

import numpy as np
import pyproj
import pytest
import xarray as xr
from data.grids.grib import write_grib
from data.seasons import cf, wrf

from sensorsite import SensorsiteError, open_field

X, Y = 2e6 + 3e3 * np.arange(4), 1e6 + 3e3 * np.arange(3)
LAMBERT = {"grid_mapping_name": "lambert_conformal_conic", "standard_parallel": 38.5, "earth_radius": 6370e3}
LAMBERT |= {"latitude_of_projection_origin": 35.0, "longitude_of_central_meridian": -97.5}


def projected(mapping):
    data = (
        cf().rename(latitude="y", longitude="x").assign_coords(x=("x", X, {"units": "m"}), y=("y", Y, {"units": "m"}))
    )
    data.t2m.attrs["grid_mapping"] = "crs"
    return data.assign(crs=((), 0, {key: value for key, value in mapping.items() if value is not None}))


def assert_lies_on(field, definition):
    longitude, latitude = pyproj.Proj(definition)(*np.meshgrid(X, Y), inverse=True)
    np.testing.assert_allclose(np.sort(field.cells.latitude), np.sort(latitude.ravel()), atol=1e-6)
    np.testing.assert_allclose(np.sort(field.cells.longitude), np.sort(longitude.ravel()), atol=1e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"longitude_of_central_meridian": None, "longitude_of_projection_origin": -97.5},
        {"longitude_of_projection_origin": 262.5},
        {"earth_radius": None, "semi_major_axis": 6370e3},
        {"earth_radius": None, "semi_minor_axis": 6370e3},
        {"earth_radius": None, "semi_major_axis": 6370e3, "inverse_flattening": 0.0},
        {"earth_radius": 6370.0},
        {"standard_parallel": "38.5, 38.5", "long_name": "the pole of the cone"},
    ],
)
def test_spellings_of_one_lambert_grid(changes):
    field = open_field(projected(LAMBERT | changes))
    assert_lies_on(field, "+proj=lcc +lat_1=38.5 +lat_2=38.5 +lat_0=35 +lon_0=-97.5 +R=6370000")


@pytest.mark.parametrize(
    ("name", "parameters", "definition"),
    [
        (
            "polar_stereographic",
            {"latitude_of_projection_origin": -90, "standard_parallel": 60},
            "stere +lat_0=-90 +lat_ts=-60",
        ),
        (
            "polar_stereographic",
            {"latitude_of_projection_origin": 90, "scale_factor_at_projection_origin": 0.9},
            "stere +lat_0=90 +k=0.9",
        ),
        ("mercator", {"standard_parallel": 20}, "merc +lat_ts=20"),
        (
            "transverse_mercator",
            {"latitude_of_projection_origin": 5, "scale_factor_at_projection_origin": 0.9},
            "tmerc +lat_0=5 +k=0.9",
        ),
    ],
)
def test_other_projections(name, parameters, definition):
    mapping = {"grid_mapping_name": name, "longitude_of_projection_origin": 10, "semi_major_axis": 6370e3}
    assert_lies_on(open_field(projected(mapping | parameters)), f"+proj={definition} +lon_0=10 +R=6370000")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"longitude_of_central_meridian": None}, "lacks longitude_of_central_meridian"),
        ({"latitude_of_projection_origin": None}, "lacks latitude_of_projection_origin"),
        ({"longitude_of_projection_origin": -90.0}, "which differ"),
        ({"standard_parallel_2": 45.0}, "standard_parallel_2, which is not understood"),
        ({"earth_radius": 3959.0}, "not the Earth's"),
        ({"standard_parallel": "north"}, "not a number"),
        ({"standard_parallel": [30.0, -30.0]}, "grid_mapping"),
    ],
)
def test_a_grid_mapping_is_never_completed_by_defaults(changes, cause):
    with pytest.raises(SensorsiteError, match=cause):
        open_field(projected(LAMBERT | changes))


def test_an_earth_of_no_stated_size_gets_a_warning(caplog):
    open_field(projected(LAMBERT | {"earth_radius": None}))
    assert "WGS 84 is taken" in caplog.text


def scanned(path, kind, westward=0, northward=1, by_columns=0, name="2t"):
    """Two hours of a field that rises by 1 with each column to the east and by 10 with each row to the north."""
    column, row = np.meshgrid(np.arange(4)[:: -1 if westward else 1], np.arange(3)[:: 1 if northward else -1])
    grid = {"centre": 7, "gridType": kind, "shapeOfTheEarth": 6, "Ni": 4, "Nj": 3, "numberOfDataPoints": 12}
    if kind.endswith("_ll"):
        longitude, latitude = 10.0 + column, 40.0 + row
        grid |= {"iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1}
        grid |= {"latitudeOfLastGridPointInDegrees": latitude[-1, -1]}
        grid |= {"longitudeOfLastGridPointInDegrees": longitude[-1, -1]}
    else:
        cone = "lcc +lat_1=60 +lat_2=60 +lat_0=60" if kind == "lambert" else "stere +lat_0=90 +lat_ts=60"
        projection = pyproj.Proj(f"+proj={cone} +lon_0=10 +R=6371229")
        x, y = projection(12, 50)
        longitude, latitude = projection(x + 9e3 * column, y + 9e3 * row, inverse=True)
        grid |= {"DxInMetres": 9000, "DyInMetres": 9000, "LaDInDegrees": 60}
        lambert = {"LoVInDegrees": 10, "Latin1InDegrees": 60, "Latin2InDegrees": 60}
        grid |= lambert if kind == "lambert" else {"orientationOfTheGridInDegrees": 10}
    grid |= {"latitudeOfFirstGridPointInDegrees": latitude[0, 0], "longitudeOfFirstGridPointInDegrees": longitude[0, 0]}
    grid |= {"iScansNegatively": westward, "jScansPositively": northward, "jPointsAreConsecutive": by_columns}
    values = (273.15 + column + 10 * row).ravel("F" if by_columns else "C")
    keys = {"stepType": "accum", "stepRange": "0-1"} if name == "tp" else {}
    messages = [(name, hour, lambda *_, hour=hour: values + hour, keys) for hour in (0, 1)]
    return write_grib(path, "regular_ll_sfc_grib2", messages, **grid)


RISING = (np.arange(4) + 10 * np.arange(3)[:, None]).ravel() + np.arange(2)[:, None]


@pytest.mark.parametrize("kind", ["regular_ll", "lambert", "polar_stereographic"])
def test_every_scanning_order_gives_the_same_field(tmp_path, kind):
    plain = open_field(scanned(tmp_path / "plain.grib2", kind))
    for number, flags in enumerate(product((0, 1), repeat=3)):
        field = open_field(scanned(tmp_path / f"{number}.grib2", kind, *flags))
        np.testing.assert_allclose(field.values, RISING, atol=1e-3)
        np.testing.assert_allclose(field.cells.latitude, plain.cells.latitude, atol=1e-4)
        np.testing.assert_allclose(field.cells.longitude, plain.cells.longitude, atol=1e-4)


def test_rain_that_is_scanned_by_columns(tmp_path):
    path = scanned(tmp_path / "rain.grib2", "regular_ll", 0, 0, 1, "tp")
    np.testing.assert_allclose(open_field(path, variable="precipitation").values, 273.15 + RISING, atol=1e-3)


def test_a_stray_byte_after_each_message_is_no_truncation(tmp_path):
    path = scanned(tmp_path / "subset.grib2", "regular_ll")
    whole = path.read_bytes()
    path.write_bytes(whole.replace(b"7777", b"7777G"))
    np.testing.assert_allclose(open_field(path).values, RISING, atol=1e-3)
    (tmp_path / "cut.grib2").write_bytes(whole[:-20])
    with pytest.raises(SensorsiteError, match="truncated"):
        open_field(tmp_path / "cut.grib2")


@pytest.mark.parametrize("dropped", [[], ["LANDMASK"], ["SEAICE"]])
def test_sea_ice_is_not_land_but_a_glacier_is(dropped):
    data = wrf(ISICE=15)
    data["SEAICE"], data["HGT"] = xr.zeros_like(data.LANDMASK), xr.full_like(data.LANDMASK, 800)
    data["LU_INDEX"][:, [1, 4]] = 15
    data["SEAICE"][:, 1], data["HGT"][:, 1] = 0.7, 0
    assert set(open_field(data.drop_vars(dropped), region={"land": True}).cells.row) == {2, 3, 4}


@pytest.mark.parametrize(
    ("units", "numbers", "times"),
    [
        ("hours since 2021-06-30 18", [6, 7], ["2021-07-01T00", "2021-07-01T01"]),
        ("hours since 2021-06-30T18Z", [6, 7], ["2021-07-01T00", "2021-07-01T01"]),
        ("hours since 2021-06-30 6 -06:00", [0, 1], ["2021-06-30T12", "2021-06-30T13"]),
        ("months since 2021-01-01 00:00:00", [1, 14], ["2021-02-01", "2022-03-01"]),
        ("months since 2021-01-31", [-2, 1], ["2020-11-30", "2021-02-28"]),
        ("months since 2021-01-01", [0.5, 1.5], ["2021-01-16T12", "2021-02-15"]),
        ("years since 2000-07-01", [0, 3], ["2000-07-01", "2003-07-01"]),
    ],
)
def test_time_units(units, numbers, times):
    field = open_field(cf(2).assign_coords(time=("time", numbers, {"units": units})))
    np.testing.assert_array_equal(field.times, np.array(times, dtype="datetime64[s]"))


RAIN, JULY = {"variable": "precipitation"}, "2021-07-01T00"
USUAL = ((96, 20), JULY, 25.0)


@pytest.mark.parametrize(
    ("files", "settings", "shape", "start", "mean", "corner"),
    [
        ("nest_restart/wrfout*", RAIN, (11, 20), "2015-08-01T02", 0.1, None),
        ("nest_restart/with*", RAIN, (12, 20), "2015-08-01T01", 0.1, None),
        ("grib_rain_buckets_3_hourly/*", RAIN, (31, 20), "2021-07-01T03", 3.0, None),
        ("grib_rain_six_hour_buckets/*", RAIN, (95, 20), "2021-07-01T01", 1.0, None),
        ("grib_rain_two_windows/*", RAIN, (24, 20), JULY, 1.0, None),
        ("grib_rain_packing_noise/*", RAIN, (24, 20), "2021-07-01T01", 0.95, None),
        ("era5_monthly_rain/*", RAIN, (24, 20), "2021-01-01", 60.83, None),
        ("era5_rain_every_third_hour/*", RAIN | {"units": "m/h"}, (32, 20), JULY, 3.0, None),
        ("cordex_pr/*", RAIN, (48, 20), "2023-06-01T01", 0.125, None),
        ("wrf_prec_acc/*", RAIN, (96, 20), JULY, 1.0, None),
        ("lambert_origin_longitude/*", {}, *USUAL, (38.5, -97.5)),
        ("lambert_one_semi_axis/*", {}, *USUAL, (44.9639, -71.9139)),
        ("lambert_radius_km/*", {}, *USUAL, (44.9639, -71.9139)),
        ("grib_column_major/*", {}, *USUAL, (48.0, 11.4)),
        ("grib_lambert_north_to_south/*", {}, *USUAL, (48.0, 11.4)),
        ("grib_trailing_byte/*", {}, *USUAL, (48.0, 11.4)),
        ("sea_ice/*", {"region": {"land": True}}, (6, 12), "2015-02-01", 6.92, None),
        ("time_units_hour_only/*", {}, *USUAL, None),
        ("time_units_months/*", {}, (96, 20), "2021-01-01", 25.0, None),
    ],
)
def test_shared_cases(shared, files, settings, shape, start, mean, corner):
    field = open_field(sorted((shared / "cases" / "open").glob(files)), **settings)
    assert (field.values.shape, field.times[0]) == (shape, np.datetime64(start))
    assert field.values.mean() == pytest.approx(mean, abs=0.01)
    if corner:
        assert (field.cells.latitude[0], field.cells.longitude[0]) == pytest.approx(corner, abs=1e-4)
        assert field.values[0, :3] == pytest.approx([23.1, 23.3, 23.5], abs=0.01)
