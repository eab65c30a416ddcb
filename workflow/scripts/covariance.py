from pathlib import Path
from typing import Any

from sensorsite.data.store import read_field
from sensorsite.design.problem import Problem
from sensorsite.design.siting import Siting
from sensorsite.network.folder import save_covariance


def main(*, field: Path, siting: Path, settings: dict[str, Any], covariance: Path) -> None:
    sited = Siting.load(siting)
    fitted = Problem(read_field(field, settings["train"]), sited.places, sited.weights).with_covariance().covariance
    assert fitted is not None
    save_covariance(fitted, covariance)
