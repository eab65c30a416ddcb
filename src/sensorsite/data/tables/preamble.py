"""What the lines above a table say of it: its station, place and time zone, and its columns' meanings and units."""

import re
from collections.abc import Iterator
from dataclasses import replace

from sensorsite.data.tables.headings import ROLES, role_of, simplify
from sensorsite.data.tables.lines import DELIMITERS, split
from sensorsite.data.tables.numbers import parse_angle
from sensorsite.data.tables.table import Column, Table
from sensorsite.data.tables.zones import known_zone, zone_above
from sensorsite.data.values.scales import is_defined

_PAIR = re.compile(r"(?!\d)([^:=,;\t]{1,60}?)\s*[:=]\s*(.+)")
_PLACE = re.compile(r"(?im)\b(latitude)[: ]+(-?[\d.]+)[ ,;]+(longitude)[: ]+(-?[\d.]+)[\s,;]*$")


def _cells(line: str) -> list[str]:
    """Split a line as `key: value`, or else as a row."""
    line = line.lstrip("#/ ")
    pair = _PAIR.fullmatch(line.strip())
    if not pair and (spaced := re.fullmatch(r"(\w+) {2,}(.+)", line)):
        return list(spaced.groups())
    return [pair[1], pair[2].strip(' ",;')] if pair else split(line, max(DELIMITERS, key=line.count))


def _facts(rows: list[list[str]]) -> Iterator[tuple[str, str]]:
    """Give each key with its value, from the lines that hold one of each and from the tables of one row."""
    for above, row, below in zip(rows, rows[1:], [*rows[2:], []], strict=False):
        if len(above) == len(row) > 2 and len(below) != len(row):
            yield from zip(above, row, strict=True)
    for row in filter(None, ([cell for cell in row if cell not in ("", "G")] for row in rows)):  # G is BADC's "global"
        if len(row) == 2:
            yield row[0], row[1]
        elif len(row) == 3 and simplify(row[0]) in ("location", "position", "coordinates"):
            yield from zip(("latitude", "longitude"), row[1:], strict=True)


def _place(by_role: dict[str, tuple[str, str]]) -> tuple[float, float] | None:
    try:
        north, east = (parse_angle(by_role[axis][1], axis) for axis in ("latitude", "longitude"))
    except (KeyError, ValueError):
        return None
    return (north, (east + 180) % 360 - 180 if abs(east) > 180 else east) if abs(north) <= 90 >= abs(east) / 4 else None


def _zone(facts: list[tuple[str, str]], text: str) -> str:
    """An offset in seconds is what a program has applied to every row, so it comes before the zone's name."""
    offsets = (
        value for key, value in facts if simplify(key) == "utcoffsetseconds" and re.fullmatch(r"[+-]?\d+", value)
    )
    named = (value for key, value in facts if simplify(key) == "timezone" and known_zone(value))
    said = next((f"{int(value) / 3600:+g}" for value in offsets), "") or zone_above(text)
    return next(named, said) if not said or said in dict(facts) else said  # a small table's next heading is no zone


def _units_in(cells: list[str]) -> str:
    """Find units in a description's brackets, as in `Wind speed (in 0.1 m/s)`, or in a row's last cell."""
    bracketed = [found for cell in cells for found in re.findall(r"[(\[](?:in )?([^()\[\]]+)[)\]]", cell)]
    spelled = (re.sub(r"(?i)^p(er ?|ro)cent(s|en)?$", "%", text.strip()) for text in (*bracketed, *cells[1:][-1:]))
    return next((text for text in spelled if text not in ("", "1") and is_defined(text)), "")


def _described(column: Column, table: Table, rows: list[list[str]]) -> Column:
    """Give a column the units in the line that begins with its heading, or with a keyword and its heading."""
    lines = (row[at + 1 :] for row in rows for at in (0, 1) if row[at : at + 1] == [column.heading] and column.heading)
    units = (
        ""
        if column.units or table.role(column) in ROLES.keys() - {"value"}
        else next(filter(None, map(_units_in, lines)), "")
    )
    return replace(column.labelled(units), noted=True) if units else column


def with_preamble(table: Table, lines: list[str]) -> Table:
    """Add to a table what the `lines` above its headings say."""
    rows = [_cells(line) if line.strip() else [] for line in lines]
    facts = [*(pair for found in _PLACE.findall("\n".join(lines)) for pair in (found[:2], found[2:])), *_facts(rows)]
    by_role = {fit[0]: (key, value) for key, value in reversed(facts) if value and (fit := role_of(key))}
    names = tuple(by_role[role][1] for role in ("site", "name") if role in by_role)
    columns = [_described(column, table, rows) for column in table.columns]
    return table.in_layout(columns, zone=_zone(facts, "\n".join(lines)), place=_place(by_role), aliases=names)
