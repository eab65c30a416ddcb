"""The flags that settle what a table leaves ambiguous, which are the keys of a study's `tables`."""

import argparse
import shlex
from typing import Any

from sensorsite.core.errors import Setting

PAIRS = {"columns": "--column ROLE=HEADING", "units": "--column-units NAME=UNITS", "where": "--where HEADING=VALUE"}
"""The keys that hold a mapping, each with its flag."""
PLAIN = ["encoding", "day_first", "decimal", "timezone", "step_minutes", "skip_rows", "heading_rows", "delimiter"]
PLAIN += ["time_format", "station_from", "missing"]


def as_flag(setting: Setting) -> str:
    """Write a setting as the command line does. Each flag is named after the keyword argument that it fills."""
    name = setting.key.removeprefix("tables.")
    if name == "day_first":
        return {True: "--day-first", False: "--month-first", None: "--day-first and --month-first"}[setting.value]
    if name in PAIRS and name != setting.key:
        pairs = (shlex.quote(f"{key}={value}") for key, value in (setting.value or {}).items())
        return " ".join(f"{PAIRS[name].split()[0]} {pair}" for pair in pairs) or PAIRS[name]
    flag = "--" + name.replace("_", "-")
    return flag if setting.value is None or setting.value is True else f"{flag}={shlex.quote(str(setting.value))}"


def _pair(text: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    if not value:
        raise argparse.ArgumentTypeError(
            f"write ROLE=HEADING or the like, such as time=Zeitpunkt or value=3, not {text!r}"
        )
    return key, value


def _lines(text: str) -> int | list[int]:
    return [int(number) for number in text.split(",") if number] if "," in text else int(text)


def table_options(args: argparse.Namespace) -> dict[str, Any]:
    given = {key: getattr(args, key) for key in PLAIN}
    given["columns"] = {role: int(which) if which.isdecimal() else which for role, which in args.column}
    given["units"] = dict(args.column_units)
    given["where"] = {heading: [value for own, value in args.where if own == heading] for heading, _ in args.where}
    return {key: value for key, value in given.items() if value not in (None, {})}


def add_table_options(parser: argparse.ArgumentParser) -> None:
    tables = parser.add_argument_group("where a table is ambiguous, or has a layout of its own")
    add, order = tables.add_argument, tables.add_mutually_exclusive_group()
    order.add_argument("--day-first", action="store_const", const=True, help="01/02/2024 is in February")
    order.add_argument("--month-first", dest="day_first", action="store_const", const=False, help="it is in January")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", help="such as cp1251")
    add("--timezone", help="of times that name none, such as Europe/Paris or +01:00 (default: UTC)")
    add("--step-minutes", type=float, metavar="MINUTES", help="the step to align the readings to")
    add("--skip-rows", type=_lines, metavar="N", help="the number of lines above the headings, or lines such as 1,3")
    add("--heading-rows", type=int, metavar="N", help="the number of rows of headings, or 0")
    add("--delimiter", metavar="MARK", help="the character between cells")
    add("--time-format", metavar="FORMAT", help="such as '%%d.%%m.%%Y %%H:%%M'")
    add("--station-from", choices=["file", "above"], help="a station is named by its file, or in a row above")
    add("--missing", action="append", metavar="CODE", help="a code for a missing value; may be repeated")
    about = {
        "columns": "which column is which, such as time=Zeitpunkt or wind_speed=3",
        "units": "the units of a quantity or a column, such as wind_speed=knots",
        "where": "keep only the rows with this value",
    }
    for key, (flag, metavar) in ((key, usage.split()) for key, usage in PAIRS.items()):
        add(flag, type=_pair, action="append", default=[], metavar=metavar, help=f"{about[key]}; may be repeated")
