"""Station series as science stores them, and as they are held in memory, wherever readings are taken."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sensorsite import design_network, learn, open_field, reconstruct, simulator_bias
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes
from sensorsite.data.preview.inventory import take_inventory
from sensorsite.data.preview.size import estimate_values
from sensorsite.data.sources import preprocess
from sensorsite.data.store import read_header
from sensorsite.data.tables.opening import read_tables
from sensorsite.data.tables.readings import read_readings

NAMES = ["ash", "box", "fir", "oak", "yew"]
LATITUDE, LONGITUDE = 48 + 0.1 * np.arange(5), np.array([2.0, 2.3, 2.1, 2.4, 2.2])
TIMES = pd.date_range("2021-07-01", periods=72, freq="h")
VALUES = np.round(20 + 4 * np.cos((TIMES.hour.to_numpy()[:, None] - 14) * np.pi / 12), 2)
VALUES = np.round(VALUES + np.random.default_rng(0).normal(0, 0.3, (72, 5)), 2)
AIR = {"units": "degC", "standard_name": "air_temperature", "cell_methods": "time: mean"}
PLACES = {
    "lat": ("station", LATITUDE, {"units": "degrees_north"}),
    "lon": ("station", LONGITUDE, {"units": "degrees_east"}),
    "label": ("station", NAMES, {"cf_role": "timeseries_id"}),
}


def orthogonal():
    return xr.Dataset({"v1": (("time", "station"), VALUES, AIR)}, {"time": TIMES, **PLACES})


def contiguous():
    count = ("station", [72] * 5, {"sample_dimension": "obs"})
    return xr.Dataset(
        {"v1": ("obs", VALUES.T.ravel(), AIR), "n": count}, {"time": ("obs", np.tile(TIMES, 5)), **PLACES}
    )


def indexed():
    index = ("obs", np.tile(np.arange(5), 72), {"instance_dimension": "station"})
    return xr.Dataset({"v1": ("obs", VALUES.ravel(), AIR), "i": index}, {"time": ("obs", TIMES.repeat(5)), **PLACES})


def incomplete():
    hours = np.tile(np.append(np.arange(72.0), np.nan), (5, 1))
    time = (("station", "obs"), hours, {"units": "hours since 2021-07-01 02:00 +02:00"})
    values = np.pad(VALUES.T, ((0, 0), (0, 1)), constant_values=np.nan)
    return xr.Dataset({"v1": (("station", "obs"), values, AIR)}, {"time": time, **PLACES})


def frame():
    where = {"station": NAMES * 72, "latitude": np.tile(LATITUDE, 72), "longitude": np.tile(LONGITUDE, 72)}
    return pd.DataFrame({"time": TIMES.repeat(5), **where, "temperature (°C)": VALUES.ravel()})


def points():
    return frame().rename(columns={"temperature (°C)": "temperature"}).to_xarray()


def one_station(i, times=slice(None)):
    return orthogonal().isel(station=i, time=times).drop_vars("label")


def assert_usual(field):
    assert field.cells.names.tolist() == NAMES and field.units == "°C"
    np.testing.assert_array_equal(field.times, TIMES)
    np.testing.assert_allclose(field.values, VALUES, atol=1e-9)
    np.testing.assert_allclose(field.cells.longitude, LONGITUDE)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "in memory"])
@pytest.mark.parametrize("layout", [orthogonal, contiguous, indexed, incomplete, points])
def test_each_geometry_is_a_field_and_readings(layout, form, tmp_path):
    source = layout()
    if form != "in memory":
        source.to_netcdf(tmp_path / "data.nc", format=form)
        source = tmp_path / "data.nc"
    assert_usual(open_field(source))
    readings = read_readings(source)
    assert readings.labels == NAMES
    np.testing.assert_allclose(readings.values, VALUES)


def test_a_station_s_files_are_joined_and_reach_a_store_and_a_preview(tmp_path):
    (folder := tmp_path / "loggers").mkdir()
    for i, name in enumerate(NAMES):
        one_station(i, slice(24)).to_netcdf(folder / f"{name}.20210701.000000.cdf")
        one_station(i, slice(24, None)).to_netcdf(folder / f"{name}.20210702.000000.cdf")
    assert_usual(open_field(folder))
    preprocess({"paths": [folder]}, tmp_path / "field.zarr")
    assert read_header(tmp_path / "field.zarr").cells.names.tolist() == NAMES
    assert estimate_values({"paths": [folder]}) >= VALUES.size
    assert take_inventory(sorted(map(str, folder.iterdir())), {}).grid == "5 stations"


@pytest.mark.parametrize("kind", ["dimensions of one", "station of one", "attributes", "table"])
def test_a_file_may_give_its_station_s_place_in_several_ways(kind, tmp_path):
    for i, name in enumerate(NAMES):
        bare = one_station(i).drop_vars(["lat", "lon"])
        {
            "dimensions of one": one_station(i).expand_dims(["lat", "lon"]),
            "station of one": orthogonal().isel(station=[i]),
            "attributes": bare.assign_attrs(latitude=LATITUDE[i], longitude=LONGITUDE[i]),
            "table": bare,
        }[kind].to_netcdf(tmp_path / f"{name}.nc")
    frame()[["station", "latitude", "longitude"]][:5].to_csv(tmp_path / "stations.csv", index=False)
    stations = tmp_path / "stations.csv" if kind == "table" else None
    assert_usual(open_field(tmp_path if stations else tmp_path / "*.nc", stations=stations))


@pytest.mark.parametrize(
    ("attrs", "sound", "bad"),
    [
        ({"flag_values": [1, 2, 3, 4], "flag_meanings": "pass not_evaluated suspect fail"}, 2, 3),
        ({"flag_masks": [1, 2], "flag_meanings": "no_error_found outside_valid_range"}, 1, 3),
        ({"flag_masks": [3, 3], "flag_values": [1, 2], "flag_meanings": "good bad"}, 5, 6),
        ({"bit_1_assessment": "Indeterminate", "bit_2_assessment": "Bad"}, 1, 2),
    ],
)
def test_flagged_values_are_missing(attrs, sound, bad, tmp_path, caplog):
    flags = np.full(VALUES.shape, sound, dtype="i1")
    flags[10:20, 2] = bad
    data = orthogonal().assign(rating=(("time", "station"), flags, attrs))
    data["v1"].attrs["ancillary_variables"] = "rating"
    data.to_netcdf(tmp_path / "data.nc")
    for source in (tmp_path / "data.nc", data):
        np.testing.assert_array_equal(np.isnan(open_field(source).values), flags == bad)
    assert "left out 10 values of v1 flagged" in caplog.text


def test_a_column_keeps_what_its_variable_says_of_itself(tmp_path):
    contiguous().to_netcdf(tmp_path / "data.nc", encoding={"v1": {"dtype": "f4"}})
    (table,) = read_tables(tmp_path / "data.nc", None, Notes())
    assert table.named("v1").about == "air_temperature, time: mean" and table.layout.air == "v1"
    np.testing.assert_array_equal(table.numbers(table.named("v1")), VALUES.T.ravel())


def test_broken_links_and_grids_are_refused_as_readings():
    with pytest.raises(SensorsiteError, match="n counts 360 readings, but the file has 100"):
        open_field(contiguous().isel(obs=slice(100)))
    with pytest.raises(SensorsiteError, match="i points beyond the file's 3 stations"):
        open_field(indexed().isel(station=slice(3)))
    grid = xr.DataArray(np.ones((72, 5, 5)), {"time": TIMES, "lat": LATITUDE, "lon": LONGITUDE})
    with pytest.raises(SensorsiteError, match="the DataArray: holds no station series"):
        read_readings(grid)


def write_tslist(folder, hours, kelvin, start="  2021-07-01_00:00:00"):
    """It rains 1 mm an hour from the cumulus scheme, and 2 mm from the explicit one."""
    for i, name in enumerate(NAMES):
        place = f"({LATITUDE[i]:7.3f},{LONGITUDE[i]:8.3f})"
        header = f"{'Park (' + name + ')':26} 1{i + 1:3} {name:5} {place} (  10,  12) {place}   81.8 meters{start}\n"
        rows = [
            [t, 0.01, 3, 4, 1e5, 0, 0, 0, 0, 300, 290, h, 2 * h, 0] for h, t in zip(hours, kelvin[:, i], strict=True)
        ]
        lines = [
            f" 1{h:13.6f}{i + 1:5}   10   12 {' '.join(f'{x:13.5f}' for x in row)}\n"
            for h, row in zip(hours, rows, strict=True)
        ]
        (folder / f"{name}.d01.TS").write_text(header + "".join(lines) + " 1    99.000000    1   10")
        (folder / f"{name}.d01.UU").write_text(header + "     0.000000       1.00000       2.00000\n")


def test_tslist_gives_temperature_wind_and_rain(tmp_path):
    write_tslist(tmp_path, np.arange(72), VALUES + 273.15)
    assert_usual(open_field(tmp_path))
    np.testing.assert_allclose(open_field(tmp_path, variable="wind_speed").values, 5)
    rain = open_field(tmp_path, variable="precipitation")
    assert rain.times[0] == TIMES[1] and (rain.values == 3).all()
    with pytest.raises(SensorsiteError, match="only WRF's vertical profiles"):
        open_field(tmp_path / "*.UU")


@pytest.mark.parametrize(("tables", "minutes"), [(None, 10), ({"step_minutes": 60}, 60)])
def test_tslist_at_the_model_s_own_step_loses_no_rain(tmp_path, tables, minutes):
    write_tslist(tmp_path, np.arange(1, 601) * 18 / 3600, np.full((600, 5), 290.0))
    rain = open_field(tmp_path, variable="precipitation", tables=tables)
    assert (np.diff(rain.times) == np.timedelta64(minutes, "m")).all()
    np.testing.assert_allclose(rain.values.sum(axis=0), 9)


def test_tslist_without_its_start_is_refused(tmp_path):
    write_tslist(tmp_path, np.arange(72), VALUES + 273.15, start="")
    with pytest.raises(SensorsiteError, match="does not say when the simulation began"):
        open_field(tmp_path)


def test_parquet_is_read_whole_or_in_partitions_and_refused_when_cut(tmp_path):
    zoned = frame().assign(time=TIMES.repeat(5).tz_localize("UTC").tz_convert("Asia/Tokyo"))
    zoned.set_index(["time", "station"]).to_parquet(file := tmp_path / "data.parquet")
    assert_usual(open_field(file))
    zoned.to_parquet(tmp_path / "parts", partition_cols=["station"])
    assert_usual(open_field(tmp_path / "parts" / "*" / "*"))
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(SensorsiteError, match=r"data\.parquet: cannot be read; it is truncated"):
        open_field(file)


def test_a_data_frame_goes_through_the_checks_of_a_file(caplog):
    assert_usual(open_field(frame()))
    filled = frame()
    filled.loc[7, "temperature (°C)"] = 850
    assert np.isnan(open_field(filled).values).sum() == 1 and "1 fill or impossible value" in caplog.text
    with pytest.raises(SensorsiteError, match="the data frame: it has no coordinates"):
        open_field(frame().drop(columns=["latitude", "longitude"]))


def test_xarray_serves_wherever_readings_are_taken():
    field, warmer = open_field(frame()), orthogonal()
    warmer["v1"] = warmer["v1"].copy(data=VALUES + 0.5)
    first, again, other = (design_network(field, 3, observations=one) for one in (orthogonal(), orthogonal(), warmer))
    prints = [one.record.origin["inputs"]["observations"] for one in (first, again, other)]
    assert prints[0] == prints[1] != prints[2]
    network = design_network(field, 3)
    xr.testing.assert_allclose(reconstruct(network, contiguous())["mean"], reconstruct(network, frame())["mean"])
    assert learn(network, orthogonal()["v1"]).info["records"]["readings"] == VALUES.size
    np.testing.assert_allclose(simulator_bias(network, warmer, field)["station_bias"], -0.5)


@pytest.mark.parametrize(
    ("paths", "missing"),
    [
        ("netcdf_file_per_station/loggers", 0),
        ("cf_ragged_contiguous", 0),
        ("cf_ragged_indexed", 0),
        ("cf_qc_flags", 24),
        ("wrf_tslist/loggers", 0),
        ("parquet", 0),
    ],
)
def test_the_shared_cases(shared, paths, missing):
    if not (folder := shared / "cases" / "open" / paths).is_dir():
        pytest.skip("the shared cases are not beside this checkout")
    field = open_field(folder, stations=next(folder.glob("stations.csv"), None))
    assert field.values.shape == (96, 5) and field.times[0] == np.datetime64("2021-07-01")
    assert np.isnan(field.values).sum() == missing and np.nanmean(field.values) == pytest.approx(25, abs=0.005)


def test_flags_that_are_not_understood_are_told_and_their_values_kept(caplog):
    flags = ("obs", np.arange(360) % 2, {"flag_values": [0, 1], "flag_meanings": "good interpolated"})
    assert_usual(open_field(contiguous().assign(v1_qc=flags)))
    assert "Kept the values of v1 that v1_qc flags as interpolated" in caplog.text


@pytest.mark.parametrize("when", [3, [3]])
def test_one_time_of_all_stations_is_taken_as_readings(when):
    readings = read_readings(orthogonal().isel(time=when))
    assert readings.labels == NAMES and readings.times == TIMES[3].to_numpy()
    np.testing.assert_allclose(readings.values, VALUES[3:4])
