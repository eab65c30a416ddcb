"""Real simulations with their real stations as `observations`, through the whole workflow."""

import json

import pytest
from browser import opened
from runs import Run

from sensorsite.core.csv_files import read_csv

STUDIES = {
    "saopaulo": ("simulated.csv.gz", {"train": ["2018-09-01", "2018-09-30"], "test": ["2018-10-01", "2018-10-31"]}),
    "cmaq_pm25": (
        "grid_2004-06.nc",
        {"variable": "pm25", "train": ["2004-06-01", "2004-06-20"], "test": ["2004-06-21", "2004-06-30"]},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_the_report_sets_the_map_against_the_stations(shared, tmp_path, name):
    folder, (simulation, keys) = shared / "data" / "paired" / name, STUDIES[name]
    study = {"name": name, "paths": [str(folder / simulation)], "observations": str(folder / "observed.csv.gz")}
    run = Run(tmp_path, {"studies": [study | keys], "strategies": ["mil_empirical"], "sensors": [6], "seeds": 1})
    run.start()

    design = json.loads((run.results / "recommended" / "design.json").read_text())
    rows = [row for row in read_csv(run.results / "tables" / "real_stations.csv") if row["loo_rmse"]]
    assert design["simulator_error"]["stations"] > 10 and len(rows) > 10
    assert design["expected_real_rmse"][0] > design["expected_rmse"]["empirical"]
    assert sum(float(row["loo_rmse"]) for row in rows) < sum(float(row["simulation_rmse"]) for row in rows)
    assert 0.8 < sum(float(row["loo_coverage_90"]) for row in rows) / len(rows) < 0.98
    with opened(run.results / "report.html") as page:
        assert page.each("#real h2") == ["Against real stations"]
        assert {row["name"] for row in rows} <= set(page.each("#real td"))
