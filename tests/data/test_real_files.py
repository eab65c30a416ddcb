"""Files that other people's software wrote, against the readings that come with them."""

import numpy as np
import pytest
import xarray as xr
from data.seasons import save, wrf

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.sources import open_field
from sensorsite.data.tables.readings import read_readings

ENGLAND = {"bbox": [-4.25, 50.75, 0.5, 54.5]}


@pytest.mark.parametrize(
    ("path", "region", "shape", "start", "mean"),
    [
        ("wrf_idaho/WRF_test.nc", None, (73, 176), "2015-03-02T06", -0.794),
        ("wrf_openmethane/*", None, (25, 196), "2022-12-07T00", 31.840),
        ("era5_uk/*.nc", ENGLAND, (744, 320), "2019-03-01T00", 7.722),
        ("era5_uk/*.grib", ENGLAND, (744, 320), "2019-03-01T00", 7.722),
    ],
)
def test_fields(shared, path, region, shape, start, mean):
    field = open_field(shared / "data" / path, region=region)
    assert (field.values.shape, field.times[0], field.synthetic) == (shape, np.datetime64(start), False)
    assert field.values.mean() == pytest.approx(mean, abs=5e-4)


@pytest.mark.parametrize(
    ("path", "region", "shape"),
    [
        ("odd_wrf/wrf_d01_allvars_cropped.nc", None, (4, 80)),
        ("odd_wrf/wrf_mercator.nc", None, (1, 299 * 440)),
        ("wrf_openmethane/*T0100Z.nc", {"land": True}, (1, 195)),
    ],
)
def test_shapes(shared, path, region, shape):
    assert open_field(shared / "data" / path, region=region).values.shape == shape


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("ci_test_file.nc", "moving nest"),
        ("WrfNoTimeVar.nc", "no times .*Times.* no coordinates .*XLAT"),
        ("wrf_4d_o3_Boston.nc", "It has: o3"),
        ("geo_em_d02_polarstereo.nc", "static geo_em"),
    ],
)
def test_refusals(shared, path, message):
    with pytest.raises(SensorsiteError, match=f"{path}.*{message}"):
        open_field(shared / "data/odd_wrf" / path)


@pytest.mark.parametrize(
    ("name", "region", "n_cells", "spacing_km"),
    [
        ("geo_em.d04_lon-lat.nc", None, 120 * 189, 0.89),
        ("geo_em_d02_polarstereo.nc", {"boundary_cells": 100}, 7500, None),
    ],
)
def test_output_without_coordinates_on_real_static_grids(shared, tmp_path, name, region, n_cells, spacing_km):
    geo_em = shared / "data/odd_wrf" / name
    with xr.open_dataset(geo_em) as static:
        latitude, nominal_km = static.XLAT_M.values[0], static.DX / 1000
    path = save(wrf(2, *latitude.shape)[["Times", "T2"]], tmp_path / "wrfout")
    cells = open_field(path, geo_em=geo_em, region=region).cells
    assert len(cells) == n_cells and cells.spacing_km == pytest.approx(spacing_km or nominal_km, rel=0.04)
    np.testing.assert_array_equal(cells.latitude, latitude[cells.row, cells.column])


def test_molene(shared, caplog):
    folder = shared / "data/molene"
    readings = read_readings(folder / "RADOMEH.tar.gz")
    assert readings.values.shape == (744, 55) and np.isnan(readings.values).mean() == pytest.approx(0.08, abs=0.005)
    field = open_field(folder / "RADOMEH.tar.gz", variable="t", stations=folder / "weather_stations.csv")
    assert (field.values.shape, field.units) == ((744, 43), "°C")
    assert "9 stations without coordinates" in caplog.text and "3 stations with no value" in caplog.text
    names = field.cells.names.tolist()
    assert field.values[0, names.index("44069002")] == pytest.approx(283.55 - 273.15)
    assert field.cells.longitude[names.index("22016001")] == pytest.approx(-(3 + 12 / 3600))
