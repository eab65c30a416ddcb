"""Onset's HOBO loggers, as HOBOware and HOBOconnect export them.

A plot's title may come first. The headings hold the zone, the units and serial numbers, and rows that only log an event
have no value.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sensorsite.core.notes import Notes
from sensorsite.data.tables.parsing import parse_table
from sensorsite.data.tables.table import Table

_HEADER = re.compile(r'(?m)\A"?Plot Title:|LGR S/N|^"?#"?[,;\t]\s*"?Date[- ]?Time|^"?Date Time, GMT [+-]')
_SERIALS = re.compile(r"\s*\((?:LGR|SEN) S/N[^)]*\)")
FAILED = "-888."
"""How the values begin that a failed sensor gives."""


def _heading(text: str) -> str:
    """`Temp, °F (LGR S/N: 1)` and `Ch:1 - Temperature (°F)` as a name, with any units or zone in brackets."""
    text = re.sub(r"^Ch: ?\d+ - ", "", _SERIALS.sub("", text))
    return " ".join(re.sub(r"\s*,\s*\(?([^,()]+)\)?$", r" (\1)", text).replace("*", "°").split())


def read(source: str, text: str, options: Mapping[str, Any], notes: Notes) -> Table | None:
    if not _HEADER.search(text[:2000]):
        return None
    title = re.match(r'"?Plot[ -]Tit\w+:\s*([^"\n]*?)[\s",;]*(?=\n)', text)
    table = parse_table(source, text[title.end() if title else 0 :], options, notes)
    channels = {
        column: replace(column, heading=_heading(column.heading)) for column in table.columns if column.heading != "#"
    }
    columns, names = [], [column.name for column in channels.values()]
    for number, (written, column) in enumerate(channels.items()):
        label, earlier = re.search(r"LBL: ?([^,)]+)", written.heading), names[:number].count(column.name)
        if names.count(column.name) > 1 and (label or earlier):
            column = replace(column, heading=f"{column.name} {label[1] if label else earlier + 1}").labelled(
                column.units
            )
        columns.append(column.without(column.where(lambda value: value.replace(",", ".").startswith(FAILED))))
    return table.in_layout(columns, name="HOBO", one_station=True, stations=(title[1],) if title and title[1] else ())
