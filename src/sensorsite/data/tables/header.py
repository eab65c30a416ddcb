"""Find a table's headings and its delimiter among its first lines."""

import re
from collections.abc import Mapping
from itertools import takewhile, zip_longest
from typing import Any, NamedTuple

from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.data.tables.dates import DATE_AHEAD
from sensorsite.data.tables.headings import TIME_ROLES, role_of, simplify
from sensorsite.data.tables.lines import DELIMITERS, are_units, split

SMALL_TABLE = 30
"""A table of at most this many rows may be a note on a larger one below it."""


class Header(NamedTuple):
    """The `headings`, the index of their first `line` and that of the `first_row`, and the `delimiter`."""

    headings: list[str]
    line: int
    first_row: int
    delimiter: str


def _roles(cells: list[str], next_line: str, named: Mapping[str, str]) -> set[str]:
    roles = {fit[0] for cell in cells if len(cell) < 80 and not cell[:1].isdigit() and (fit := role_of(cell))}
    roles |= {role for role, heading in named.items() if simplify(heading) in map(simplify, cells)}
    above_dates = any(cells[1:]) and not DATE_AHEAD.match(cells[0]) and DATE_AHEAD.match(next_line)
    return roles | {"time"} if above_dates and "date" not in roles else roles


def _example(line: str) -> Setting:
    """Guess the `columns` for a table that begins with this line, as far as its numbers show the time."""
    cells = split(line, _delimiter(line, 2))
    at = next((n for n, cell in enumerate(cells, 1) if re.fullmatch(r"(19|20)\d\d", cell)), 0)
    whole = [int(cell) for cell in takewhile(str.isdecimal, cells[at:])] if at else []
    by_month = len(whole) > 2 and whole[0] <= 12 and whole[1] <= 31 and whole[2] <= 24
    roles = (
        ("year", "month", "day", "hour")
        if by_month
        else ("year", "day_of_year", "hour")
        if len(whole) > 1
        else ("date", "hour")
        if re.match(r"\d{4}-\d\d-\d\d[,;\t]\d\d[,;\t]", line)
        else ("time",)
    )
    return Setting(
        "tables.columns", {role: n for n, role in enumerate((*roles, "air_temperature"), at if len(whole) > 1 else 1)}
    )


def _delimiter(line: str, width: int) -> str:
    """Find the mark that makes a line at least so wide."""
    marks = [mark for mark in DELIMITERS[::-1] if line.count(mark) >= max(width - 1, 1)]
    return marks[0] if marks else " "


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
            Advice("Or say which column is which, by heading or number, as in {}.", _example(first)),
        )
    return -best[3], best[4]


def find_first_row(source: str, lines: list[str], width: int) -> tuple[int, str]:
    """Find, in a table without a header, the first line that is so wide and holds a number, and its delimiter."""
    for number, line in enumerate(lines):
        cells = split(line, delimiter := _delimiter(line, width))
        if len(cells) >= width and not line.startswith("#") and any(re.match(r"[+-]?\d", cell) for cell in cells):
            return number, delimiter
    raise SensorsiteError(f"{source}: has no row of {width} columns.", Advice("Correct {}.", Setting("tables.columns")))


def _past_small_tables(source: str, lines: list[str], named: Mapping[str, str]) -> tuple[int, str]:
    """Find the header, unless a blank line soon ends its table, and a longer one with times follows."""

    def length(number: int) -> int:
        return len(list(takewhile(lambda line: line.strip(" ,;\t"), lines[number + 1 :])))

    def is_timed(at: int) -> bool:
        cells = split(lines[at], delimiter)
        return bool(_roles(cells, "", named) & set(TIME_ROLES)) and not any(re.match(r"-?\d", cell) for cell in cells)

    number, delimiter = find_header(source, lines, named)
    if length(number) > 3 and not is_timed(number) and is_timed(number + 2):  # one row, with no blank line below it
        number += 2
    for later in range(number + length(number) + 2, len(lines) - 1) if 0 < length(number) <= SMALL_TABLE else ():
        if not lines[later - 1].strip(" ,;\t") and length(later) > length(number) and lines[later] != lines[number]:
            mark = max(DELIMITERS, key=lines[later].count)
            cells = split(lines[later], mark)
            if not DATE_AHEAD.match(lines[later]) and _roles(cells, lines[later + 1], named) & set(TIME_ROLES):
                number, delimiter = later, mark
    return number, delimiter


def _joined(lines: list[str], delimiter: str) -> list[str]:
    """Join rows of headings. A lower cell in brackets is then the units of the one above."""
    rows = [split(line, delimiter) for line in lines]
    return [" ".join(filter(None, cells)) for cells in zip_longest(*rows, fillvalue="")]


def _is_upper_half(line: str, headings: list[str], delimiter: str) -> bool:
    """Tell whether a line holds the first words of headings that would otherwise repeat one another."""
    cells, named = split(line, delimiter), list(filter(None, headings))
    return (
        len(cells) == len(headings) and not cells[0] and len(set(named)) < len(named) and not re.search(r"\d\d", line)
    )


def _stated(source: str, lines: list[str], options: Mapping[str, Any], width: int) -> Header:
    count, line = options.get("heading_rows", 1), next((n for n, text in enumerate(lines) if text.strip()), None)
    if line is None:
        raise SensorsiteError(f"{source}: has no line left to read.", Advice("Check {}.", Setting("tables.skip_rows")))
    sample = lines[line + max(count, 1) - 1] if line + count <= len(lines) else ""
    delimiter = options.get("delimiter") or _delimiter(
        sample, max(2, width, *(sample.count(mark) + 1 for mark in DELIMITERS))
    )
    headings = _joined(lines[line : line + count], delimiter) if count else _numbered(sample, delimiter)
    return Header(headings, line, line + count, delimiter)


def _numbered(line: str, delimiter: str) -> list[str]:
    return [f"column {number + 1}" for number in range(len(split(line, delimiter)))]


def header_of(source: str, lines: list[str], options: Mapping[str, Any]) -> Header:
    """Give the header that `tables` states, or else the likeliest. Numbered columns need none."""
    named = {role: which for role, which in options.get("columns", {}).items() if isinstance(which, str)}
    width = max((which for which in options.get("columns", {}).values() if isinstance(which, int)), default=0)
    if options.keys() & {"heading_rows", "delimiter"} or (type(options.get("skip_rows")) is int and not width):
        return _stated(source, lines, options, width)
    try:
        number, delimiter = _past_small_tables(source, lines, named)
        headings = split(lines[number], delimiter)
        if number and are_units(headings) and len(above := split(lines[number - 1], delimiter)) >= len(headings):
            return Header(above, number - 1, number, delimiter)
        if number and _is_upper_half(lines[number - 1], headings, delimiter):
            return Header(_joined(lines[number - 1 : number + 1], delimiter), number - 1, number + 1, delimiter)
        if not width or (len(headings) >= width and not any(map(DATE_AHEAD.match, headings))):
            return Header(headings, number, number + 1, delimiter)
    except SensorsiteError:
        if not width:
            raise
    first, delimiter = find_first_row(source, lines, width)
    return Header(_numbered(lines[first], delimiter), first, first, delimiter)
