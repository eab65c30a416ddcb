"""NOAA's GHCN-Daily, as its readme gives it: CSV with a column or a row for each element, and .dly files.

Values are whole tenths, and any quality flag is a failed check. Only orders from Climate Data Online come in other
units: °C with a decimal, or whole °F.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from sensorsite.core.errors import Advice, Setting
from sensorsite.core.notes import Notes
from sensorsite.data.tables.lines import top_headings
from sensorsite.data.tables.parsing import parse_table
from sensorsite.data.tables.table import Table

TEMPERATURES = ("TAVG", "TMAX", "TMIN", "TOBS")
TENTHS = dict.fromkeys(TEMPERATURES, "0.1 °C") | {"PRCP": "0.1 mm", "AWND": "0.1 m/s"}
POSSIBLE_FAHRENHEIT = (-80, 135)
_MONTH = re.compile(r"([A-Z]{2}\w{9})(\d{6})([A-Z]\w{3})((?:[ \d-]{5}.{0,3}){31})$", re.MULTILINE)
_ROW = re.compile(r'^"?([A-Z]{2}\w{9})"?,(\d{8}),"?([A-Z]\w{3})"?,(-?\d+),[^,]*,"?([^,"\n]?)', re.MULTILINE)
_DOUBT = (
    "holds whole numbers that may be tenths of °C, as in NOAA's own files, or °F, as in its orders.",
    Advice("Set the units, as in {} or {}.", Setting("units", "0.1 degC"), Setting("units", "degF")),
)


def _elements(text: str) -> Iterator[tuple[str, ...]]:
    """The station, date, element, value and quality flag of each entry of a .dly file or a CSV with a row for each."""
    yield from _ROW.findall(text)
    for station, month, element, days in _MONTH.findall(text):
        for day in range(31):
            value, flag = days[8 * day : 8 * day + 5].strip(), days[8 * day + 6 : 8 * day + 7].strip()
            if value != "-9999":
                yield station, f"{month}{day + 1:02}", element, value, flag


def _with_column_each(text: str) -> str:
    entries = pd.DataFrame(_elements(text), columns=["STATION", "DATE", "element", "value", "flag"])
    entries = entries.drop_duplicates(["STATION", "DATE", "element"]).set_index(["STATION", "DATE", "element"])
    values, flags = entries["value"].unstack(), ("," + entries["flag"] + ",").unstack().add_suffix("_ATTRIBUTES")
    return str(values.join(flags).to_csv())


def _in_tenths(table: Table, text: str) -> bool | None:
    """NOAA's own files pad their numbers with spaces. None where whole °F would fit as well."""
    texts = [text for column in table.columns if column.heading in TEMPERATURES for text in column.texts]
    numbers = pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce").dropna()
    numbers = numbers[numbers != -9999]
    if (numbers % 1).any() or (any("." in text for text in texts) and numbers.between(*POSSIBLE_FAHRENHEIT).all()):
        return False
    return True if re.search(r'," +-?\d+"', text[:100_000]) or not numbers.between(*POSSIBLE_FAHRENHEIT).all() else None


def read(source: str, text: str, options: Mapping[str, Any], notes: Notes) -> Table | None:
    by_row = bool(_ROW.search(text[:200]) or _MONTH.match(text))
    headings = set(top_headings(text))
    if not by_row and not ({"STATION", "DATE"} <= headings and headings & TENTHS.keys()):
        return None
    table = parse_table(source, _with_column_each(text) if by_row else text, options, notes)
    tenths, columns = by_row or _in_tenths(table, text), []
    for column in (column for column in table.columns if not column.heading.endswith("_ATTRIBUTES")):
        if flags := table.named(f"{column.heading}_ATTRIBUTES"):
            column = column.without(flags.where(lambda text: "".join(text.split(",")[1:2]).strip()))
        if column.heading in TENTHS and tenths:
            column = column.labelled(TENTHS[column.heading])
        elif column.heading in TEMPERATURES and tenths is None:
            column = replace(column, doubt=_DOUBT)
        columns.append(column)
    return table.in_layout(columns, name="NOAA GHCN-Daily")
