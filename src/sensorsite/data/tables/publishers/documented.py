"""Publishers whose tables need no more than what their documents say of the columns. Each is one entry."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from sensorsite.core.notes import Notes
from sensorsite.data.tables.lines import top_headings
from sensorsite.data.tables.numbers import is_missing
from sensorsite.data.tables.parsing import parse_table
from sensorsite.data.tables.stated import one_of, with_quantities
from sensorsite.data.tables.table import Column, Table


class Publisher(NamedTuple):
    """A layout that is known by a `signature`, a pattern for its headings joined by commas.

    Attributes:
        units: Those of the columns, by heading.
        air: Patterns for the air temperature's heading, the best first.
        options: Settings of `tables` that always hold.
        repeats: As in `Layout`.
    """

    name: str
    signature: str
    units: Mapping[str, str]
    air: tuple[str, ...] = ()
    options: Mapping[str, Any] = {}
    repeats: bool = False


_ASOS = {"tmpf": "°F", "dwpf": "°F", "feel": "°F", "tmpc": "°C", "dwpc": "°C", "relh": "%", "drct": "degrees"}
_ASOS |= {"sknt": "knots", "gust": "knots", "sped": "mph", "alti": "inHg", "mslp": "hPa", "p01i": "inch", "p01m": "mm"}
PUBLISHERS = (
    Publisher(
        "Iowa Mesonet ASOS",
        rf"station,valid.*,({'|'.join(_ASOS)})\b",
        _ASOS | {"vsby": "miles"},
        ("tmpc", "tmpf"),
        repeats=True,
    ),
    Publisher("Synoptic", "Station_ID,Date_Time", {}, (r"air_temp_set_\d+d?",), {"day_first": False}, repeats=True),
    Publisher("Météo-France", "(.*,)?(NUM_POSTE|numer_sta),", {"ff": "m/s", "rr1": "mm", "rr": "mm", "u": "%"}, ("T",)),
    Publisher(
        "DWD",
        "STATIONS_ID,MESS_DATUM",
        {"TT_TU": "°C", "TT_10": "°C", "RF_TU": "%", "R1": "mm", "F": "m/s"},
        ("TT_TU", "TT_10"),
    ),
)
TRACE, ONLY_WHEN_WET = "T", "precip_accum_one_hour"


def _checked(column: Column, table: Table) -> Column:
    """Leave out the values for which a column named after this one, with `qc` added, lists a failed check."""
    for other in table.columns:
        checks = re.sub(r"(?i)_?qc(_flags?)?_?", "", other.name).replace("_", "")
        if other.name != column.name and checks == column.name.replace("_", ""):
            column = column.without(other.where(lambda text: not is_missing(text) and text.lower() not in ("ok", "0")))
    return column


def _with_dry_hours(column: Column, table: Table, notes: Notes) -> Column:
    """Take a trace for no rain. So is a blank in a column that holds an hour's rain only when some fell."""
    dry = {TRACE} if not table.role(column) else set()
    if re.match(ONLY_WHEN_WET, column.name) and any(column.texts) and not any(map(one_of(0), column.texts)):
        notes.state("Amounts", f"a blank in {column.name} is an hour without rain")
        dry.add("")
    return column.rewritten(lambda text: "0" if text in dry else text)


def read(source: str, text: str, options: Mapping[str, Any], notes: Notes) -> Table | None:
    headings = ",".join(top_headings(text))
    if (known := next((one for one in PUBLISHERS if re.match(one.signature, headings)), None)) is None:
        return None
    table = parse_table(source, text, {**options, **known.options}, notes)
    airs = (column.name for pattern in known.air for column in table.columns if re.fullmatch(pattern, column.name))
    columns = [_checked(_with_dry_hours(column, table, notes), table) for column in table.columns]
    table = table.in_layout(columns, name=known.name, air=next(airs, ""), repeats=known.repeats)
    return with_quantities(table, known.units, {}, sure=False)
