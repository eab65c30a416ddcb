from pathlib import Path
from typing import Any

from sensorsite.data.sources import preprocess
from sensorsite.data.store import read_header


def main(*, first: Path | None, settings: dict[str, Any], scheduler: str, field: Path) -> None:
    """For a further variable, `first` is the field of its study's first."""
    beside = read_header(first) if first else None
    preprocess(settings, field, scheduler=None if scheduler == "none" else scheduler, beside=beside)
