from pathlib import Path
from typing import Any

from sensorsite.data.store import read_field
from sensorsite.design.siting import read_siting


def main(*, field: Path, settings: dict[str, Any], siting: Path) -> None:
    read_siting(read_field(field, settings["train"]), settings).save(siting)
