"""Each station's series in one table, which has a row per reading (`time,site,value`) or a column per station."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import PurePath
from typing import NamedTuple, cast

import numpy as np

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.core.errors import Advice, MissingVariableError, SensorsiteError, Setting
from sensorsite.core.notes import Notes, counted
from sensorsite.data.derived.ingredients import QUANTITIES
from sensorsite.data.derived.recipes import DERIVED, derived_like, derived_name, missing_ingredients, recipe_for
from sensorsite.data.derived.tabular import derive_rows, ingredients_of, only_one
from sensorsite.data.tables.headings import simplify
from sensorsite.data.tables.numbers import is_missing
from sensorsite.data.tables.stations import station_key
from sensorsite.data.tables.table import Column, Table, combinations
from sensorsite.data.tables.time_columns import TimeColumns, time_columns
from sensorsite.data.tables.times import read_times
from sensorsite.data.times.timeline import Step
from sensorsite.data.values.frames import checked_label
from sensorsite.data.values.scales import conversion, is_temperature
from sensorsite.data.values.temperatures import Kind, is_something_else, kind_of, obvious_air

_REMARKS = re.compile(r"(?i)(remark|comment|note|bemerkung|flag|status)\w*")


class Modelled(NamedTuple):
    """The variable that a design or a simulation is of, and the step of its times."""

    variable: str
    units: str
    step: Step | None = None


@dataclass(frozen=True)
class Wanted:
    """What to read from tables.

    Attributes:
        variable: The column that the user has named.
        units: The units that the user has given.
        modelled: What the readings are to be set against, if anything.
        stations: Names that the user has for stations, which tell whether a logger's own name or its file's is meant.
        optional: Whether a table may lack `variable`, because it may be a simulation's.
        among: Whether it is one of several variables. Tables without it are then passed over, and no column is taken
            for it merely for being the only one.
        further: Whether it is not the first of those, to which a `value` column or a column for each station belongs.
        roving: Whether a station may move. Each of its later places is then a station, named as in `L1 (place 2)`.
    """

    variable: str | None = None
    units: str | None = None
    modelled: Modelled | None = None
    stations: Collection[str] = ()
    optional: bool = False
    among: bool = False
    further: bool = False
    roving: bool = False


class Measure(NamedTuple):
    """A value for each row of a table, and the columns that it comes from."""

    name: str
    units: str
    values: Floats
    columns: list[Column]
    derived: bool = False


class Series(NamedTuple):
    """What one table holds of one station."""

    table: Table
    label: str
    rows: Ints
    times: Times
    values: Floats
    variable: str
    units: str
    place: Floats  # (rows, 2), or empty
    height: float = np.nan
    title: str = ""
    derived: bool = False


def _where(table: Table) -> list[Column]:
    """The columns that say where a reading is from, and in which units."""
    place = [table.find("latitude"), table.find("longitude")]
    return list(filter(None, [*map(table.find, ("site", "name", "units")), *(place if all(place) else [])]))


def value_columns(table: Table) -> list[Column]:
    """The columns that say neither when nor where."""
    when = time_columns(table)
    taken = [*when.parts, *when.spare, when.zone, *_where(table)]
    return [column for column in table.columns if column.heading and column not in taken]


def _air_column(table: Table, columns: list[Column]) -> Column | None:
    name = table.layout.air or obvious_air({column.name: column.about for column in columns})
    return table.named(name) if name else None


def _like(modelled: Modelled, table: Table, columns: list[Column], *, guess: bool) -> Column | None:
    """The column that holds the modelled variable under another name. Another kind of temperature never does."""
    unnamed = modelled.variable == "value" and not modelled.units
    ours = kind_of(modelled.variable) or (Kind.UNSPECIFIED if unnamed or is_temperature(modelled.units) else None)
    if derived_name(modelled.variable) == "heat_index":
        return None
    dew_points = [column for column in columns if kind_of(column.name) is Kind.DEW_POINT]
    if ours is Kind.DEW_POINT and len(dew_points) == 1:
        return dew_points[0]
    if ours in (Kind.AIR, Kind.UNSPECIFIED) and (air := _air_column(table, columns)):
        return air
    if len(columns) != 1 or not guess:
        return None
    name, theirs = columns[0].name, kind_of(columns[0].name)
    if theirs is None:
        return columns[0] if ours is None or unnamed or not is_something_else(name) else None
    # A table of a surface's temperatures may well be headed just `temperature`.
    plain = ours is not Kind.DEW_POINT and (theirs is Kind.UNSPECIFIED or simplify(name) in ("temp", "temperature"))
    return columns[0] if ours is not None and (plain or ours in (theirs, Kind.UNSPECIFIED)) else None


def _stated_value(table: Table, wanted: Wanted) -> Column | None:
    """Give the column that `tables.columns` names as the first variable's `value`, or as the air temperature."""
    if table.layout.holds.get("air") and kind_of(wanted.variable or "") is Kind.AIR:
        return table.named(table.layout.holds["air"])
    return table.find("value") if "value" in table.options.get("columns", {}) and not wanted.further else None


def _ingredients(table: Table, columns: list[Column], wanted: Wanted) -> dict[str, str]:
    """Find the ingredients. A column that is stated as the `value` of a derived variable is that variable itself."""
    found, derived = ingredients_of(table, columns), _to_derive(wanted)
    own = (
        [keys[0] for keys in DERIVED[derived].recipes if len(keys) == 1 and keys[0] in QUANTITIES.values()]
        if derived
        else []
    )
    stated = "value" in table.options.get("columns", {}) or not (derived and recipe_for(derived, found))
    if own and stated and not wanted.further and (value := table.find("value")):
        return {key: name for key, name in found.items() if name != value.name} | {own[0]: value.name}
    return found


def _value_column(table: Table, columns: list[Column], wanted: Wanted) -> Column | None:
    if (
        (derived := _to_derive(wanted))
        and (own := DERIVED[derived].recipes[0])
        and own[0] in table.layout.holds
        and len(own) == 1
    ):
        return None
    if wanted.variable and ((column := table.named(wanted.variable)) or not wanted.optional):
        converts = column is not None and derived and column.noted  # units in the heading are kept as they are
        return None if converts else column or (None if derived else _stated_value(table, wanted))
    if not wanted.further and (column := table.find("value")):
        return column
    if wanted.modelled is None:
        return _air_column(table, columns) or (columns[0] if len(columns) == 1 and not wanted.among else None)
    return table.named(wanted.modelled.variable) or _like(wanted.modelled, table, columns, guess=not wanted.among)


def _stated_units(table: Table, column: Column, wanted: Wanted) -> str:
    if column.doubt and not wanted.units:
        raise SensorsiteError(f"{table.source}: {column.doubt[0]}", *column.doubt[1:])
    stated = sorted(set(units.texts) - {""}) if (units := table.find("units")) else []
    if any(conversion(text, stated[0]) != (0, 1) for text in stated[1:]):
        raise SensorsiteError(f"{table.source}: mixes the units {', '.join(stated)}. Keep the rows of one.")
    label = column.units or min(stated, default="")
    return label if wanted.units else checked_label(table.source, column.name, label)


def _measure(table: Table, column: Column | None, found: dict[str, str], wanted: Wanted, notes: Notes) -> Measure:
    """From the `column`, or without one derived from the ingredients that are `found`."""
    if column is not None:
        is_air = column.name == table.layout.air and not kind_of(column.name)  # under a heading that does not say so
        return Measure(
            "air_temperature" if is_air else column.name,
            _stated_units(table, column, wanted),
            table.numbers(column),
            [column],
        )
    name, sought = _to_derive(wanted), wanted.variable or (wanted.modelled.variable if wanted.modelled else None)
    recipe = recipe_for(name, found) if name else None
    if name and recipe is None and derived_name(sought):
        raise missing_ingredients(table.source, name, found)
    if name is None or recipe is None:
        raise MissingVariableError(
            f"{table.source}: has no column {sought or 'of obvious values or temperatures'}. Its columns are: "
            f"{table.headings}. Head the one that is meant `{sought if wanted.further else 'value'}`.",
            Advice("Or name it in {}.", Setting("variable")),
            Advice(
                "Or say which column holds which quantity, as in {}.", Setting("tables.columns", {"air_temperature": 2})
            ),
        )
    columns = {key: cast(Column, table.named(heading)) for key, heading in recipe.items()}
    for key in (key for key, column in columns.items() if table.role(column) != "value"):
        only_one(table, key, value_columns(table))
    values = derive_rows(table, name, columns, wanted.units, notes)
    return Measure(name, DERIVED[name].units, values, list(columns.values()), derived=True)


def _to_derive(wanted: Wanted) -> str | None:
    if wanted.modelled is None or (wanted.variable and not wanted.optional):
        return derived_name(wanted.variable)
    return derived_like(wanted.modelled.variable)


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
    used = [*when.parts, when.zone, *_where(table), *measure.columns, table.elevation]
    if not wanted.among:
        table.note_unused(used, notes, f"Read {measure.name} from the readings")
    heights = table.heights()
    order = np.argsort(labels.codes, kind="stable").astype(np.int32)
    groups = sorted(filter(len, np.split(order, np.bincount(labels.codes).cumsum()[:-1])), key=lambda rows: rows[0])
    return [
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
        units = _stated_units(table, column if measured else Column("", [], rows), wanted)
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
    column = _value_column(table, columns, wanted)
    measured = column is not None and (wanted.variable or table.role(column) or kind_of(column.name, column.about))
    found = _ingredients(table, columns, wanted) if column is None and (wanted.among or _to_derive(wanted)) else {}
    one_station = table.layout.one_station or (
        (measured or found) and (one_of_many or table.layout.place or _own_name(table, wanted)[1])
    )
    if one_station or any(table.role(where) != "units" for where in _where(table)):
        return _long(table, when, _measure(table, column, found, wanted, notes), wanted, notes)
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
