"""From a table's text to its columns: the footer, the rows that are data, and a row of units."""

import io
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain, islice
from typing import Any, cast

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Bools, Ints
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.tables.header import header_of
from sensorsite.data.tables.lines import USUAL_UNITS, are_units, clean
from sensorsite.data.tables.numbers import is_missing
from sensorsite.data.tables.preamble import with_preamble
from sensorsite.data.tables.table import Column, Table, combinations

HEADER_WITHIN_LINES = 200
PIECE, CHUNK_CELLS = 2**18, 2**21
SPARE_COLUMNS = 16


def end_of_rows(source: str, text: str, start: int, delimiter: str, notes: Notes) -> int:
    """Find where the rows of `text[start:]` end, before any closing lines."""
    end = len(text)
    while True:
        while end > start and text[end - 1] in "\n ":
            end -= 1
        begin = text.rfind("\n", start, end)
        if begin < 0 or delimiter in (last := text[begin + 1 : end]) or '"' in last:
            return end
        if last.strip().lower() not in ("eof", "end data") and not last.startswith("#"):
            notes.add(f"{source}: skipped the closing line {last[:60]!r}, which is not a row.")
        end = begin


class _Pieces(io.TextIOBase):
    """Hands text to pandas a piece at a time."""

    def __init__(self, pieces: Iterable[str]) -> None:
        self._pieces = filter(None, pieces)

    def read(self, _: int | None = -1, /) -> str:
        return next(self._pieces, "")


def _read_columns(
    source: str, pieces: Iterable[str], headings: list[str], delimiter: str, first_line: int
) -> list[Column]:
    width = len(headings)
    # A first row that is wider than any other makes pandas take rows with stray delimiters as they come.
    widest = delimiter.join("x" * (width + SPARE_COLUMNS)) + "\n"
    texts: list[dict[str, int]] = [{} for _ in range(width + SPARE_COLUMNS)]
    codes: list[list[Ints]] = [[] for _ in texts]
    try:
        chunks = pd.read_csv(
            cast(Any, _Pieces(chain([widest], pieces, ["\n"]))),
            sep=r"\s+" if delimiter == " " else delimiter,
            header=None,
            dtype=object,
            chunksize=CHUNK_CELLS // len(texts) + 1,
            low_memory=False,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
        for chunk in chunks:
            for cells, known, found in zip(chunk.to_numpy().T, texts, codes, strict=True):
                own, distinct = pd.factorize(cells if found else cells[1:])
                numbers = [known.setdefault(text, len(known)) for text in distinct]
                found.append(np.array(numbers, np.min_scalar_type(len(known)))[own])
    except pd.errors.ParserError as error:
        cause = re.sub(
            r"(line|row) (\d+)", lambda m: f"line {int(m[2]) + first_line - 1 - (m[1] == 'line')}", str(error)
        )
        raise SensorsiteError(
            f"{source}: cannot be split into columns ({cause.split('error: ')[-1].strip()}). "
            "Look there for a quote that is not closed, or for too many delimiters.",
            Advice("If the table begins only there, set {}.", Setting("tables.skip_rows")),
        ) from error
    columns: list[Column] = []
    for heading, known, found in zip([*headings, *[""] * SPARE_COLUMNS], texts, codes, strict=True):
        if len(columns) < width or any(known):
            cleaned, distinct = pd.factorize(np.array(list(map(clean, known)), dtype=object))
            numbers = cleaned.astype(np.min_scalar_type(len(distinct)))
            columns.append(Column(heading, list(distinct), numbers[np.concatenate(found)]))
        found.clear()
    return columns


def _data_rows(table: Table, notes: Notes) -> Bools:
    """Not empty rows, rules of dashes, repeats of the header, remarks or a closing total."""
    first, columns = table.columns[0], table.columns
    filled = sum(column.where(lambda text: text.strip("-–—=")).astype(np.int16) for column in columns)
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
    if keep.sum() < 2 or (named and not are_units(cells.values())) or numbers or all(map(is_missing, cells.values())):
        return columns
    keep[row] = False
    return [column.labelled(cell.strip("()[]") if cell.strip("-") else "") for column, cell in cells.items()]


def _without_units_in_cells(column: Column) -> Column:
    """Move units that follow every number, as in `66.4 °F`, to the heading."""
    filled = (text for text in column.texts if not is_missing(text))
    first = re.fullmatch(rf"[+-]?[\d.,]+ ?({USUAL_UNITS}|mm|(?<= )in)", next(filled, ""))
    if not first or column.units not in ("", first[1]) or not all(text.endswith(first[1]) for text in filled):
        return column
    return column.rewritten(lambda text: text.removesuffix(first[1]).strip()).labelled(first[1])


def _with_decimals(whole: Column, decimals: Column) -> Column:
    """Join a number that a decimal comma has split into two cells."""
    first, codes = combinations([whole, decimals])
    pairs = zip(whole.values[first], decimals.values[first], strict=True)
    return replace(whole, texts=[",".join(filter(None, pair)) for pair in pairs], codes=codes)


def parse_table(source: str, text: str, options: Mapping[str, Any], notes: Notes) -> Table:
    """Read a table of any size without copying its text."""
    skipped = options.get("skip_rows", 0)
    skipped = range(1, skipped + 1) if isinstance(skipped, int) else skipped
    top = [line[0] for line in islice(re.finditer(r"[^\n]*\n?", text), HEADER_WITHIN_LINES + max(skipped, default=0))]
    lines = ["" if number in skipped else line.rstrip("\n") for number, line in enumerate(top, 1)]
    header = header_of(source, lines, options)
    headings, first, delimiter = header.headings, header.first_row, header.delimiter
    rest = sum(map(len, top))
    start, end = "".join(f"{line}\n" for line in lines[first:]), len(text)
    if rest == end:
        text, rest, start = start, 0, ""
    end = end_of_rows(source, text, rest, delimiter, notes) if len(headings) > 1 else len(text)
    pieces = chain([start], (text[at : min(at + PIECE, end)] for at in range(rest, end, PIECE)))
    columns = _read_columns(source, pieces, headings, delimiter, first + 1)
    whole = Table(source, columns, first + 1 + np.arange(len(columns[0].codes), dtype=np.int32), delimiter, options)
    keep = _data_rows(whole, notes)
    if not keep.any():
        raise SensorsiteError(f"{source}: has a header but no rows. Fill it in, or leave the file out.")
    kept = [_without_units_in_cells(column.rows(keep)) for column in _with_units_row(whole, keep)]
    last_is_split = delimiter == "," and len(kept) == len(headings) + 1 and "".join(kept[-1].texts).isdecimal()
    if last_is_split and options.get("decimal") == ",":
        kept[-2:] = [_with_decimals(*kept[-2:])]
    table = replace(whole, columns=kept[: len(headings)], lines=whole.lines[keep])
    for extra in kept[len(headings) :]:
        if any(extra.texts):
            raise table.error(
                np.argmax(extra.where(bool)),
                f"has more cells than the header's {len(headings)}. Put quotes around cells that hold {delimiter!r}, "
                "such as names and numbers with a decimal comma.",
                *[Advice("If only the last column has those, set {}.", Setting("tables.decimal", ","))] * last_is_split,
            )
    return with_preamble(table, [line.rstrip("\n") for line in top[: header.line]])
