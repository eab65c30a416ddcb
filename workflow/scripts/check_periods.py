from pathlib import Path
from typing import Any

from sensorsite.data.coverage import check_period
from sensorsite.data.store import read_header


def main(*, field: Path, settings: dict[str, Any]) -> None:
    for name, period in settings.items():
        check_period(read_header(field).times, name, period, source=str(field))
