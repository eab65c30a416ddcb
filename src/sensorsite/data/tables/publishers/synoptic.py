"""Synoptic Data's and MesoWest's downloads, as Synoptic's documents of its CSV output give them.

Remarks with the station's place come first, and a row of units follows the header. The times carry their zone.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from sensorsite.core.notes import Notes
from sensorsite.data.tables.numbers import is_missing
from sensorsite.data.tables.parsing import parse_table, top_headings
from sensorsite.data.tables.table import Column, Table


def _place(text: str, table: Table) -> list[Column]:
    remarks = dict(re.findall(r"(?m)^#\s*(LATITUDE|LONGITUDE):\s*([-+.\d]+)", text[:5000]))
    alone = len(table.columns[0].texts) == 1 and len(remarks) == 2 and not table.find("latitude")
    return [Column(name, [value], np.zeros(len(table.lines), dtype=int)) for name, value in remarks.items() if alone]


def _checked(column: Column, table: Table) -> Column:
    """Without the values for which a column named after this one, with `qc` added, lists a failed check."""
    for other in table.columns:
        checks = re.sub(r"(?i)_?qc(_flags?)?_?", "", other.name).replace("_", "")
        if other.name != column.name and checks == column.name.replace("_", ""):
            column = column.without(other.where(lambda text: not is_missing(text) and text.lower() not in ("ok", "0")))
    return column


def read(source: str, text: str, options: Mapping[str, Any], notes: Notes) -> Table | None:
    if top_headings(text)[:2] != ["Station_ID", "Date_Time"]:
        return None
    table = parse_table(source, text, {**options, "day_first": False}, notes)
    air = next((column.heading for column in table.columns if re.fullmatch(r"air_temp_set_\d+d?", column.name)), "")
    columns = [*(_checked(column, table) for column in table.columns), *_place(text, table)]
    return table.in_layout(columns, name="Synoptic", air=air, repeats=True)
