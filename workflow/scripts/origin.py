import json
from pathlib import Path
from typing import Any

from sensorsite.core.files import write_text


def main(*, wanted: dict[str, Any], record: Path) -> None:
    write_text(record, json.dumps(wanted, indent=1) + "\n")
