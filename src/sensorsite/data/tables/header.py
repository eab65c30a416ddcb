"""Where a table begins and ends within its text, and what divides its cells."""

import csv
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from sensorsite.core.csv_files import unescape
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes
from sensorsite.data.tables.dates import DATE_AHEAD
from sensorsite.data.tables.headings import role_of, simplify

DELIMITERS = (",", ";", "\t", "|")  # or else runs of spaces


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
    """The cells of the first line that is no remark, by which a publisher's layout is known."""
    line = next((line for line in text[:100_000].split("\n") if line.strip() and not line.startswith("#")), "")
    return split(line, max(DELIMITERS, key=line.count))


def _roles(cells: list[str], next_line: str, named: Mapping[str, str]) -> set[str]:
    roles = {fit[0] for cell in cells if len(cell) < 80 and not cell[:1].isdigit() and (fit := role_of(cell))}
    roles |= {role for role, heading in named.items() if simplify(heading) in map(simplify, cells)}
    above_dates = any(cells[1:]) and not DATE_AHEAD.match(cells[0]) and DATE_AHEAD.match(next_line)
    return roles | {"time"} if above_dates and "date" not in roles else roles


def find_header(source: str, lines: list[str], named: Mapping[str, str]) -> tuple[int, str]:
    """The header's line and delimiter: those that show the most known headings, and then the most columns.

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
    """For a table without a header: the first line that is so wide and holds a number, and its delimiter."""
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
