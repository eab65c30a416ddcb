"""From a design problem to a network with its fitted models. Only the training period is seen."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.data.derived.bounds import bounds_of
from sensorsite.design import registry
from sensorsite.design.problem import Placement, Problem
from sensorsite.models.interface import Mapper, Sensors
from sensorsite.models.registry import KERNEL_MODEL, MODELS, Basis, bases_of, in_order, module_of
from sensorsite.network.fitted import FittedNetwork
from sensorsite.network.training_times import TrainingTimes


def fit_model(problem: Problem, model: str, sensors: Sensors) -> tuple[Mapper, float]:
    """A model's mapper for these sensors, and the RMSE that the training period lets one expect."""
    return module_of(model).fit(problem.training, sensors, problem.basis(MODELS[model].needs))


def forecaster(problem: Problem, model: str) -> Callable[[Sensors], float]:
    """For trying many networks: a function from sensors to the RMSE that `fit_model` expects of them."""
    if quick := getattr(module_of(model), "forecaster", None):
        return quick(problem.training, problem.basis(MODELS[model].needs))
    return lambda sensors: fit_model(problem, model, sensors)[1]


def promise(problem: Problem, mappers: Iterable[Mapper], n: int) -> dict[str, Any]:
    """What real stations would find, and what that rests on. It needs a model that forecasts its error cell by cell."""
    error = problem.training.simulator_error
    unseen = next((found for mapper in mappers if np.isfinite(found := getattr(mapper, "unseen_rmse", np.nan))), None)
    real = None if error is None or unseen is None else error.real_rmse(unseen, n)
    return {
        "expected_real_rmse": None if real is None else list(real),
        "expected_unseen_rmse": unseen,
        "simulator_error": None if error is None else error.to_arrays(),
    }


def build_network(problem: Problem, strategy: str, n: int, seed: int, models: Sequence[str]) -> FittedNetwork:
    """Place the sensors and fit each model. `problem` must hold what `registry.bases_needed` names.

    A design that learns a kernel always keeps it as a model, since other designs may need it.
    """
    placement = registry.place(strategy, problem, n, seed)
    models = in_order([*models, KERNEL_MODEL] if placement.kernel else models)
    return equip(problem, placement, models, {"strategy": strategy, "n": n, "seed": seed})


def equip(problem: Problem, placement: Placement, models: Sequence[str], info: Mapping[str, Any]) -> FittedNetwork:
    """Fit each model for sensors that have been placed."""
    problem = replace(problem, kernel=placement.kernel or problem.kernel)
    train, sensors = problem.train, problem.places.sensors(placement.chosen)
    fitted = {name: fit_model(problem, name, sensors) for name in models}
    mappers = {name: mapper for name, (mapper, _) in fitted.items()}

    def degrees(xy: Floats | None) -> Any:
        return None if xy is None else np.stack(train.cells.to_degrees(xy), axis=1).tolist()

    described = {
        **info,
        "variable": train.variable,
        "units": train.units,
        "synthetic": train.synthetic,
        "training": TrainingTimes.of(train.times)._asdict(),
        "expected_rmse": {name: expected for name, (_, expected) in fitted.items()},
        **promise(problem, mappers.values(), len(sensors)),
        "scored_with_noise": True,
        "bounds": bounds_of(train),
        "also": [],
        "start": degrees(placement.start),
        "optimum": degrees(placement.optimum),
        "device": "cpu",
        **placement.notes,
    }
    covariance = problem.covariance if Basis.COVARIANCE in bases_of(models) else None
    return FittedNetwork(problem.places.select(placement.chosen), train.cells, mappers, described, covariance)


def fit_further(problem: Problem, first: FittedNetwork, models: Sequence[str], importance: float) -> FittedNetwork:
    """The sites of the `first` variable's network, with models for the further variable of `problem`."""
    design = {key: first.info[key] for key in ("strategy", "n", "seed")} | {"importance": importance}
    return equip(problem, Placement(problem.places.index_of(first.places)), in_order(models), design)
