"""The UTC time of each row of a table."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Bools, Ints, Times
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes, counted
from sensorsite.data.tables.dates import (
    Year,
    day_first_by_steps,
    infer_day_first,
    parse_formatted,
    parse_time,
    place_of_year,
    with_whole_year,
)
from sensorsite.data.tables.numbers import is_missing
from sensorsite.data.tables.table import Column, Table, combinations
from sensorsite.data.tables.time_columns import TimeColumns
from sensorsite.data.tables.zones import LOCAL_STANDARD, known_zone, parse_zone, settled_by, standard_time

UNMARKED = (
    "The readings' times have no zone, and are taken as UTC.",
    Advice(
        "If they are local, name their zone, as in {}; if not, {} ends this warning.",
        *(Setting("tables.timezone", zone) for zone in ("Europe/Paris", "UTC")),
    ),
)


def _dated(year: str, day: str) -> str:
    """Write a day of the year, which may have a fraction, as a date. What is no such day stays for its refusal."""
    try:
        moment = datetime(int(year), 1, 1) + timedelta(days=float(day.replace(",", ".")) - 1)
    except (ValueError, OverflowError):
        return f"{year} {day}".strip()
    return f"{moment:%Y-%m-%d %H:%M:%S}" if moment.year == int(year) else f"{year} {day}"


def _joined(table: Table, columns: list[Column]) -> Column:
    if len(columns) == 1:
        return columns[0]
    (first, codes), texts = combinations(columns), []
    numbers = [int(text) for text in columns[-1].texts if text.isdecimal()]
    width = 4 if table.role(columns[-1]) != "minute" and max(numbers, default=0) > 31 else 0  # 0030 may show as 30
    for row in first:
        parts = [column.texts[column.codes[row]] for column in columns]
        if "time_format" in table.options:
            texts.append(" ".join(parts))
            continue
        if table.role(columns[1]) == "day_of_year":
            parts[:2] = [_dated(*parts[:2])]
        elif len(parts) > 2:
            parts[:3] = ["-".join(parts[:3])]
        # A spreadsheet shows a bare date with its midnight.
        clock = ":".join(part.zfill(max(2, width) if part.isdecimal() else 0) for part in parts[1:])
        texts.append(f"{re.sub(r'[T ]0?0:00(:00)?$', '', parts[0])} {clock}")
    return Column(" and ".join(column.heading for column in columns), [text.strip() for text in texts], codes)


def _set_zone(table: Table) -> tzinfo | None:
    setting = table.options.get("timezone")
    try:
        return parse_zone(str(setting)) if setting else None
    except ValueError as error:
        raise SensorsiteError(Advice("{}: the timezone setting {}.", Setting("tables.timezone"), str(error))) from None


def _zone(table: Table, heading: str, said: str, moment: datetime) -> tzinfo:
    """The zone of times that name none themselves: as the table has `said`, else as set, else UTC."""
    zone = known_zone(said) or _set_zone(table)
    if zone is None and said:
        raise SensorsiteError(
            f"{table.source}: column {heading!r} is in local time, and {said!r} does not settle its zone. "
            "Give the times in UTC, or each with its offset.",
            Advice("Or set the zone, as in {}.", Setting("tables.timezone", "Europe/Paris")),
        )
    return standard_time(zone, moment) if zone and said == LOCAL_STANDARD else zone or UTC


def _to_utc(local: Times, zone: tzinfo, ambiguous: Bools | str) -> Times:
    """Convert a zone's times, with NaT for those that it skips. `ambiguous` is as in pandas's `tz_localize`."""
    return pd.DatetimeIndex(local).tz_localize(zone, ambiguous=ambiguous, nonexistent="NaT").tz_convert(None).to_numpy()


def _note_overruled(table: Table, local: Times, times: Times, notes: Notes) -> None:
    """Say so if the zone that is set would give other `times` for the same `local` ones."""
    if (zone := _set_zone(table)) is not None:
        as_set = _to_utc(local, zone, ambiguous="NaT")
        if (abs(as_set - times) > np.timedelta64(0, "s")).any():
            notes.add(
                Advice(
                    "Where a table states its own time zone, that counts and not {}.",
                    Setting("tables.timezone", str(table.options["timezone"])),
                )
            )


def _localize(table: Table, naive: Times, zone: tzinfo, rows: Ints, series: Ints, notes: Notes) -> Times:
    """Convert to UTC. When the clocks go back an hour comes twice; a series' first row of the two is the earlier."""
    summer, winter = (_to_utc(naive, zone, ambiguous=np.full(len(naive), dst)) for dst in (True, False))
    for row in np.flatnonzero(np.isnat(summer))[:1]:
        raise table.error(
            rows[row],
            f"{naive[row]} does not exist in {zone}, where the clocks went forward. Give each time its offset.",
            Advice(
                "If the logger keeps standard time all year, set an offset, as in {}.",
                Setting("tables.timezone", "+01:00"),
            ),
        )
    early, late = np.minimum(summer, winter), np.maximum(summer, winter)
    twice = np.flatnonzero(early != late)
    pairs = pd.Series(twice).groupby([series[twice], naive[twice]])
    second = pairs.cumcount(ascending=bool(naive[0] <= naive[-1])).to_numpy() > 0
    early[twice[second]] = late[twice[second]]
    if (alone := twice[pairs.transform("size").to_numpy() == 1]).size:
        early[alone] = np.datetime64("NaT")
        notes.add(f"{table.source}: skipped {counted(len(alone), 'row')} in the hour that comes twice in {zone}.")
    return early


def _moments(table: Table, column: Column, notes: Notes) -> list[datetime | None]:
    """The time in each of `column.texts`."""
    if form := table.options.get("time_format"):
        return table.parse(column, lambda text: None if is_missing(text) else parse_formatted(text, form))
    day_first, year = table.options.get("day_first"), place_of_year(column.texts)
    example, orders = max(column.texts), [Setting("tables.day_first", order) for order in (True, False)]
    if zone := _set_zone(table):
        column = column.rewritten(partial(settled_by, zone))
    if year is Year.FIRST and day_first is None:
        column = column.rewritten(with_whole_year)
        notes.add(
            f"The dates in column {column.heading!r} are read with the year first: they then run from day to day.",
            Advice("If it comes last, set {} or {}.", *orders),
        )
    elif year is Year.EITHER and day_first is None:
        raise SensorsiteError(
            f"{table.source}: {example!r} in column {column.heading!r} is ambiguous: the year may come first, or last. "
            "Write it with four digits.",
            Advice("If it comes last, set {} or {}.", *orders),
        )
    elif year is Year.FIRST or (year is Year.UNTOLD and day_first is None):
        notes.add(f"{table.source}: {example!r} is read with the year last. If it comes first, write it in full.")
    likelier, usual = day_first_by_steps(column.texts), infer_day_first(column.texts)
    if likelier is not None and likelier != (usual if day_first is None else day_first):
        order = Advice(
            f"With the {'day' if likelier else 'month'} first they run from day to day: set {{}}.", orders[not likelier]
        )
        doubt = f"{table.source}: {example!r} and the other dates in column {column.heading!r} are ambiguous."
        if day_first is None:
            raise SensorsiteError(doubt, order, Advice("Otherwise set {}.", orders[likelier]))
        notes.add(f"{doubt} As set, they lie months apart.", order)
    day_first = usual if day_first is None else day_first
    return table.parse(column, lambda text: None if is_missing(text) else parse_time(text, day_first))


def read_times(
    table: Table, when: TimeColumns, series: Ints, valued: Bools, notes: Notes, *, tell: bool = True
) -> Times:
    """NaT for a row to skip. `series` numbers each row's station, and `valued` marks the rows that need a time.

    A time's own offset counts first; then the zone in its heading, in a column, above the table, and as set. Where
    there is none, a note may `tell` so.
    """
    column = _joined(table, when.parts)
    moments = _moments(table, column, notes)
    local = np.array([moment and moment.replace(tzinfo=None) for moment in moments], dtype="datetime64[s]")[
        column.codes
    ]
    offsets = np.array([moment and moment.utcoffset() for moment in moments], dtype="timedelta64[s]")[column.codes]
    for row in np.flatnonzero(np.isnat(local) & valued)[:1]:
        raise table.error(row, "has a value but no time. Fill it in, or remove the row.")
    times, naive = local - offsets, np.isnat(offsets) & ~np.isnat(local)
    stated = ~np.isnat(offsets)
    if stated.any():
        notes.state("Times", f"column {column.heading}, each in the zone that it states")
    of_day = any(moment and (moment.hour or moment.minute) for moment in moments)
    zones = when.zone or Column("", [""], np.zeros(len(local), dtype=np.int8))
    for code, text in enumerate(zones.texts):
        if not (rows := np.flatnonzero(naive & (zones.codes == code))).size:
            continue
        text = f"{int(text) / when.per_hour:+g}" if when.per_hour and not is_missing(text) else text
        said = text if not is_missing(text) else when.said if known_zone(when.said) else table.layout.zone or when.said
        if when.zone is not None and not said:
            said = "an empty cell"
        zone = _zone(table, column.heading, said, local[rows[0]].astype(datetime))
        times[rows] = local[rows] if zone == UTC else _localize(table, local[rows], zone, rows, series[rows], notes)
        stated[rows] = known_zone(said) is not None
        why = "as the table states" if stated[rows[0]] else "as set" if _set_zone(table) else "since no zone is given"
        notes.state("Times", f"column {column.heading}, in {zone} {why}")
        if not (stated[rows[0]] or _set_zone(table)) and of_day and tell:
            notes.add(*UNMARKED)
    _note_overruled(table, local[stated], times[stated], notes)
    return times
