"""The workflow follows a user's files, and never writes them."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from dataclasses import replace

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from data.layers import projected, write_layer
from fields import toy_field
from runs import Run
from small_study import CONFIG, small_run

from sensorsite.cli import main
from sensorsite.config import read_config, resolve, studies_of
from sensorsite.core.csv_files import read_csv
from sensorsite.core.notes import Notes
from sensorsite.data.demo import write_demo
from sensorsite.data.gis.polygons import read_polygons
from sensorsite.data.store import read_field
from sensorsite.study import origin
from sensorsite.study.origin import wanted_record


def state_of(folder):
    return {
        path: (path.stat().st_ctime_ns, path.is_file() and path.read_bytes()) for path in [folder, *folder.iterdir()]
    }


def test_new_changed_and_removed_files_redo_what_depends_on_them(tmp_path):
    season, table = tmp_path / "given" / "wrf", tmp_path / "stations.csv"
    write_demo(tmp_path / "demo", size="tiny")
    season.mkdir(parents=True)
    with xr.open_dataset(next((tmp_path / "demo").iterdir()), decode_cf=False) as whole:
        for day in range(3):
            whole.isel(Time=slice(24 * day, 24 * day + 24)).to_netcdf(season / f"wrfout_{day}")
    table.write_text("latitude,longitude\n35.001,-100.001\n")
    first, *_, last = sorted(season.iterdir())
    shutil.move(last, tmp_path / "later")
    study = {key: value for key, value in CONFIG["studies"][0].items() if key != "demo"}
    periods = {"train": ["2013-06-01", "2013-06-01"], "test": ["2013-06-02", "2013-06-02"]}
    run = small_run(tmp_path, studies=[study | periods | {"paths": ["given/wrf/wrfout*"], "existing": table.name}])
    siting, everything = run.target("siting.npz"), {"origin", "preprocess", "check_periods", "siting"}

    before = state_of(season), table.stat().st_ctime_ns
    run.start(siting)
    assert (state_of(season), table.stat().st_ctime_ns) == before
    assert run.planned(siting) == {}

    shutil.move(tmp_path / "later", last)  # new to the folder, but older than the results
    hours = len(read_field(run.results / "field.zarr").times)
    run.start(siting)
    assert len(read_field(run.results / "field.zarr").times) > hours

    shutil.move(last, tmp_path / "later")
    assert set(run.planned(siting)) == everything
    shutil.move(tmp_path / "later", last)

    table.write_text("latitude,longitude\n35.002,-100.002\n")
    os.utime(table, (0, 1e9))  # as `rsync -a` or `tar` would leave it
    assert set(run.planned(siting)) == {"origin", "siting"}
    with netCDF4.Dataset(first, "a") as changed:
        changed["T2"][0, 0, 0] += 1
    os.utime(first, (0, 1e9))
    assert set(run.planned(siting)) == everything


FIELD = toy_field(4, 5)
PERIODS = {"name": "own", "train": ["2020-06-01", "2020-06-03"], "test": ["2020-06-04"] * 2}
SMALL = {"strategies": ["mil_empirical"], "models": ["empirical"], "sensors": [4], "seeds": 1}
WEST, EAST = shapely.box(6.9, 44.9, 7.04, 45.2), shapely.box(7.07, 44.9, 7.3, 45.2)


def write_store(path, values=FIELD.values):
    replace(FIELD, values=values).to_xarray().drop_vars("site").to_dataset().to_zarr(path, zarr_format=2)
    return path


def test_a_zarr_store_that_is_overwritten_in_place_is_read_again(tmp_path):
    write_store(tmp_path / "in.zarr")
    write_store(tmp_path / "new.zarr", FIELD.values + 1)
    run = Run(tmp_path, {"studies": [PERIODS | {"paths": ["in.zarr"]}], **SMALL})
    run.start(run.target("field.zarr"))
    subprocess.run(["cp", "-r", "new.zarr/.", "in.zarr/"], cwd=tmp_path, check=True)
    assert "since in.zarr changed" in run.start(run.target("field.zarr")).stdout
    np.testing.assert_allclose(read_field(run.results / "field.zarr").values, FIELD.values + 1)


def test_a_store_that_is_too_large_to_hash_counts_by_each_file_s_size_and_time(tmp_path, monkeypatch):
    monkeypatch.setattr(origin, "HASHED_BYTES", 100)
    store = write_store(tmp_path / "in.zarr")
    before = origin.fingerprints([str(store)])
    assert before[str(store)].startswith("size and time") and origin.fingerprints([str(store)]) == before
    os.utime(store / "T2" / "0.0.0", (0, 1e9))
    assert origin.fingerprints([str(store)]) != before


def test_a_geopackage_that_is_saved_while_its_editor_is_open_moves_the_sites(tmp_path):
    write_store(tmp_path / "in.zarr")
    zones, moved = (
        write_layer(tmp_path / name, [box], layer="z") for name, box in (("z.gpkg", WEST), ("e.gpkg", EAST))
    )
    run = Run(tmp_path, {"studies": [PERIODS | {"paths": ["in.zarr"], "constraints": {"exclude": "z.gpkg"}}], **SMALL})

    def longitudes():
        run.start(run.target("recommended/sites.csv"))
        return [float(site["longitude"]) for site in read_csv(run.results / "recommended" / "sites.csv")]

    with closing(sqlite3.connect(moved)) as source, closing(sqlite3.connect(zones)) as editor:
        editor.execute("PRAGMA journal_mode=WAL")
        for (trigger,) in editor.execute("SELECT name FROM sqlite_master WHERE type='trigger'").fetchall():
            editor.execute(f'DROP TRIGGER "{trigger}"')  # they call functions that only GDAL has
        editor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        first, saved = longitudes(), fingerprint_by_another_process(zones)
        editor.execute("UPDATE z SET geom = ?", source.execute("SELECT geom FROM z").fetchone())
        editor.commit()
        assert fingerprint_by_another_process(zones) == saved  # the change is in z.gpkg-wal alone
        assert min(first) > 7.04 and max(first) > 7.07 > max(longitudes())


def fingerprint_by_another_process(path):
    """Closing a database's file would drop the locks that this process holds on it."""
    return subprocess.check_output(["cksum", path])


def siting_record(**settings):
    (study,) = studies_of(resolve({"studies": [PERIODS | {"paths": ["unread"]} | settings]}))
    return wanted_record(study, study.variables[0], "siting")


@pytest.mark.parametrize("name", ["ZONES.{}", "zones.{}", "Zones.{}"])
def test_each_part_of_a_shapefile_counts_in_any_case(tmp_path, name):
    write_layer(tmp_path / "a.shp", projected([WEST], "EPSG:32632"), "EPSG:32632", name=["west"])
    for part in list(tmp_path.iterdir()):
        part.rename(tmp_path / name.format(part.suffix[1:].upper()))
    path = str(tmp_path / name.format("SHP"))
    before = siting_record(constraints={"exclude": path})
    assert set(before.inputs) == set(map(str, tmp_path.iterdir()))
    assert read_polygons(path, Notes()).crs.to_epsg() == 32632
    (tmp_path / name.format("PRJ")).write_text(pyproj.CRS(32633).to_wkt("WKT1_ESRI"))
    assert read_polygons(path, Notes()).crs.to_epsg() == 32633
    assert siting_record(constraints={"exclude": path}) != before


def test_all_that_gdal_reads_for_a_geotiff_counts(tmp_path):
    options = {"width": 2, "height": 2, "count": 1, "dtype": "uint8", "crs": "EPSG:4326", "profile": "baseline"}
    place = rasterio.Affine(0.1, 0, 7, 0, -0.1, 45.2)
    with rasterio.open(path := tmp_path / "people.tif", "w", transform=place, tfw="yes", **options) as raster:
        raster.write(np.ones((1, 2, 2), dtype="uint8"))
    with rasterio.open(path) as raster:
        read = set(raster.files)
    assert len(read) > 1 and read <= set(siting_record(weights=str(path)).inputs)


def listed_season(folder, hours):
    """A config from `init` that must list each file, since another with a like name is not to be read."""
    folder.mkdir(parents=True)
    grid = toy_field(3, 3, hours).to_xarray().drop_vars("site").to_dataset()
    paths = [folder / f"wrfout_d01_{hour:05}.nc" for hour in range(hours)]
    for hour, path in enumerate(paths):
        grid.isel(time=[hour]).to_netcdf(path, encoding={"time": {"units": "hours since 2020-01-01"}})
    shutil.copy(paths[0], folder / "wrfout_d01_00000_restarted.nc")
    assert main(["init", *map(str, paths), "-o", str(folder / "c.yaml")]) == 0
    return read_config(folder / "c.yaml")


@pytest.mark.parametrize(("hours", "depth"), [(48, 14), pytest.param(2184, 0, marks=pytest.mark.slow)])
def test_a_config_may_list_more_files_than_fit_a_command_line(tmp_path, hours, depth):
    run = Run(tmp_path, listed_season(tmp_path.joinpath(*["d" * 200] * depth, "runs"), hours))
    assert len(" ".join(run.config["studies"][0]["paths"])) > 2**17
    assert len(run.start(run.target("field.zarr")).stdout) < 1000
    assert len(read_field(run.results / "field.zarr").times) == hours
    refused = run.changed({"variable": "T9"}).start(run.target("field.zarr"), check=False)
    assert refused.returncode and len(refused.stdout) < 10_000
