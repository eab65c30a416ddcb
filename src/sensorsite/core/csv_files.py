"""The CSV files that sensorsite writes. It needs no pandas, so that small jobs start quickly."""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sensorsite.core.files import PathLike, atomic

Row = dict[str, Any]
SiteRows = Sequence[Row]
"""The rows of a design's sites.csv."""

# A spreadsheet runs these as formulas unless an apostrophe comes first. Text that has one there already gets another,
# so that the escape can be undone.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")


def escape(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return escape(value)
    if hasattr(value, "dtype") and value.dtype.kind in "biuf":
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return repr(value) if isinstance(value, int | float) else escape(str(value))


def write_csv(path: PathLike, rows: Sequence[Mapping[str, Any]], columns: Sequence[str] | None = None) -> None:
    """Write rows in UTF-8 at full precision. `columns` defaults to all keys, in the order they first appear."""
    names = list(columns if columns is not None else dict.fromkeys(key for row in rows for key in row))
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="") as handle:
        plain = csv.writer(handle, lineterminator="\n")
        quoted = csv.writer(handle, lineterminator="\n", quoting=csv.QUOTE_ALL)
        for row in [dict(zip(names, names, strict=True)), *rows]:
            cells = [_cell(row.get(name)) for name in names]
            # The csv module quotes only the line ending that it writes itself.
            (quoted if any("\r" in cell for cell in cells) else plain).writerow(cells)


def read_csv(path: PathLike) -> list[dict[str, str]]:
    """The inverse of `write_csv`, with every value as text."""
    with Path(path).open(encoding="utf-8-sig", newline="") as handle:
        rows = [[unescape(cell) for cell in row] for row in csv.reader(handle) if row]
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
