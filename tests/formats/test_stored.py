"""What a release stored must open whole in every later one. Add a folder for each new version; never rewrite one.

Each holds a design made from a small synthetic field, and the scores that it had on that field. The field itself is
held by each version that changed the store.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sensorsite
from sensorsite.config import resolve, studies_of
from sensorsite.core.csv_files import read_csv
from sensorsite.design.siting import Siting
from sensorsite.study.origin import Record, wanted_record
from sensorsite.study.stages import STAGES

SAMPLES = sorted(Path(__file__).parent.glob("version*"))
REVISED = {"field", "reality", "scores", "report"}
"""The stages that give other results than in release 8263123."""


@pytest.fixture(params=SAMPLES, ids=lambda path: path.name)
def sample(request):
    return request.param, json.loads((request.param / "expected.json").read_text())


@pytest.mark.parametrize("folder", [path for path in SAMPLES if (path / "field.zarr").exists()], ids=lambda p: p.name)
def test_a_stored_field_opens(folder):
    expected = json.loads((folder / "expected.json").read_text())
    field = sensorsite.open_field(folder / "field.zarr")
    assert (field.units, field.synthetic, str(field.times[0])) == ("°C", True, "2020-06-01T00:00:00")
    assert field.values.mean() == pytest.approx(expected["mean"], rel=1e-12)
    np.testing.assert_array_equal(xr.open_zarr(folder / "field.zarr")["value"], field.values)


def test_a_stored_design_maps_as_it_did(sample):
    folder, expected = sample
    network = sensorsite.load_network(folder / "design")
    assert [str(site["site"]) for site in network.sites] == [r["site"] for r in read_csv(folder / "design/sites.csv")]
    assert network.expected_real_rmse == (tuple(expected.get("expected_real_rmse", ())) or None)
    scores = sensorsite.evaluate_network(network, sensorsite.open_field(SAMPLES[0] / "field.zarr"))
    assert {model: [s.rmse, s.npll] for model, s in scores.items()} == {
        model: pytest.approx(values, rel=1e-6) for model, values in expected["scores"].items()
    }


def test_a_stored_design_that_is_saved_again_still_maps_as_it_did(sample, tmp_path):
    folder, expected = sample
    sensorsite.load_network(folder / "design").save(tmp_path)
    field = sensorsite.open_field(SAMPLES[0] / "field.zarr")
    for model, scores in sensorsite.evaluate_network(sensorsite.load_network(tmp_path), field).items():
        assert [scores.rmse, scores.npll] == pytest.approx(expected["scores"][model], rel=1e-6)


def test_a_stored_further_variable_maps_as_it_did_within_its_bounds():
    folder, field = Path(__file__).with_name("version5"), sensorsite.open_field(SAMPLES[0] / "field.zarr")
    wind = replace(field, values=np.maximum(field.values[:, ::-1] - 15, 0), variable="wind_speed", units="m/s")
    scores = sensorsite.load_network(folder / "design").evaluate(wind)
    expected = json.loads((folder / "expected.json").read_text())["wind_speed"]
    assert {model: one.rmse for model, one in scores.items()} == pytest.approx(expected, rel=1e-6)


def test_the_ground_and_the_zones_that_were_stored_are_still_there():
    folder = Path(__file__).with_name("version4")
    network = sensorsite.load_network(folder / "design")
    for cells in (network.cells, sensorsite.open_field(folder / "field.zarr").cells):
        assert (cells.ground.height_at(3), cells.ground.land_use_at(3)) == (130, "urban")
        assert cells.ground.land.ravel().tolist() == [0] + [1] * (len(cells) - 1)
    assert [(zone.kind, zone.name) for zone in network.places.zones] == [("exclude", "Lake")]


def test_the_weights_and_the_faults_that_were_stored_are_still_there():
    folder = Path(__file__).with_name("version7")
    network, siting = sensorsite.load_network(folder / "design"), Siting.load(folder / "siting.npz")
    for weights in (network.weights, siting.weights):
        np.testing.assert_allclose(weights / weights[0], np.arange(len(weights)) + 1)
    assert (siting.screening.readings.tolist(), siting.screening.stations.tolist()) == ([5, 17], [5])
    assert siting.screening.told == ["Left out 2 synthetic readings."]


def test_info_holds_all_that_a_stored_design_says(sample):
    stored = json.loads((sample[0] / "design" / "design.json").read_text())
    info = json.loads(json.dumps(sensorsite.load_network(sample[0] / "design").info))
    lacking = dict.fromkeys(["training", "origin", "bounds", "expected_real_rmse", "expected_unseen_rmse"])
    lacking |= {"simulator_error": None, "scored_with_noise": False, "also": []}
    assert info == lacking | {key: stored[key] for key in stored.keys() - {"format", "version", "sensorsite", "sites"}}


def test_stored_records_of_origin_are_still_those_that_their_config_wants(tmp_path, monkeypatch):
    """origin.json holds each record that release 8263123 wrote for a synthetic study of three variables."""
    stored = json.loads(Path(__file__).with_name("origin.json").read_text())
    monkeypatch.chdir(tmp_path)
    for name, text in stored["files"].items():
        Path(name).write_text(text)
    (study,) = studies_of(resolve(stored["config"]))
    homes = {Path(variable.within(".")): variable for variable in study.variables}
    assert {Path(name).stem for name in stored["records"]} == set(STAGES) - {"headline", "previous"}
    for name, record in stored["records"].items():
        Path("record.json").write_text(json.dumps(record))
        wanted = wanted_record(study, homes[Path(name).parents[1]], Path(name).stem)
        assert (Record.read(Path("record.json")) == wanted) == (Path(name).stem not in REVISED), name
