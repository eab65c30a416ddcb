"""Apply what `tables`, or a publisher's documents, state of a table's rows and columns."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sensorsite.core.arrays import Bools
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import some
from sensorsite.data.derived.ingredients import QUANTITIES, ingredients_named
from sensorsite.data.tables.headings import TIME_ROLES, simplify
from sensorsite.data.tables.table import Column, Table, combinations

MOST_PARAMETERS = 200
KEY_ROLES = ("site", "name", "latitude", "longitude", "zone", *TIME_ROLES)


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def one_of(codes: Any) -> Callable[[str], bool]:
    """Give a test of whether a cell holds one of these codes. Numbers count by their value, so -99 is also -99.0."""
    texts = {str(code) for code in (codes if isinstance(codes, list | tuple) else [codes])}
    numbers = set(map(_number, texts)) - {None}
    return lambda text: text in texts or _number(text) in numbers


def _rows(table: Table, keep: Bools) -> Table:
    return replace(table, columns=[column.rows(keep) for column in table.columns], lines=table.lines[keep])


def _filtered(table: Table) -> Table:
    for heading, codes in table.options.get("where", {}).items():
        column, advice = table.named(str(heading)), Advice("Correct {}.", Setting("tables.where"))
        if column is None:
            raise SensorsiteError(
                f"{table.source}: has no column {heading}. Its columns are: {table.headings}.", advice
            )
        if not (keep := column.where(one_of(codes))).any():
            raise SensorsiteError(
                f"{table.source}: no row has {codes} in column {heading!r}, which holds {some(column.texts)}.", advice
            )
        table = _rows(table, keep)
    return table


def _without_codes(table: Table) -> Table:
    if "missing" not in table.options:
        return table
    missing, columns = one_of(table.options["missing"]), []
    for column in table.columns:
        is_key = table.role(column) in KEY_ROLES and table.role(column) not in ("latitude", "longitude")
        columns.append(column if is_key else column.rewritten(lambda text: "" if missing(text) else text))
    return table.in_layout(columns)


def _with_stations(table: Table) -> Table:
    """Name the station in the rows that leave that to a row above, or drop the names if the file's is to count."""
    rule, columns = table.options.get("station_from"), []
    for column in table.columns:
        role = table.role(column)
        if role in ("site", "name") and rule == "file":
            continue
        if role in ("site", "name", "latitude", "longitude") and "" in column.texts:
            filled = column.where(bool)
            if rule == "above" or (
                filled[0] and filled.sum() == 1 and len(filled) > 3 and any(map(table.having, TIME_ROLES))
            ):
                above = np.maximum.accumulate(np.where(filled, np.arange(len(filled)), 0))
                column = replace(column, codes=column.codes[above]).rows(slice(None))
        columns.append(column)
    return table.in_layout(columns, **{"one_station": True, "stations": ()} if rule == "file" else {})


def _with_column_each(table: Table) -> Table:
    """Turn a row for each parameter into a column for each."""
    parameter, value, units = map(table.find, ("parameter", "value", "units"))
    if parameter is None or value is None or len(parameter.texts) > MOST_PARAMETERS:
        return table
    keys = [column for column in table.columns if table.role(column) in KEY_ROLES]
    if len(parameter.texts) == 1 or not keys:
        return table.in_layout([*table.columns, replace(value, heading=parameter.texts[0])][: None if keys else -1])
    first, row = combinations(keys)
    blank, columns = replace(value, texts=[*value.texts, ""]), [column.rows(first) for column in keys]
    for code, name in enumerate(parameter.texts):
        own, codes = np.flatnonzero(parameter.codes == code), np.full(len(first), len(value.texts))
        codes[row[own]] = value.codes[own]
        for twice in own[codes[row[own]] != value.codes[own]][:1]:
            raise table.error(
                twice, f"{name} has two values at one time.", Advice("Keep one with {}.", Setting("tables.where"))
            )
        column = replace(blank, heading=name, codes=codes).rows(slice(None))
        stated = {units.texts[code] for code in np.unique(units.codes[own])} - {""} if units else {value.units}
        if len(stated) > 1:
            raise SensorsiteError(
                f"{table.source}: mixes the units {some(sorted(stated))} of {name}. Keep the rows of one."
            )
        columns.append(column.labelled(min(stated, default="")))
    # The numbers in `columns` have counted the long table's.
    roles = {table.role(column): column.heading for column in keys}
    named = {
        role: roles.get(role, which)
        for role, which in table.options["columns"].items()
        if role not in ("parameter", "value", "units")
    }
    return replace(table, columns=columns, lines=table.lines[first], options={**table.options, "columns": named})


def with_quantities(table: Table, units: Mapping[str, str], quantities: Mapping[str, Column], *, sure: bool) -> Table:
    """Give columns their `units`, by heading or by quantity, and say which hold the `quantities`.

    What the user is `sure` of overrules the table, and what a publisher's documents say only adds to it.
    """
    by_name, of = {simplify(str(name)): text for name, text in units.items()}, {c: q for q, c in quantities.items()}
    columns, holds = [], dict(table.layout.holds)
    for column in table.columns:
        quantity = of.get(column)
        stated = units.get(quantity or table.role(column)) or by_name.get(simplify(column.heading))
        if stated and sure:
            column = replace(replace(column, heading=column.name).labelled(stated), doubt=(), noted=True)
        elif stated:
            column = column.labelled(stated)
        if quantity:
            holds[QUANTITIES[quantity]] = column.name
        columns.append(column)
    return table.in_layout(columns, holds=holds, air=holds.get("air", table.layout.air))


def _with_doubtful_endings(table: Table) -> Table:
    """Doubt that the F of `TA_F` is a scale, where the heading of a wind or a humidity ends in it too."""
    stems = (column.heading.removesuffix("_F") for column in table.columns if column.heading.endswith("_F"))
    if not (other := next((stem for stem in stems if ingredients_named(stem) & {"speed", "humidity", "rain"}), "")):
        return table
    doubt = f"the F that ends its headings need not mean °F, since {other}_F has it too."
    advice = Advice("Give the scale, as in {}.", Setting("tables.units", {"air_temperature": "degC"}))
    return table.in_layout(replace(c, doubt=(doubt, advice)) if c.units == "F" else c for c in table.columns)


def as_stated(table: Table) -> Table:
    table = _with_column_each(_with_stations(_without_codes(_filtered(_with_doubtful_endings(table)))))
    quantities = {name: column for name in QUANTITIES if (column := table.find(name))}
    return with_quantities(table, table.options.get("units", {}), quantities, sure=True)
