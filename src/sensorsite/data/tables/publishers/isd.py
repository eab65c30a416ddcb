"""NOAA's Integrated Surface Database, as its format document gives it: the "global hourly" CSV and the raw records.

A value is a whole number of tenths, with a quality code behind it. The times are in UTC.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes
from sensorsite.data.tables.lines import top_headings
from sensorsite.data.tables.parsing import parse_table
from sensorsite.data.tables.table import Column, Table

FAILED = ("2", "3", "6", "7")
"""The quality codes of suspect and erroneous values."""
# For each element: its units, which of its comma-separated fields is the value, and that field when missing.
ELEMENTS = {"TMP": ("°C", 0, "+9999"), "DEW": ("°C", 0, "+9999"), "SLP": ("hPa", 0, "99999"), "WND": ("m/s", 3, "9999")}
_RECORD = re.compile(
    r"\d{4}(\w{11})(\d{8})(\d{4}).([+-]\d{5})([+-]\d{6}).{19}(...)(.)(.)(\d{4})(.).{17}([+-]\d{4})(.)([+-]\d{4})(.)(\d{5})(.)"
)


def _records_as_csv(source: str, text: str) -> str:
    """The mandatory part of raw records. Kinds of report differ in where they put a station, so the first counts."""
    rows: list[str] = []
    places: dict[str, str] = {}
    for number, line in enumerate(text.rstrip().split("\n"), 1):
        if not (match := _RECORD.match(line)):
            raise SensorsiteError(f"{source}, line {number}: is not a whole ISD record. Fetch the file again.")
        station, day, time, north, east, *fields = match.groups()
        if north != "+99999":
            places.setdefault(station, f"{int(north) / 1000:.4f},{int(east) / 1000:.4f}")
        elements = (",".join(fields[start:end]) for start, end in ((0, 5), (5, 7), (7, 9), (9, 11)))
        rows.append(f'{station},{day}T{time},{places.get(station, ",")},"' + '","'.join(elements) + '"')
    return "\n".join(["STATION,DATE,LATITUDE,LONGITUDE,WND,TMP,DEW,SLP", *rows])


def _element(column: Column) -> Column:
    units, at, missing = ELEMENTS[column.heading]

    def value(text: str) -> str:
        field = [*text.split(","), "", "", ""][at]
        return "" if field == missing else str(int(field) / 10) if re.fullmatch(r"[+-]?\d+", field) else text

    failed = column.where(lambda text: text.split(",")[at + 1 : at + 2] in ([code] for code in FAILED))
    return column.rewritten(value).without(failed).labelled(units)


def read(source: str, text: str, options: Mapping[str, Any], notes: Notes) -> Table | None:
    raw = bool(_RECORD.match(text))
    coded = re.search(r"[+-]\d{4},\w\b|\d{5},\d\b|\d{3},\d,\w,\d{4},\d", text[:100_000])
    if not raw and not (coded and "DATE" in top_headings(text) and ELEMENTS.keys() & top_headings(text)):
        return None
    table = parse_table(source, _records_as_csv(source, text) if raw else text, options, notes)
    columns = [_element(column) if column.heading in ELEMENTS else column for column in table.columns]
    columns = [column.labelled("UTC") if column.heading == "DATE" else column for column in columns]
    table = replace(table, lines=table.lines - raw)
    return table.in_layout(columns, name="NOAA ISD", air="TMP" if table.named("TMP") else "", repeats=True)
