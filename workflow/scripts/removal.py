from dataclasses import replace
from pathlib import Path
from typing import Any

from inputs import read_problem

from sensorsite.core.csv_files import write_csv
from sensorsite.data.store import read_field
from sensorsite.design.registry import KERNEL_STRATEGY
from sensorsite.design.removal import rank_removals
from sensorsite.evaluate.what_if import WhatIf
from sensorsite.models.registry import KERNEL_MODEL
from sensorsite.network.build import build_network
from sensorsite.network.folder import read_network


def main(
    *, field: Path, siting: Path, covariance: list[Path], design: Path | None, settings: dict[str, Any], table: Path
) -> None:
    problem = read_problem(field, siting, settings, covariance, None, "cpu")
    standing = read_network(design.parent).places if design else problem.places.select(problem.places.existing)
    # With every sensor fixed, `mil` only fits the hyperparameters.
    problem = replace(problem, places=replace(standing, n_existing=len(standing)))
    network = build_network(problem, KERNEL_STRATEGY, len(standing), 0, settings["models"])
    ranking = rank_removals(problem, network.models[KERNEL_MODEL], network.sensors, settings["remove"])  # type: ignore[arg-type]
    write_csv(table, WhatIf(network, read_field(field, settings["test"]), problem.weights).removals(ranking))
