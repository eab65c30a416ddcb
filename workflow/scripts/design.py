from dataclasses import replace
from pathlib import Path
from typing import Any

from inputs import covariance_beside, read_problem

from sensorsite.cli.origin import merged
from sensorsite.design.problem import Further
from sensorsite.design.variants import varied
from sensorsite.network.build import build_network
from sensorsite.network.folder import load_covariance, save_network


def main(
    *,
    field: Path,
    siting: Path,
    covariance: list[Path],
    reference: Path | None,
    further: list[Path],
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
    also = dict(settings.get("also", ()))
    joint = tuple(  # only a joint strategy is given the further variables' files
        Further(load_covariance(covariance_beside(path)), one["sensor_noise"], one["importance"])
        for path, one in zip(further, also.values(), strict=False)
    )
    problem = replace(problem, checkpoint=checkpoint, also=joint)
    network = build_network(problem, strategy, n, seed, settings["models"])
    made_from = merged(origin)
    made_from["settings"] |= {"variant": settings["variant"]} if settings["variant"] else {}
    network = replace(network, info={**network.info, "also": list(also), "origin": made_from})
    save_network(network, design.parent, covariance_beside(covariance[0]) if covariance else None)
    for spent in design.parent.glob("*.checkpoint*"):
        spent.unlink()
