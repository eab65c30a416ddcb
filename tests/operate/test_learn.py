"""`learn` and `observations`: what they take, what they keep, and what they leave alone. All data are synthetic."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from realities import SIMULATION, TEST, TRAIN, readings, reality, records

from sensorsite import SensorsiteError, design_network, learn, load_network, network_from_sites, open_field, reconstruct
from sensorsite.cli.entry import main

FIELD, REAL, SITES = SIMULATION.during(TRAIN), reality(0.8, 0.3, 0.2), [12, 17, 55, 82, 88]
MODELS, STATIONS = ["empirical", "hybrid"], [*SITES, 3, 31, 47, 64, 99]
TABLE, LATER = records(REAL.during(TRAIN), STATIONS), readings(REAL.during(TEST), SITES)
SAMPLES = Path(__file__).parents[1] / "formats"


@pytest.fixture(scope="module")
def network():
    return network_from_sites(FIELD, SITES, models=MODELS)


def outcome(network, model="hybrid"):
    found = network.map_of(REAL.during(TEST), model)(slice(None))
    return np.stack([found.mean, found.std]).tobytes(), network.expected_real_rmse


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_in_parts_twice_or_as_observations_the_same_is_learned(network, tmp_path):
    once, early = learn(network, TABLE), TABLE["time"] < "2020-06-03"
    learn(network, TABLE[early]).save(tmp_path)
    renamed = TABLE.assign(station=TABLE["station"] + " again")
    same = [learn(tmp_path, TABLE[~early]), learn(tmp_path, TABLE), learn(once, TABLE), learn(once, renamed)]
    same.append(network_from_sites(FIELD, SITES, models=MODELS, observations=TABLE))
    assert [outcome(other) == outcome(once) for other in same] == [True] * 5
    assert same[2].info["records"] == {
        "cells": 10,
        "readings": 1200,
        "left_out": 0,
        "first": "2020-06-01T00:00:00",
        "last": "2020-06-05T23:00:00",
    }
    assert outcome(once)[0] != outcome(network)[0] and network.learned is None
    assert outcome(once, "empirical")[0] == outcome(network, "empirical")[0] and once.sites == network.sites


def test_a_stored_design_learns_its_promise_with_the_study_s_weights(network, tmp_path):
    keywords = {"models": MODELS, "weights": np.where(np.isin(np.arange(100), [3, 31]), 20.0, 1.0)}
    network_from_sites(FIELD, SITES, **keywords).save(tmp_path)
    promise = learn(tmp_path, TABLE).expected_real_rmse
    assert promise == pytest.approx(network_from_sites(FIELD, SITES, observations=TABLE, **keywords).expected_real_rmse)
    assert promise != pytest.approx(learn(network, TABLE).expected_real_rmse, rel=0.01)


def test_a_corrected_reading_replaces_the_earlier_one(network):
    wrong = TABLE.assign(value=TABLE["value"] + (TABLE["station"] == "S3"))
    assert outcome(learn(learn(network, wrong), TABLE)) == outcome(learn(network, TABLE))


def test_no_reading_of_the_test_period_reaches_the_sites_the_map_or_the_promise():
    whole, other = records(REAL, range(0, 100, 4)), records(reality(2.0, 1.0, 1.0, seed=1), range(0, 100, 4))
    tested = whole["time"] >= TEST[0]
    tables = whole[~tested], whole, pd.concat([whole[~tested], other[tested]])
    networks = [design_network(FIELD, 4, models=MODELS, observations=table) for table in tables]
    networks.append(design_network(open_field(FIELD.to_xarray()), 4, models=MODELS, observations=whole, test=TEST))
    assert [outcome(one) == outcome(networks[0]) for one in networks[:3]] == [True] * 3
    assert [(one.sites, one.info["records"]) for one in networks] == [
        (networks[0].sites, networks[0].info["records"])
    ] * 4
    assert design_network(FIELD, 4, models=MODELS, observations=whole, test=[]).info["records"]["readings"] == 6000


def test_scoring_on_times_that_were_learned_from_is_warned_of(network, caplog):
    learn(network, TABLE).evaluate(REAL)
    assert "learned from real readings of 120 times that it is scored on" in caplog.text


def test_observations_of_another_year_inform_the_map_and_their_units_are_checked(network):
    table = TABLE.assign(time=TABLE["time"] - pd.Timedelta(days=365))
    earlier, real = network_from_sites(FIELD, SITES, models=MODELS, observations=table), REAL.during(TEST)
    before, after = (one.evaluate(real)["hybrid"].per_cell["rmse"][STATIONS[5:]].mean() for one in (network, earlier))
    assert after < 0.7 * before and earlier.info["simulator_error"]["stations"] == 10
    with pytest.raises(SensorsiteError, match="look like °F"):
        network_from_sites(FIELD, SITES, models=MODELS, observations=table.assign(value=table["value"] * 1.8 + 32))


def test_a_station_outside_the_region_is_left_out_and_one_without_a_place_is_refused(network, caplog):
    far = records(REAL.during(TRAIN), [5]).assign(station="Harbour", latitude=47.0)
    assert outcome(learn(network, pd.concat([TABLE, far]))) == outcome(learn(network, TABLE))
    assert "left out 1 station outside the region: Harbour" in caplog.text
    with pytest.raises(SensorsiteError, match="station Harbour at "):
        learn(network, far)
    with pytest.raises(SensorsiteError, match="'S3' names none of the design's sites"):
        learn(network, TABLE[TABLE["station"] == "S3"].drop(columns=["latitude", "longitude"]))


def test_a_measured_field_learns_from_later_readings_alone(caplog):
    measured = network_from_sites(REAL.during(TRAIN), SITES, models=MODELS, simulated=False)
    assert learn(measured, TABLE).learned is None and "teaches nothing new" in caplog.text
    taught = learn(measured, records(REAL, STATIONS))
    assert taught.info["records"]["first"].startswith(TEST[0])
    assert taught.expected_real_rmse == measured.expected_real_rmse


def test_each_variable_that_the_readings_hold_is_taught(tmp_path, caplog):
    wind = replace(FIELD, values=np.abs(FIELD.values[:, ::-1] - 10), variable="wind_speed", units="m/s")
    network = network_from_sites(FIELD, SITES, models=MODELS, also=[wind])
    both = TABLE.rename(columns={"value": "T2"}).assign(wind_speed=records(wind, STATIONS)["value"] + 1)
    learn(network, both).save(tmp_path)
    assert load_network(tmp_path).learned and load_network(tmp_path).also["wind_speed"].learned
    first, second = learn(network, TABLE), learn(network, both, variable="wind_speed")
    assert first.learned and not first.also["wind_speed"].learned and "wind_speed learns nothing" in caplog.text
    assert second.also["wind_speed"].learned and not second.learned


@pytest.mark.parametrize("version", ["version1", "version2", "version5", "version6"])
def test_a_design_of_any_release_can_learn(version, tmp_path):
    field = open_field(SAMPLES / "version1" / "field.zarr")
    real = replace(field, values=field.values + np.linspace(-1, 1, len(field.cells)) ** 3)
    before = load_network(SAMPLES / version / "design")
    learn(SAMPLES / version / "design", records(real, range(len(field.cells)))).save(tmp_path)
    assert load_network(tmp_path).evaluate(real)["hybrid"].rmse < 0.7 * before.evaluate(real)["empirical"].rmse


def test_a_design_with_only_the_paper_s_model_is_refused():
    with pytest.raises(SensorsiteError, match=r"no model that can learn .* with hybrid among its `models`"):
        learn(load_network(SAMPLES / "version2" / "design", ["paper"]), TABLE)


@pytest.fixture
def lab(network, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network.save("old")
    TABLE.assign(value=TABLE["value"] + 273.15).to_csv("survey.csv", index=False)
    return tmp_path


def test_the_command_writes_a_new_folder_and_changes_nothing_else(network, lab, capsys):
    before = contents(lab)
    assert main(["learn", "old", "survey.csv", "--units", "K", "-o", "new"]) == 0
    said = capsys.readouterr().out
    assert "air temperature (SYNTHETIC DATA) has learned from 1,200 real readings at 10 places" in said
    assert {path: text for path, text in contents(lab).items() if "new" not in path.parts} == before
    found, expected = (reconstruct(design, LATER) for design in ("new", learn(network, TABLE)))
    np.testing.assert_allclose(found["mean"], expected["mean"], atol=1e-3)
    assert found.attrs["recorded_cells"] == 10
    assert f"should be {json.loads(Path('new/design.json').read_text())['expected_real_rmse'][1]:.2g} °C" in said


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["survey.csv", "--units", "K", "-o", "old"], "would change the design old"),
        (["survey.csv", "--units", "K", "-o", "old/inside"], "would change the design old"),
        (["survey.csv", "--units", "K", "-o", "."], "is there already"),
        (["survey.csv", "--units", "K", "-o", "survey.csv"], "is there already"),
        (["survey.csv", "-o", "new"], "set --units"),
        (["gone.csv", "-o", "new"], "gone.csv"),
    ],
)
def test_the_command_refuses_with_a_remedy_and_loses_nothing(lab, options, words, capsys):
    before = contents(lab)
    assert main(["learn", "old", *options]) == 1
    assert words in capsys.readouterr().err and contents(lab) == before and not Path("new").exists()


def test_a_design_that_has_lost_its_records_says_so_and_one_without_them_leaves_none_behind(network, tmp_path):
    learn(network, TABLE).save(tmp_path)
    load_network(tmp_path, ["empirical"]).save(tmp_path / "part")
    assert load_network(tmp_path / "part").learned is None
    (tmp_path / "records.npz").rename(tmp_path / "kept")
    with pytest.raises(SensorsiteError, match=r"records\.npz: cannot be read .* Copy it again"):
        load_network(tmp_path)
    (tmp_path / "kept").rename(tmp_path / "records.npz")
    network.save(tmp_path)
    assert not (tmp_path / "records.npz").exists()
