"""A derived variable from the columns of a table, row by row."""

from collections.abc import Sequence

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes, counted
from sensorsite.data.derived.ingredients import INGREDIENTS, in_own_units, ingredients_in, scale_from, scale_of
from sensorsite.data.derived.recipes import derive
from sensorsite.data.tables.table import Column, Table
from sensorsite.data.values.frames import checked_label, convert, infer_units
from sensorsite.data.values.temperatures import obvious_air, units_in_name


def ingredients_of(table: Table, columns: Sequence[Column]) -> dict[str, str]:
    """Among its columns of values. WRF's totals are left out, since only a model's own files tell their runs."""
    names = {column.name: "" for column in columns}
    found = ingredients_in(names, table.layout.air or obvious_air(names))
    return {key: name for key, name in found.items() if "RAIN" not in key}


def _ingredient(table: Table, key: str, column: Column, given: str | None, notes: Notes) -> Floats:
    given = given if given and scale_from(given, key) else None
    if column.doubt and not given:
        raise SensorsiteError(f"{table.source}: {column.doubt[0]}", *column.doubt[1:])
    values, name = table.numbers(column), column.name
    units = given or checked_label(table.source, name, column.units) or units_in_name(name)
    if np.isnan(values).all():
        return values
    is_temperature = INGREDIENTS[key].units == "°C"
    units = units or (infer_units(table.source, name, values, notes) if is_temperature else "")
    found = in_own_units(key, values, scale_of(key, table.source, name, units, lambda: values, notes))
    if is_temperature:  # with a temperature's own checks of its label
        found = convert(table.source, name, values[None], units, "°C").values[0]
    if key == "rain":
        found[found < 0] = np.nan
    if rejected := int(np.isnan(found).sum() - np.isnan(values).sum()):
        notes.add(f"Took {counted(rejected, 'fill or impossible value')} of {name} as missing.")
    return found


def derive_rows(table: Table, name: str, recipe: dict[str, Column], units: str | None, notes: Notes) -> Floats:
    """The user's `units` count for the ingredients that they fit."""
    notes.state("Derived", f"{name} from {', '.join(column.name for column in recipe.values())}")
    return derive(name, {key: _ingredient(table, key, column, units, notes) for key, column in recipe.items()})
