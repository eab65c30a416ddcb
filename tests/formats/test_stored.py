"""What a release stored must open whole in every later one. Add a folder for each new version; never rewrite one.

Each holds a small synthetic field, a design made from it, and the scores that the design had on that field.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sensorsite
from sensorsite.core.csv_files import read_csv

SAMPLES = sorted(Path(__file__).parent.glob("version*"))


@pytest.fixture(params=SAMPLES, ids=lambda path: path.name)
def sample(request):
    return request.param, json.loads((request.param / "expected.json").read_text())


def test_a_stored_field_opens(sample):
    folder, expected = sample
    field = sensorsite.open_field(folder / "field.zarr")
    assert (field.units, field.synthetic, str(field.times[0])) == ("°C", True, "2020-06-01T00:00:00")
    assert field.values.mean() == pytest.approx(expected["mean"], rel=1e-12)
    np.testing.assert_array_equal(xr.open_zarr(folder / "field.zarr")["value"], field.values)


def test_a_stored_design_maps_as_it_did(sample):
    folder, expected = sample
    network = sensorsite.load_network(folder / "design")
    assert [str(site["site"]) for site in network.sites] == [r["site"] for r in read_csv(folder / "design/sites.csv")]
    scores = sensorsite.evaluate_network(network, sensorsite.open_field(folder / "field.zarr"))
    assert {model: [s.rmse, s.npll] for model, s in scores.items()} == {
        model: pytest.approx(values, rel=1e-6) for model, values in expected["scores"].items()
    }
