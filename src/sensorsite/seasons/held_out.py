"""Maps' errors at each time of the training period, from models and sites that were chosen without that time."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from sensorsite.core.arrays import Floats, Ints, cell_blocks
from sensorsite.core.field import Field
from sensorsite.design.problem import Problem
from sensorsite.evaluate.differences import Errors
from sensorsite.models.empirical.record import folds
from sensorsite.models.empirical.regression import Estimate
from sensorsite.models.interface import Sensors


def errors_of(mean: Callable[[slice | Ints], Floats], field: Field, weights: Floats | None) -> Errors:
    """Sum a map's squared errors over the cells. `mean` gives its (times, cells) values in some of them."""
    weights = np.ones(len(field.cells)) if weights is None else weights
    squared, count = np.zeros((2, len(field.times)))
    for block in cell_blocks(len(weights), len(field.times)):
        error = mean(block) - field.values[:, block]
        squared += np.nan_to_num(error**2) @ weights[block]
        count += np.isfinite(error) @ weights[block]
    return Errors(field.times, squared, count)


def held_out_errors(problem: Problem, choose: Callable[[Problem], Mapping[str, Sensors]]) -> dict[str, Errors]:
    """Hold each run of the training times out in turn, and map it with the empirical model of the other runs.

    `choose` names some networks, and is given only the covariance of those other runs. So sites that merely suit the
    weather that they were chosen on gain nothing here. A name that some run lacks is dropped.
    """
    train, gp, runs = problem.train, problem.with_covariance().covariance, list[dict[str, Errors]]()
    assert gp is not None
    for held, rest in folds(gp.record, train.hours):
        others, field = replace(gp, record=rest), replace(train, values=train.values[held], times=train.times[held])
        runs.append({})
        for name, sensors in choose(replace(problem, covariance=others)).items():
            readings = sensors.with_noise(train.values[:, sensors.cell])[held]
            estimate = Estimate(others.prior, sensors, field.hours, readings)
            runs[-1][name] = errors_of(estimate.mean, field, problem.weights)
    return {
        name: Errors(train.times, *np.hstack([[run[name].squared, run[name].count] for run in runs]))
        for name in runs[0]
        if all(name in run for run in runs)
    }
