"""Streaming into the store, the store itself, and the limits."""

import errno
import shutil
import socket
import subprocess
import sys
import tracemalloc
import warnings
from dataclasses import replace

import dask
import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr
from data.seasons import HOUR, START, assert_reads_as, celsius, cf, save, wrf
from fields import toy_field, write_field

from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.data import sources, store
from sensorsite.data.files import limits
from sensorsite.data.sources import open_field, preprocess
from sensorsite.data.store import read_field, read_header


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(store, "CHUNK_FRAMES", 3)


def test_the_store_holds_the_field_and_xarray_opens_it(tmp_path, small_chunks):
    clean, target = wrf(), tmp_path / "field.zarr"
    paths = [
        str(save(clean.isel(Time=frames), tmp_path / f"in/{frames[0]}")) for frames in ([0, 1, 2, 3], [4, 5, 6, 7])
    ]
    before = {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in (tmp_path / "in").iterdir()}
    preprocess({"paths": paths, "region": None, "variable": None}, target)
    assert before == {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in (tmp_path / "in").iterdir()}
    (target / ".snakemake_timestamp").touch()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_reads_as(read_field(target), clean)
        assert_reads_as(open_field(target), clean)
        dataset = xr.open_zarr(target)
    assert (dataset.value.dims, dataset.value.units, dataset.time[1]) == (("time", "site"), "degC", START + HOUR)
    assert {"latitude", "longitude", "site"} <= set(dataset.coords)
    attrs = read_header(target).attrs
    assert (attrs["has_gaps"], attrs["notes"], attrs["inputs"]) == (False, [], paths)


def test_empty_cells_and_frames_leave_the_store(tmp_path, small_chunks):
    data = cf(8)
    data.t2m[:, 0] = data.t2m[4] = data.t2m[:3, 1, 0] = np.nan  # the last is a cell that starts late, and stays
    preprocess({"paths": [save(data, tmp_path / "a.nc")]}, tmp_path / "field.zarr")
    np.testing.assert_array_equal(read_field(tmp_path / "field.zarr").values, np.delete(celsius(data)[:, 4:], 4, 0))
    attrs = read_header(tmp_path / "field.zarr").attrs
    assert attrs["has_gaps"] and "Dropped 4 cells with no value at all." in attrs["notes"]


def test_a_period_reads_only_its_own_chunks(tmp_path, small_chunks):
    field, target = toy_field(hours=12), tmp_path / "field.zarr"
    write_field(field, target)
    shutil.rmtree(target / "value/c/2")
    period = [["2020-06-01T01:00", "2020-06-01T04:00"], ["2020-06-01T10:00", "2020-06-01"]]
    np.testing.assert_array_equal(read_field(target, period).values, field.during(period).values)
    with pytest.raises(SensorsiteError, match="chunk 2 is missing"):
        read_field(target)


def test_stations_and_flags_survive_the_store(tmp_path):
    field = toy_field(1, 2, hours=3)
    field = replace(field, cells=Cells(field.cells.latitude, field.cells.longitude, names=np.array(["=é", "007"])))
    write_field(field, tmp_path / "field.zarr")
    back = read_field(tmp_path / "field.zarr")
    assert (back.cells.names.tolist(), back.cells.row, back.synthetic, back.variable) == (
        ["=é", "007"],
        None,
        True,
        "T2",
    )
    zarr.open_group(tmp_path / "field.zarr").attrs["version"] = 99
    with pytest.raises(SensorsiteError, match="newer"):
        read_header(tmp_path / "field.zarr")


def test_light_modules_import_nothing_heavy():
    code = """
import sys
import sensorsite.data.files.paths
assert "numpy" not in sys.modules
import sensorsite.data.store, sensorsite.core.csv_files
assert not {"xarray", "pandas", "dask", "jax"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_full_disk_leaves_nothing_and_the_rerun_works(tmp_path, small_chunks, monkeypatch):
    source, target = {"paths": [save(wrf(), tmp_path / "wrfout")]}, tmp_path / "out/field.zarr"

    def fill_up(path, start, values):
        if start:
            raise OSError(errno.ENOSPC, "No space left on device")
        store.write_frames(path, start, values)

    with monkeypatch.context() as patch, pytest.raises(SensorsiteError, match="No space left"):
        patch.setattr(sources, "write_frames", fill_up)
        preprocess(source, target)
    assert not list(target.parent.iterdir())
    (target.parent / ".partial.field.zarr/all").mkdir(parents=True)  # as a killed job leaves it
    preprocess(source, target)
    assert_reads_as(read_field(target), wrf())
    with pytest.raises(SensorsiteError, match="its own inputs"):
        preprocess({"paths": [target]}, target)


def test_memory_is_flat_in_the_length_of_the_season(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "CHUNK_FRAMES", 10)
    peaks = []
    for frames in (30, 300):
        path = save(cf(frames, np.linspace(40, 50, 80), np.linspace(0, 10, 80)), tmp_path / f"{frames}.nc")
        tracemalloc.start()
        preprocess({"paths": [path]}, tmp_path / "field.zarr")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < min(1.5 * peaks[0], 8 * 300 * 6400 / 2)


@pytest.mark.slow
def test_a_distributed_scheduler_does_the_reading(tmp_path, small_chunks):
    from distributed import Client, LocalCluster

    clean = wrf()
    for frames in ([0, 1, 2, 3], [4, 5, 6, 7]):
        save(clean.isel(Time=frames), tmp_path / f"in/{frames[0]}")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, local_directory=tmp_path, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        preprocess({"paths": [tmp_path / "in"]}, tmp_path / "field.zarr", scheduler=cluster.scheduler_address)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 2 + 3
    assert_reads_as(read_field(tmp_path / "field.zarr"), clean)


def test_a_scheduler_that_does_not_answer(tmp_path):
    with socket.socket() as unused, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(SensorsiteError, match="No dask scheduler answers"):
            preprocess({"paths": [save(wrf(), tmp_path / "wrfout")]}, tmp_path / "field.zarr", scheduler=address)


def _hollow(path, frames, side):
    """A file that declares many values and stores none."""
    with netCDF4.Dataset(path, "w") as file:
        axes = {"time": np.arange(frames), "lat": np.linspace(0, 50, side), "lon": np.linspace(0, 50, side)}
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        file["time"].units = "hours since 2000-01-01"
        file.createVariable("t2m", "f4", tuple(axes), chunksizes=(1, 2, 2)).units = "K"
    return path


@pytest.mark.parametrize(
    ("frames", "side", "message"),
    [
        (2, 1500, r"2,250,000 cells are over the limit of 2,000,000.*GB.*smaller `region`"),
        (1_000_001, 2, r"1,000,001 times are over the limit.*fewer files"),
        (3000, 1000, r"3,000,000,000 values are over the limit.*24\.00 GB"),
        (2, 40_000, "1,600,000,000 points.*Cut out your region"),
    ],
)
def test_sizes_past_the_limits_are_refused_before_any_value_is_read(tmp_path, frames, side, message):
    with pytest.raises(SensorsiteError, match=message):
        preprocess({"paths": [_hollow(tmp_path / "huge.nc", frames, side)]}, tmp_path / "field.zarr")


@pytest.mark.parametrize(("times", "cells"), [(22_080, 20_000), (7_200, 150_000), (720, 1_500_000), (876_000, 314)])
def test_ten_times_a_large_study_is_within_the_limits(times, cells):
    limits.check_size("season", times, cells)
