"""The synthetic inputs in ../shared/cases, each against the right reading that the README there gives."""

import numpy as np
import pytest

from sensorsite import SensorsiteError, open_field
from sensorsite.config import read_config, resolve
from sensorsite.data.gis.cell_values import read_cell_values
from sensorsite.data.preview.inspect import inspect
from sensorsite.data.tables.readings import read_readings
from sensorsite.data.tables.sites import read_sites
from sensorsite.design.siting import read_siting

USUAL = {
    **{name: {} for name in ("icon_radians", "mpas_native", "false_easting_km", "clm_ground_temperature", "cds_zip")},
    **{name: {} for name in ("heading_gmt_offset", "local_beside_utc", "dotted_year_first", "era5_expver")},
    "palm_origin_time": {},
    "kelvin_without_units": {"variable": "T2D"},
    "isd_value_and_flag": {"variable": "TMP"},
    "asos_minutes": {"variable": "tmpf"},
    "campbell_toa5": {"variable": "AirTC_Avg"},
    "hoboware_default": {"tables": {"day_first": False}},
    "synoptic_one_word_name": {"variable": "air_temp_set_1"},
    "lcd_suspect_mark": {"variable": "HourlyDryBulbTemperature", "units": "degF"},
    "dutch_time_of_day": {"variable": "Temperatuur"},
}
CORNERS = {"icon_radians": (48, 11.4), "mpas_native": (48, 11.4), "false_easting_km": (48.181, 16.293)}


@pytest.fixture
def cases(shared):
    if not (shared / "cases").is_dir():
        pytest.skip("../shared/cases is not beside this checkout")
    return shared / "cases"


@pytest.mark.parametrize("name", USUAL)
def test_the_usual(cases, name):
    path = next(
        path for path in (cases / name / file for file in ("model.nc", "loggers", "readings.csv")) if path.exists()
    )
    field = open_field(path, **USUAL[name], stations=cases / name / "stations.csv" if path.is_dir() else None)
    assert field.values.shape == (96, 20 if path.suffix == ".nc" else 5)
    assert (str(field.times[0]), str(field.times[-1]), field.units) == (
        "2021-07-01T00:00:00",
        "2021-07-04T23:00:00",
        "°C",
    )
    assert np.nanmean(field.values) == pytest.approx(25, abs=0.01)
    assert np.isnan(field.values).sum() == (name == "lcd_suspect_mark")
    corner = field.cells.latitude.min(), field.cells.longitude.min()
    assert corner == pytest.approx(CORNERS.get(name, (33.3, -112.2)), abs=1e-3)


@pytest.mark.parametrize(("name", "shape"), [("ghcn_tenths", (96, 5)), ("grib_one_time_per_file", (3, 6114))])
def test_other_shapes(cases, name, shape):
    field = open_field(cases / name)
    assert (field.values.shape, field.values.mean()) == (shape, pytest.approx(25, abs=0.01))


def test_gis_layers(cases):
    cells = open_field(model := cases / "polygons_kml_gpkg" / "model.nc").cells
    for name in ("area.kml", "area.gpkg"):
        kept = open_field(model, region={"polygons": model.with_name(name)}).cells
        assert (kept.row.tolist(), kept.column.tolist()) == ([0, 0, 1, 1], [0, 1, 0, 1])
    weights = read_cell_values(cases / "weights_geotiff" / "population.tif", cells, "weight")
    assert weights.reshape(4, 5)[::-1].ravel() == pytest.approx(np.arange(1, 21))
    shares = np.nan_to_num(read_cell_values(cases / "weights_geojson" / "tracts.geojson", cells, "weight"))
    assert (np.flatnonzero(shares).tolist(), shares.sum()) == ([0, 1, 5, 6], pytest.approx(900))


def test_typed_configs(cases):
    typed = cases / "typed"
    tables = resolve(read_config(typed / "tz_unquoted.yaml"))["studies"][0]["tables"]
    assert str(open_field(typed / "network.csv", tables=tables).times[0]) == "2015-03-14T17:00:00"
    assert resolve(read_config(typed / "name_2015_06.yaml"))["studies"][0]["name"] == "2015_06"
    for name, words in {
        "config_cp1251": "encoding",
        "aliases": "aliases",
        "selfalias": "alias",
        "deep": "nests",
    }.items():
        with pytest.raises(SensorsiteError, match=words):
            read_config(typed / f"{name}.yaml")
    with pytest.raises(SensorsiteError, match="over the limit"):
        inspect(typed / "huge_empty_grid.nc")


def test_typed_tables(cases, shared, caplog):
    typed, field = cases / "typed", open_field(shared / "data" / "wrf_idaho")
    for name in ("tz_heading_mst.csv", "tz_column.csv"):
        assert str(read_readings(typed / name).times[0]) == "2015-03-14T17:00:00"
    assert open_field(typed / "fullwidth_network.csv").values[0, 0] == pytest.approx(5)
    assert len(read_readings(typed / "wide_remarks.csv").labels) == 4 and "1 column: Remarks" in caplog.text
    with pytest.raises(SensorsiteError, match="station column is missing"):
        read_readings(typed / "long_no_site.csv")
    assert read_sites(typed / "cost_thousands.csv", field.cells).cost.tolist() == [1250, 12000, 800]
    assert [
        len(read_sites(typed / f"{name}.csv", field.cells)) for name in ("named_total", "named_hash", "units_row")
    ] == [2, 2, 4]
    assert read_sites(typed / "rating_column.csv", field.cells).noise.tolist() == [0.5]
    for name, words in {
        "zone_wrong_sign": "no cell or site lies in 1 zone",
        "zone_with_line": "ignored 1 line",
    }.items():
        read_siting(field, {"constraints": {"exclude": typed / f"{name}.geojson"}})
        assert words in caplog.text
