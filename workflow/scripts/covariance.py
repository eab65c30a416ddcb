from pathlib import Path
from typing import Any

from sensorsite.data.store import read_field
from sensorsite.design.siting import Siting
from sensorsite.models.empirical import EmpiricalGP
from sensorsite.network.folder import save_covariance


def main(*, field: Path, siting: Path, settings: dict[str, Any], covariance: Path) -> None:
    train, weights = read_field(field, settings["train"]), Siting.load(siting).weights
    save_covariance(EmpiricalGP.fit(train.values, train.hours, train.cells.xy, weights=weights), covariance)
