"""Matching the stations that readings name to the rows of a table of stations."""

from collections.abc import Sequence

import numpy as np

from sensorsite.core.arrays import Floats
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


def names_in(table: Table | None) -> list[str]:
    """The names and codes in a table of stations."""
    return [
        text for role in ("site", "name") for column in (table.having(role) if table else []) for text in column.texts
    ]


def key_columns(table: Table, labels: Sequence[str]) -> list[Column]:
    """The names, and one kind of code: the site's, unless the readings plainly use another, such as `wmo_id`."""
    own = [column for column in (table.find("name"), table.find("site")) if column is not None]
    best = max((_matches(column.texts, labels) for column in own), default=0)
    others = [column for column in table.columns if column.heading.lower().endswith(("id", "code"))]
    other = max(others, key=lambda column: _matches(column.texts, labels), default=None)
    if other is None or _matches(other.texts, labels) <= best:
        return own
    return [column for column in (table.find("name"), other) if column is not None]


class StationList:
    """What a table of stations says of the stations that some readings name, by code or by name.

    `row` gives the table's row for each label that it lists. `places` is (rows, 2), NaN where the table is silent.
    `used` are the columns that say so.
    """

    def __init__(self, table: Table, labels: Sequence[str], *, need_places: bool) -> None:
        self._table, coordinates, keys = table, table.coordinates(), key_columns(table, labels)
        if not keys or (coordinates is None and (need_places or table.find("latitude") or table.find("longitude"))):
            raise SensorsiteError(
                f"{table.source}: needs the columns station (or name), latitude and longitude. "
                f"Its columns are: {table.headings}."
            )
        self.places = np.column_stack(coordinates) if coordinates else np.full((len(table.lines), 2), np.nan)
        self.used = [*keys, table.find("latitude"), table.find("longitude")]
        listed = rows_by_key([column.values.tolist() for column in keys], labels)
        self._rows = {label: rows for label in labels if (rows := listed.get(station_key(label)))}
        self.row = {label: rows[0] for label, rows in self._rows.items()}
        self.require_agreement(self.places, "at two places")

    def require_agreement(self, values: Floats, disagreement: str) -> None:
        """A station may come twice only if its rows have the same `values`."""
        for label, (first, *others) in self._rows.items():
            for row in others:
                if not np.allclose(values[first], values[row], rtol=0, atol=1e-3, equal_nan=True):
                    raise self._table.error(
                        row,
                        f"station {label} comes twice, {disagreement}. Keep one row, or give the later one its date "
                        "in a column headed `from`.",
                    )

    def aliases(self, label: str) -> list[str]:
        """The site and the name in a listed station's row. No other code can stand for a design's site."""
        columns = filter(None, map(self._table.find, ("site", "name")))
        return [column.texts[column.codes[self.row[label]]] for column in columns]
