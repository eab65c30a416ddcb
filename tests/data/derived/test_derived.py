"""Humidity, dew point, heat index and wind speed, from each kind of source."""

import io
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from data.derived import formulas
from data.seasons import cf, save, wrf

from sensorsite import SensorsiteError, open_field
from sensorsite.cli.entry import main
from sensorsite.data.demo import write_demo
from sensorsite.data.sources import preprocess


def flat(array):
    return np.asarray(array, dtype=float).reshape(len(array), -1)


@pytest.fixture(scope="module")
def openmethane(shared):
    """Five hours with some rain."""
    paths = sorted((shared / "data/wrf_openmethane").iterdir())[6:11]
    files = [xr.open_dataset(path, decode_times=False) for path in paths]
    names = ("T2", "Q2", "PSFC", "U10", "V10", "RAINC", "RAINNC")
    raw = {name: flat(np.concatenate([file[name].values for file in files])) for name in names}
    air, vapour = raw["T2"] - 273.15, formulas.vapour(raw["Q2"], raw["PSFC"])
    # The heat index jumps where its two forms meet, so its formula gets the very humidity that is checked here too.
    humidity = open_field(paths, variable="relative_humidity").values
    return paths, {
        "relative_humidity": (100 * vapour / formulas.saturation(air), "%", 0.2),
        "dew_point": (formulas.dew_point(vapour), "°C", 0.05),
        "heat_index": (formulas.heat_index(air, humidity), "°C", 1e-6),
        "wind_speed": (np.hypot(raw["U10"], raw["V10"]), "m/s", 1e-9),
        "precipitation": (np.diff(raw["RAINC"] + raw["RAINNC"], axis=0), "mm", 1e-9),
    }


@pytest.mark.parametrize("name", ["relative_humidity", "dew_point", "heat_index", "wind_speed", "precipitation"])
@pytest.mark.slow
def test_real_wrf_output_agrees_with_an_independent_formula(openmethane, name):
    paths, expected = openmethane
    values, units, tolerance = expected[name]
    field = open_field(paths, variable=name)
    assert (field.variable, field.units, str(field.times[-1])) == (name, units, "2022-12-07T10:00:00")
    assert np.ptp(values) > 20 * tolerance
    np.testing.assert_allclose(field.values, values, rtol=0, atol=tolerance)


def test_humidity_from_real_stations_agrees_with_what_they_state(shared, tmp_path):
    folder = shared / "data/molene"
    with tarfile.open(folder / "RADOMEH.tar.gz") as archive:
        texts = [archive.extractfile(member).read() for member in archive if member.isfile()]
    rows = pd.concat(pd.read_csv(io.BytesIO(text), na_values="mq") for text in texts if text.startswith(b"numer_sta"))
    rows.dropna(subset=["t", "td", "u"])[["numer_sta", "date", "t", "td"]].to_csv(tmp_path / "dry.csv", index=False)
    stations = {"stations": folder / "weather_stations.csv"}
    derived = open_field(tmp_path / "dry.csv", variable="relative_humidity", **stations)
    stated = open_field(folder / "RADOMEH.tar.gz", variable="u", **stations)
    index = [list(stated.cells.names).index(name) for name in derived.cells.names]
    error = derived.values - stated.values[:, index]
    assert np.isfinite(error).sum() > 20_000
    assert np.sqrt(np.nanmean(error**2)) < 0.4  # they state whole percents, from temperatures in tenths


def era5():
    data, rng = cf(), np.random.default_rng(2)
    dims, air = data["t2m"].dims, data["t2m"].values
    data["d2m"] = dims, air - rng.uniform(0, 10, air.shape), {"units": "K"}
    for name in ("u10", "v10"):
        data[name] = dims, rng.normal(0, 4, air.shape), {"units": "m s**-1"}
    return data


def era5_humidity(data):
    return 100 * formulas.saturation(flat(data["d2m"]) - 273.15) / formulas.saturation(flat(data["t2m"]) - 273.15)


def as_files(data, folder):
    return [save(data[[name]], folder / f"{name}.nc") for name in data]


def as_zip(data, folder):
    with zipfile.ZipFile(folder / "download.zip", "w") as archive:
        for path in as_files(data, folder):
            archive.write(path, path.name)
    return folder / "download.zip"


FORMS = {
    "one file": lambda data, folder: save(data, folder / "all.nc"),
    "a file for each variable": as_files,
    "a file for each time": lambda data, folder: [save(data.isel(time=[i]), folder / f"{i}.nc") for i in range(6)],
    "zip": as_zip,
    "xarray": lambda data, folder: data,
    "dask": lambda data, folder: data.chunk(time=2),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_reanalysis_gives_the_same_in_any_form(form, tmp_path):
    data = era5()
    given = FORMS[form](data, tmp_path)
    np.testing.assert_allclose(open_field(given, variable="relative_humidity").values, era5_humidity(data), atol=0.1)
    np.testing.assert_allclose(open_field(given, variable="dew_point").values, flat(data["d2m"]) - 273.15)
    np.testing.assert_allclose(open_field(given, variable="Wind_Speed").values, flat(np.hypot(data.u10, data.v10)))


def test_a_derived_variable_streams_into_a_store_with_its_region(tmp_path):
    source = {"paths": as_files(era5(), tmp_path), "variable": "heat_index", "region": {"bbox": [-1.1, 49, -0.4, 52]}}
    preprocess(source, tmp_path / "field.zarr")
    expected = formulas.heat_index(flat(era5()["t2m"]) - 273.15, era5_humidity(era5()))[:, [0, 1, 4, 5, 8, 9]]
    np.testing.assert_allclose(open_field(tmp_path / "field.zarr").values, expected, atol=0.01)


def test_only_the_times_of_all_ingredients_count(tmp_path, caplog):
    data = era5()
    paths = [save(data[["t2m"]], tmp_path / "t.nc"), save(data[["d2m"]].isel(time=slice(2, None)), tmp_path / "d.nc")]
    np.testing.assert_allclose(
        open_field(paths, variable="relative_humidity").values, era5_humidity(data)[2:], atol=0.1
    )
    assert "lacks 2 times without d2m" in caplog.text


def test_ingredients_on_different_grids_are_refused(tmp_path):
    data = era5()
    moved = data[["v10"]].assign_coords(latitude=data.latitude + 1)
    with pytest.raises(SensorsiteError, match="u10 and v10 lie on different grids"):
        open_field([save(data[["u10"]], tmp_path / "u.nc"), save(moved, tmp_path / "v.nc")], variable="wind_speed")


def test_specific_humidity_and_pressure_in_other_units():
    data = cf().rename(t2m="tas")
    data["huss"], data["ps"] = xr.full_like(data.tas, 4.0), xr.full_like(data.tas, 950.0)
    data["huss"].attrs, data["ps"].attrs = {"units": "g/kg"}, {"units": "hPa"}
    expected = formulas.dew_point(formulas.vapour(0.004 / 0.996, 95_000))
    np.testing.assert_allclose(open_field(data, variable="dew_point").values, expected, atol=0.03)


def moist_wrf(mixing_ratio):
    data = wrf()
    return data.assign(Q2=xr.full_like(data.T2, mixing_ratio).assign_attrs(units="kg kg-1")).assign(
        PSFC=xr.full_like(data.T2, 1e5).assign_attrs(units="Pa")
    )


def test_supersaturated_air_has_a_humidity_of_100():
    assert (open_field(moist_wrf(0.05), variable="relative_humidity").values == 100).all()


def test_wrfs_unset_first_frame_is_dropped():
    data = moist_wrf(0.005)
    for name in ("T2", "Q2", "PSFC"):
        data[name][0] = 0
    assert len(open_field(data, variable="relative_humidity").times) == 7


@pytest.mark.parametrize(
    ("name", "dropped", "words"),
    [
        ("relative_humidity", "PSFC", r"beside T2 and Q2 it lacks the surface pressure \(PSFC"),
        ("dew_point", "Q2", r"lacks the mixing ratio \(Q2"),
        ("wind_speed", "Q2", r"the eastward wind \(U10.* and the northward wind \(V10"),
        ("precipitation", "Q2", "lacks RAINNC"),
    ],
)
def test_a_missing_ingredient_is_named(tmp_path, name, dropped, words):
    with pytest.raises(SensorsiteError, match=f"out.nc: {name} cannot be derived.*{words}"):
        open_field(save(moist_wrf(0.005).drop_vars(dropped), tmp_path / "out.nc"), variable=name)


def station_table(path, **columns):
    rows = pd.MultiIndex.from_product([["A", "B", "C"], pd.date_range("2020-07-01", periods=4, freq="h")])
    table = pd.DataFrame(columns, rows).rename_axis(["station", "time"]).reset_index()
    table.assign(lat=np.repeat([40.0, 40.1, 40.2], 4), lon=-90.0).to_csv(path, index=False)
    return path


def test_a_table_in_fahrenheit_and_knots(tmp_path):
    air = np.linspace(60, 104, 12)
    dew = np.where(np.arange(12) == 5, np.nan, air - 20)
    path = station_table(tmp_path / "asos.csv", tmpf=air, dwpf=dew, sknt=np.arange(12.0))
    air, dew = ((values.reshape(3, 4).T - 32) / 1.8 for values in (air, dew))
    humidity = open_field(path, variable="relative_humidity").values
    np.testing.assert_allclose(humidity, 100 * formulas.saturation(dew) / formulas.saturation(air), atol=0.1)
    np.testing.assert_allclose(open_field(path, variable="heat_index").values, formulas.heat_index(air, humidity))
    np.testing.assert_allclose(open_field(path, variable="wind_speed").values.T.ravel(), np.arange(12) * 1852 / 3600)


def test_a_tables_missing_ingredient_is_named(tmp_path):
    with pytest.raises(SensorsiteError, match="beside temperature it lacks the relative humidity"):
        open_field(station_table(tmp_path / "t.csv", temperature=np.linspace(20, 30, 12)), variable="heat_index")


def test_init_lists_what_can_be_derived_and_writes_a_config_for_it(tmp_path, capsys):
    write_demo(folder := tmp_path / "demo", size="tiny")
    assert not main(["init", str(folder), "--variable", "heat_index", "-o", str(tmp_path / "c.yaml")])
    said = " ".join(capsys.readouterr().out.split())
    assert "relative_humidity (T2, Q2, PSFC); dew_point (Q2, PSFC)" in said
    assert "wind_speed (U10, V10)" in said
    assert "precipitation" not in said
    (study,) = yaml.safe_load((tmp_path / "c.yaml").read_text().replace("# also:", "also:"))["studies"]
    assert (study["variable"], study["also"]) == ("heat_index", ["relative_humidity", "wind_speed"])


@pytest.mark.parametrize(
    ("heading", "variable", "expected"),
    [
        ("wind_speed_mph", "wind_speed", 0.44704),
        ("WS_kph_Avg", "wind_speed", 1 / 3.6),
        ("wspd [km/h]", "wind_speed", 1 / 3.6),
        ("Rain_in_Tot", "precipitation", 25.4),
        ("p01i", "precipitation", 25.4),
        ("rain (mm)", "precipitation", 1),
    ],
)
def test_units_in_an_ingredients_heading(tmp_path, heading, variable, expected):
    path = station_table(tmp_path / "t.csv", **{heading: np.ones(12), "temperature": 20.0})
    np.testing.assert_allclose(open_field(path, variable=variable).values, expected)
