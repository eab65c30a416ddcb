"""What a finished run holds, and what a change to it redoes."""

import json
import os
import re
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from runs import TINY_STUDY

import sensorsite
from sensorsite import project
from sensorsite.core.csv_files import read_csv

DESIGN_RULES = ("design", "design_without_jax")


def test_metrics_hold_every_design_under_every_model(tiny_run):
    rows = read_csv(tiny_run.results / "metrics.csv")
    assert ",".join(list(rows[0])[:10]) == (
        "study,strategy,n,seed,model,rmse,npll,miscalibration_area,coverage_90,extreme_fraction"
    )
    assert Counter(row["strategy"] for row in rows) == {
        **dict.fromkeys(("mil", "mil_empirical", "mi"), 6),
        **dict.fromkeys(("uniform", "lhs"), 12),
        **dict.fromkeys(("mes", "imse"), 3),
    }


def test_every_map_beats_a_naive_one_and_the_designs_beat_chance(tiny_run):
    rows = read_csv(tiny_run.results / "metrics.csv")
    test = sensorsite.open_field(tiny_run.results / "field.zarr").during(TINY_STUDY["test"]).values
    for row in rows:
        sites = read_csv(tiny_run.results / "designs/{strategy}/n{n}/seed{seed}/sites.csv".format(**row))
        flat = test[:, [int(site["site"]) for site in sites]].mean(axis=1, keepdims=True)
        flat_rmse = np.sqrt(np.mean((test - flat) ** 2))
        # The paper's model knows no cell's own mean, so from poor sites it can only be held to follow the weather.
        assert 0.02 < float(row["rmse"]) < (test.std() / 3 if row["model"] == "paper" else flat_rmse / 2), row

    def rmse(*key):
        return [float(row["rmse"]) for row in rows if (row["strategy"], row["model"], row["n"]) == key]

    for strategy, model in (("mil", "paper"), ("mil_empirical", "empirical")):
        assert max(rmse(strategy, model, "6")) < min(rmse("uniform", model, "6") + rmse(strategy, model, "4"))


def test_existing_sensors_stand_unmoved_in_every_design(tiny_run):
    tables = list(tiny_run.results.glob("designs/*/*/*/sites.csv"))
    assert len(tables) == 16
    for table in tables:
        sites = read_csv(table)
        assert len({site["site"] for site in sites}) == int(table.parents[1].name[1:])
        existing = [(s["latitude"], s["longitude"], s["noise"]) for s in sites if s["existing"] == "True"]
        assert existing == [("35.001", "-100.001", "0.2"), ("35.02", "-99.98", "0.05")]


def test_other_strategies_are_scored_with_the_hyperparameters_of_mil_at_their_size(tiny_run):
    def model(design):
        with np.load(tiny_run.results / "designs" / design / "paper.npz") as arrays:  # each network weighs its ratings
            return {name: array.tobytes() for name, array in arrays.items() if name != "rating_share"}

    assert model("uniform/n4/seed1") == model("mil/n4/seed0") != model("mil/n6/seed0") == model("imse/n6/seed0")


def test_the_run_ends_with_the_summary_and_where_the_results_are(tiny_run):
    ending = (tiny_run.folder / "terminal.txt").read_text(encoding="utf-8").rstrip()
    assert ending.endswith(str(tiny_run.results / "report.html"))
    assert (tiny_run.results / "tables" / "brief.txt").read_text(encoding="utf-8") in ending
    assert f"\n{tiny_run.config['studies'][0]['name']}: the recommendation (SYNTHETIC DATA)\n" in ending
    assert ending.index("How good in reality?") < ending.index("misses your target") < ending.index("Sites chosen by")
    assert not re.search(
        r"RMSE|T2|MIL|input field|\d\.\d{3}", ending[ending.index("Recommended: ") : ending.index("Results:")]
    )
    assert "bound" in (tiny_run.results / "logs/designs/mil/n4/seed0.log").read_text(encoding="utf-8")


def test_the_recommendation_and_the_removal_say_how_they_came_about(tiny_run):
    design = json.loads((tiny_run.results / "recommended" / "design.json").read_text())
    rivals = [float(row["expected_rmse"]) for row in read_csv(tiny_run.results / "metrics.csv") if row["n"] == "6"]
    assert min(design["expected_rmse"].values()) == min(rivals)
    assert "none reaches the target" in design["reason"]
    removal = read_csv(tiny_run.results / "tables" / "removal.csv")
    assert [(row["rank"], row["method"]) for row in removal] == [("1", "exhaustive")] * 3 + [("2", "exhaustive")] * 3


def test_a_change_redoes_only_what_depends_on_it(tiny_run, tmp_path):
    run = tiny_run.copied(tmp_path)
    assert run.planned() == {}
    assert run.changed(device="cpu").planned() == {"origin": 1, "report_page": 1, "all": 1}  # it shows it

    seed = run.changed(random_seeds=3).planned()
    assert (seed["design_without_jax"], seed["evaluate"]) == (4, 4)
    assert not {"design", "preprocess", "covariance", "siting"} & set(seed)

    size = run.changed(sensors=[4, 5, 6]).planned()
    assert (size["design"], size["design_without_jax"], size["evaluate"]) == (1, 6, 7)

    period = run.changed({"test": ["2013-06-06", "2013-06-06"]}).planned()
    assert period["evaluate"] == 16
    assert not {*DESIGN_RULES, "preprocess", "covariance", "siting", "recommend", "sensors_needed", "planner"} & set(
        period
    )

    training = run.changed({"train": ["2013-06-02", "2013-06-04"]}).planned()
    assert (training["design"] + training["design_without_jax"], training["covariance"]) == (16, 1)
    assert "preprocess" not in training


@pytest.mark.parametrize("snakefile", ["Snakefile", "workflow/Snakefile"])
def test_a_dry_run_imports_nothing_heavy_and_opens_no_data(tmp_path, snakefile):
    os.mkfifo(tmp_path / "wrfout_d01")  # opening it would block for ever
    few = "seeds: 1\nrandom_seeds: 1\nexperiment_settings: {sweeps: [[6]], simulator_error: {replications: 1}}\n"
    study = "{name: a, paths: [wrfout_d01], train: [2013-06-01, 2013-06-02], test: [2013-06-03, 2013-06-04]}"
    (tmp_path / "c.yaml").write_text(f"studies: [{study}]\nexperiments: all\n{few}")
    command = [sys.executable, "-X", "importtime", "-m", "snakemake", "-n", "-s", project.ROOT / snakefile]
    done = subprocess.run(
        [*command, "--configfile", "c.yaml"], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stdout + done.stderr[-3000:]
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines() if line.startswith("import time")}
    assert "sensorsite.config" in imported
    assert not imported & {"jax", "xarray", "zarr", "matplotlib", "netCDF4", "dask"}
