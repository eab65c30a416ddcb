"""A study with `also`, through the workflow."""

import re

import numpy as np
import pytest
from runs import TINY_STUDY, Run
from small_study import outputs

import sensorsite
from sensorsite.core.csv_files import read_csv

ALSO = ["relative_humidity", {"variable": "wind_speed", "importance": 2, "sensor_noise": 0.1}]
VARIABLES = ["T2", "relative_humidity", "wind_speed"]


def config(also=ALSO, **more):
    top = {"strategies": ["mil_empirical", "uniform"], "models": ["empirical"], "sensors": [4], "seeds": 1}
    return {"studies": [TINY_STUDY | {"also": also}], "random_seeds": 1, **top, **more}


@pytest.fixture(scope="module")
def run(run_of_several):
    return run_of_several


@pytest.fixture(scope="module")
def fields(run):
    stores = [run.results / "field.zarr", *(run.results / "also" / name / "field.zarr" for name in VARIABLES[1:])]
    return list(map(sensorsite.open_field, stores))


def test_every_design_is_scored_on_every_variable(run, fields):
    rows = read_csv(run.results / "metrics.csv")
    assert [(row["variable"], row["units"]) for row in rows] == 2 * list(
        zip(VARIABLES, ["°C", "%", "m/s"], strict=True)
    )
    for row, field in zip(rows, 2 * fields, strict=True):
        network = sensorsite.load_network(run.results / "designs" / row["strategy"] / "n4/seed0")
        scores = network.evaluate(field.during(TINY_STUDY["test"]))
        assert float(row["rmse"]) == pytest.approx(scores["empirical"].rmse, rel=1e-5)


def test_python_designs_the_same_and_the_costs_are_against_each_variables_own_network(run, fields):
    trains = [field.during(TINY_STUDY["train"]) for field in fields]
    also = [trains[1], ALSO[1] | {"variable": trains[2]}]
    common = {"models": ["empirical"], "constraints": {"exclude": run.folder / "lake.geojson"}}
    joint = sensorsite.design_network(trains[0], 4, also=also, **common)
    np.testing.assert_array_equal(joint.places.cell, sensorsite.load_network(run.results / "recommended").places.cell)
    for row, train, field in zip(read_csv(run.results / "tables/sharing.csv"), trains, fields, strict=True):
        own = sensorsite.design_network(train, 4, sensor_noise=0.1 * (field.units == "m/s"), **common)
        errors = [network.evaluate(field.during(TINY_STUDY["test"]))["empirical"].rmse for network in (joint, own)]
        assert [float(row["rmse"]), float(row["own_rmse"])] == pytest.approx(errors, rel=1e-5)
    page = (run.results / "report.html").read_text(encoding="utf-8")
    assert "Cost of sharing" in page and "wind_speed from U10, V10" in page


def test_python_and_the_workflow_write_the_same_design_with_the_same_origin(run, tmp_path, monkeypatch):
    monkeypatch.chdir(run.folder)
    source = {"region": TINY_STUDY["region"]}
    air, humidity, wind = (sensorsite.open_field("season", variable=name, **source) for name in (None, *VARIABLES[1:]))
    keywords = {"models": ["empirical"], "constraints": {"exclude": "lake.geojson"}}
    keywords["also"] = [humidity, ALSO[1] | {"variable": wind}]
    sensorsite.design_network(air.during(TINY_STUDY["train"]), 4, **keywords).save(tmp_path)
    assert len(outputs(tmp_path)) == 21
    assert outputs(tmp_path) == outputs(run.results / "designs/mil_empirical/n4/seed0")
    origin = sensorsite.load_network(tmp_path).also["wind_speed"].info["origin"]
    assert (origin["settings"]["paths"], origin["settings"]["train"]) == (["season"], TINY_STUDY["train"])


def test_a_change_reruns_only_what_rests_on_it(run, tmp_path):
    run = run.copied(tmp_path)
    assert run.planned() == {}
    weighed = run.changed({"also": [ALSO[0], ALSO[1] | {"importance": 3}]}).planned()
    assert weighed["design_without_jax"] == 1
    assert not {"preprocess", "siting", "covariance", "learn_simulator_error"} & weighed.keys()
    added = run.changed({"also": [*ALSO, "dew_point"]}).planned()
    assert [added[rule] for rule in ("preprocess", "siting", "covariance", "learn_simulator_error")] == [1, 1, 1, 1]


def test_a_further_variable_s_lost_covariance_is_made_again_and_a_new_seed_then_runs(run, tmp_path):
    run = run.copied(tmp_path)
    (lost := run.results / "also/wind_speed/models/covariance.npz").unlink()
    assert run.planned()["covariance"] == 1
    run.changed(seeds=2).start(run.target("designs/mil_empirical/n4/seed1/also/wind_speed/design.json"))
    assert lost.exists()


@pytest.mark.slow
def test_dropping_the_further_variables_leaves_nothing_of_them_among_the_results(run, tmp_path):
    run = run.copied(tmp_path).changed({"also": None})
    (run.results / "recommended/also/wind_speed/notes.txt").write_text("mine")
    said = run.start().stdout
    assert re.findall("redoing .*", said) == ["redoing the designs and what follows, since `also` changed."]
    left = [path for folder in ("recommended", "designs") for path in (run.results / folder).rglob("also/**/*.*")]
    assert [path.name for path in left] == ["notes.txt"]
    assert not [*run.results.glob("designs/**/also"), *run.results.glob("tables/sharing*")]
    assert run.start().stdout.startswith("Nothing to be done")


def test_a_study_of_one_variable_has_no_trace_of_others(tiny_run):
    assert "variable" not in read_csv(tiny_run.results / "metrics.csv")[0]
    assert not [*tiny_run.results.rglob("also"), *tiny_run.results.rglob("sharing*")]


def test_a_variable_that_cannot_be_derived_stops_the_run_with_its_cause(tmp_path):
    done = Run(tmp_path, config(["precipitation"])).start(check=False)
    assert "sensorsite: error: precipitation: " in done.stdout
    assert done.returncode and "lacks RAINNC" in done.stdout and "Traceback" not in done.stdout


@pytest.mark.slow
def test_real_stations_with_rain_under_every_model(shared, tmp_path):
    folder = shared / "data/molene"
    study = {"name": "molene", "paths": [str(folder / "RADOMEH.tar.gz")], "variable": "t", "simulated": False}
    study |= {"stations": str(folder / "weather_stations.csv"), "also": ["wind_speed", "precipitation"]}
    study |= {"train": ["2014-01-14", "2014-01-20"], "test": ["2014-01-21", "2014-01-31"]}
    run = Run(tmp_path, config(studies=[study], models=["paper", "empirical", "hybrid"], max_steps=20))
    run.start()
    rows = read_csv(run.results / "metrics.csv")
    assert len({(row["strategy"], row["variable"], row["model"]) for row in rows if float(row["rmse"]) > 0}) == 18
    assert sensorsite.load_network(run.results / "recommended").also["precipitation"].info["bounds"] == [0, None]
