"""From a table's text to its columns: the header, the rows that are data, and a row of units."""

import io
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Bools
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.tables.dates import DATE_AHEAD
from sensorsite.data.tables.header import clean, find_first_row, find_header, split, without_footer
from sensorsite.data.tables.numbers import is_missing
from sensorsite.data.tables.table import Column, Layout, Table
from sensorsite.data.tables.zones import zone_above

HEADER_WITHIN_LINES = 200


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


def _data_rows(table: Table, notes: Notes) -> Bools:
    """Not empty rows, rules of dashes, repeats of the header, remarks or a closing total."""
    first, columns = table.columns[0], table.columns
    filled = sum(column.where(lambda text: text.strip("-–—=")).astype(np.int32) for column in columns)
    keep = (filled > 0) & ~np.logical_and.reduce([column.where(column.heading.__eq__) for column in columns])
    # A row that has its place is a station's, even one named "# One" or "Total".
    placed = np.zeros_like(keep)
    if (north := table.find("latitude")) and (east := table.find("longitude")) and first not in (north, east):
        placed = np.logical_and(*(column.where(re.compile(r"[^#]{0,3}\d").match) for column in (north, east)))
    named = placed & (table.role(first) in ("name", "site"))
    remark = first.where(lambda text: re.match(r"#(#| \D|$)", text)) & ~named  # but "#1 Park" is a name
    remark |= first.where(lambda text: text.startswith("#")) & (filled == 1)
    for last in np.flatnonzero(keep & ~remark)[-1:]:
        total = any(c.texts[c.codes[last]].lower().rstrip("s:") == "total" for c in columns[:2])
        alone = sum(column.where(lambda text: text.lower().startswith("total")).sum() for column in columns[:2]) == 1
        remark[last] = total and alone and not placed[last]
    if (skipped := table.lines[keep & remark]).size:
        rows = counted(len(skipped), "row")
        notes.add(f"{table.source}: skipped {rows} of remarks or totals, in line {some(skipped.tolist())}.")
    return keep & ~remark


def _with_units_row(table: Table, keep: Bools) -> list[Column]:
    """Fold a row of units under the header, as loggers and ERDDAP write it, into the headings."""
    row, columns = int(np.argmax(keep)), table.columns
    cells = {column: column.texts[column.codes[row]] for column in columns}
    named = any(cell.strip("-") and table.role(column) in ("name", "site") for column, cell in cells.items())
    numbers = any(
        re.search(r"\d\d|^\W*\d(?!.* \D)", cell) and not cell.upper().startswith(("UTC", "GMT"))
        for cell in cells.values()
    )
    if keep.sum() < 2 or named or numbers or all(map(is_missing, cells.values())):
        return columns
    keep[row] = False
    return [column.labelled(cell.strip("()[]") if cell.strip("-") else "") for column, cell in cells.items()]


def _header(source: str, lines: list[str], options: Mapping[str, Any]) -> tuple[list[str], int, str]:
    """The headings, the index of the line after them, and the delimiter. Numbered columns need no header."""
    named = options.get("columns", {})
    try:
        number, delimiter = find_header(source, lines, {k: v for k, v in named.items() if isinstance(v, str)})
        headings = split(lines[number], delimiter)
        if not any(isinstance(which, int) for which in named.values()) or not any(map(DATE_AHEAD.match, headings)):
            return headings, number + 1, delimiter
    except SensorsiteError:
        if not any(isinstance(which, int) for which in named.values()):
            raise
    first, delimiter = find_first_row(source, lines, max(which for which in named.values() if isinstance(which, int)))
    return [f"column {number + 1}" for number in range(len(split(lines[first], delimiter)))], first, delimiter


def parse_table(source: str, text: str, options: Mapping[str, Any], notes: Notes) -> Table:
    *lines, rest = f"{text}\n".split("\n", HEADER_WITHIN_LINES)
    headings, first, delimiter = _header(source, lines, options)
    body = "\n".join([*lines[first:], rest])
    body = without_footer(source, body, delimiter, notes) if len(headings) > 1 else body
    columns = _read_columns(source, body, headings, delimiter, first + 1)
    layout = Layout(zone=zone_above("\n".join(lines[: max(0, first - 1)])))
    whole = Table(source, columns, first + 1 + np.arange(len(columns[0].codes)), delimiter, options, layout)
    keep = _data_rows(whole, notes)
    if not keep.any():
        raise SensorsiteError(f"{source}: has a header but no rows. Fill it in, or leave the file out.")
    kept = [column.rows(keep) for column in _with_units_row(whole, keep)]
    table = replace(whole, columns=kept[: len(headings)], lines=whole.lines[keep])
    for extra in kept[len(headings) :]:
        if any(extra.texts):
            raise table.error(
                np.argmax(extra.where(bool)),
                f"has more cells than the header's {len(headings)}. Put quotes around cells that hold {delimiter!r}, "
                "such as names and numbers with a decimal comma.",
            )
    return table
