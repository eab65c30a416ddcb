"""About how many values a study's field will hold, from one of its files.

The workflow must decide which jobs share an allocation before any has run. It runs this module as a program, with the
field's settings as JSON on its standard input.
"""

import json
import logging
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sensorsite.core.notes import Notes
from sensorsite.data.derived.gridded import holdings_of, ingredients_among
from sensorsite.data.files.kinds import file_format
from sensorsite.data.files.paths import expand_paths
from sensorsite.data.grids.gridfile import FileRequest, opened
from sensorsite.data.grids.selection import select_cells
from sensorsite.data.tables.science.routing import are_series

BYTES_PER_READING = 4


def estimate_values(source: Mapping[str, Any]) -> int:
    paths = expand_paths(source["paths"])
    if file_format(paths[0]) == "table" or are_series(paths, source):
        return sum(Path(path).stat().st_size for path in paths) // BYTES_PER_READING
    largest = max(paths, key=lambda path: Path(path).stat().st_size)
    held = holdings_of(largest, source.get("variable"))  # any variable of the file tells its size
    variable = source.get("variable") if held.has_variable else next(iter(ingredients_among([held]).values()), None)
    with opened(FileRequest(largest, variable, source.get("geo_em"))) as file:
        cells = select_cells(file, source.get("region") or {}, source.get("geo_em"), Notes(logging.DEBUG))[0]
        return len(paths) * len(file.clock.times) * len(cells)


if __name__ == "__main__":
    print(estimate_values(json.load(sys.stdin)))
