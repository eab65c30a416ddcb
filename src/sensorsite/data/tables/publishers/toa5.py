"""Campbell Scientific's TOA5, as the LoggerNet manual's appendix on file formats gives it.

Four lines come first: the format, station and logger model; the fields' names; their units; and their processing. The
logger's clock has no zone.
"""

import re
from collections.abc import Mapping
from typing import Any

from sensorsite.core.notes import Notes
from sensorsite.data.tables.lines import DELIMITERS, split
from sensorsite.data.tables.parsing import parse_table
from sensorsite.data.tables.table import Table

OUT_OF_RANGE = ("7999", "-7999", "6999", "-6999")
"""The ends of the loggers' two-byte numbers, which they store in place of a failed measurement."""


def read(source: str, text: str, options: Mapping[str, Any], notes: Notes) -> Table | None:
    if not re.match(r'"?TOA5\b', text) or len(lines := text.split("\n", 4)) < 5:
        return None
    delimiter = max(DELIMITERS, key=lines[1].count)
    (_, station, model, *_), names, units = ([*split(line, delimiter), "", ""] for line in lines[:3])
    # Downloads that were joined end to end repeat the four lines. Emptying them keeps the lines' numbers.
    header = rf'(?m)^"?TOA5\b.*\n{re.escape(lines[1])}\n.*\n.*\n'
    body = re.sub(header, "\n" * 4, lines[4])
    table = parse_table(source, f"\n{lines[1]}\n\n\n{body}", options, notes)
    stated = {name: unit for name, unit in zip(names, units, strict=False) if unit != "TS"}
    columns = [
        column.without(column.where(OUT_OF_RANGE.__contains__)).labelled(stated.get(column.heading, ""))
        for column in table.columns
        if column.heading != "RECORD"
    ]
    # A logger that was given no name goes by its model's, which all its fellows share.
    named = station and not station.upper().startswith(model.upper() or "CR")
    return table.in_layout(columns, name="Campbell TOA5", one_station=True, stations=(station,) if named else ())
