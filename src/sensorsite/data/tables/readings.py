"""Stations' readings, from tables with a row per reading (`time,site,value`) or a column per station."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.core.cells import distance_km, unit_vectors
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, counted
from sensorsite.data.limits import check_size
from sensorsite.data.tables.headings import role_of, simplify, split_units, temperature_rank
from sensorsite.data.tables.table import Column, Table, parse_table, read_tables
from sensorsite.data.tables.times import read_times, time_columns
from sensorsite.data.timeline import snap, usual_step
from sensorsite.data.units import convert, field_units, infer_units, note_inferred, temperature_scale

SAME_STATION_KM = 0.5


@dataclass(frozen=True, eq=False)
class Readings:
    """`values` is (times, stations) with NaN for gaps; a position is NaN where the table gives none.

    A temperature whose units are known is in °C. `units` is "" where they are not.
    """

    times: Times
    labels: list[str]
    values: Floats
    latitude: Floats
    longitude: Floats
    units: str = ""
    variable: str = "value"


class _Series(NamedTuple):
    """What one table holds of one station."""

    table: Table
    label: str
    rows: Ints
    times: Times
    values: Floats
    variable: str
    units: str
    place: Floats  # (rows, 2), or empty


def value_columns(table: Table) -> list[Column]:
    """The columns that say neither when nor where."""
    taken = [*time_columns(table), *map(table.find, ("site", "name", "units"))]
    if table.find("latitude") and table.find("longitude"):
        taken += [table.find("latitude"), table.find("longitude")]
    return [column for column in table.columns if column.heading and column not in taken]


def _value_column(table: Table, variable: str | None) -> Column | None:
    columns = value_columns(table)
    if variable:
        return table.named(variable)
    ranks = {column: rank for column in columns if (rank := temperature_rank(column.heading)) is not None}
    return table.find("value") or min(ranks, key=ranks.__getitem__, default=columns[0] if len(columns) == 1 else None)


def _stated_units(table: Table, column: Column) -> str:
    stated = set(units.texts) - {""} if (units := table.find("units")) else set()
    if len({temperature_scale(text) or text for text in stated}) > 1:
        raise SensorsiteError(f"{table.source}: mixes the units {', '.join(sorted(stated))}. Keep the rows of one.")
    return split_units(column.heading)[1] or min(stated, default="")


def _labels(table: Table, place: Floats) -> Column:
    if columns := [column for column in (table.find("site"), table.find("name")) if column is not None]:
        return min(columns, key=lambda column: len(column.texts) == len(table.lines))  # not an id of the row itself
    if place.size:
        distinct, codes = np.unique(np.nan_to_num(place), axis=0, return_inverse=True)
        return Column("site", [f"{latitude} {longitude}" for latitude, longitude in distinct], codes)
    return Column("site", [PurePath(table.source.split(": ")[-1]).stem], np.zeros(len(table.lines), dtype=int))


def _long(table: Table, variable: str | None, notes: Notes) -> list[_Series]:
    if (column := _value_column(table, variable)) is None:
        raise SensorsiteError(
            f"{table.source}: has no column {variable or 'of obvious values or temperatures'}. Its columns are: "
            f"{table.headings}. Head the one that is meant `value`.",
            Advice("Or name it in {}.", Setting("variable")),
        )
    coordinates = table.coordinates()
    place = np.column_stack(coordinates) if coordinates else np.empty((len(table.lines), 0))
    labels, values = _labels(table, place), table.numbers(column)
    for row in np.flatnonzero(labels.where(lambda text: not text) & ~np.isnan(values))[:1]:
        raise table.error(row, f"has a value but nothing in column {labels.heading!r}. Name the station in every row.")
    times, units = read_times(table, labels.codes, ~np.isnan(values), notes), _stated_units(table, column)
    groups = sorted(pd.Series(labels.codes).groupby(labels.codes).indices.values(), key=lambda rows: rows[0])
    return [
        _Series(table, label, rows, times[rows], values[rows], split_units(column.heading)[0], units, place[rows])
        for rows in groups
        if (label := labels.texts[labels.codes[rows[0]]])
    ]


def _wide(table: Table, variable: str | None, notes: Notes) -> list[_Series]:
    rows = np.arange(len(table.lines))
    columns = {column: table.numbers(column) for column in value_columns(table)}
    valued = ~np.isnan(np.reshape(list(columns.values()), (-1, len(rows)))).all(axis=0)
    times = read_times(table, np.zeros_like(rows), valued, notes)
    series = []
    for column, values in columns.items():
        table.named(column.heading)  # refuses a heading that comes twice
        label, units = split_units(column.heading)
        if len(units) < 2 or not temperature_scale(units):  # "Park (C)" is a name
            label, units = column.heading, ""
        series.append(_Series(table, label, rows, times, values, variable or "value", units, np.empty((0, 0))))
    return series


def _series(table: Table, variable: str | None, one_of_many: bool, notes: Notes) -> list[_Series]:
    column = _value_column(table, variable)
    measured = column is not None and (
        variable or role_of(column.heading) or temperature_rank(column.heading) is not None
    )
    placed = table.find("latitude") and table.find("longitude")
    if table.find("site") or table.find("name") or placed or (one_of_many and measured):
        return _long(table, variable, notes)
    return _wide(table, variable, notes)


def _place(label: str, parts: list[_Series]) -> Floats:
    first = None
    for part in (part for part in parts if part.place.size):
        known = np.flatnonzero(~np.isnan(part.place).any(axis=1))
        if known.size:
            first = part.place[known[0]] if first is None else first
            moved = distance_km(unit_vectors(*part.place[known].T), unit_vectors(*first))
            for index in np.flatnonzero(moved > SAME_STATION_KM)[:1]:
                raise part.table.error(
                    part.rows[known[index]],
                    f"station {label} is {moved[index]:.3g} km from where its first row puts it. "
                    "Correct the coordinates, or give each position a name of its own.",
                )
    return np.full(2, np.nan) if first is None else first


def _converted(series: list[_Series], given: str | None, notes: Notes) -> tuple[Floats, str]:
    """All values end to end, and their units."""
    source, variable = series[0].table.source, series[0].variable
    raw = np.concatenate([part.values for part in series])
    stated = [given or part.units for part in series]
    if not any(stated):
        name = "temperature" if temperature_rank(variable) is not None else simplify(variable)
        if inferred := infer_units(source, name, raw):
            note_inferred(notes, variable, inferred)
        stated = [inferred] * len(series)
    if len(set(map(field_units, stated))) > 1:
        raise SensorsiteError(f"{source}: the readings mix the units {sorted(set(stated))}. Label them all alike.")
    which = np.repeat([sorted(set(stated)).index(units) for units in stated], [len(part.rows) for part in series])
    for number, units in enumerate(sorted(set(stated))):
        frames = convert(source, variable, raw[None, which == number], units)
        raw[which == number] = frames.values[0]
        if frames.rejected:
            notes.add(f"Took {counted(frames.rejected, 'fill or impossible value')} of {variable} as missing.")
    return raw, field_units(stated[0])


def _tabulate(series: list[_Series], cell: Ints, values: Floats, size: int, notes: Notes) -> Floats:
    """Put values at their flat places. Of two for one place the later counts, unless that happens often."""
    entries = np.flatnonzero(~np.isnan(values) & (cell >= 0))
    entries = entries[np.argsort(cell[entries], kind="stable")]
    last = np.append(np.diff(cell[entries]) != 0, True)[: len(entries)]
    if (clashes := entries[1:][~last[:-1] & (np.diff(values[entries]) != 0)]).size:
        ends = np.cumsum([len(part.rows) for part in series])
        number = int(np.searchsorted(ends, clashes[0], side="right"))
        part, index = series[number], clashes[0] - ends[number]
        error = part.table.error(part.rows[index], f"station {part.label} has two values at {part.times[index]}")
        if len(clashes) > 0.05 * len(entries):
            raise SensorsiteError(f"{error}. Keep one variable, and one row for each station and time.")
        notes.add(f"{error} ({counted(len(clashes), 'such case')}); kept the later row.")
    table = np.full(size, np.nan)
    table[cell[entries[last]]] = values[entries[last]]
    return table


def gather(tables: Iterable[Table], variable: str | None, units: str | None, notes: Notes) -> Readings:
    """The readings of any number of tables, on the times that any of them has."""
    tables = list(tables)
    series = [part for table in tables for part in _series(table, variable, len(tables) > 1, notes)]
    stations: dict[str, list[_Series]] = {}
    for part in series:
        stations.setdefault(part.label, []).append(part)
    times = np.concatenate([part.times for part in series] or [np.empty(0, "datetime64[s]")])
    timed = ~np.isnat(times)
    if not timed.any():
        raise SensorsiteError(
            f"{tables[0].source}: holds no readings. Give `time,site,value`, or a column per station."
        )
    steps = [step for part in series if (step := usual_step(part.times[~np.isnat(part.times)]))]
    distinct, frame = np.unique(snap(times[timed], min(steps, default=0), notes), return_inverse=True)
    check_size(tables[0].source, len(distinct), len(stations))
    numbers = {label: number for number, label in enumerate(stations)}
    station = np.repeat([numbers[part.label] for part in series], [len(part.rows) for part in series])
    cell = np.full(len(times), -1)
    cell[timed] = frame * len(stations) + station[timed]
    values, units = _converted(series, units, notes)
    values = _tabulate(series, cell, values, len(distinct) * len(stations), notes).reshape(len(distinct), -1)
    latitude, longitude = np.array([_place(label, parts) for label, parts in stations.items()]).T
    return Readings(distinct, list(stations), values, latitude, longitude, units, series[0].variable)


def read_readings(
    source: PathLike | pd.DataFrame,
    tables: Mapping[str, Any] | None = None,
    *,
    variable: str | None = None,
    likely: str | None = None,
    units: str | None = None,
) -> Readings:
    """Read a file, an archive of files or a data frame. Stations come in the order that they first appear.

    Without a `variable`, a column named `likely` is read where there is one and no column is headed `value`.
    """
    notes = Notes()
    if isinstance(source, pd.DataFrame):
        indexed = isinstance(source.index, pd.DatetimeIndex) or any(source.index.names)
        text = source.to_csv(
            index=indexed, index_label=[name or "time" for name in source.index.names] if indexed else None
        )
        read = [parse_table(name_of(source), text, {"decimal": ".", **(tables or {})}, notes)]
    else:
        read = list(read_tables(source, tables, notes))
    if likely and not variable and all(table.named(likely) and not table.find("value") for table in read):
        variable = likely
    return gather(read, variable, units, notes)


def name_of(source: PathLike | pd.DataFrame) -> str:
    return "the data frame" if isinstance(source, pd.DataFrame) else os.fspath(source)
