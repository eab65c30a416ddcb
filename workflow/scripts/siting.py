from pathlib import Path
from typing import Any

from sensorsite.data.store import read_field
from sensorsite.design.siting import Siting, read_siting


def main(*, field: Path, first: Path | None, settings: dict[str, Any], siting: Path) -> None:
    """A further variable has the places and the weights of the `first`, and a rating of its own."""
    if first is None:
        read_siting(read_field(field, settings["train"]), settings).save(siting)
    else:
        shared = Siting.load(first)
        Siting(shared.places.rated(settings["sensor_noise"]), shared.weights).save(siting)
