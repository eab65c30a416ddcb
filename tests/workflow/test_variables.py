"""A study with `also`, through the workflow."""

import numpy as np
import pytest
from runs import TINY_STUDY, Run

import sensorsite
from sensorsite.core.csv_files import read_csv

ALSO = ["relative_humidity", {"variable": "wind_speed", "importance": 2, "sensor_noise": 0.1}]
VARIABLES = ["T2", "relative_humidity", "wind_speed"]


def config(also=ALSO, **more):
    top = {"strategies": ["mil_empirical", "uniform"], "models": ["empirical"], "sensors": [4], "seeds": 1}
    return {"studies": [TINY_STUDY | {"also": also}], "random_seeds": 1, **top, **more}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    run = Run(tmp_path_factory.mktemp("several"), config())
    run.start()
    return run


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
    joint = sensorsite.design_network(trains[0], 4, also=also, models=["empirical"])
    np.testing.assert_array_equal(joint.places.cell, sensorsite.load_network(run.results / "recommended").places.cell)
    for row, train, field in zip(read_csv(run.results / "tables/sharing.csv"), trains, fields, strict=True):
        own = sensorsite.design_network(train, 4, models=["empirical"], sensor_noise=0.1 * (field.units == "m/s"))
        errors = [network.evaluate(field.during(TINY_STUDY["test"]))["empirical"].rmse for network in (joint, own)]
        assert [float(row["rmse"]), float(row["own_rmse"])] == pytest.approx(errors, rel=1e-5)
    page = (run.results / "report.html").read_text(encoding="utf-8")
    assert "Cost of sharing" in page and "wind_speed from U10, V10" in page


def test_a_change_reruns_only_what_rests_on_it(run):
    assert run.planned() == {}
    weighed = Run(run.folder, config([ALSO[0], ALSO[1] | {"importance": 3}])).planned()
    assert weighed["design_without_jax"] == 1 and not {"preprocess", "learn_covariance"} & weighed.keys()
    assert Run(run.folder, config([*ALSO, "dew_point"])).planned()["preprocess"] == 1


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
