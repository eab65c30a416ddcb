"""A rating is noise of the readings, under every model. All fields are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from fields import toy_field

from sensorsite import design_network, evaluate_network
from sensorsite.models.interface import Sensors, rmse
from sensorsite.models.registry import MODELS

FIELD = toy_field(hours=240)
TRAIN, TEST = FIELD.during(["2020-06-01", "2020-06-06"]), FIELD.during(["2020-06-07", "2020-06-10"])


@pytest.fixture(scope="module")
def plain():
    return design_network(TRAIN, 6, strategy="mil")


@pytest.mark.parametrize("rating", [0.1, 1.0])
def test_a_true_rating_does_not_raise_the_error_and_is_in_the_scores(plain, rating):
    rated = design_network(TRAIN, 6, strategy="mil", sensor_noise=rating)
    scores, readings = evaluate_network(rated, TEST), rated.sensors.with_noise(TEST.values[:, rated.sensors.cell])
    assert set(scores) == set(MODELS)
    for model, score in scores.items():
        told = rmse(rated.models[model].condition(rated.sensors, TEST.hours, readings), TEST.values)
        untold = plain.models[model].condition(replace(rated.sensors, noise=np.zeros(6)), TEST.hours, readings)
        assert score.rmse == pytest.approx(told) and told <= 1.02 * rmse(untold, TEST.values)
    assert np.std(readings - TEST.values[:, rated.sensors.cell]) == pytest.approx(rating, rel=0.1)


def test_the_noise_has_the_rating_s_size_and_stays_with_its_cell():
    sensors = Sensors(np.array([4, 9, 2]), np.array([0.5, 0, 2]))
    noise = sensors.with_noise(np.zeros((5000, 3)))
    np.testing.assert_allclose(noise.std(axis=0), sensors.noise, rtol=0.03)
    assert abs(np.corrcoef(noise[:, 0], noise[:, 2])[0, 1]) < 0.05
    np.testing.assert_array_equal(sensors.select([2]).with_noise(np.zeros((5000, 1))), noise[:, 2:])
