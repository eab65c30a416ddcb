"""The flags that settle what a table leaves ambiguous, which are the keys of a study's `tables`."""

import argparse
import shlex
from typing import Any

from sensorsite.core.errors import Setting


def as_flag(setting: Setting) -> str:
    """A setting as the command line writes it. Each flag is named after the keyword argument that it fills."""
    name = setting.key.removeprefix("tables.")
    if name == "day_first":
        return {True: "--day-first", False: "--month-first", None: "--day-first and --month-first"}[setting.value]
    if name == "columns":
        return "--column ROLE=HEADING"
    flag = "--" + name.replace("_", "-")
    return flag if setting.value is None else f"{flag}={shlex.quote(setting.value)}"


def _column(text: str) -> tuple[str, str | int]:
    role, _, which = text.partition("=")
    if not which:
        raise argparse.ArgumentTypeError(f"write ROLE=HEADING, such as time=Zeitpunkt or value=3, not {text!r}")
    return role, int(which) if which.isdecimal() else which


def table_options(args: argparse.Namespace) -> dict[str, Any]:
    given = {key: getattr(args, key) for key in ("encoding", "day_first", "decimal", "timezone", "step_minutes")}
    return {key: value for key, value in {**given, "columns": dict(args.column) or None}.items() if value is not None}


def add_table_options(parser: argparse.ArgumentParser) -> None:
    tables = parser.add_argument_group("where a table is ambiguous")
    order = tables.add_mutually_exclusive_group()
    order.add_argument("--day-first", action="store_const", const=True, help="01/02/2024 is in February")
    order.add_argument("--month-first", dest="day_first", action="store_const", const=False, help="it is in January")
    tables.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    tables.add_argument("--encoding", help="such as cp1251")
    tables.add_argument("--timezone", help="of times that name none, such as Europe/Paris or +01:00 (default: UTC)")
    tables.add_argument("--step-minutes", type=float, metavar="MINUTES", help="the step to align the readings to")
    tables.add_argument(
        "--column",
        type=_column,
        action="append",
        default=[],
        metavar="ROLE=HEADING",
        help="which column is which, such as time=Zeitpunkt or value=3; may be repeated",
    )
