from pathlib import Path
from typing import Any

from sensorsite.core.csv_files import write_csv
from sensorsite.data.observations import read_observations
from sensorsite.data.store import read_field
from sensorsite.network.folder import read_network
from sensorsite.operate.verification import against_stations


def main(*, field: Path, design: Path, settings: dict[str, Any], table: Path) -> None:
    train, test = (read_field(field, settings[period]) for period in ("train", "test"))
    observed = read_observations(settings["observations"], train, settings.get("tables"))
    write_csv(table, against_stations(read_network(design.parent), observed, train, test))
