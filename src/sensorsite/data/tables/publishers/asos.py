"""Airports' reports from the Iowa Environmental Mesonet's ASOS download, whose page defines the columns.

M is missing and T a trace of rain. The times are in UTC unless another zone was chosen, which a remark then names. The
archive has no quality flags.
"""

from collections.abc import Mapping
from typing import Any

from sensorsite.core.notes import Notes
from sensorsite.data.tables.parsing import parse_table, top_headings
from sensorsite.data.tables.table import Table

UNITS = {"tmpf": "°F", "dwpf": "°F", "feel": "°F", "tmpc": "°C", "dwpc": "°C", "relh": "%", "drct": "degrees"}
UNITS |= {"sknt": "knots", "gust": "knots", "sped": "mph", "alti": "inHg", "mslp": "hPa", "p01i": "inch", "p01m": "mm"}
UNITS |= {"vsby": "miles"}


def read(source: str, text: str, options: Mapping[str, Any], notes: Notes) -> Table | None:
    headings = top_headings(text)
    if headings[:1] != ["station"] or not any(h.startswith("valid") for h in headings) or not UNITS.keys() & headings:
        return None
    table = parse_table(source, text, options, notes)
    columns = [
        column.rewritten(lambda value: "0" if value == "T" else value).labelled(UNITS[column.heading])
        if column.heading in UNITS
        else column
        for column in table.columns
    ]
    air = next((name for name in ("tmpc", "tmpf") if name in headings), "")
    return table.in_layout(columns, name="Iowa Mesonet ASOS", air=air, repeats=True)
