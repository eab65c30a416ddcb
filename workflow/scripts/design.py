from dataclasses import replace
from pathlib import Path
from typing import Any

from inputs import covariance_beside, read_problem

from sensorsite.cli.origin import merged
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
    origin: list[Path],
    device: str,
    design: Path,
) -> None:
    problem = varied(read_problem(field, siting, settings, covariance, reference, device), settings["variant"], seed)
    checkpoint = design.with_name(".checkpoint.npz")
    network = build_network(replace(problem, checkpoint=checkpoint), strategy, n, seed, settings["models"])
    made_from = merged(origin)
    made_from["settings"] |= {"variant": settings["variant"]} if settings["variant"] else {}
    network = replace(network, info={**network.info, "origin": made_from})
    save_network(network, design.parent, covariance_beside(covariance[0]) if covariance else None)
    for spent in design.parent.glob("*.checkpoint*"):
        spent.unlink()
