"""From a design problem to a network with its fitted models. Only the training period is seen."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.data.derived.recipes import bounds_of
from sensorsite.design import registry
from sensorsite.design.problem import Placement, Problem
from sensorsite.design.reality import Reality
from sensorsite.models.hybrid.records.promise import rmse_with_records
from sensorsite.models.interface import Mapper, Sensors
from sensorsite.models.registry import KERNEL_MODEL, MODELS, Basis, bases_of, in_order, module_of
from sensorsite.models.simulator_error import Evidence, RealRmse
from sensorsite.network.fitted import Network
from sensorsite.network.record import DesignRecord, TrainingTimes

Fitted = tuple[Mapper, float]


def fit_model(problem: Problem, model: str, sensors: Sensors, done: dict[str, Fitted] | None = None) -> Fitted:
    """Fit a model's mapper for these sensors, and forecast its RMSE. `done` keeps the fits for the same sensors."""
    done, entry = {} if done is None else done, MODELS[model]
    if model not in done:
        basis = fit_model(problem, entry.extends, sensors, done)[0] if entry.extends else problem.basis(entry.needs)
        done[model] = module_of(model).fit(problem.training, sensors, basis)
    return done[model]


def forecaster(problem: Problem, model: str) -> Callable[[Sensors], float]:
    """Give a function from sensors to the RMSE that `fit_model` expects of them, for trying many networks."""
    if quick := getattr(module_of(model), "forecaster", None):
        return quick(problem.training, problem.basis(MODELS[model].needs))
    return lambda sensors: fit_model(problem, model, sensors)[1]


def real_rmse(reality: Reality, unseen: float, sensors: Sensors, weights: Floats | None = None) -> RealRmse | None:
    """Give the promise for sensors that leave an RMSE of `unseen` on the simulation, in the cells without one."""
    error, learned = reality
    if learned is None or error.evidence in (Evidence.MEASURED, Evidence.UNKNOWN):
        return error.real_rmse(unseen, len(sensors))
    return error.real_rmse(unseen, len(sensors), rmse_with_records(learned, error, sensors, unseen, weights))


def promise(problem: Problem, mappers: Iterable[Mapper], sensors: Sensors) -> tuple[RealRmse | None, float | None]:
    """Forecast the RMSE in the cells without a sensor: at real stations, and on the simulation.

    It needs a model that forecasts its error cell by cell.
    """
    error = problem.training.simulator_error
    unseen = next((found for mapper in mappers if np.isfinite(found := getattr(mapper, "unseen_rmse", np.nan))), None)
    if error is None or unseen is None:
        return None, unseen
    return real_rmse(Reality(error, problem.learned), unseen, sensors, problem.weights), unseen


def build_network(problem: Problem, strategy: str, n: int, seed: int, models: Sequence[str]) -> Network:
    """Place the sensors and fit each model. `problem` must hold what `registry.bases_needed` names.

    A design that learns a kernel always keeps it as a model, since other designs may need it.
    """
    placement = registry.place(strategy, problem, n, seed)
    return equip(problem, placement, [*models, KERNEL_MODEL] if placement.kernel else models, strategy, seed)


def equip(
    problem: Problem, placement: Placement, models: Sequence[str], strategy: str = "given", seed: int = 0
) -> Network:
    """Fit each model for sensors that have been placed."""
    problem, done = replace(problem, kernel=placement.kernel or problem.kernel), dict[str, Fitted]()
    train, sensors = problem.train, problem.places.sensors(placement.chosen)
    fitted = {name: fit_model(problem, name, sensors, done) for name in in_order(models)}
    mappers, notes = {name: mapper for name, (mapper, _) in fitted.items()}, dict(placement.notes)
    real, unseen = promise(problem, mappers.values(), sensors)

    def degrees(xy: Floats | None) -> Any:
        return None if xy is None else np.stack(train.cells.to_degrees(xy), axis=1).tolist()

    record = DesignRecord(
        strategy=strategy,
        n=len(sensors),
        seed=seed,
        variable=train.variable,
        units=train.units,
        synthetic=train.synthetic,
        training=TrainingTimes.of(train.times),
        expected_rmse={name: expected for name, (_, expected) in fitted.items()},
        expected_real_rmse=real,
        expected_unseen_rmse=unseen,
        simulator_error=problem.training.simulator_error,
        scored_with_noise=True,
        bounds=bounds_of(train),
        also=[],
        start=degrees(placement.start),
        optimum=degrees(placement.optimum),
        device=notes.pop("device", "cpu"),
        notes=notes,
    )
    covariance = problem.covariance if Basis.COVARIANCE in bases_of(models) else None
    places = problem.places.select(placement.chosen)
    network = Network(places, train.cells, mappers, record, covariance, weights=problem.weights)
    return network.knowing(problem.learned) if problem.learned else network


def fit_further(problem: Problem, first: Network, models: Sequence[str], importance: float) -> Network:
    """Fit the models of a further variable's `problem` at the sites of the `first` variable's network."""
    placement = Placement(problem.places.index_of(first.places))
    return equip(problem, placement, models, first.record.strategy, first.record.seed).stating(importance=importance)
