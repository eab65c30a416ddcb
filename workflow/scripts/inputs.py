"""The design problem that several jobs put together from the same files."""

from pathlib import Path
from typing import Any

from kept import kept_field

from sensorsite.design.problem import Options, Problem
from sensorsite.design.siting import Siting
from sensorsite.network.folder import load_covariance, load_kernel, load_simulator_error


def covariance_beside(simulator_error: Path) -> Path:
    return simulator_error.with_name("covariance.npz")


def read_problem(
    field: Path, siting: Path, settings: dict[str, Any], covariance: list[Path], reference: Path | None, device: str
) -> Problem:
    """`reference` is the design.json of the design whose kernel this problem takes.

    `covariance` holds the file of the study's simulator error, beside which its covariance lies, or is empty.
    """
    sited = Siting.load(siting)
    return Problem(
        kept_field(field, settings["train"]),
        sited.places,
        sited.weights,
        Options(**settings.get("options", {}), device=device),
        kernel=load_kernel(reference.parent) if reference else None,
        covariance=load_covariance(covariance_beside(covariance[0])) if covariance else None,
        simulator_error=load_simulator_error(covariance[0]) if covariance else None,
    )
