import json
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from fields import toy_field, toy_record

import sensorsite
from sensorsite.core.csv_files import read_csv
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.evaluate import planning
from sensorsite.evaluate.planning import recommend, sensors_needed
from sensorsite.evaluate.what_if import WhatIf
from sensorsite.models.empirical import mapper

FIELD = toy_field(hours=144)
TRAIN, TEST = FIELD.during(["2020-06-01", "2020-06-04"]), FIELD.during(["2020-06-05", "2020-06-06"])


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    stations = tmp_path_factory.mktemp("stations") / "stations.csv"
    stations.write_text('name,latitude,longitude,noise\n"=SUM(A1) <b>&",45.0412,7.0571,0.3\n')
    return sensorsite.design_network(TRAIN, 5, existing=stations, constraints={"min_distance_km": 3})


def test_the_public_names_all_exist_and_importing_them_is_put_off():
    assert all(getattr(sensorsite, name) for name in sensorsite.__all__)
    code = "import sys, sensorsite; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_values_away_from_the_sensors_change_no_prediction(network):
    values = np.random.default_rng(0).normal(50, 9, TEST.values.shape)
    values[:, network.sensors.cell] = TEST.values[:, network.sensors.cell]
    for model in network.models:
        real, other = (network.map_of(field, model)(slice(None)) for field in (TEST, replace(TEST, values=values)))
        np.testing.assert_array_equal(real.mean, other.mean)
        np.testing.assert_array_equal(real.std, other.std)


def test_a_saved_network_scores_the_same_and_keeps_other_files(network, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    network.save(tmp_path)
    loaded = sensorsite.load_network(tmp_path)
    assert loaded.sites == network.sites
    for model, scores in sensorsite.evaluate_network(loaded, TEST).items():
        assert scores.npll == sensorsite.evaluate_network(network, TEST)[model].npll
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("model", ["paper", "empirical", "hybrid"])
def test_a_network_that_was_loaded_with_one_model_is_saved_with_that_one(network, tmp_path, model):
    for name in ("whole", "part"):
        network.save(tmp_path / name)
    for name in ("part", "new", "whole"):
        sensorsite.load_network(tmp_path / "whole", [model]).stating(seed=int(name == "part")).save(tmp_path / name)
    expected = network.evaluate(TEST)[model].rmse
    for name in ("part", "new"):
        assert {one: s.rmse for one, s in sensorsite.load_network(tmp_path / name).evaluate(TEST).items()} == {
            model: expected
        }
        assert {path.stem for path in (tmp_path / name).glob("*.npz")} - {"cells", "covariance"} == {model}
    assert list(sensorsite.load_network(tmp_path / "whole").models) == list(network.models)  # its own folder loses none


def test_info_is_the_stored_record_and_keeps_what_a_user_adds(network, tmp_path):
    network.save(tmp_path)
    loaded, stored = sensorsite.load_network(tmp_path), json.loads((tmp_path / "design.json").read_text())
    assert (
        loaded.info
        == network.info
        == {key: stored[key] for key in stored.keys() - {"format", "version", "sensorsite", "sites"}}
    )
    loaded.info["approved"] = "in May"
    loaded.save(tmp_path)
    assert sensorsite.load_network(tmp_path).info["approved"] == "in May"


@pytest.mark.parametrize("models", [["hybrid"], ["hybrid", "empirical"]])
def test_the_hybrid_model_takes_the_empirical_model_s_calibration(monkeypatch, models):
    calls, calibrate = [], mapper.calibrate
    monkeypatch.setattr(mapper, "calibrate", lambda *arguments: calls.append(1) or calibrate(*arguments))
    network = sensorsite.design_network(TRAIN, 3, models=models)
    assert len(calls) == 1 and set(network.models) == set(models)


def test_sites_come_as_csv_geojson_and_kml_with_names_as_text(network, tmp_path):
    network.save(tmp_path)
    first = read_csv(tmp_path / "sites.csv")[0]
    assert list(first.items())[:4] == [
        ("site", "16"),
        ("latitude", "45.0412"),
        ("longitude", "7.0571"),
        ("existing", "True"),
    ]
    assert ",'=SUM(A1)" in (tmp_path / "sites.csv").read_text()
    feature = json.loads((tmp_path / "sites.geojson").read_text())["features"][0]
    assert feature["geometry"]["coordinates"] == [7.0571, 45.0412]
    marks = ElementTree.parse(tmp_path / "sites.kml").findall(".//{*}Placemark")
    assert len(marks) == 5
    assert marks[0].find("{*}name").text == "=SUM(A1) <b>&"


def test_newer_and_damaged_designs_are_refused(network, tmp_path):
    network.save(tmp_path)
    np.savez(tmp_path / "paper.npz", header=np.array([object()]))
    with pytest.raises(sensorsite.SensorsiteError, match=r"paper\.npz: cannot be read"):
        sensorsite.load_network(tmp_path)
    design = tmp_path / "design.json"
    design.write_text(json.dumps(json.loads(design.read_text()) | {"version": 99}))
    with pytest.raises(sensorsite.SensorsiteError, match="Upgrade sensorsite"):
        sensorsite.load_network(tmp_path)


def test_the_api_names_a_wrong_setting_or_field(network):
    with pytest.raises(sensorsite.SensorsiteError, match="Did you mean `likelihood`"):
        sensorsite.design_network(TRAIN, 3, likelyhood="poisson")
    with pytest.raises(sensorsite.SensorsiteError, match="same domain and region"):
        sensorsite.evaluate_network(network, toy_field(7, 6))


@pytest.mark.parametrize(("target", "expected"), [(None, 3), (0.55, 1), (0.1, 3)])
def test_the_recommendation_is_the_best_of_the_least_size_that_reaches_the_target(target, expected):
    designs = [
        toy_record(n=n, expected_rmse={"paper": 1.0, "empirical": rmse})
        for n, rmse in ((3, 0.7), (3, 0.5), (6, 0.4), (6, 0.3))
    ]
    assert recommend(designs, target)[0] == expected


@pytest.mark.parametrize("model", ["paper", "empirical"])
def test_sensors_needed_brackets_the_target(network, model):
    problem = Problem(TRAIN, Places.everywhere(TRAIN.cells), kernel=network.models["paper"])
    problem = replace(problem, covariance=network.models["empirical"].gp)
    curve = {row["n"]: row["expected_rmse"] for row in sensors_needed(problem, model, 3, None)}
    assert list(curve) == [1, 2, 3, 4, 6]
    rows = sensors_needed(problem, model, 1, target_rmse=0.999 * min(curve.values()))
    enough = next(i for i, row in enumerate(rows) if row["reaches_target"])
    assert rows[enough]["n"] == rows[enough - 1]["n"] + 1 > 6


def test_sensors_needed_makes_each_greedy_choice_once(network, monkeypatch):
    problem = Problem(TRAIN, Places.everywhere(TRAIN.cells), covariance=network.models["empirical"].gp)
    added, greedy = [], planning.greedy

    def watched(gains, places, n, start):
        added.append(n - len(start))
        chosen = greedy(gains, places, n, start)
        np.testing.assert_array_equal(chosen, greedy(gains, places, n))
        return chosen

    monkeypatch.setattr(planning, "greedy", watched)
    assert sensors_needed(problem, "empirical", 3, None)[-1]["n"] == sum(added) == 6


def test_what_if_answers_equal_scoring_the_changed_network(network):
    places = replace(Places.everywhere(TRAIN.cells), min_distance_km=3.0).joined(network.places.select([0]))
    what_if, model = WhatIf(network, TEST), network.best_model

    def error_with(changed):
        return sensorsite.evaluate_network(replace(network, places=changed), TEST)[model].rmse

    dearest = what_if.sensor_loss()[0]
    assert dearest["rmse"] == pytest.approx(error_with(network.places.select(network.places.cell != dearest["site"])))
    assert dearest["rmse_increase"] == pytest.approx(dearest["rmse"] - error_with(network.places))

    alternatives = what_if.alternatives(places)
    assert {row["site"] for row in alternatives} == set(network.places.cell[1:])
    for row in alternatives:
        others = network.places.select(network.places.cell != row["site"])
        assert np.linalg.norm(others.xy - TRAIN.cells.xy[row["alternative"]], axis=1).min() >= 3
    assert row["rmse"] == pytest.approx(error_with(others.joined(places.select([row["alternative"] + 1]))))

    wrong = {(row["error"], row["size"], row["model"]): row["rmse"] for row in what_if.wrong_simulator()}
    assert wrong["none", 0, model] < wrong["local, fixed", 0.5, model] < wrong["local, fixed", 2.0, model]
    assert wrong["broad, fixed", 2.0, model] < wrong["local, fixed", 2.0, model]


def test_sensors_needed_goes_on_until_reality_reaches_the_target_unless_it_never_can(network):
    problem = Problem(TRAIN, Places.everywhere(TRAIN.cells), covariance=network.covariance)
    last = sensors_needed(problem, "empirical", 2, None)[-1]
    rows = sensors_needed(problem, "empirical", 1, target_rmse=0.99 * last["real_rmse"])
    enough = next(i for i, row in enumerate(rows) if row["reaches_target_in_reality"])
    assert rows[enough]["n"] == rows[enough - 1]["n"] + 1 > last["n"]
    assert all(row["real_rmse"] > row["real_rmse_floor"] > 0 for row in rows)
    assert sensors_needed(problem, "empirical", 1, target_rmse=0.99 * last["real_rmse_floor"])[-1]["n"] < 5
