from pathlib import Path
from typing import Any

from sensorsite.data.coverage import check_periods
from sensorsite.data.store import read_header


def main(*, field: Path, settings: dict[str, Any]) -> None:
    check_periods(read_header(field).times, settings["train"], settings["test"], source=str(field))
