"""Terrain, coast and land use, from whichever files hold them."""

import numpy as np
import pytest
import xarray as xr

import sensorsite
from sensorsite.data.demo import write_demo
from sensorsite.data.sources import preprocess
from sensorsite.data.store import read_header

TIMES = np.datetime64("2020-01-01T00") + np.arange(3)


def reanalysis(longitude, **maps):
    coords = {"time": TIMES, "latitude": np.arange(60.0, 40, -2), "longitude": longitude}
    values = 280 + np.random.default_rng(0).random((3, 10, len(longitude)))
    return xr.Dataset({"t2m": (tuple(coords), values, {"units": "K"}), **maps}, coords)


def test_wrf_s_own_maps_reach_the_store_and_the_design(tmp_path):
    write_demo(tmp_path / "run", size="tiny")
    preprocess({"paths": tmp_path / "run", "region": {"urban": True}}, tmp_path / "field.zarr")
    field = sensorsite.open_field(tmp_path / "field.zarr")
    sensorsite.design_network(field, 2, models=["empirical"]).save(tmp_path / "design")
    cells, file = (
        sensorsite.load_network(tmp_path / "design").cells,
        xr.load_dataset(next((tmp_path / "run").iterdir())),
    )
    np.testing.assert_array_equal(cells.ground.cell_height, file["HGT"].values[0, cells.row, cells.column])
    assert {cells.ground.land_use_at(cell) for cell in range(40)} == {"urban (MODIS 13)"}
    around = np.isin(file["XLAT"][0] + 1j * file["XLONG"][0], cells.ground.latitude + 1j * cells.ground.longitude)
    np.testing.assert_array_equal(cells.ground.land.ravel(), file["LANDMASK"].values[0][around])
    assert around.sum() > 60 and cells.ground.land.min() == 0  # the river, which is outside the region
    assert xr.open_zarr(tmp_path / "field.zarr")["value"].shape == (144, 40)


def test_a_geo_em_file_gives_what_the_output_lacks(tmp_path, caplog):
    write_demo(tmp_path / "run", size="tiny")
    whole = xr.load_dataset(next((tmp_path / "run").iterdir()))
    whole.drop_vars(["T2"]).isel(Time=[0]).rename(HGT="HGT_M").to_netcdf(tmp_path / "geo_em.nc")
    cut = whole[["T2"]].isel(west_east=slice(2, 9))
    assert sensorsite.open_field(cut).cells.ground.to_arrays() == {}
    ground = sensorsite.open_field(cut, geo_em=tmp_path / "geo_em.nc").cells.ground
    np.testing.assert_array_equal(ground.height, whole["HGT"][0, :, 2:9])
    assert "no effect" not in caplog.text


def test_geopotential_is_the_terrain_only_at_the_surface_and_a_region_may_cross_the_seam():
    longitude = np.arange(-180.0, 180, 5)
    z = np.broadcast_to(9.80665 * (longitude % 360), (3, 10, 72))
    units, region = {"units": "m**2 s**-2"}, {"bbox": [170, 44, -170, 50]}
    cells = sensorsite.open_field(
        reanalysis(longitude, z=(("time", "latitude", "longitude"), z, units)), region=region
    ).cells
    np.testing.assert_allclose(cells.ground.cell_height, cells.longitude % 360, rtol=1e-6)
    np.testing.assert_allclose(cells.ground.height[0], np.arange(165, 196, 5), rtol=1e-6)
    aloft = reanalysis(longitude, z=(("time", "pressure_level", "latitude", "longitude"), z[:, None], units))
    assert sensorsite.open_field(aloft, region=region).cells.ground.to_arrays() == {}


@pytest.mark.parametrize(("heading", "second"), [("elevation", 200), ("Elev (ft)", 60.96), ("height", None)])
def test_stations_have_the_heights_and_names_of_their_table(tmp_path, heading, second):
    rows = [
        f"{time},{code},{name},45.{code},7,{code}00,{9 + code}"
        for time in TIMES
        for code, name in ((1, "Mill"), (2, "Quay"))
    ]
    (tmp_path / "a.csv").write_text("\n".join([f"time,station,name,lat,lon,{heading},temperature (degC)", *rows]))
    preprocess({"paths": tmp_path / "a.csv"}, tmp_path / "field.zarr")
    cells = read_header(tmp_path / "field.zarr").cells
    assert cells.ground.height_at(1) == (second and pytest.approx(second))
    assert (cells.names[1], cells.title(1, "2"), cells.title(1, "Roof")) == ("2", "Quay", "Roof")


@pytest.mark.slow
def test_real_files(shared):
    cells = sensorsite.open_field(shared / "data" / "wrf_openmethane").cells
    file = xr.load_dataset(next((shared / "data" / "wrf_openmethane").glob("WRF*")))
    np.testing.assert_array_equal(cells.ground.cell_height, file["HGT"].values.ravel())
    water = int(np.argmin(file["LANDMASK"].values))
    assert cells.ground.land_use_at(water).startswith("water (USGS")
    molene = shared / "data" / "molene"
    cells = sensorsite.open_field(molene / "RADOMEH.tar.gz", stations=molene / "weather_stations.csv").cells
    site = cells.names.tolist().index("22016001")
    assert (cells.title(site), cells.ground.height_at(site)) == ("ILE-DE-BREHAT", 25)
