"""Which of a table's columns hold the variable that is wanted, and its value in each row."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple, cast

from sensorsite.core.arrays import Floats
from sensorsite.core.errors import Advice, MissingVariableError, SensorsiteError, Setting
from sensorsite.core.notes import Notes
from sensorsite.data.derived.ingredients import QUANTITIES
from sensorsite.data.derived.recipes import DERIVED, derived_like, derived_name, missing_ingredients, recipe_for
from sensorsite.data.derived.tabular import derive_rows, has_dry_codes, ingredients_of, only_one
from sensorsite.data.tables.headings import simplify
from sensorsite.data.tables.table import Column, Table
from sensorsite.data.tables.time_columns import time_columns
from sensorsite.data.times.timeline import Step
from sensorsite.data.values.frames import checked_label
from sensorsite.data.values.scales import conversion, is_temperature
from sensorsite.data.values.temperatures import Kind, is_something_else, kind_of, obvious_air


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


def where_columns(table: Table) -> list[Column]:
    """The columns that say where a reading is from, and in which units."""
    place = [table.find("latitude"), table.find("longitude")]
    return list(filter(None, [*map(table.find, ("site", "name", "units")), *(place if all(place) else [])]))


def value_columns(table: Table) -> list[Column]:
    """The columns that say neither when nor where."""
    when = time_columns(table)
    taken = [*when.parts, *when.spare, when.zone, *where_columns(table)]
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


def ingredients_for(table: Table, columns: list[Column], wanted: Wanted) -> dict[str, str]:
    """Find the ingredients. A column that is stated as the `value` of a derived variable is that variable itself."""
    found, derived = ingredients_of(table, columns), to_derive(wanted)
    own = (
        [keys[0] for keys in DERIVED[derived].recipes if len(keys) == 1 and keys[0] in QUANTITIES.values()]
        if derived
        else []
    )
    stated = "value" in table.options.get("columns", {}) or not (derived and recipe_for(derived, found))
    if own and stated and not wanted.further and (value := table.find("value")):
        return {key: name for key, name in found.items() if name != value.name} | {own[0]: value.name}
    return found


def column_of_variable(table: Table, columns: list[Column], wanted: Wanted) -> Column | None:
    if (
        (derived := to_derive(wanted))
        and (own := DERIVED[derived].recipes[0])
        and own[0] in table.layout.holds
        and len(own) == 1
    ):
        return None
    if wanted.variable and ((column := table.named(wanted.variable)) or not wanted.optional):
        coded = column is not None and derived == "precipitation" and column.units and has_dry_codes(column)
        converts = coded or (column is not None and derived and column.noted)  # else a heading's units are kept
        return None if converts else column or (None if derived else _stated_value(table, wanted))
    if not wanted.further and (column := table.find("value")):
        return column
    if wanted.modelled is None:
        return _air_column(table, columns) or (columns[0] if len(columns) == 1 and not wanted.among else None)
    return table.named(wanted.modelled.variable) or _like(wanted.modelled, table, columns, guess=not wanted.among)


def stated_units(table: Table, column: Column, wanted: Wanted) -> str:
    if kind_of(column.name) is Kind.AIR and (given := table.options.get("units", {}).get("air_temperature")):
        return given
    if column.doubt and not wanted.units:
        raise SensorsiteError(f"{table.source}: {column.doubt[0]}", *column.doubt[1:])
    stated = sorted(set(units.texts) - {""}) if (units := table.find("units")) else []
    if any(conversion(text, stated[0]) != (0, 1) for text in stated[1:]):
        raise SensorsiteError(f"{table.source}: mixes the units {', '.join(stated)}. Keep the rows of one.")
    label = column.units or min(stated, default="")
    return label if wanted.units else checked_label(table.source, column.name, label)


def measure_of(table: Table, column: Column | None, found: dict[str, str], wanted: Wanted, notes: Notes) -> Measure:
    """From the `column`, or without one derived from the ingredients that are `found`."""
    if column is not None:
        is_air = column.name == table.layout.air and not kind_of(column.name)  # under a heading that does not say so
        units = stated_units(table, column, wanted)
        if derived_name(wanted.variable) in ("wind_speed", "precipitation") and not (units or wanted.units):
            notes.add(f"{column.name} has no units, and stays as it is.", Advice("Give them in {}.", Setting("units")))
        return Measure("air_temperature" if is_air else column.name, units, table.numbers(column), [column])
    name, sought = to_derive(wanted), wanted.variable or (wanted.modelled.variable if wanted.modelled else None)
    recipe = recipe_for(name, found) if name else None
    if name and recipe is None and derived_name(sought):
        raise missing_ingredients(table.source, name, found, table=True)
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
    values, units = derive_rows(table, name, columns, wanted.units, notes)
    return Measure(name, units, values, list(columns.values()), derived=True)


def to_derive(wanted: Wanted) -> str | None:
    if wanted.modelled is None or (wanted.variable and not wanted.optional):
        return derived_name(wanted.variable)
    return derived_like(wanted.modelled.variable)
