"""A study's `tables`: the settings that state a table's layout, or settle what it leaves ambiguous."""

from collections.abc import Callable, Mapping
from typing import Any

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.derived.ingredients import QUANTITIES
from sensorsite.data.tables.headings import ROLES

COLUMN_ROLES = ("station", *(role for role in ROLES if role != "site"), *QUANTITIES)
"""The keys of `columns`. What headings.py calls the site is to a user the station."""
OF_READINGS = ("skip_rows", "heading_rows", "delimiter", "where", "missing", "station_from")
"""The keys that describe the tables of readings, and not those of places beside them."""


def _is_count(value: Any, least: int = 0) -> bool:
    return type(value) is int and value >= least


def _are_codes(value: Any) -> bool:
    return all(isinstance(code, str | int | float) for code in (value if isinstance(value, list | tuple) else [value]))


def _maps_to(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, Mapping) and all(map(test, value.values()))


RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "encoding": (lambda value: isinstance(value, str), "Give a name, such as cp1251"),
    "day_first": (lambda value: value in (True, False), "Write true or false"),
    "decimal": (lambda value: value in (".", ","), 'Write "." or ","'),
    "timezone": (lambda _: True, ""),
    "columns": (
        lambda value: isinstance(value, Mapping) and set(value) <= {"site", *COLUMN_ROLES},
        f"Give a heading or a column's number for any of {', '.join(COLUMN_ROLES)}, as in {{time: Zeit, value: 3}}",
    ),
    "step_minutes": (
        lambda value: isinstance(value, int | float) and 1 / 60 <= value <= 1e6,
        "Give a positive number of minutes, such as 10",
    ),
    "skip_rows": (
        lambda value: _is_count(value) or (isinstance(value, list | tuple) and all(_is_count(n, 1) for n in value)),
        "Give the number of lines above the headings, or a list of line numbers that count from 1",
    ),
    "heading_rows": (lambda value: _is_count(value) and value < 20, "Give the number of rows of headings, or 0"),
    "delimiter": (lambda value: isinstance(value, str) and len(value) == 1, "Give one character"),
    "time_format": (lambda value: isinstance(value, str) and "%" in value, "Write it as in %d.%m.%Y %H:%M"),
    "station_from": (lambda value: value in ("file", "above"), "Write file or above"),
    "where": (_maps_to(_are_codes), "Give headings with the values to keep, as in {quality: [G, Y]}"),
    "missing": (_are_codes, "List the codes, as in [-99, XX]"),
    "units": (_maps_to(lambda units: isinstance(units, str)), "Give units by quantity or heading, as in {FF: knots}"),
}
"""For each key, the test of its value and the remedy."""


def checked_options(given: Mapping[str, Any] | None) -> dict[str, Any]:
    options = {key: value for key, value in (given or {}).items() if value is not None}
    for key, value in options.items():
        if key not in RULES:
            raise SensorsiteError(f"tables: unknown key {key}. The keys are {', '.join(RULES)}.")
        if not RULES[key][0](value):
            raise SensorsiteError(f"tables: {key} is {value!r}. {RULES[key][1]}.")
    columns = options.get("columns", {})
    if wrong := [which for which in columns.values() if not (isinstance(which, str) or _is_count(which, 1))]:
        raise SensorsiteError(f"tables: columns names {wrong[0]!r}. Give a heading, or a number that counts from 1.")
    return options | {"columns": {"site" if role == "station" else role: which for role, which in columns.items()}}


def options_for_places(given: Mapping[str, Any] | None) -> dict[str, Any]:
    """Give the options for a table without times. Numbers in `columns` count those of readings, and do not apply."""
    options = {key: value for key, value in checked_options(given).items() if key not in OF_READINGS}
    return options | {"columns": {role: which for role, which in options["columns"].items() if isinstance(which, str)}}
