from dataclasses import replace
from pathlib import Path
from typing import Any

from inputs import covariance_beside, read_problem

from sensorsite.cli.origin import merged
from sensorsite.network.build import fit_further
from sensorsite.network.folder import read_network, save_network


def main(
    *,
    field: Path,
    siting: Path,
    covariance: list[Path],
    reference: Path | None,
    first: Path,
    settings: dict[str, Any],
    origin: list[Path],
    design: Path,
) -> None:
    problem = read_problem(field, siting, settings, covariance, reference, "cpu")
    network = fit_further(problem, read_network(first.parent, []), settings["models"], settings["importance"])
    network = replace(network, info={**network.info, "origin": merged(origin)})
    save_network(network, design.parent, covariance_beside(covariance[0]) if covariance else None)
