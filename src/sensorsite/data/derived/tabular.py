"""A derived variable from the columns of a table, row by row."""

import re
from collections.abc import Sequence

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes, counted
from sensorsite.data.derived.ingredients import (
    INGREDIENTS,
    candidates_in,
    in_own_units,
    name_of_quantity,
    scale_from,
    scale_of,
)
from sensorsite.data.derived.recipes import DERIVED, derive
from sensorsite.data.tables.numbers import is_missing
from sensorsite.data.tables.table import Column, Table
from sensorsite.data.times.amounts import RATE
from sensorsite.data.values.frames import checked_label, convert, infer_units
from sensorsite.data.values.temperatures import obvious_air, units_in_name

TRACES = ("t", "tr", "trace", "ip")
NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999)
BEYOND_RECORDS = {"speed": 90, "rain": 900}
"""A row of nines marks a gap where it would be more than this, in m/s or mm."""


def has_dry_codes(column: Column) -> bool:
    return any(text.lower() in TRACES or re.fullmatch(r"-(1([.,]0+)?|0[.,]10*)", text) for text in column.texts)


def ingredients_of(table: Table, columns: Sequence[Column]) -> dict[str, str]:
    """Among its columns of values. WRF's totals are left out, since only a model's own files tell their runs."""
    air = table.layout.air or obvious_air({column.name: column.about for column in columns})
    found = {key: names[0] for key, names in _candidates(table, columns).items() if key.islower()}
    return ({"air": air} if air else {}) | found


def _candidates(table: Table, columns: Sequence[Column]) -> dict[str, list[str]]:
    """A column that is stated to hold one quantity holds no other, and an empty one counts only if none is filled."""
    stated = table.layout.holds
    free = [column for column in columns if column.name not in stated.values()]
    filled = [column for column in free if not all(map(is_missing, column.texts))]
    every, full = (
        candidates_in({c.name: c.about for c in these}, {c.name: c.units for c in these}) for these in (free, filled)
    )
    return every | full | {key: [name] for key, name in stated.items()}


def only_one(table: Table, key: str, columns: Sequence[Column]) -> None:
    """Refuse an ingredient that two columns with different values fit equally well."""
    first, *others = (table.named(name) for name in _candidates(table, columns).get(key) or [""])
    if rivals := [
        one.heading
        for one in others
        if one and first and one.units == first.units and not np.array_equal(one.values, first.values)
    ]:
        assert first is not None
        raise SensorsiteError(
            f"{table.source}: {first.heading} and {rivals[0]} could both be {INGREDIENTS[key].words}. Remove one.",
            Advice("Or say which it is, as in {}.", Setting("tables.columns", {name_of_quantity(key): first.name})),
        )


def _units(table: Table, key: str, column: Column, given: str | None) -> str:
    """Find an ingredient's units. Those that are `given` count for the ingredients that they fit."""
    of_its_own = table.options.get("units", {}).get(name_of_quantity(key))
    given = of_its_own or (given if given and scale_from(given, key, 1) else None)
    if column.doubt and not given:
        raise SensorsiteError(f"{table.source}: {column.doubt[0]}", *column.doubt[1:])
    return given or checked_label(table.source, column.name, column.units) or units_in_name(column.name)


def _ingredient(table: Table, key: str, column: Column, units: str, notes: Notes) -> Floats:
    if key == "rain":
        column = column.rewritten(lambda text: "0" if text.lower() in TRACES else text)
    values, name = table.numbers(column), column.name
    if np.isnan(values).all():
        return values
    is_temperature = INGREDIENTS[key].units == "°C"
    units = units or (infer_units(table.source, name, values, notes) if is_temperature else "")
    settings = Setting("tables.units"), Setting("tables.columns")
    advice = Advice(
        f"For one quantity among several, set `{name_of_quantity(key)}` under {{}}, and under {{}}.", *settings
    )
    found = in_own_units(key, values, scale_of(key, table.source, name, units, lambda: values, notes, 1, (advice,)))
    if is_temperature:  # with a temperature's own checks of its label
        found = convert(table.source, name, values[None], units, "°C").values[0]
    if key == "rain":
        if (dry := np.isin(values, (-1, -0.1))).any():
            advice = Advice("If it marks a gap, set {}.", Setting("tables.missing", float(values[dry][0])))
            notes.add(f"Took {values[dry][0]:g} in {name} for no rain, or a trace.", advice)
        found = np.where(dry, 0.0, np.where(found < 0, np.nan, found))
    found[np.isin(values, NINES) & (found > BEYOND_RECORDS.get(key, np.inf))] = np.nan
    if rejected := int(np.isnan(found).sum() - np.isnan(values).sum()):
        notes.add(f"Took {counted(rejected, 'fill or impossible value')} of {name} as missing.")
    return found


def derive_rows(
    table: Table, name: str, recipe: dict[str, Column], given: str | None, notes: Notes
) -> tuple[Floats, str]:
    """Give each row's value, and the units. A rate of rain stays one, until its station's step is known."""
    notes.state("Derived", f"{name} from {', '.join(column.name for column in recipe.values())}")
    units = {key: _units(table, key, column, given) for key, column in recipe.items()}
    values = derive(name, {key: _ingredient(table, key, column, units[key], notes) for key, column in recipe.items()})
    is_rate = units.get("rain") and not scale_from(units["rain"], "rain") and scale_from(units["rain"], "rain", 1)
    return values, RATE if is_rate else DERIVED[name].units
