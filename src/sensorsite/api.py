"""Designing and scoring a network in a notebook, with the code that the workflow runs."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from sensorsite.config import checked, schema
from sensorsite.core.arrays import Floats
from sensorsite.core.field import Field
from sensorsite.core.files import PathLike
from sensorsite.design import registry
from sensorsite.design.feasibility import feasible_network
from sensorsite.design.problem import Options, Problem
from sensorsite.design.siting import cell_weights, read_siting
from sensorsite.evaluate.metrics import Scores
from sensorsite.network.fitted import Network, build_network

SITING_KEYS = ("existing", "sensor_noise", "constraints", "tables")


def design_network(
    train: Field,
    n: int,
    *,
    strategy: str = "mil_empirical",
    seed: int = 0,
    models: Sequence[str] = ("paper", "empirical"),
    weights: PathLike | Floats | None = None,
    **settings: Any,
) -> Network:
    """Place n sensors on a training field, and fit the `models` that map from them.

    `weights` is a file or one number per cell. `settings` are config keys: a study's `existing`, `sensor_noise`,
    `constraints` and `tables`, and `spatial_kernel`, `short_term_kernel`, `likelihood`, `engine`, `device` and
    `max_steps`.
    """
    top, option_keys = schema()["properties"], [f.name for f in fields(Options)]
    known = {key: top[key] for key in ("strategies", "sensors", "models", *option_keys)}
    known |= {key: top["studies"]["items"]["properties"][key] for key in SITING_KEYS}
    given = {**settings, "strategies": strategy, "sensors": int(n), "models": models}
    config = checked(given, {"type": "object", "properties": known, "additionalProperties": False}, "design_network")

    siting = read_siting(train, config | {"weights": weights})
    feasible_network(siting.places, n)
    problem = Problem(train, siting.places, siting.weights, Options(**{key: config[key] for key in option_keys}))
    needed = {*config["models"], registry.STRATEGIES[strategy].needs}
    if "empirical" in needed:
        from sensorsite.models.empirical import EmpiricalGP

        covariance = EmpiricalGP.fit(train.values, train.hours, train.cells.xy, weights=siting.weights)
        problem = replace(problem, empirical=covariance)
    if "paper" in needed and strategy != "mil":
        problem = replace(problem, paper=registry.place("mil", problem, n, 0).paper)
    return build_network(problem, strategy, int(n), int(seed), config["models"])


def evaluate_network(
    network: Network, test: Field, *, weights: PathLike | Floats | None = None, extreme_error: float = 1.0
) -> Mapping[str, Scores]:
    """Map the test field from its values at the sensors, and score the map, under each of the network's models."""
    return network.evaluate(test, weights=cell_weights(weights, test.cells), extreme_error=extreme_error)
