from pathlib import Path
from typing import Any

from kept import kept_field

from sensorsite.design.siting import Siting
from sensorsite.design.variants import first_days
from sensorsite.evaluate.metrics import save_scores, score_network
from sensorsite.network.folder import read_network


def main(*, field: Path, siting: Path, design: Path, settings: dict[str, Any], scores: Path) -> None:
    test = kept_field(field, settings["period"])
    if "days" in settings:
        test = first_days(test, settings["days"])
    network, weights = read_network(design.parent), Siting.load(siting).weights
    save_scores(score_network(network, test, weights=weights, extreme_error=settings["extreme_error"]), scores)
