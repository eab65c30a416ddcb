"""The UTC time of each row of a table."""

import re
from datetime import UTC, datetime, tzinfo

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Bools, Ints, Times
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes, counted
from sensorsite.data.tables.dates import DATE_AHEAD, infer_day_first, parse_time, parse_zone
from sensorsite.data.tables.headings import split_units, words
from sensorsite.data.tables.numbers import is_missing
from sensorsite.data.tables.table import Column, Table


def _is_clock(column: Column) -> bool:
    return all(re.match(r"\d\d?(?:[:h.]\d\d\b(?![./-]\d{4})|\d{0,2}$|\s?[apAP])|$", text) for text in column.texts)


def time_columns(table: Table) -> list[Column]:
    """One column of times; or the date and the time of day; or year, month, day, and perhaps hour and minute."""
    time, date, hour = table.find("time"), table.find("date"), table.find("hour")
    if time is not None and not (date is not None and _is_clock(time)):
        return [time]
    if date is not None:
        return [column for column in (date, time or hour) if column is not None]
    parts = [table.find(role) for role in ("year", "month", "day", "hour", "minute")]
    if all(parts[:3]):
        return [column for column in parts if column is not None]
    if table.columns[0].where(DATE_AHEAD.match)[0]:  # under a heading in another language, or none
        return [table.columns[0]]
    raise SensorsiteError(f"{table.source}: has no time column. Its columns are: {table.headings}. Head one `time`.")


def _joined(columns: list[Column]) -> Column:
    if len(columns) == 1:
        return columns[0]
    combinations, codes = np.unique(np.column_stack([column.codes for column in columns]), axis=0, return_inverse=True)
    texts = []
    for combination in combinations:
        parts = [column.texts[code] for column, code in zip(columns, combination, strict=True)]
        if len(parts) == 2:
            # A spreadsheet shows a bare date with its midnight, and 0630 as 630.
            date = re.sub(r"[T ]0?0:00(:00)?$", "", parts[0])
            texts.append(f"{date} {parts[1].zfill(4) if len(parts[1]) == 3 else parts[1]}")
        else:
            texts.append(f"{'-'.join(parts[:3])} {':'.join(part.zfill(2) for part in parts[3:])}")
    return Column(" and ".join(column.heading for column in columns), [text.strip() for text in texts], codes)


def _zone(table: Table, columns: list[Column]) -> tzinfo:
    """The zone of times that name none: as the heading says, else as set, else UTC."""
    setting = table.options.get("timezone")
    heading = columns[-1].heading
    said = split_units(heading)[1] or next((word for word in words(heading) if word in ("utc", "gmt")), "")
    try:
        return parse_zone(said)
    except ValueError:
        if not setting and (re.fullmatch("[A-Z]{1,3}T", said) or {"local", "lst"} & set(words(heading))):
            raise SensorsiteError(
                f"{table.source}: column {heading!r} is in local time, and the time zone is not known. "
                "Give the times in UTC, or each with its offset.",
                Advice("Or set the zone, as in {}.", Setting("tables.timezone", "Europe/Paris")),
            ) from None
    try:
        return parse_zone(str(setting)) if setting else UTC
    except ValueError as error:
        raise SensorsiteError(Advice("{}: the timezone setting {}.", Setting("tables.timezone"), str(error))) from None


def _localize(table: Table, naive: Times, zone: tzinfo, rows: Ints, series: Ints, notes: Notes) -> Times:
    """When the clocks go back an hour comes twice; a series' first row of the two is the earlier."""
    index = pd.DatetimeIndex(naive)
    summer, winter = (
        index.tz_localize(zone, ambiguous=np.full(len(index), dst), nonexistent="NaT").tz_convert(None).to_numpy()
        for dst in (True, False)
    )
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


def read_times(table: Table, series: Ints, valued: Bools, notes: Notes) -> Times:
    """NaT for a row to skip. `series` numbers each row's station, and `valued` marks the rows that need a time."""
    columns = time_columns(table)
    column = _joined(columns)
    day_first = table.options.get("day_first")
    if day_first is None:
        day_first = infer_day_first(column.texts)
    moments: list[datetime | None] = table.parse(column, lambda t: None if is_missing(t) else parse_time(t, day_first))
    naive = np.array([moment is not None and moment.tzinfo is None for moment in moments])[column.codes]
    plain = [moment.astimezone(UTC).replace(tzinfo=None) if moment and moment.tzinfo else moment for moment in moments]
    times = np.array(plain, dtype="datetime64[s]")[column.codes]
    for row in np.flatnonzero(np.isnat(times) & valued)[:1]:
        raise table.error(row, "has a value but no time. Fill it in, or remove the row.")
    if naive.any() and (zone := _zone(table, columns)) != UTC:
        times[naive] = _localize(table, times[naive], zone, np.flatnonzero(naive), series[naive], notes)
    return times
