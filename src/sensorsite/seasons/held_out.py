"""Maps' errors at each time, in the test period or from models and sites that have not seen that training time."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from sensorsite.core.arrays import Floats, Ints, cell_blocks
from sensorsite.core.field import Field
from sensorsite.data.derived.recipes import bounds_of
from sensorsite.design.problem import Problem
from sensorsite.evaluate.differences import Errors
from sensorsite.models.empirical.record import folds
from sensorsite.models.empirical.regression import Estimate
from sensorsite.models.interface import Sensors


def errors_of(
    mean: Callable[[Ints], Floats], field: Field, weights: Floats | None, cells: Ints | None = None
) -> Errors:
    """Sum a map's squared errors over all cells or some. `mean` gives its (times, cells) values in those asked for."""
    weights = np.ones(len(field.cells)) if weights is None else weights
    cells = np.arange(len(field.cells)) if cells is None else cells
    squared, count = np.zeros((2, len(field.times)))
    for block in cell_blocks(len(cells), len(field.times)):
        error = mean(some := cells[block]) - field.values[:, some]
        squared += np.nan_to_num(error**2) @ weights[some]
        count += np.isfinite(error) @ weights[some]
    return Errors(field.times, squared, count)


def map_errors(problem: Problem, sensors: Sensors, field: Field, cells: Ints | None = None) -> Errors:
    """Map a field with the empirical model's mean, from readings that have their sensors' noise."""
    assert problem.covariance is not None
    readings = sensors.with_noise(field.values[:, sensors.cell])
    least, most = bounds_of(problem.train) or (None, None)
    mean = Estimate(problem.covariance.prior, sensors, field.hours, readings).mean
    return errors_of(lambda some: np.clip(mean(some), least, most), field, problem.weights, cells)


def held_out_errors(
    problem: Problem, choose: Callable[[Problem], Mapping[str, Sensors]], cells: Ints | None = None
) -> dict[str, Errors]:
    """Hold each run of the training times out in turn, and map it with the empirical model of the other runs.

    `choose` names some networks, and is given only the covariance of those other runs. So sites that merely suit the
    weather that they were chosen on gain nothing here. A name that some run lacks is dropped.
    """
    train, gp, runs = problem.train, problem.covariance, list[dict[str, Errors]]()
    assert gp is not None
    for held, rest in folds(gp.record, train.hours):
        others = replace(problem, covariance=replace(gp, record=rest))
        field = replace(train, values=train.values[held], times=train.times[held])
        runs.append({name: map_errors(others, sensors, field, cells) for name, sensors in choose(others).items()})
    return {
        name: Errors(train.times, *np.hstack([[run[name].squared, run[name].count] for run in runs]))
        for name in runs[0]
        if all(name in run for run in runs)
    }
