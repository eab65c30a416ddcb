"""The field of a period, which most of a study's jobs read, and a warm process (warm.py) need read only once.

Such a process ends with its run, and within a run a store is written before any job reads it. So none goes stale.
"""

import json
from functools import lru_cache
from pathlib import Path
from typing import Any

from sensorsite.core.field import Field
from sensorsite.data.store import read_field


@lru_cache(maxsize=2)
def _field(store: Path, period: str) -> Field:
    field = read_field(store, json.loads(period))
    field.values.flags.writeable = False
    return field


def kept_field(store: Path, period: Any) -> Field:
    return _field(store, json.dumps(period))
