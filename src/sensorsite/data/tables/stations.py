"""Matching the stations that readings name to the rows of a table of stations."""

from collections.abc import Sequence

import numpy as np

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.tables.table import Column, Table


def station_key(label: str) -> str:
    """Spreadsheets drop a number's leading zeros, data frames make it a float, and people mix letter case."""
    number = label.strip().removesuffix(".0")
    return str(int(number)) if number.isdecimal() else " ".join(label.casefold().split())


def _matches(column: Sequence[str], labels: Sequence[str]) -> int:
    return len(set(map(station_key, labels)) & set(map(station_key, column)))


def rows_by_key(columns: Sequence[Sequence[str]], labels: Sequence[str]) -> dict[str, list[int]]:
    """The rows that each key names. Where a name is another row's number, the column that fits `labels` best wins."""
    rows: dict[str, list[int]] = {}
    for column in sorted(columns, key=lambda column: _matches(column, labels)):
        found: dict[str, list[int]] = {}
        for row, text in enumerate(column):
            found.setdefault(station_key(text), []).append(row)
        rows |= found
    return {key: found for key, found in rows.items() if key}


def _code_column(table: Table, labels: Sequence[str]) -> Column | None:
    """Where a table has several kinds of code, the one that the readings use is the one that matches most."""
    codes = [table.find("site"), *(c for c in table.columns if c.heading.lower().endswith(("id", "code")))]
    return max(filter(None, codes), key=lambda column: _matches(column.texts, labels), default=None)


class StationList:
    """What a table of stations says of the stations that some readings name, by code or by name.

    `row` gives the table's row for each label that it lists. `places` is (rows, 2), NaN where the table is silent.
    """

    def __init__(self, table: Table, labels: Sequence[str], *, need_places: bool) -> None:
        coordinates = table.coordinates()
        self._keys = [column.values.tolist() for column in (table.find("name"), _code_column(table, labels)) if column]
        if not self._keys or (
            coordinates is None and (need_places or table.find("latitude") or table.find("longitude"))
        ):
            raise SensorsiteError(
                f"{table.source}: needs the columns station (or name), latitude and longitude. "
                f"Its columns are: {table.headings}."
            )
        self.places = np.column_stack(coordinates) if coordinates else np.full((len(table.lines), 2), np.nan)
        self.row: dict[str, int] = {}
        listed = rows_by_key(self._keys, labels)
        for label in labels:
            for row in listed.get(station_key(label), []):
                first = self.places[self.row.setdefault(label, row)]
                if not np.allclose(first, self.places[row], rtol=0, atol=1e-3, equal_nan=True):
                    raise table.error(row, f"station {label} comes twice, at two places. Keep one row.")

    def aliases(self, label: str) -> list[str]:
        """The code and the name in a listed station's row."""
        return [column[self.row[label]] for column in reversed(self._keys)]
