"""A study's `tables`: the settings that settle what a table leaves ambiguous."""

from collections.abc import Mapping
from typing import Any

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.tables.headings import ROLES

KEYS = ("encoding", "day_first", "decimal", "timezone", "columns", "step_minutes")
COLUMN_ROLES = ("station", *(role for role in ROLES if role != "site"))
"""The keys of `columns`. What headings.py calls the site is to a user the station."""


def checked_options(given: Mapping[str, Any] | None) -> dict[str, Any]:
    options = {key: value for key, value in (given or {}).items() if value is not None}
    if unknown := sorted(set(options) - set(KEYS)):
        raise SensorsiteError(f"tables: unknown key {unknown[0]}. The keys are {', '.join(KEYS)}.")
    if options.get("decimal") not in (None, ".", ","):
        raise SensorsiteError(f'tables: decimal is {options["decimal"]!r}. Write "." or ",".')
    minutes = options.get("step_minutes", 1)
    if not isinstance(minutes, int | float) or not 1 / 60 <= minutes <= 1e6:
        raise SensorsiteError(f"tables: step_minutes is {minutes!r}. Give a positive number of minutes, such as 10.")
    columns = options.get("columns", {})
    if not isinstance(columns, Mapping) or set(columns) - {"site", *COLUMN_ROLES}:
        raise SensorsiteError(
            f"tables: columns is {columns!r}. Give a heading or a column's number for any of "
            f"{', '.join(COLUMN_ROLES)}, as in {{time: Zeitpunkt, value: 3}}."
        )
    if wrong := [
        which for which in columns.values() if not (isinstance(which, str) or (type(which) is int and which > 0))
    ]:
        raise SensorsiteError(f"tables: columns names {wrong[0]!r}. Give a heading, or a number that counts from 1.")
    return options | {"columns": {"site" if role == "station" else role: which for role, which in columns.items()}}


def options_for_places(given: Mapping[str, Any] | None) -> dict[str, Any]:
    """The options for a table without times. Numbers in `columns` count the columns of readings, and do not apply."""
    options = checked_options(given)
    return options | {"columns": {role: which for role, which in options["columns"].items() if isinstance(which, str)}}
