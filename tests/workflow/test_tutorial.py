"""docs/tutorial.md, command for command, with the public ERA5 file served from loopback."""

import os
import re
import sys
from pathlib import Path

import pytest
import xarray as xr
from browser import opened
from loopback import serving
from small_study import succeed

import sensorsite
from sensorsite.core.csv_files import read_csv
from sensorsite.project import ROOT

STEPS = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8"), re.S)


def use_the_planner(folder):
    """Step 3: into the North Sea and back, a move on land, and the download. Returns the page's expected RMSE."""
    with opened(folder / "results/plan/report.html", policy=True) as page:
        page.wait_for_maps()
        page.scroll_to("#your-map")
        left, top, width, height = page.box("#your-map")
        home, sea = page.centre("#your-map .marker"), (left + 0.79 * width, top + 0.12 * height)
        page.drag(home, sea)
        assert "lies in the excluded zone “North Sea”" in " ".join(page.each("#problems li"))
        page.drag(sea, (home[0] + 20, home[1] - 20))
        assert "excluded" not in " ".join(page.each("#problems li"))
        page.download("#download", folder / "downloads").rename(folder / "network.csv")
        assert page.requests == page.errors == []
        return float(page.each("#your-rmse", "e.value")[0])


@pytest.mark.slow
def test_the_tutorial_leads_from_the_download_to_a_map_from_readings(shared, tmp_path):
    first, constrained, built, mapped, again, verified = STEPS
    variables = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "no_proxy": "127.0.0.1"}

    def run(step):
        succeed(["sh", "-ec", step], tmp_path, **variables)

    with serving(shared / "data" / "era5_uk") as address:
        config, found = re.subn(r"https://\S+/", f"{address}/", (ROOT / "config/england.yaml").read_text("utf-8"))
        assert found == 1
        (tmp_path / "config").mkdir()
        (tmp_path / "config/england.yaml").write_text(config, encoding="utf-8")
        run(first)
    field = sensorsite.open_field(tmp_path / "results/england/field.zarr")
    assert field.values.shape == (744, 320) and field.values.mean() == pytest.approx(7.722, abs=1e-3)

    run(constrained)
    promised = use_the_planner(tmp_path)
    run(built)
    network = sensorsite.load_network(tmp_path / "results/built/recommended")
    planned = sensorsite.load_network(tmp_path / "results/plan/recommended")
    downloaded = [float(row["latitude"]) for row in read_csv(tmp_path / "network.csv")]
    assert [site["latitude"] for site in network.sites] == downloaded != [site["latitude"] for site in planned.sites]
    assert promised == pytest.approx(network.info["expected_rmse"][planned.best_model], rel=0.01)

    run(mapped)
    stations = xr.load_dataset(tmp_path / "map.nc")
    assert stations["station_site"][stations["flagged"] > 0].values.tolist() == [network.sites[-1]["site"]]
    with opened(tmp_path / "map.html", policy=True) as page:
        page.wait_for_maps()
        assert page.requests == page.errors == []

    run(again)
    assert "Does the earlier network still hold?" in (tmp_path / "results/next/report.html").read_text(encoding="utf-8")
    refitted = sensorsite.load_network(tmp_path / "results/next/previous/refitted")
    assert [site["latitude"] for site in refitted.sites] == downloaded
    assert len({row["season"] for row in read_csv(tmp_path / "results/next/tables/seasons.csv")}) == 3

    run(verified)
    runs = xr.load_dataset(tmp_path / "verify.nc")
    assert runs["run"].values.tolist() == ["era5", "planted"] and runs.attrs["synthetic"] == 1
    assert runs["bias"].values == pytest.approx([-0.3, -0.3], abs=0.01) and runs["rmse_difference_low"][1] > 0
    assert runs["bias_by_hour"][1].idxmax() == 9
    assert "Run “era5” is closest" in (tmp_path / "verify.html").read_text(encoding="utf-8")
