"""Stations' readings, from any number of tables, on one step and in one unit."""

import glob
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.core.cells import distance_km, unit_vectors
from sensorsite.core.errors import Advice, MissingVariableError, SensorsiteError, Setting
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, counted, some
from sensorsite.core.progress import tracked
from sensorsite.data.derived.ingredients import is_amount
from sensorsite.data.files.limits import check_size, check_table
from sensorsite.data.files.paths import expand_paths
from sensorsite.data.tables.headings import simplify
from sensorsite.data.tables.measure import Wanted
from sensorsite.data.tables.opening import DATA_FRAME, frame_table, read_tables
from sensorsite.data.tables.science.cf import joined_by_name
from sensorsite.data.tables.series import Series, read_series
from sensorsite.data.tables.stated import as_stated
from sensorsite.data.tables.table import Table
from sensorsite.data.tables.time_columns import has_times
from sensorsite.data.times.alignment import HOUR, align, is_aligned
from sensorsite.data.times.amounts import from_totals, routine_reports, summed_to_step
from sensorsite.data.times.timeline import Step, usual_step
from sensorsite.data.values.frames import common_units, convert, infer_units, note_overruled
from sensorsite.data.values.scales import Scale, conversion
from sensorsite.data.values.temperatures import Kind, kind_of, units_in_name

Source: TypeAlias = PathLike | Sequence[PathLike] | pd.DataFrame | xr.Dataset | xr.DataArray

SAME_STATION_KM = 0.5
LAYOUT = Advice(
    "If that is wrong, state the layout with {}, {} and {}.",
    *(Setting(f"tables.{key}") for key in ("skip_rows", "heading_rows", "columns")),
)


@dataclass(frozen=True, eq=False)
class Readings:
    """`values` is (times, stations) with NaN for gaps; a position is NaN where the table gives none.

    A temperature whose units are known is in °C. `units` is "" where they are not, and `stated` is whether the
    table or the user gave them. `about` has each station's height, or NaN, and its name in words, or "".
    """

    times: Times
    labels: list[str]
    values: Floats
    latitude: Floats
    longitude: Floats
    units: str = ""
    variable: str = "value"
    stated: bool = False
    about: Mapping[str, tuple[float, str]] = field(default_factory=dict)

    def scale_to(self, units: str, source: str, whose: str, *advice: Advice) -> Scale:
        """Find the scale to `units`, which a refusal says are `whose`. Where units are unknown it changes nothing."""
        if (scale := conversion(self.units, units) if self.units and units else Scale()) is None:
            raise SensorsiteError(
                f"{source}: the readings are in {self.units}, but {whose} in {units}. Give readings of that variable, "
                "in units that convert to those.",
                *advice,
            )
        return scale


def _place(label: str, parts: list[Series]) -> Floats:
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


def _by_place(series: list[Series], notes: Notes) -> list[Series]:
    """Give each place at which a station stood a series of its own. A row without one has the place before it."""
    places, found = dict[str, list[Floats]](), []
    for part in series:
        if not part.place.size or np.isnan(part.place).any(axis=1).all():
            found.append(part)
            continue
        vectors = unit_vectors(*pd.DataFrame(part.place).ffill().bfill().to_numpy().T)
        own, number, left = places.setdefault(part.label, []), 0, np.ones(len(vectors), dtype=bool)
        while left.any():
            own += [vectors[left][0]] * (number == len(own))
            here = left & (distance_km(vectors, own[number]) <= SAME_STATION_KM)
            if here.any():
                rows = {name: getattr(part, name)[here] for name in ("rows", "times", "values", "place")}
                found.append(
                    part._replace(label=f"{part.label} (place {number + 1})" if number else part.label, **rows)
                )
            left, number = left & ~here, number + 1
    if moved := [label for label, own in places.items() if len(own) > 1]:
        notes.add(f"{counted(len(moved), 'station')} moved, and each place has a record of its own: {some(moved)}.")
    return found


def without_place(label: str) -> str:
    """Give the name of a roving station, whichever of its places this label is for."""
    return re.sub(r" \(place \d+\)$", "", label)


def _converted(series: list[Series], given: str | None, notes: Notes) -> tuple[Floats, str]:
    """All values end to end, and their units."""
    source, variable = series[0].table.source, series[0].variable
    for part in series:
        note_overruled(part.variable, part.units, None if part.derived else given, notes)
        if len({kind_of(part.variable), kind_of(variable)} - {None, Kind.UNSPECIFIED}) > 1:
            raise SensorsiteError(
                f"{part.table.source}: holds {part.variable} where {source} holds {variable}.",
                Advice("Set {}, and list only files that have it.", Setting("variable")),
            )
    raw = np.concatenate([part.values for part in series])
    stated = [(not part.derived and given) or part.units or units_in_name(part.variable) for part in series]
    if not any(stated):
        # A column headed `value` is in the units of whatever it is set against.
        stated = ["" if simplify(variable) == "value" else infer_units(source, variable, raw, notes)] * len(series)
    held = common_units(
        variable, [(part.table.source, units) for part, units in zip(series, stated, strict=True)], notes
    )
    which = np.repeat(
        np.array([sorted(set(stated)).index(units) for units in stated], np.int16), [len(part.rows) for part in series]
    )
    for number, units in enumerate(sorted(set(stated))):
        frames = convert(source, variable, raw[None, which == number], units, held)
        raw[which == number] = frames.values[0]
        if frames.rejected:
            notes.add(f"Took {counted(frames.rejected, 'fill or impossible value')} of {variable} as missing.")
    return raw, held


def _tabulate(series: list[Series], cell: Ints, values: Floats, size: int, notes: Notes) -> Floats:
    """Put values at their flat places. Of two for one place the later counts, unless that happens often."""
    table, valued = np.full(size + 1, np.nan), ~np.isnan(values) & (cell >= 0)
    table[np.where(valued, cell, size)] = values
    if np.count_nonzero(~np.isnan(table[:size])) == np.count_nonzero(valued):  # no place has two
        return table[:size]
    entries = np.flatnonzero(valued)
    entries = entries[np.argsort(cell[entries], kind="stable")]
    if all(part.table.layout.repeats for part in series):
        first = np.append(True, np.diff(cell[entries]) != 0)[: len(entries)]
        if not first.all():
            notes.add(f"Left out {counted(int((~first).sum()), 'further report')} of a station for the same time.")
        entries = entries[first]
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


def _step(options: Mapping[str, Any], wanted: Wanted) -> Step | None:
    step = wanted.modelled.step if wanted.modelled else None
    return Step(round(60 * options["step_minutes"]), step.origin if step else 0) if "step_minutes" in options else step


def _all_series(tables: list[Table], wanted: Wanted, notes: Notes) -> list[Series]:
    series, lacks = [], []
    for table in tables:
        try:
            table = as_stated(table)
            series += read_series(table, wanted, len(tables) > 1, notes)
        except SensorsiteError as error:
            error.args += (table.as_understood, LAYOUT)
            if not isinstance(error, MissingVariableError):
                raise
            lacks.append(error)
    if lacks and not (wanted.among and series):
        raise lacks[0]
    return _by_place(series, notes) if wanted.roving else series


def _places_beside(tables: list[Table]) -> list[Table]:
    """Pass over an archive's tables without times. Where one is of a single station, its last place counts."""

    def archive(table: Table) -> str:
        return table.source.rpartition(": ")[0]

    timed = [table for table in tables if not archive(table) or has_times(table, headed=True)]
    holding, places = set(map(archive, timed)), {}
    for table in tables:
        if table not in timed and len(getattr(table.find("site"), "texts", "")) == 1 and (found := table.coordinates()):
            places[archive(table)] = float(found[0][-1]), float(found[1][-1])
    kept = [table for table in tables if table in timed or archive(table) not in holding]
    return [table.in_layout(table.columns, place=table.layout.place or places.get(archive(table))) for table in kept]


def _undo_totals(series: list[Series], values: Floats, notes: Notes) -> None:
    """Turn gauges' running totals among the `values` into amounts. One plain total speaks for the drier gauges."""
    times = np.concatenate([part.times for part in series])
    numbers, labels = pd.factorize(np.array([part.label for part in series]))
    station = np.repeat(numbers, [len(part.rows) for part in series])
    valued = np.flatnonzero(~np.isnat(times) & ~np.isnan(values))
    each = [valued[rows] for rows in pd.Series(valued).groupby(station[valued]).indices.values()]
    found = [from_totals(times[rows], values[rows]) for rows in each]
    if any(plain for _, plain in found):
        for rows, (amounts, _) in zip(each, found, strict=True):
            if amounts is None:
                notes.add(f"The rain of {labels[station[rows[0]]]} is no plain running total, and stays as it is.")
            else:
                values[rows] = amounts
        notes.add(
            "The gauges' values are running totals, so each step's amount is taken as their increase.",
            Advice("To keep them as they are, name their column in {}.", Setting("variable")),
        )


def _on_one_step(series: list[Series], values: Floats, wanted: Wanted, notes: Notes) -> list[Times]:
    """Give each series' times on the common step. Amounts of rain among the `values` become those of each step."""
    options, numbers = (
        series[0].table.options,
        {label: n for n, label in enumerate(dict.fromkeys(p.label for p in series))},
    )
    step, fixed, amounts = (
        _step(options, wanted),
        "step_minutes" in options,
        is_amount(series[0].variable, series[0].units),
    )
    each = np.split(values, np.cumsum([len(part.rows) for part in series])[:-1])
    for part, own in zip(series, each, strict=True):
        if amounts and part.table.layout.repeats and len(own):
            special = ~routine_reports(part.times)
            own[special], step = np.nan, step or (Step(HOUR) if special.any() else None)  # as for its other variables
    if not amounts and is_aligned(
        [part.times[~np.isnan(own)] for part, own in zip(series, each, strict=True)],
        [part.times for part in series],
        step,
        fixed=fixed,
    ):
        return [part.times for part in series]
    station = np.repeat([numbers[part.label] for part in series], list(map(len, each)))
    times = np.concatenate([part.times for part in series])
    aligned = align(times, station, ~np.isnan(values), step, notes, fixed=fixed, amounts=amounts)
    if amounts and (kept := ~np.isnat(aligned)).any():
        length = usual_step(aligned[kept])
        for rows in pd.Series(station).groupby(station).indices.values():
            if not series[0].table.layout.repeats or length > HOUR:
                rows = rows[~np.isnan(values[rows])]
                values[rows] = summed_to_step(times[rows], kept[rows], values[rows], length, notes)
    return np.split(aligned, np.cumsum(list(map(len, each)))[:-1])


def gather(tables: list[Table], wanted: Wanted, notes: Notes) -> Readings:
    """Join the readings of any number of tables, at the steps at which any station has a row."""
    series = _all_series(_places_beside(tables), wanted, notes)
    stations: dict[str, list[Series]] = {}
    for part in series:
        stations.setdefault(part.label, []).append(part)
    if all(np.isnat(part.times).all() for part in series):
        raise SensorsiteError(
            f"{tables[0].source}: holds no readings. Give `time,site,value`, or a column per station."
        )
    numbers = {label: number for number, label in enumerate(stations)}
    values, units = _converted(series, wanted.units, notes)
    if series[0].derived and is_amount(series[0].variable, units):
        _undo_totals(series, values, notes)
    times = _on_one_step(series, values, wanted, notes)
    distinct = np.unique(np.concatenate([np.unique(own[~np.isnat(own)]) for own in times]))
    check_size(tables[0].source, len(distinct), len(stations))
    cell = np.concatenate(
        [
            np.where(np.isnat(own), -1, np.searchsorted(distinct, own) * len(stations) + numbers[part.label])
            for part, own in zip(series, times, strict=True)
        ]
    )
    values = _tabulate(series, cell, values, len(distinct) * len(stations), notes).reshape(-1, len(stations))
    latitude, longitude = np.array([_place(label, parts) for label, parts in stations.items()]).T
    stated = bool(wanted.units or series[0].units or units_in_name(series[0].variable))
    about = {label: (parts[0].height, parts[0].title) for label, parts in stations.items()}
    return Readings(distinct, list(stations), values, latitude, longitude, units, series[0].variable, stated, about)


def files_of(source: Source, beside: PathLike | None = None) -> list[str]:
    """The files that a path, a folder, a glob or a list of these names, less a table of stations `beside` them."""
    if isinstance(source, pd.DataFrame | xr.Dataset | xr.DataArray):
        return []
    if hasattr(source, "keys") or not isinstance(source, str | os.PathLike | Iterable):
        raise SensorsiteError(f"readings: a {type(source).__name__} is not read. Give tables or a data frame.")
    if isinstance(source, str | os.PathLike) and not (Path(source).is_dir() or glob.has_magic(os.fspath(source))):
        return [os.fspath(source)]
    paths = expand_paths(source)
    return [path for path in paths if beside is None or Path(path).resolve() != Path(beside).resolve()] or paths


def read_readings(
    source: Source,
    options: Mapping[str, Any] | None = None,
    wanted: Wanted | None = None,
    beside: PathLike | None = None,
    notes: Notes | None = None,
) -> Readings:
    """Read files, archives of files or a data frame. Stations come in the order that they first appear."""
    notes, wanted = Notes() if notes is None else notes, wanted or Wanted()
    if isinstance(source, pd.DataFrame | xr.Dataset | xr.DataArray):
        return gather([frame_table(source, options, notes)], wanted, notes)
    paths = files_of(source, beside)
    check_table(some(paths, 1), sum(Path(path).stat().st_size for path in paths if Path(path).is_file()))
    each = tracked(paths, len(paths), "Reading the tables")
    if not (tables := [table for path in each for table in read_tables(path, options, notes)]):
        raise SensorsiteError(f"{some(paths, 1)}: holds only WRF's vertical profiles. Give its .TS files.")
    return gather(joined_by_name(tables), wanted, notes)


def name_of(source: Source) -> str:
    if isinstance(source, pd.DataFrame | xr.Dataset | xr.DataArray):
        return DATA_FRAME if isinstance(source, pd.DataFrame) else f"the {type(source).__name__}"
    return os.fspath(source) if isinstance(source, str | os.PathLike) else some(files_of(source), 1)
