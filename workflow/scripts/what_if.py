from pathlib import Path
from typing import Any

from sensorsite.core.csv_files import write_csv
from sensorsite.data.store import read_field
from sensorsite.design.siting import Siting
from sensorsite.evaluate.what_if import WhatIf
from sensorsite.network.folder import read_network


def main(*, field: Path, siting: Path, design: Path, question: str, settings: dict[str, Any], table: Path) -> None:
    sited = Siting.load(siting)
    what_if = WhatIf(read_network(design.parent), read_field(field, settings["test"]), sited.weights)
    write_csv(table, what_if.alternatives(sited.places) if question == "alternatives" else getattr(what_if, question)())
