"""Which columns of a table say when."""

import re
from datetime import UTC
from typing import NamedTuple

from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.data.tables.dates import DATE_AHEAD
from sensorsite.data.tables.headings import simplify, words
from sensorsite.data.tables.numbers import is_missing
from sensorsite.data.tables.table import Column, Table, combinations
from sensorsite.data.tables.zones import known_zone, split_zone, zone_in_brackets


class TimeColumns(NamedTuple):
    """`parts` together give a row's time, in the zone that their headings have `said` or that the column `zone` holds.

    `spare` are the other columns of times and zones, which hold no readings.
    """

    parts: list[Column]
    said: str
    zone: Column | None
    spare: list[Column]
    per_hour: int | None
    """How many of the numbers in `zone` make an hour, where they count minutes or seconds."""


def _is_clock(column: Column) -> bool:
    return all(
        re.match(r"\d\d?(?:[:h.]\d\d\b(?![./-]\d\d)|\d{0,2}( ?UTC| ?GMT|Z)?$|\s?[apAP])|$", text)
        for text in column.texts
    )


def _said(parts: list[Column]) -> str:
    """The zone in the headings, of which the time of day's counts first."""
    said = (split_zone(column.heading)[1] or zone_in_brackets(column.units) for column in parts[::-1])
    return next(filter(None, said), "")


def _clock_beside(table: Table, date: Column) -> Column | None:
    """A time of day under a heading that nothing knows: next to the date, where a station has a date twice."""
    at, station = table.columns.index(date), table.find("site") or table.find("name") or table.find("latitude")
    if any(":" in text for text in date.texts) or len(combinations([date, station or date])[0]) == len(date.codes):
        return None
    beside = [*table.columns[at + 1 : at + 2], *table.columns[max(0, at - 1) : at]]
    clocks = (c for c in beside if all(re.match(r"\d\d?[:h]\d\d|$", text) for text in c.texts) and any(c.texts))
    return next((column for column in clocks if not table.role(column)), None)


def _candidates(table: Table) -> list[list[Column]]:
    """List the columns of whole times; dates, each with its time of day; and dates in parts, with theirs."""
    times, dates = ([c for c in table.having(role) if any(c.texts)] for role in ("time", "date"))
    split = [table.find(role) for role in ("year", "month", "day", "hour", "minute")]
    if not dates and not all(split[:3]) and all(map(_is_clock, times)):  # under a heading in another language, or none
        dates = [c for c in table.columns if not table.role(c) and c.where(DATE_AHEAD.match)[0]][:1]
    clocks = [
        column for column in times if _is_clock(column) and (dates or all(split[:3]) or table.find("day_of_year"))
    ]
    found = [[column] for column in times if column not in clocks]
    for date in dates:
        own = sorted([*clocks, *table.having("hour")], key=lambda clock: _said([clock]) != _said([date]))
        clock = own[0] if own else _clock_beside(table, date)
        found.append([date, clock] if clock else [date])
    if (day := table.find("day_of_year")) and split[0] and not found:
        beside = table.columns[table.columns.index(day) + 1 :][:1]
        zoned = [column for column in beside if known_zone(column.heading) and _is_clock(column)]
        hours = [column for column in (*times, *zoned) if _is_clock(column)][:1] or list(filter(None, split[3:]))
        found.append([split[0], day, *hours])
    if all(split[:3]):
        found.append([column for column in (split[:3] + clocks[:1] if clocks else split) if column is not None])
    return found


def _zone_column(table: Table) -> tuple[Column | None, int | None]:
    """The column of zones, and how many of its numbers make an hour if they are minutes or seconds.

    `offset` and `zone` also head other things, so those must plainly hold time zones.
    """
    for column in table.having("zone"):
        texts = [text for text in column.texts if not is_missing(text)]
        plain = all(known_zone(text) and re.search(r"^[A-Z]+$|[/:]|[+-]\d{4}|^(UTC|GMT)", text) for text in texts)
        named = simplify(column.heading) not in ("offset", "zone") or "zone" in table.options.get("columns", {})
        if texts and (plain or named):
            per_hour = {"min": 60, "s": 3600, "sec": 3600}.get(re.sub("utes|onds", "", words(column.heading)[-1]))
            counts = per_hour and all(re.fullmatch(r"[+-]?\d+", text) for text in texts)
            return column, per_hour if counts else None
    return None, None


def _doubt(parts: list[Column]) -> tuple[bool, bool, bool]:
    """Least for times of day in UTC, and then for those that state another zone."""
    example = next(filter(None, parts[-1].texts), "")
    zone, own = known_zone(_said(parts)), re.search(r":\d\d(\.\d+)? ?(Z|UTC|GMT|[+-]\d\d:?\d\d)$", example)
    bare_date = len(parts) == 1 and all(len(text) <= 10 and DATE_AHEAD.match(text) for text in parts[0].texts if text)
    return bare_date, zone != UTC, not (zone or own)


def has_times(table: Table, *, headed: bool = False) -> bool:
    """If they must be `headed` as times, a column such as `installed` does not count."""
    return any(table.role(parts[0]) or not headed for parts in _candidates(table))


def time_columns(table: Table) -> TimeColumns:
    if not (candidates := _candidates(table)):
        raise SensorsiteError(
            f"{table.source}: has no time column. Its columns are: {table.headings}. Head one `time`.",
            Advice("Or say which column is which in {}.", Setting("tables.columns")),
        )
    named = table.options.get("columns", {}).keys() & {"time", "date"}
    parts = min(candidates, key=lambda parts: (not named & set(map(table.role, parts)), _doubt(parts)))
    for heading in filter(None, (column.heading for column in parts)):
        table.named(heading)  # refuses a heading that comes twice
    others = [*table.having("time"), *table.having("date"), *(column for found in candidates for column in found)]
    spare, (zone, per_hour) = [column for column in dict.fromkeys(others) if column not in parts], _zone_column(table)
    if len({known_zone(said) or said for column in parts if (said := _said([column]))}) > 1:
        raise SensorsiteError(
            f"{table.source}: {' and '.join(column.heading for column in parts)} are in different time zones. Give "
            "the date and the time of day in one."
        )
    # Beside a column that is marked as UTC, one that is not marked is local.
    said = _said(parts) or ("local" if any(_said([column]).upper() in ("UTC", "GMT") for column in spare) else "")
    if zone is not None and known_zone(said):
        spare, zone = [*spare, zone], None
    return TimeColumns(parts, said, zone, spare, per_hour)
