"""The one place that reads people's tables: it finds the delimiter and the header, and types the columns.

`options` is a study's `tables` mapping, which settles what a table leaves ambiguous.
"""

import io
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.core.errors import Advice, SensorsiteError
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, some
from sensorsite.core.quantity import quantity_read_from
from sensorsite.data.tables.header import clean, find_header, split, without_footer
from sensorsite.data.tables.headings import role_of, simplify, split_units, words
from sensorsite.data.tables.numbers import decimal_mark, is_missing, parse_angle, parse_number, reads_two_ways
from sensorsite.data.tables.text import decode, table_files
from sensorsite.data.units import SENTINELS

OPTIONS = ("encoding", "day_first", "decimal", "timezone")
HEADER_WITHIN_LINES = 200


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `texts[codes[i]]`, so that each distinct text is kept and parsed once."""

    heading: str
    texts: list[str]
    codes: Ints

    def where(self, test: Callable[[str], Any]) -> Bools:
        return np.array([bool(test(text)) for text in self.texts], dtype=bool)[self.codes]

    def rows(self, keep: Bools) -> "Column":
        used, codes = np.unique(self.codes[keep], return_inverse=True)
        return Column(self.heading, [self.texts[code] for code in used], codes)

    @property
    def values(self) -> NDArray[np.str_]:
        return np.array(self.texts, dtype=str)[self.codes]


def _role(column: Column) -> str:
    return (role_of(column.heading) or ("",))[0]


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    columns: list[Column]
    lines: Ints
    delimiter: str
    options: Mapping[str, Any]

    @property
    def headings(self) -> str:
        return some([column.heading for column in self.columns if column.heading], 40)

    def error(self, row: Any, cause: str, *advice: Advice) -> SensorsiteError:
        return SensorsiteError(f"{self.source}, line {self.lines[row]}: {cause}", *advice)

    def _only(self, found: list[Column]) -> Column | None:
        if any(not np.array_equal(other.values, found[0].values) for other in found[1:]):
            raise SensorsiteError(f"{self.source}: has two columns headed {found[0].heading!r}. Remove or rename one.")
        return found[0] if found else None

    def find(self, role: str) -> Column | None:
        """The column whose heading best fits a role of `columns.ROLES`."""
        fits = [(fit[1], column) for column in self.columns if (fit := role_of(column.heading)) and fit[0] == role]
        best = min((doubt for doubt, _ in fits), default=0)
        return self._only([column for doubt, column in fits if doubt == best])

    def named(self, name: str) -> Column | None:
        exact = [column for column in self.columns if column.heading == name]
        return self._only(exact or [column for column in self.columns if simplify(column.heading) == simplify(name)])

    def parse(self, column: Column, parser: Callable[[str], Any]) -> list[Any]:
        """The parser's result for each of `column.texts`. Its first complaint is raised with the line and the value."""
        results, complaints = [], {}
        for code, text in enumerate(column.texts):
            try:
                results.append(parser(text))
            except ValueError as error:
                complaints[code] = error
        if complaints:
            row = np.argmax(np.isin(column.codes, list(complaints)))
            code = int(column.codes[row])
            cause, *advice = complaints[code].args
            raise self.error(row, f"{column.texts[code][:60]!r} in column {column.heading!r} {cause}.", *advice)
        return results

    def _decimal(self, column: Column) -> str | None:
        """The decimal mark: as set, else as this column or the rest of the table shows it."""
        if self.options.get("decimal") or not any(map(reads_two_ways, column.texts)):
            return self.options.get("decimal") or "."
        for group in ([column], self.columns):
            marks = set()
            for other in group:
                if (role := _role(other)) not in ("time", "date", "site", "name"):
                    marks |= {
                        decimal_mark(t, grouped=role not in ("latitude", "longitude")) for t in other.texts[:2000]
                    }
            if len(marks := marks - {None}) == 1:
                return marks.pop()
        return "." if self.delimiter != ";" and not any("," in text for text in column.texts) else None

    def numbers(self, column: Column) -> Floats:
        """NaN for empty cells and for marks such as NA, mq and -9999."""
        decimal = self._decimal(column)
        values = np.array(self.parse(column, lambda text: parse_number(text, decimal)), dtype=float)
        values[np.isin(values, SENTINELS) | np.isinf(values)] = np.nan
        return values[column.codes]

    def amounts(self, column: Column | None) -> Floats:
        """Numbers that cannot be negative. They are all NaN if the table lacks the column."""
        if column is None:
            return np.full(len(self.lines), np.nan)
        values = self.numbers(column)
        for row in np.flatnonzero(values < 0)[:1]:
            raise self.error(row, f"{column.heading} is {values[row]:g}, and cannot be negative. Correct it.")
        return values

    def ratings(self, *, checked: bool = True) -> Floats:
        """The `noise` column, converted where its heading names units, as in `noise (°F)`.

        Unless they are `checked`, negative ones are left to the caller.
        """
        column = self.find("noise")
        units = "" if column is None else split_units(column.heading)[1]
        values = self.amounts(column) if checked or column is None else self.numbers(column)
        return values / quantity_read_from(units).scale_of(units).degree

    def coordinates(self) -> tuple[Floats, Floats] | None:
        """Latitude, and longitude in -180..180; NaN where a row has none. None where the table has no such columns."""
        north, east = self.find("latitude"), self.find("longitude")
        if north is None or east is None:
            return None
        latitude, longitude = self._angles(north, "latitude", "s"), self._angles(east, "longitude", "w")
        for row in np.flatnonzero((np.abs(latitude) > 90) | (np.abs(longitude) > 360))[:1]:
            swapped = abs(longitude[row]) <= 90 and abs(latitude[row]) <= 360
            remedy = "They look swapped: swap the two headings." if swapped else "Give them in degrees (WGS 84)."
            raise self.error(row, f"latitude {latitude[row]:g}, longitude {longitude[row]:g} is not on Earth. {remedy}")
        return latitude, np.where(np.abs(longitude) > 180, (longitude + 180) % 360 - 180, longitude)

    def _angles(self, column: Column, axis: str, negative: str) -> Floats:
        values = np.array(self.parse(column, lambda text: parse_angle(text, axis)), dtype=float)
        values[np.isin(values, SENTINELS)] = np.nan
        if words(column.heading)[-1] in (negative, {"s": "south", "w": "west"}[negative]):  # "Longitude (°W)"
            values = -np.abs(values)
        return values[column.codes]


def _read_columns(source: str, body: str, headings: list[str], delimiter: str, first_line: int) -> list[Column]:
    width = len(headings)
    # A first row that is wider than any other makes pandas take rows with stray delimiters as they come.
    padded = ("x" + delimiter) * (width + 15) + "x\n" + body + "\n"
    try:
        frame = pd.read_csv(
            io.BytesIO(padded.encode()),
            sep=r"\s+" if delimiter == " " else delimiter,
            header=None,
            dtype="category",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        cause = re.sub(
            r"(line|row) (\d+)", lambda m: f"line {int(m[2]) + first_line - 1 - (m[1] == 'line')}", str(error)
        )
        raise SensorsiteError(
            f"{source}: cannot be split into columns ({cause.split('error: ')[-1].strip()}). "
            "Look there for a quote that is not closed, or for too many delimiters."
        ) from error
    columns = []
    for heading, (_, series) in zip([*headings, *[""] * 16], frame.items(), strict=True):
        codes, texts = pd.factorize(np.array([clean(text) for text in series.cat.categories], dtype=object))
        columns.append(Column(heading, list(texts), codes.astype(np.min_scalar_type(len(texts)))[series.cat.codes[1:]]))
    return columns


def _data_rows(columns: list[Column]) -> Bools:
    """Not empty rows, remarks, repeats of the header or a closing total."""
    filled = sum(column.where(bool).astype(np.int32) for column in columns)
    remark = columns[0].where(lambda text: re.match(r"#(#| \D|$)", text))  # but "#1 Park" is a name
    remark |= columns[0].where(lambda text: text.startswith("#")) & (filled == 1)
    repeat = np.logical_and.reduce([column.where(column.heading.__eq__) for column in columns])
    keep = (filled > 0) & ~remark & ~repeat
    for last in np.flatnonzero(keep)[-1:]:
        keep[last] = not any(c.texts[c.codes[last]].lower().rstrip("s:") == "total" for c in columns[:2])
    return keep


def _with_units_row(columns: list[Column], keep: Bools) -> list[Column]:
    """Fold a row of units under the header, as loggers and ERDDAP write it, into the headings."""
    row = int(np.argmax(keep))
    cells = [column.texts[column.codes[row]] for column in columns]
    named = any(cell and _role(c) in ("name", "site") for cell, c in zip(cells, columns, strict=True))
    if keep.sum() < 2 or named or all(map(is_missing, cells)) or any(re.search(r"\d\d|^\W*\d", c) for c in cells):
        return columns
    keep[row] = False
    headings = [
        f"{c.heading} ({cell.strip('()[]')})" if cell and not split_units(c.heading)[1] else c.heading
        for cell, c in zip(cells, columns, strict=True)
    ]
    return [Column(heading, c.texts, c.codes) for heading, c in zip(headings, columns, strict=True)]


def parse_table(source: str, text: str, options: Mapping[str, Any], notes: Notes) -> Table:
    *lines, rest = f"{text}\n".split("\n", HEADER_WITHIN_LINES)
    number, delimiter = find_header(source, lines)
    headings = split(lines[number], delimiter)
    body = "\n".join([*lines[number + 1 :], rest])
    body = without_footer(source, body, delimiter, notes) if len(headings) > 1 else body
    columns = _read_columns(source, body, headings, delimiter, number + 2)
    keep = _data_rows(columns)
    if not keep.any():
        raise SensorsiteError(f"{source}: has a header but no rows. Fill it in, or leave the file out.")
    columns = _with_units_row(columns, keep)
    kept = [column.rows(keep) for column in columns]
    table = Table(source, kept[: len(headings)], number + 2 + np.flatnonzero(keep), delimiter, options)
    for extra in kept[len(headings) :]:
        if any(extra.texts):
            raise table.error(
                np.argmax(extra.where(bool)),
                f"has more cells than the header's {len(headings)}. Put quotes around cells that hold {delimiter!r}, "
                "such as names and numbers with a decimal comma.",
            )
    return table


def read_tables(path: PathLike, options: Mapping[str, Any] | None, notes: Notes) -> Iterator[Table]:
    """The table in a file, or each table in an archive."""
    options = options or {}
    if unknown := sorted(set(options) - set(OPTIONS)):
        raise SensorsiteError(f"tables: unknown key {unknown[0]}. The keys are {', '.join(OPTIONS)}.")
    if options.get("decimal") not in (None, ".", ","):
        raise SensorsiteError(f'tables: decimal is {options["decimal"]!r}. Write "." or ",".')
    for name, data in table_files(os.fspath(path)):
        yield parse_table(name, decode(name, data, options.get("encoding"), notes), options, notes)


def read_table(path: PathLike, options: Mapping[str, Any] | None, notes: Notes) -> Table:
    first, *others = read_tables(path, options, notes)
    if others:
        raise SensorsiteError(f"{path}: holds {len(others) + 1} tables. Unpack it, and give the one that is meant.")
    return first
