from pathlib import Path
from typing import Any

from inputs import covariance_beside

from sensorsite.data.store import read_field
from sensorsite.design.reality import simulator_error
from sensorsite.network.folder import load_covariance, save_simulator_error


def main(*, field: Path, settings: dict[str, Any], error: Path) -> None:
    train, covariance = read_field(field, settings["train"]), covariance_beside(error)
    save_simulator_error(simulator_error(train, load_covariance(covariance), settings), error)
