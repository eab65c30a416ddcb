import numpy as np
import pytest
from scipy import stats

from sensorsite.core import arrays
from sensorsite.evaluate.metrics import score
from sensorsite.models.interface import rmse
from sensorsite.models.predictive import Normal


def constant_map(shape, std=1.0):
    return lambda cells: Normal(np.zeros(shape)[:, cells], np.full(shape, std)[:, cells])


def test_a_case_worked_by_hand():
    values = np.array([[0.5, -2.0], [-0.5, 4.0], [1.5, np.nan]])
    scores = score(constant_map(values.shape, 2.0), values, weights=np.array([0.5, 1.5]))
    assert scores.rmse == pytest.approx(np.sqrt(22.75 / 5))
    assert scores.npll == pytest.approx(np.log(2 * np.sqrt(2 * np.pi)) + 22.75 / 5 / 8)
    assert scores.coverage_90 == 4 / 5
    assert scores.extreme_fraction == 3 / 5
    assert scores.weighted_rmse == pytest.approx(np.sqrt((0.5 * 2.75 + 1.5 * 20) / (0.5 * 3 + 1.5 * 2)))
    assert scores.per_cell["rmse"] == pytest.approx([np.sqrt(2.75 / 3), np.sqrt(10)])
    assert scores.per_cell["npll"][1] == pytest.approx(-stats.norm(0, 2).logpdf([-2, 4]).mean())
    assert scores.per_cell["coverage_90"].tolist() == [1, 0.5]
    assert scores.per_cell["extreme_fraction"] == pytest.approx([1 / 3, 1])
    assert rmse(constant_map(values.shape), values, weights=np.array([0.5, 1.5])) == pytest.approx(scores.weighted_rmse)


@pytest.mark.parametrize("std", [0.25, 1.0, 3.0])
def test_miscalibration_area_of_a_normal_of_the_wrong_width(std):
    """P(|error| < σ|Z|) = (2 / π) arctan σ is the area under the curve, which lies on one side of the diagonal."""
    values = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)[:, None]
    scores = score(constant_map(values.shape, std), values)
    assert scores.miscalibration_area == pytest.approx(abs(2 / np.pi * np.arctan(std) - 0.5), abs=2e-3)
    assert scores.per_cell["miscalibration_area"][0] == pytest.approx(scores.miscalibration_area)
    assert scores.coverage_90 == pytest.approx(2 * stats.norm.cdf(std * stats.norm.ppf(0.95)) - 1, abs=1e-4)


def test_scoring_in_blocks_changes_nothing(monkeypatch):
    values = np.random.default_rng(0).normal(size=(30, 11))
    values[:, 4] = np.nan
    whole = score(constant_map(values.shape), values).to_arrays()
    monkeypatch.setattr(arrays, "BLOCK_VALUES", 1600)
    for name, value in score(constant_map(values.shape), values).to_arrays().items():
        np.testing.assert_allclose(value, whole[name], rtol=1e-12)
    assert np.isnan(whole["cell_rmse"][4])
