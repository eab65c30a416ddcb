"""A table of stations that says when one moved or was replaced. Each part of its life is then a station of its own."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sensorsite.core.field import to_hours
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.tables.headings import simplify
from sensorsite.data.tables.readings import Readings
from sensorsite.data.tables.stations import key_columns, rows_by_key, station_key
from sensorsite.data.tables.table import Column, Table
from sensorsite.data.tables.time_columns import TimeColumns
from sensorsite.data.tables.times import read_times

EVENT = re.compile(r"(date)?(moved|relocated|replaced)(on|date)?")
START = re.compile(r"(valid|date)?(from|since|start|begin|installed)(date|time)?|date")
"""A date under such a heading counts where a station has several rows that differ."""


class Part(NamedTuple):
    """A part of a station's life: its `start` in hours, its `row` in the table, and whether that gives its place."""

    start: float
    row: int
    placed: bool = True

    @property
    def suffix(self) -> str:
        moment = "" if np.isinf(self.start) else str(np.datetime64(round(self.start * 60), "m"))
        return moment and f" (from {moment.removesuffix('T00:00')})"


class Histories(NamedTuple):
    """The `readings` and the `table` with a station for each part, and each one's first hour and the hour it ends."""

    readings: Readings
    table: Table
    spans: dict[str, tuple[float, float]]


def without_date(label: str) -> str:
    """Give a station's name, whichever part of its life this label is for."""
    return re.sub(r" \(from \d{4}-[\dT:-]+\)$", "", label)


def _dates(table: Table, column: Column) -> np.ndarray:
    """Read a column's dates as hours, in the zone of `tables.timezone`. An empty cell gives −∞."""
    table = replace(table, options={key: value for key, value in table.options.items() if key != "time_format"})
    none = np.zeros(len(table.lines), dtype=bool)
    times = read_times(
        table, TimeColumns([column], "", None, [], None), none.astype(np.intp), none, Notes(), tell=False
    )
    return np.where(np.isnat(times), -np.inf, to_hours(times))


def _parts(table: Table, rows: list[int], dates: dict[Column, np.ndarray]) -> list[Part]:
    """List a station's parts in order. Where it stood before its first known move, the table does not say."""
    described = [column for column in map(table.find, ("latitude", "longitude", "noise")) if column]
    differ = any(len(set(column.codes[rows])) > 1 for column in described)
    events = [(hours[row], row, simplify(column.heading)) for column, hours in dates.items() for row in rows]
    events = [one for one in events if np.isfinite(one[0]) and (differ or EVENT.fullmatch(one[2]))]
    parts = sorted({Part(start, row) for start, row, _ in events})
    parts = [*(Part(-np.inf, row) for row in rows if row not in {one.row for one in parts}), *parts]
    if np.isfinite(parts[0].start):
        if EVENT.fullmatch(heading := min(events)[2]):
            return [Part(-np.inf, parts[0].row, placed="replaced" in heading), *parts]
        parts[0] = Part(-np.inf, parts[0].row)
    return parts


def _table_of(table: Table, parts: list[Part], follows: list[bool], keys: list[Column]) -> Table:
    """Give each part a row. One that `follows` another of its station keeps that one's place, unless it has its own."""
    columns = []
    for column in table.columns:
        texts = [column.texts[column.codes[one.row]] for one in parts]
        for k, one in enumerate(parts):
            if column in keys:
                texts[k] += one.suffix * bool(texts[k])
            elif table.role(column) in ("latitude", "longitude"):
                texts[k] = texts[k] * one.placed or (texts[k - 1] if follows[k] else "")
        distinct, codes = np.unique(texts, return_inverse=True)
        columns.append(replace(column, texts=distinct.tolist(), codes=codes))
    return replace(table, columns=columns, lines=table.lines[[one.row for one in parts]])


def with_histories(readings: Readings, table: Table, notes: Notes) -> Histories:
    """Split the readings of the stations that the table gives a history."""
    keys = key_columns(table, readings.labels)
    listed = rows_by_key([column.values.tolist() for column in keys], readings.labels)
    rows = {label: listed.get(station_key(label), []) for label in readings.labels}
    patterns = (EVENT, START) if any(len(own) > 1 for own in rows.values()) else (EVENT,)
    dated = [column for column in table.columns if any(one.fullmatch(simplify(column.heading)) for one in patterns)]
    dates = {column: _dates(table, column) for column in dated}
    lives = {label: _parts(table, own, dates) for label, own in rows.items() if own}
    if not (changed := [label for label, parts in lives.items() if np.isfinite(parts[-1].start)]):
        return Histories(readings, table, {})
    notes.add(
        f"{counted(len(changed), 'station')} moved or got a new sensor, and each part counts apart: {some(changed)}."
    )

    hours, sources, spans = to_hours(readings.times), list[int](), {}
    for column, label in enumerate(readings.labels):
        parts = lives[label] if label in changed else [Part(-np.inf, -1)]
        for one, end in zip(parts, [*(later.start for later in parts[1:]), np.inf], strict=True):
            if len(parts) == 1 or ((hours >= one.start) & (hours < end)).any():
                spans[label + one.suffix] = one.start, end
                sources += [column] * (len(spans) - len(sources))
    start, end = np.array(list(spans.values())).T
    values = np.where((hours[:, None] >= start) & (hours[:, None] < end), readings.values[:, sources], np.nan)
    about = dict(zip(spans, (readings.about[readings.labels[k]] for k in sources), strict=True))
    places: dict[str, Any] = {"latitude": readings.latitude[sources], "longitude": readings.longitude[sources]}
    parts = [one for life in lives.values() for one in life]
    table = table.in_layout(column for column in table.columns if column not in dated)
    table = _table_of(table, parts, [k > 0 for life in lives.values() for k in range(len(life))], keys)
    return Histories(replace(readings, labels=list(spans), values=values, about=about, **places), table, spans)
