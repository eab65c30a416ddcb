"""The workflow follows a user's files, and never writes them."""

import os
import shutil

import netCDF4
import xarray as xr
from small_study import CONFIG, small_run

from sensorsite.data.demo import write_demo
from sensorsite.data.store import read_field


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
