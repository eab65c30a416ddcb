"""The quick error against kriging the training values themselves, one time after another."""

from dataclasses import replace

import numpy as np
import pytest
from fields import grid_cells, weather_field

from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.empirical.quick import QuickError
from sensorsite.models.interface import Sensors
from sensorsite.network.build import fit_model, forecaster

FIELD = weather_field(grid_cells(5, 6), hours=60)
PRIOR = EmpiricalGP.fit(FIELD.values, FIELD.hours, FIELD.cells.xy, cross_validate=False).prior
EVERY, SENSORS = np.arange(30), Sensors(np.array([3, 11, 26]), np.array([0.0, 0.3, 0.1]))


def test_it_is_the_error_that_kriging_makes_on_the_record():
    k, s, anomalies = PRIOR.covariance(EVERY, EVERY), SENSORS.cell, FIELD.values - FIELD.values.mean(axis=0)
    gain = np.linalg.solve(k[np.ix_(s, s)] + np.diag(PRIOR.reading_noise(SENSORS.noise)), k[s])
    expected = ((anomalies - anomalies[:, s] @ gain) ** 2).mean(axis=0) + SENSORS.noise**2 @ gain**2
    np.testing.assert_allclose(QuickError(PRIOR, SENSORS).squared(EVERY), expected, atol=1e-9)


@pytest.mark.parametrize("count", [0, 3])
def test_one_more_sensor_gives_what_the_larger_network_gives(count):
    values = np.where(np.random.default_rng(0).random(FIELD.values.shape) < 0.1, np.nan, FIELD.values)
    prior = EmpiricalGP.fit(values, FIELD.hours, FIELD.cells.xy, cross_validate=False).prior
    sensors, weights = SENSORS.select(slice(count)), np.linspace(0, 1, 30)
    candidates = Sensors(np.array([0, 12, 29]), np.array([0.2, 0.0, 0.0]))
    larger = [
        Sensors(np.append(sensors.cell, cell), np.append(sensors.noise, noise))
        for cell, noise in zip(candidates.cell, candidates.noise, strict=True)
    ]
    expected = [QuickError(prior, one).squared(EVERY) @ weights for one in larger]
    np.testing.assert_allclose(QuickError(prior, sensors).mean_with_each(candidates, EVERY, weights), expected)


@pytest.mark.parametrize("model", ["empirical", "hybrid"])
@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_the_forecast_of_many_networks_is_what_a_full_fit_expects(model, noise):
    field = weather_field(grid_cells(5, 6))
    gaps = np.random.default_rng(0).random(field.values.shape) < 0.1
    field = replace(field, values=np.where(gaps, np.nan, field.values))
    problem = Problem(field, Places.everywhere(field.cells), np.linspace(0, 2, 30)).with_covariance()
    forecast = forecaster(problem, model)
    for cells in ([3], [0, 14, 29]):
        sensors = Sensors(np.array(cells), np.full(len(cells), noise))
        assert forecast(sensors) == pytest.approx(fit_model(problem, model, sensors)[1], rel=1e-8)
