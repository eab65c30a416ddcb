"""`sensorsite reconstruct` and `sensorsite bias` on synthetic files."""

import platform
import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pyproj
import pytest
import xarray as xr
from fields import grid_cells, write_field

from sensorsite import SensorsiteError, reconstruct
from sensorsite.cli import main
from sensorsite.config import read_config
from sensorsite.core import arrays
from sensorsite.core.cells import Cells
from sensorsite.core.csv_files import read_csv
from sensorsite.operate.map_files import Layer, Maps, grid_degrees, read_layer


@pytest.fixture
def run(design, readings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    readings.to_csv("readings.csv")
    return lambda command, *more: main([command, str(design), *more])


def test_reconstruct_writes_the_map_and_reports_the_stations(run, network, readings, capsys, monkeypatch):
    readings[17] += 3
    readings.drop(columns=36).to_csv("readings.csv")
    expected = reconstruct(network, "readings.csv", model="paper")
    monkeypatch.setattr(arrays, "BLOCK_VALUES", 96 * 15)
    assert run("reconstruct", "readings.csv", "-o", "out/map.nc", "--model", "paper") == 0
    result = xr.load_dataset("out/map.nc")
    xr.testing.assert_allclose(result.drop_vars("reason"), expected.drop_vars("reason"), rtol=1e-6)
    assert (result.format_version, result.synthetic, result["mean"].units) == (1, 1, "degC")
    rows = read_csv("out/map.stations.csv")
    assert [row["station"] for row in rows if row["flagged"] == "1"] == ["17"]
    assert float(rows[0]["loo_rmse"]) == pytest.approx(expected.loo_rmse.values[0])
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line}
    assert "FLAGGED" in lines["17"] and "no readings" in lines["Farm"] and "synthetic" in lines["T2"]

    assert run("reconstruct", "readings.csv", "-o", "grid.nc", "--model", "paper", "--grid") == 0
    on_grid = xr.load_dataset("grid.nc")["mean"]
    assert on_grid.dims == ("time", "row", "column")
    np.testing.assert_allclose(on_grid.values.reshape(96, -1), result["mean"], rtol=1e-6)
    np.testing.assert_array_equal(on_grid.latitude.values.ravel(), result.latitude)


def test_flags_settle_an_ambiguous_table(run, readings, truth, capsys):
    local = readings[:20].shift(2, freq="h") + 273.15
    local.to_csv("local.csv", sep=";", decimal=",", date_format="%d/%m/%Y %H:%M", float_format="%.4f")
    assert run("reconstruct", "local.csv", "-o", "map.nc") == 1
    assert "Set --day-first or --month-first" in capsys.readouterr().err
    assert run("reconstruct", "local.csv", "-o", "map.nc", "--day-first") == 1
    assert "set --units to K" in capsys.readouterr().err
    assert run("reconstruct", "local.csv", "-o", "map.nc", "--day-first", "--units=K", "--timezone=Europe/Rome") == 0
    result = xr.load_dataset("map.nc")
    np.testing.assert_array_equal(result.time, truth.times[:20])
    np.testing.assert_allclose(result["mean"][:, 17], readings[17][:20], atol=0.3)


def test_a_command_advises_only_the_flags_that_would_help(run, readings, truth, capsys):
    readings.stack().rename("a").reset_index().assign(b=1).to_csv("two.csv", index=False)
    coords = {"time": truth.times, "lat": truth.cells.latitude[::7], "lon": truth.cells.longitude[:7]}
    variable = (("time", "lat", "lon"), truth.values.reshape(96, 6, 7), {"units": "K"})
    xr.Dataset({"T2": variable}, coords).to_netcdf("run.nc")

    def advised(*arguments):
        assert run(*arguments, "-o", "out.nc") == 1
        return re.findall(r"--[a-z-]+|`(?:variable|units|paths|region|geo_em|tables)", capsys.readouterr().err)

    flags = ["--variable", "--column", "--skip-rows", "--heading-rows", "--column"]
    assert advised("reconstruct", "two.csv") == advised("bias", "two.csv", "run.nc") == flags
    assert run("reconstruct", "two.csv", "-o", "out.nc", "--variable", "a") == 0
    write_field(truth, "run.zarr")
    assert run("bias", "two.csv", "run.zarr", "-o", "out.nc", "--variable", "a") == 0
    assert run("reconstruct", "two.csv", "-o", "out.nc", "--column", "value=3") == 0
    assert advised("bias", "readings.csv", "run.nc") == []  # --units are the readings'
    assert advised("bias", "readings.csv", "run.nc", "--variable", "T9") == ["--variable"]


def test_no_input_is_overwritten(run, design, readings, tmp_path, capsys):
    readings.to_csv("map.stations.csv")
    (tmp_path / "run.zarr").mkdir()
    (tmp_path / "run.zarr" / "zarr.json").write_text("{}")
    (tmp_path / "link.nc").symlink_to("readings.csv")
    for arguments in [
        ("reconstruct", "readings.csv", "-o", "./readings.csv"),
        ("reconstruct", "readings.csv", "-o", "link.nc"),
        ("reconstruct", "map.stations.csv", "-o", "map.nc"),
        ("reconstruct", "readings.csv", "-o", str(design / "paper.npz")),
        ("bias", "readings.csv", "run.zarr", "-o", "run.zarr/zarr.json"),
    ]:
        assert run(*arguments) == 1
        assert "would overwrite an input" in capsys.readouterr().err


def test_bias_reads_a_wider_simulation_in_kelvin_and_imports_no_jax(run, design, truth, tmp_path):
    kelvin = np.pad(truth.values.reshape(96, 6, 7), ((0, 0), (0, 5), (0, 0)), mode="edge") + 273.15 + 2
    coords = {"time": truth.times, "lat": 45 + 0.02 * np.arange(11), "lon": truth.cells.longitude[:7]}
    xr.Dataset({"T2": (("time", "lat", "lon"), kelvin, {"units": "K"})}, coords).to_netcdf("run.nc")
    script = (
        "import sys; from sensorsite.cli import main; inputs = [sys.argv[1], 'readings.csv'];"
        "sys.exit(main(['bias', *inputs, 'run.nc', '-o', 'bias.nc', '--grid'])"
        " or main(['reconstruct', *inputs, '-o', 'map.nc']) or 'jax' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, design], check=True)
    np.testing.assert_allclose(read_layer("bias.nc", "lasting_bias"), np.full(42, 2), atol=1e-3)
    np.testing.assert_allclose(xr.load_dataset("bias.nc").corrected.values.reshape(96, -1), truth.values, atol=1e-3)
    assert (tmp_path / "bias.png").read_bytes()[1:4] == b"PNG" and (tmp_path / "bias.pdf").read_bytes()[1:4] == b"PDF"


def numbered(cells, times, fail_at=np.inf):
    """Maps in which each value is its site's number."""

    def compute(block):
        if block[-1] >= fail_at:
            raise RuntimeError("NetCDF: HDF error")
        return {"value": np.tile(block.astype(float), (times, 1)), "number": block.astype(float)}

    coords = {"latitude": ("site", cells.latitude), "longitude": ("site", cells.longitude)}
    frame = xr.Dataset(coords={"time": np.datetime64("2020-01-01T00:00:00") + np.arange(times), **coords})
    return Maps(frame, cells, {"value": Layer({}), "number": Layer({}, timed=False)}, compute)


@pytest.mark.parametrize("grid", [False, True])
def test_a_map_is_written_without_being_held_whole(tmp_path, monkeypatch, grid):
    """The region has holes, and a band of rows without any cell."""
    cells = grid_cells(100, 100, 0.001)
    cells = cells.select((np.arange(10_000) % 7 > 0) & (abs(cells.row - 50) > 5))
    monkeypatch.setattr(arrays, "BLOCK_VALUES", 2**16)
    numbered(cells, 1).write(tmp_path / "imports.nc", grid=grid)
    tracemalloc.start()
    numbered(cells, 300).write(tmp_path / "map.nc", grid=grid)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 300 * len(cells) / 5
    last = xr.load_dataset(tmp_path / "map.nc")["value"].values[-1]
    np.testing.assert_array_equal(last[np.isfinite(last)], np.arange(len(cells)))
    np.testing.assert_array_equal(read_layer(tmp_path / "map.nc", "number"), np.arange(len(cells)))


def test_a_failed_write_keeps_the_earlier_map(tmp_path, monkeypatch):
    (tmp_path / "map.nc").write_text("earlier")
    monkeypatch.setattr(arrays, "BLOCK_VALUES", 30)
    with pytest.raises(SensorsiteError, match="cannot be written"):
        numbered(grid_cells(), 3, fail_at=25).write(tmp_path / "map.nc")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("projection", ["+proj=lcc +lat_1=30 +lat_2=60 +lat_0=50 +lon_0=180", "+proj=stere +lat_0=90"])
def test_points_outside_the_region_are_placed_on_its_projection(projection):
    row, column = np.indices((21, 21))
    longitude, latitude = pyproj.Proj(projection)(4000.0 * (column - 10.3), 4000.0 * (row - 10), inverse=True)
    disc = np.hypot(row - 10, column - 10) <= 10
    found = Cells(*map(np.ravel, grid_degrees(Cells(latitude[disc], longitude[disc], row[disc], column[disc]))))
    assert 6371 * np.abs(found.vectors - Cells(latitude.ravel(), longitude.ravel()).vectors).max() < 0.01


@pytest.mark.skipif(platform.machine() == "aarch64", reason="the CF checker has no wheel for Linux on ARM")
@pytest.mark.filterwarnings("ignore:The ioos_sos checker is deprecated")  # another of its checkers, loaded with all
def test_the_files_pass_the_cf_checker(run, network, readings, truth):
    from compliance_checker.runner import CheckSuite

    readings.set_axis(network.places.name, axis="columns").to_csv("named.csv")
    write_field(truth, "run.zarr")
    assert (
        run("reconstruct", "named.csv", "-o", "map.nc")
        == run("reconstruct", "named.csv", "-o", "grid.nc", "--grid")
        == 0
    )
    assert run("bias", "named.csv", "run.zarr", "-o", "bias.nc") == 0
    assert xr.load_dataset("map.nc").sel(station="Zürich Park").station_site == 5
    CheckSuite.load_all_available_checkers()
    for name in ("map.nc", "grid.nc", "bias.nc"):
        with CheckSuite().load_dataset(name) as dataset:
            results, crashes = CheckSuite().run_all(dataset, ["cf:1.11"], skip_checks=[])["cf:1.11"]
        assert len(results) > 10 and crashes == {}
        assert [result.msgs for result in results if result.value[0] < result.value[1]] == []


def test_init_says_what_it_understood_and_keeps_what_it_was_told(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = [f"01/02/2021 {hour}:00,{name},4{i},7,{40 + hour + i}" for hour in range(6) for i, name in enumerate("ABC")]
    (tmp_path / "a.csv").write_text("\n".join(["time (MST),station,lat,lon,temp", *rows]))
    assert main(["init", "a.csv"]) == 1 and "--day-first or --month-first" in capsys.readouterr().err
    assert main(["init", "a.csv", "--day-first", "--units", "degF"]) == 0
    said = capsys.readouterr().out
    assert "temp in degF, read as °C" in said and "column time (MST), in UTC-07:00 as the table states" in said
    study = read_config("sensorsite.yaml")["studies"][0]
    assert (study["units"], study["tables"], study["train"][0]) == ("degF", {"day_first": True}, "2021-02-01T07:00")
