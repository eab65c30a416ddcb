"""`sensorsite verify`: its runs by name, its files and its page."""

import platform
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from browser import opened
from verified import grid_of, noisy, readings_of

from sensorsite import verify_simulations
from sensorsite.cli import main
from sensorsite.cli.run_names import named_runs
from sensorsite.core import csv_files
from sensorsite.core.csv_files import read_csv
from sensorsite.report import verify_page

ODD = "=<img src=x onerror=alert(1)> $Zürich^$"
WRFOUT = [f"wrfout_d03_2020-06-0{day}_00:00:00" for day in (1, 6)]
FILES = {run: [f"{run}/{name}" for name in WRFOUT] for run in "ab"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Two synthetic runs whose files have the same names, and readings."""
    monkeypatch.chdir(tmp_path)
    readings_of(gaps=0.02).replace({"station": {"A": ODD}}).to_csv("readings.csv", index=False)
    for seed, (run, paths) in enumerate(FILES.items()):
        Path(run).mkdir()
        grid = grid_of(noisy(1 + seed, seed), LU_INDEX=np.where(np.arange(42) < 14, 13, 10)).assign_attrs(synthetic=1)
        for path, times in zip(paths, (slice(120), slice(120, None)), strict=True):
            grid.isel(time=times).to_netcdf(path)


@pytest.fixture
def no_figures(monkeypatch):
    """Spare the time of drawing."""
    for name in ("by_hour", "station_map", "_png"):
        monkeypatch.setattr(verify_page, name, lambda *_: b"")


def verify(*arguments):
    return main(["verify", "readings.csv", *arguments])


def test_arguments_are_grouped_into_runs_and_named():
    for name in ("run1.nc", "run2.nc", "a/wrfout_d02_2020-06-01_00:00:00", "x=1.nc", "t2m_2019.nc", "t2m_2020.nc"):
        Path(name).touch()
    for arguments, expected in [
        ([*FILES["b"], *FILES["a"]], {"b": FILES["b"], "a": FILES["a"]}),
        (["a/wrfout*", "b/wrfout*"], {"a": ["a/wrfout*"], "b": ["b/wrfout*"]}),
        (["a/", "b"], {"a": ["a/"], "b": ["b"]}),
        (["run1.nc", "run2.nc", "x=1.nc"], {"run1": ["run1.nc"], "run2": ["run2.nc"], "x=1": ["x=1.nc"]}),
        (["t2m_2019.nc", "t2m_2020.nc"], {"t2m": ["t2m_2019.nc", "t2m_2020.nc"]}),
        (["new=run1.nc", "a", "new=run2.nc"], {"new": ["run1.nc", "run2.nc"], "a": ["a"]}),
    ]:
        assert list(named_runs(arguments).items()) == list(expected.items())
    assert list(named_runs(sorted(map(str, Path("a").iterdir())))) == ["wrfout_d02_2020-06-01_00:00:00", "wrfout_d03"]


def test_the_files_hold_what_python_gives(no_figures, capsys):
    assert verify(*FILES["a"], *FILES["b"], "-o", "out/v.nc", "--run-spin-up-hours", "b=24") == 0
    expected = verify_simulations("readings.csv", {"a": "a", "b": {"paths": "b", "spin_up_hours": 24}})
    result = xr.load_dataset("out/v.nc")
    xr.testing.assert_equal(result, expected)
    assert (result.format, result.format_version, result.sizes["time"]) == ("sensorsite verification", 1, 216)
    for dim in ("run", "station", "hour", "month", "extreme"):
        rows, rmse = read_csv(f"out/v.{dim}s.csv"), result["rmse" if dim == "run" else f"rmse_by_{dim}"]
        assert [float(row["rmse"]) for row in rows] == rmse.values.ravel().tolist()
        assert (rows[-1][dim], rows[-1]["synthetic"]) == (str(result[dim].values[-1]), "1")
    assert f"'{ODD}" in Path("out/v.stations.csv").read_text(encoding="utf-8")
    said, page = capsys.readouterr().out, Path("out/v.html").read_text(encoding="utf-8")
    assert all("Run “a” is closest" in text and "SYNTHETIC DATA" in text for text in (said, page))
    assert "Run b: Dropped 24 frames" in page and "<img src=x" not in page


def test_no_input_and_nobody_s_page_is_overwritten_and_a_failure_leaves_nothing(no_figures, capsys, monkeypatch):
    Path("mine.html").write_text("mine")
    before = sorted(Path().rglob("*"))

    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(csv_files, "write_csv", full_disk)
    for arguments, words in [
        (["-o", "readings.csv"], "would overwrite an input"),
        (["-o", FILES["a"][0]], "would overwrite an input"),
        (["-o", "mine.nc"], "mine.html: is not from `sensorsite verify`"),
        (["-o", "v.nc", "--run-units", "c=K"], "--run-units: no run is named c"),
        (["-o", "v.nc", "--run-spin-up-hours", "soon"], "no number of hours"),
        (["-o", "v.nc", "--run-variable", "Q2"], "Set --run-variable to one of them"),
        (["-o", "v.nc"], "cannot be written (No space"),
    ]:
        assert verify("a", *arguments) == 1 and words in capsys.readouterr().err
    assert sorted(Path().rglob("*")) == before


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 390])
def test_the_page_opens_with_the_finding_fits_the_screen_and_keeps_names_as_text(width):
    assert verify("a", f"{ODD[1:].replace('=', ':')}=b", "-o", "v.nc") == 0
    with opened(Path("v.html"), width=width, phone=width < 500, policy=True) as page:
        assert page.evaluate("document.body.innerText").startswith("Run “a” is closest to the stations")
        assert len(page.each("img")) == 6 and ODD in page.each("td")
        assert page.requests == page.errors == page.broken_images == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.slow
def test_one_station_s_daily_values_give_a_page_without_hours():
    readings_of(sites=[9])[::24].to_csv("readings.csv", index=False)
    assert verify("a", "-o", "v.nc") == 0
    assert "no figures by hour" in Path("v.html").read_text(encoding="utf-8") and read_csv("v.hours.csv") == []


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() == "aarch64", reason="the CF checker has no wheel for Linux on ARM")
@pytest.mark.filterwarnings("ignore:The ioos_sos checker is deprecated")
def test_the_file_passes_the_cf_checker(no_figures):
    suite = pytest.importorskip("compliance_checker.runner").CheckSuite
    assert verify("a", "b", "-o", "v.nc") == 0
    suite.load_all_available_checkers()
    with suite().load_dataset("v.nc") as dataset:
        results, crashes = suite().run_all(dataset, ["cf:1.11"], skip_checks=[])["cf:1.11"]
    assert len(results) > 10 and crashes == {}
    assert [result.msgs for result in results if result.value[0] < result.value[1]] == []
