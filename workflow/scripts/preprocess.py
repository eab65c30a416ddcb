from pathlib import Path
from typing import Any

from sensorsite.data.sources import preprocess


def main(*, settings: dict[str, Any], scheduler: str, field: Path) -> None:
    preprocess(settings, field, scheduler=None if scheduler == "none" else scheduler)
