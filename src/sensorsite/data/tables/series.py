"""Each station's series in one table, which has a row per reading (`time,site,value`) or a column per station."""

import re
from pathlib import PurePath
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from sensorsite.core.arrays import Floats, Times
from sensorsite.core.errors import Advice, MissingVariableError, SensorsiteError, Setting
from sensorsite.core.notes import Notes, counted
from sensorsite.data.derived.ingredients import is_amount
from sensorsite.data.tables.measure import (
    Measure,
    Wanted,
    column_of_variable,
    ingredients_for,
    measure_of,
    stated_units,
    to_derive,
    value_columns,
    where_columns,
)
from sensorsite.data.tables.numbers import is_missing
from sensorsite.data.tables.stations import station_key
from sensorsite.data.tables.table import Column, Table, combinations
from sensorsite.data.tables.time_columns import TimeColumns, time_columns
from sensorsite.data.tables.times import read_times
from sensorsite.data.times.amounts import RATE, at_end, from_rates, is_within_hour
from sensorsite.data.values.scales import conversion, is_temperature
from sensorsite.data.values.temperatures import kind_of

_REMARKS = re.compile(r"(?i)(remark|comment|note|bemerkung|flag|status)\w*")
_OF_AN_HOUR = re.compile(r"(?i)hourly|(last|past|one).?hour|(?<!\d)1 ?h(r|our)?\b")
_START = re.compile(r"(?i)start|begin|\bfrom\b")


class Series(NamedTuple):
    """What one table holds of one station."""

    table: Table
    label: str
    rows: NDArray[np.integer]
    times: Times
    values: Floats
    variable: str
    units: str
    place: Floats  # (rows, 2), or empty
    height: float = np.nan
    title: str = ""
    derived: bool = False


def _own_name(table: Table, wanted: Wanted) -> tuple[str, bool]:
    """The name of a table's one station, from the logger or else the file, and whether the user knows it by that."""
    file = PurePath(re.sub(r"\.(gz|bz2|xz)$", "", table.source.split(": ")[-1]))
    names = [*table.layout.stations, file.stem if re.fullmatch(r"\.[A-Za-z]\w*", file.suffix) else file.name]
    known = [name for name in (*names, *table.layout.aliases) if station_key(name) in map(station_key, wanted.stations)]
    return (known or names)[0], bool(known)


def _labels(table: Table, place: Floats, wanted: Wanted) -> Column:
    if columns := [column for column in (table.find("site"), table.find("name")) if column is not None]:
        known = set(map(station_key, wanted.stations))  # the one that the user knows, and not an id of the row itself
        return min(
            columns, key=lambda c: (len(c.texts) == len(table.lines), known.isdisjoint(map(station_key, c.texts)))
        )
    if place.size:
        distinct, codes = np.unique(np.nan_to_num(place), axis=0, return_inverse=True)
        return Column("site", [f"{latitude} {longitude}" for latitude, longitude in distinct], codes)
    return Column("site", [_own_name(table, wanted)[0]], np.zeros(len(table.lines), dtype=int))


def _places(table: Table, wanted: Wanted) -> Floats:
    """Give each row's place. Columns that cannot be read do no harm if the stations are known from elsewhere."""
    nowhere = np.empty((len(table.lines), 0))
    try:
        return np.column_stack(found) if (found := table.coordinates()) else nowhere
    except SensorsiteError:
        known, north = set(map(station_key, wanted.stations)), cast(Column, table.find("latitude"))
        in_words = not any(re.match(r"\W*\d", text) for text in north.texts)
        if not (in_words and known.issuperset(map(station_key, _labels(table, nowhere, wanted).texts))):
            raise
        return nowhere


def _shared(place: Floats) -> Floats:
    """Hold a station's place once, if all its rows have the same."""
    return np.broadcast_to(place[0].copy(), place.shape) if (place == place[0]).all() else place


def _long(table: Table, when: TimeColumns, measure: Measure, wanted: Wanted, notes: Notes) -> list[Series]:
    place = _places(table, wanted)
    labels, values = _labels(table, place, wanted), measure.values
    if not place.size and table.layout.place and len(labels.texts) == 1:
        place = np.broadcast_to(table.layout.place, (len(values), 2))
    for row in np.flatnonzero(labels.where(lambda text: not text) & ~np.isnan(values))[:1]:
        raise table.error(
            row,
            f"has a value but nothing in column {labels.heading!r}. Name the station in every row.",
            Advice("Or, if a name holds for the rows below it, set {}.", Setting("tables.station_from", "above")),
        )
    times = read_times(table, when, labels.codes, ~np.isnan(values), notes, tell=not wanted.further)
    for column in (column for column in measure.columns if column.flagged):
        notes.add(f"{table.source}: left out {counted(column.flagged, 'value')} of {column.name} flagged as suspect.")
    used = [*when.parts, when.zone, *where_columns(table), *measure.columns, table.elevation]
    if not wanted.among:
        table.note_unused(used, notes, f"Read {measure.name} from the readings")
    heights = table.heights()
    order = np.argsort(labels.codes, kind="stable").astype(np.int32)
    groups = sorted(filter(len, np.split(order, np.bincount(labels.codes).cumsum()[:-1])), key=lambda rows: rows[0])
    found = [
        Series(
            table,
            label,
            rows,
            times[rows],
            values[rows],
            measure.name,
            measure.units,
            _shared(place[rows]),
            heights[rows[0]],
            table.title(rows[0]),
            measure.derived,
        )
        for rows in groups
        if (label := labels.texts[labels.codes[rows[0]]])
    ]
    if is_amount(measure.name, measure.units) and any(_OF_AN_HOUR.search(one.name) for one in measure.columns):
        overlapping = table.in_layout(table.columns, repeats=True)  # as an airport's reports are
        found = [one._replace(table=overlapping) if is_within_hour(one.times) else one for one in found]
    if measure.derived and measure.units == RATE:
        found = [one._replace(values=from_rates(one.times, one.values, notes), units="mm") for one in found]
    starts = _START.search(when.parts[-1].heading)
    if (table.layout.until_end or starts) and any(is_amount(one.variable, one.units) for one in found[:1]):
        notes.state("Amounts", "each is put at the end of its period")
        found = [one._replace(times=at_end(one.times, table.layout.until_end)) for one in found]
    return found


def _holds_text(column: Column) -> bool:
    """A station's column with a few words among its numbers has mistakes, and is not one of these."""
    texts = [text for text in column.texts if not is_missing(text)]
    return bool(_REMARKS.fullmatch(column.name) or (texts and not any(re.match(r"\W{0,2}\d", text) for text in texts)))


def _wide(table: Table, when: TimeColumns, columns: list[Column], wanted: Wanted, notes: Notes) -> list[Series]:
    rows = np.arange(len(table.lines))
    numbers = {column: table.numbers(column) for column in columns if not _holds_text(column)}
    table.note_unused([*when.parts, when.zone, table.find("units"), *numbers], notes)
    valued = ~np.isnan(np.reshape(list(numbers.values()), (-1, len(rows)))).all(axis=0)
    times = read_times(table, when, np.zeros_like(rows), valued, notes)
    series, name = [], wanted.variable if wanted.variable and not wanted.optional else "value"
    for column, values in numbers.items():
        table.named(column.heading)  # refuses a heading that comes twice
        to = wanted.modelled.units if wanted.modelled else ""
        # "Park (C)" is a name.
        measured = len(column.units) > 1 and (is_temperature(column.units) or (to and conversion(column.units, to)))
        label = column.name if measured else column.heading
        units = stated_units(table, column if measured else Column("", [], rows), wanted)
        series.append(Series(table, label, rows, times, values, name, units, np.empty((0, 0))))
    return series


def _refuse_unnamed_stations(table: Table, when: TimeColumns, columns: list[Column]) -> None:
    """Refuse a table whose times repeat, if a column of words tells the rows of one time apart."""
    if len(combinations(when.parts)[0]) < 0.6 * len(table.lines):
        for column in filter(_holds_text, columns):
            if len(combinations([*when.parts, column])[0]) > 0.9 * len(table.lines):
                raise SensorsiteError(
                    f"{table.source}: has several rows for a time, which column {column.heading!r} tells apart. If it "
                    "names the stations, head it `station`.",
                    Advice("Or set {}.", Setting("tables.columns", {"station": column.heading})),
                )


def read_series(table: Table, wanted: Wanted, one_of_many: bool, notes: Notes) -> list[Series]:
    notes.state("Format", table.layout.name)
    if missing := table.unassigned("time", "date", "zone", "value", "day_of_year"):
        raise SensorsiteError(
            f"{table.source}: has no column {missing[0]}. Its columns are: {table.headings}.",
            Advice("Correct {}.", Setting("tables.columns")),
        )
    when, columns = time_columns(table), value_columns(table)
    column = column_of_variable(table, columns, wanted)
    measured = column is not None and (wanted.variable or table.role(column) or kind_of(column.name, column.about))
    found = ingredients_for(table, columns, wanted) if column is None and (wanted.among or to_derive(wanted)) else {}
    named, known = _own_name(table, wanted)[1], set(map(station_key, wanted.stations))
    headed = any(station_key(text) in known for one in columns for text in (one.name, one.heading))
    one_station = (
        table.layout.one_station
        or ((measured or found) and (one_of_many or table.layout.place or named))
        or (not headed and not wanted.modelled and (table.layout.place or named))
    )
    if one_station or any(table.role(where) != "units" for where in where_columns(table)):
        return _long(table, when, measure_of(table, column, found, wanted, notes), wanted, notes)
    if wanted.further:
        sought = wanted.variable or (wanted.modelled and wanted.modelled.variable)
        raise MissingVariableError(
            f"{table.source}: has a column for each station, and so holds only the first variable. For {sought}, give "
            "a table with the columns time, station and one for each variable."
        )
    _refuse_unnamed_stations(table, when, columns)
    series = _wide(table, when, columns, wanted, notes)
    if measured and len(series) == 1 and len(np.unique(series[0].times)) < 0.9 * len(table.lines):
        raise SensorsiteError(
            f"{table.source}: has several rows for a time, but the station column is missing. Its columns are: "
            f"{table.headings}. Add one headed `site` or `station`.",
            Advice("Or say which it is in {}.", Setting("tables.columns")),
        )
    return series
