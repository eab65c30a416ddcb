"""Designing, scoring and storing a network in a notebook, with the code that the workflow runs."""

import difflib
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from sensorsite.config import check_reality, checked, schema
from sensorsite.core.arrays import Floats
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.core.files import PathLike
from sensorsite.core.fingerprints import fingerprint_of, fingerprints
from sensorsite.core.notes import Notes
from sensorsite.core.revisions import REVISIONS
from sensorsite.data.paths import expand_paths, split_layer
from sensorsite.design import registry
from sensorsite.design.feasibility import feasible_network
from sensorsite.design.problem import Options, Problem
from sensorsite.design.reality import simulator_error
from sensorsite.design.siting import cell_weights, read_siting
from sensorsite.evaluate.metrics import Scores, score_network
from sensorsite.models.registry import DEFAULT_MODELS, Basis
from sensorsite.network.build import build_network
from sensorsite.network.fitted import FittedNetwork
from sensorsite.network.folder import read_network, save_network

if TYPE_CHECKING:
    from pandas import DataFrame

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Network(FittedNetwork):
    """A designed network, with the fitted models that map from it. `design_network` and `load_network` make one.

    Attributes:
        sites: The rows of sites.csv, as dictionaries.
        best_model: The name of the model that the training period expects to map best.
        expected_real_rmse: The RMSE that real stations in cells without a sensor would find, as (low, best, high) with
            an 80% range. None where it cannot be known; `info["simulator_error"]` says what it rests on.
        info: The contents of design.json, such as `strategy`, `n` and `expected_rmse` by model.
    """

    def evaluate(self, test: Field, *, weights: Floats | None = None, extreme_error: float = 1.0) -> dict[str, Scores]:
        """The same as `evaluate_network`, for weights that are one number per cell."""
        return score_network(self, test, weights=weights, extreme_error=extreme_error)

    def save(self, folder: PathLike) -> None:
        """Write a design folder, which `load_network` and `reconstruct` read.

        Args:
            folder: Where to write. It is made if need be, and other files in it stay.

        Example:
            >>> sensorsite.load_network("my_design").save("backup/my_design")
            >>> len(sensorsite.load_network("backup/my_design").sites)
            6
        """
        save_network(self, folder)


def _naming_misspelt_keywords(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keyword arguments are config keys, so a misspelt one gets the same answer as in a config."""
    known = inspect.signature(function).parameters

    @wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        for key in sorted(kwargs.keys() - known.keys()):
            close = difflib.get_close_matches(key, known, n=1)
            hint = f"Did you mean `{close[0]}`?" if close else f"Its keys are {', '.join(known)}."
            raise SensorsiteError(f"{function.__name__}: unknown key `{key}`. {hint}")
        return function(*args, **kwargs)

    return wrapper


def _checked_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """Keys of a config's top level or of a study, checked against the config's own schema."""
    top = schema()["properties"]
    rules = top | top["studies"]["items"]["properties"]
    return checked(given, {"type": "object", "properties": {key: rules[key] for key in given}}, "design_network")


def _origin(train: Field, config: Mapping[str, Any], weights: Any, observations: Any) -> dict[str, Any]:
    """As the workflow records it. What is given as an array or a data frame is known by its values."""
    settings = {key: value for key, value in config.items() if key not in ("strategies", "sensors", "device")}
    inputs = {"training values": fingerprint_of(np.ascontiguousarray(train.values).data)}
    for key, given in {"weights": weights, "observations": observations}.items():
        if isinstance(given, str | os.PathLike):
            settings[key] = os.fspath(given)
        elif given is not None:
            inputs[key] = fingerprint_of((given.to_csv() if hasattr(given, "to_csv") else repr(list(given))).encode())
    named = [
        *(settings.get(key) for key in ("existing", "weights", "observations")),
        *settings.get("constraints", {}).values(),
    ]
    files = [file for name in named if isinstance(name, str) for file in expand_paths(split_layer(name)[0])]
    revisions = {stage: len(REVISIONS[stage]) for stage in ("siting", "covariance", "reality", "kernel", "designs")}
    return {"settings": settings, "inputs": inputs | fingerprints(files), "revisions": revisions}


@_naming_misspelt_keywords
def design_network(
    train: Field,
    n: int,
    *,
    strategy: str = "mil_empirical",
    seed: int = 0,
    models: Sequence[str] = DEFAULT_MODELS,
    weights: PathLike | Floats | None = None,
    existing: PathLike | None = None,
    sensor_noise: float = 0.0,
    constraints: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
    observations: "PathLike | DataFrame | None" = None,
    simulated: bool = True,
    simulation_error: float | Mapping[str, float] | None = None,
    spatial_kernel: str = Options.spatial_kernel,
    short_term_kernel: str = Options.short_term_kernel,
    likelihood: str = Options.likelihood,
    engine: str = Options.engine,
    device: str = Options.device,
    max_steps: int = Options.max_steps,
) -> Network:
    """Place n sensors on a training field, and fit the models that map from them.

    The keyword arguments are the config keys of the same names, and config/README.md lists their values.

    Args:
        train: The field during the training period.
        n: The number of sensors, existing ones included.
        strategy: How to choose the sites.
        seed: The seed of the strategy's random choices.
        models: The names of the models to fit.
        weights: How much accuracy matters in each cell: a table, a GIS layer, a grid, or a number for each cell.
        existing: A table of the sensors that stand already.
        sensor_noise: A new sensor's rating, as a standard deviation in the field's units.
        constraints: Any of `allow`, `exclude`, `candidates`, `min_distance_km`, `costs` and `budget`.
        tables: Any of the keys of `tables` in config/README.md, to settle what a table leaves ambiguous.
        observations: A table or a data frame of real stations' readings of the training hours, with their
            coordinates. The simulator's error is learned from them.
        simulated: False if the field itself was measured, and so has no simulator error.
        simulation_error: The simulation's known RMSE against real stations, or its `lasting` and `varying` parts.
        spatial_kernel: The spatial kernel of the paper's model.
        short_term_kernel: Its kernel for changes from hour to hour.
        likelihood: How a value relates to that model's latent field.
        engine: What computes the bound of `mil`.
        device: Where JAX computes: `auto`, `gpu` or `cpu`.
        max_steps: The most steps that one optimisation may take.

    Returns:
        The network with its fitted models.

    Example:
        >>> field = sensorsite.open_field("runs/2013/wrfout_d03_*", region={"urban": True})
        >>> train = field.during(["2013-06-01", "2013-06-04"])
        >>> network = sensorsite.design_network(train, 6, sensor_noise=0.1, constraints={"min_distance_km": 3})
        >>> len(network.sites), network.sites[0]["noise"]
        (6, 0.1)
        >>> round(network.expected_real_rmse.best, 1)
        0.7
    """
    config = _checked_settings(
        {"strategies": strategy, "sensors": int(n), "models": models}
        | {"existing": existing, "sensor_noise": sensor_noise, "constraints": constraints, "tables": tables}
        | {"simulated": simulated, "simulation_error": simulation_error}
        | {"spatial_kernel": spatial_kernel, "short_term_kernel": short_term_kernel, "likelihood": likelihood}
        | {"engine": engine, "device": device, "max_steps": max_steps}
    )
    check_reality(config, "design_network")
    siting = read_siting(train, config | {"weights": weights})
    feasible_network(siting.places, n)
    options = Options(**{option.name: config[option.name] for option in fields(Options)})
    problem = Problem(train, siting.places, siting.weights, options)
    needed = registry.bases_needed(strategy, config["models"])
    if Basis.COVARIANCE in needed:
        problem = problem.with_covariance()
        error = simulator_error(train, problem.basis(Basis.COVARIANCE), config | {"observations": observations})
        problem = replace(problem, simulator_error=error)
    elif observations is not None or simulation_error is not None:
        Notes().add("None of these `models` can use the simulator's error, so what is given of it has no effect.")
    if Basis.KERNEL in needed:
        problem = replace(problem, kernel=registry.place(registry.KERNEL_STRATEGY, problem, n, 0).kernel)
    network = build_network(problem, strategy, int(n), int(seed), config["models"])
    return _public(replace(network, info={**network.info, "origin": _origin(train, config, weights, observations)}))


def evaluate_network(
    network: Network, test: Field, *, weights: PathLike | Floats | None = None, extreme_error: float = 1.0
) -> Mapping[str, Scores]:
    """Map a field from its values at the sensors alone, and score that map against the whole field.

    Args:
        network: The network to score.
        test: The field during a period that the network was not trained on, on the same cells.
        weights: The weights of `weighted_rmse`, in any form that `design_network` takes.
        extreme_error: Errors larger than this count in `extreme_fraction`.

    Returns:
        The scores under each of the network's models, by the model's name.

    Example:
        >>> field = sensorsite.open_field("runs/2013/wrfout_d03_*", region={"urban": True})
        >>> network = sensorsite.load_network("my_design")
        >>> scores = sensorsite.evaluate_network(network, field.during(["2013-06-05", "2013-06-06"]))
        >>> round(scores[network.best_model].rmse, 1)
        0.1
    """
    return score_network(network, test, weights=cell_weights(weights, test.cells), extreme_error=extreme_error)


def load_network(folder: PathLike, models: Sequence[str] | None = None) -> Network:
    """Open a design folder that this release or any earlier one wrote.

    Args:
        folder: Such as results/STUDY/recommended, or one that `Network.save` wrote.
        models: The names of the models to load. By default, all that the folder holds.

    Returns:
        The network with those models.

    Example:
        >>> sensorsite.load_network("my_design").info["strategy"]
        'mil_empirical'
    """
    return _public(read_network(folder, models))


def _public(network: FittedNetwork) -> Network:
    return Network(**{part.name: getattr(network, part.name) for part in fields(network)})
