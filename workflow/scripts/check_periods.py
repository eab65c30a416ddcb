from pathlib import Path
from typing import Any

from sensorsite.data.store import read_header
from sensorsite.data.times.coverage import check_period


def main(*, field: Path, settings: dict[str, Any]) -> None:
    for name, period in settings.items():
        check_period(read_header(field).times, name, period, source=str(field))
