"""From a table's text to its columns: the delimiter, header and footer, the rows that are data, and a row of units."""

import csv
import io
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Bools
from sensorsite.core.csv_files import unescape
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.tables.dates import DATE_AHEAD
from sensorsite.data.tables.headings import role_of, simplify
from sensorsite.data.tables.numbers import is_missing
from sensorsite.data.tables.table import Column, Layout, Table
from sensorsite.data.tables.zones import zone_above

DELIMITERS = (",", ";", "\t", "|")  # or else runs of spaces
HEADER_WITHIN_LINES = 200


def clean(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u200b", "")
    text = text.strip()
    if match := re.fullmatch(r'="(.*)"', text):  # how exports keep a spreadsheet from dropping leading zeros
        return match[1]
    return unescape(text)


def split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(
            csv.reader([line.strip() if delimiter == " " else line], delimiter=delimiter, skipinitialspace=True)
        )
    except csv.Error:
        return []
    return [clean(cell) for cell in cells]


def top_headings(text: str) -> list[str]:
    """Give the cells of the first line that is no remark, by which a publisher's layout is known."""
    line = next((line for line in text[:100_000].split("\n") if line.strip() and not line.startswith("#")), "")
    return split(line, max(DELIMITERS, key=line.count))


def _roles(cells: list[str], next_line: str, named: Mapping[str, str]) -> set[str]:
    roles = {fit[0] for cell in cells if len(cell) < 80 and not cell[:1].isdigit() and (fit := role_of(cell))}
    roles |= {role for role, heading in named.items() if simplify(heading) in map(simplify, cells)}
    above_dates = any(cells[1:]) and not DATE_AHEAD.match(cells[0]) and DATE_AHEAD.match(next_line)
    return roles | {"time"} if above_dates and "date" not in roles else roles


def find_header(source: str, lines: list[str], named: Mapping[str, str]) -> tuple[int, str]:
    """Find the header's line and delimiter: those that show the most known headings, and then the most columns.

    `named` holds the headings that the user gives for some roles.
    """
    best: tuple[Any, ...] = (0,)
    for number, line in enumerate(lines):
        following = [text for text in lines[number + 1 : number + 4] if text.strip() and not text.startswith("# ")]
        marks = [delimiter for delimiter in DELIMITERS if delimiter in line]
        for delimiter in marks or [",", " "]:
            cells = split(line, delimiter)
            if not (roles := _roles(cells, "".join(following[:1]), named)):
                continue
            # A title or a remark may hold such words too, but no rows of its width follow it.
            tabular = any(len(split(text, delimiter)) == len(cells) for text in following)
            remark = delimiter == " " and (line.startswith("#") or any(mark in "".join(following) for mark in ",;"))
            score = (len(roles) - remark / 2, tabular, sum(map(bool, cells)), -number)
            if score > best[:4] and (tabular or delimiter != " "):
                best = (*score, delimiter)
        if best[0] > 1 and best[1] and number > 10 - best[3]:
            break
    if not best[0]:
        if not (first := next((line for line in lines if line.strip()), "")):
            raise SensorsiteError(f"{source}: is empty. Give a table with a header row.")
        raise SensorsiteError(
            f"{source}: no header row names a known column (it begins {first[:60]!r}). "
            "Add one, such as `name,latitude,longitude` or `time,site,value`.",
            Advice("Or say which column is which in {}.", Setting("tables.columns")),
        )
    return -best[3], best[4]


def find_first_row(source: str, lines: list[str], width: int) -> tuple[int, str]:
    """Find, in a table without a header, the first line that is so wide and holds a number, and its delimiter."""
    for number, line in enumerate(lines):
        delimiter = max((*DELIMITERS[::-1], " "), key=lambda mark: mark != " " and line.count(mark) >= width - 1)
        delimiter = delimiter if delimiter in line else " "
        cells = split(line, delimiter)
        if len(cells) >= width and not line.startswith("#") and any(re.match(r"[+-]?\d", cell) for cell in cells):
            return number, delimiter
    raise SensorsiteError(f"{source}: has no row of {width} columns.", Advice("Correct {}.", Setting("tables.columns")))


def without_footer(source: str, body: str, delimiter: str, notes: Notes) -> str:
    body = body.rstrip("\n ")
    while (last := body[body.rfind("\n") + 1 :]) != body and delimiter not in last and '"' not in last:
        if last.strip() not in ("", "EOF") and not last.startswith("#"):
            notes.add(f"{source}: skipped the closing line {last[:60]!r}, which is not a row.")
        body = body[: -len(last) - 1]
    return body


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
