from dataclasses import replace
from pathlib import Path
from typing import Any

from inputs import read_problem

from sensorsite.design.variants import varied
from sensorsite.network.build import build_network
from sensorsite.network.folder import save_network


def main(
    *,
    field: Path,
    siting: Path,
    covariance: list[Path],
    reference: Path | None,
    strategy: str,
    n: int,
    seed: int,
    settings: dict[str, Any],
    device: str,
    design: Path,
) -> None:
    problem = varied(read_problem(field, siting, settings, covariance, reference, device), settings["variant"], seed)
    checkpoint = design.with_name(".checkpoint.npz")
    network = build_network(replace(problem, checkpoint=checkpoint), strategy, n, seed, settings["models"])
    save_network(network, design.parent, covariance[0] if covariance else None)
    for spent in design.parent.glob("*.checkpoint*"):
        spent.unlink()
