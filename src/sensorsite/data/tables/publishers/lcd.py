"""NOAA's Local Climatological Data, as its documentation gives it.

An s after a value marks it as suspect, a V as variable, and T is a trace. The times are local standard time, and the
file does not name the zone. The first version has whole °F, and the second °C in tenths.
"""

import re
from collections.abc import Mapping
from typing import Any

from sensorsite.core.notes import Notes
from sensorsite.data.tables.lines import top_headings
from sensorsite.data.tables.parsing import parse_table
from sensorsite.data.tables.table import Column, Table
from sensorsite.data.tables.zones import LOCAL_STANDARD

AIR = "HourlyDryBulbTemperature"
HOTTEST_CELSIUS = 60
# Each column's units in the two versions.
UNITS = dict.fromkeys([AIR, "HourlyDewPointTemperature", "HourlyWetBulbTemperature"], ("°F", "°C"))
UNITS |= dict.fromkeys(["HourlySeaLevelPressure", "HourlyStationPressure", "HourlyAltimeterSetting"], ("inHg", "hPa"))
UNITS |= {
    "HourlyWindSpeed": ("mph", "m/s"),
    "HourlyPrecipitation": ("inch", "mm"),
    "HourlyRelativeHumidity": ("%", "%"),
}


def _unmarked(column: Column) -> Column:
    suspect = column.where(re.compile(r"[-+.\dT]+V?s").fullmatch)
    return column.rewritten(lambda text: "0" if text == "T" else re.sub(r"(?<=\d)[V*]$", "", text)).without(suspect)


def _is_metric(table: Table) -> bool | None:
    """By the temperatures' tenths and size. None where the table has none, or they could be either."""
    columns = (c for c in table.columns if c.heading.endswith("Temperature") and c.heading in UNITS)
    texts = [match[0] for column in columns for text in column.texts if (match := re.match(r"-?\d+(\.\d+)?", text))]
    if not texts:
        return None
    if max(map(float, texts)) > HOTTEST_CELSIUS or not any("." in text for text in texts):
        return False
    return True if any(float(text) % 1 for text in texts) else None


def read(source: str, text: str, options: Mapping[str, Any], notes: Notes) -> Table | None:
    headings = top_headings(text)
    if "DATE" not in headings or not UNITS.keys() & headings:
        return None
    table = parse_table(source, text, options, notes)
    # NOAA's own files name each report's type. One without has been worked on, and its times may be UTC by now.
    local = "REPORT_TYPE" in headings or options.get("timezone")
    metric, columns = _is_metric(table), []
    for column in table.columns:
        if column.heading in UNITS:
            column = _unmarked(column).labelled("" if metric is None else UNITS[column.heading][metric])
        elif column.heading.startswith(("Hourly", "Daily")):
            column = _unmarked(column)
        columns.append(column.labelled(LOCAL_STANDARD) if column.heading == "DATE" and local else column)
    return table.in_layout(columns, name="NOAA LCD", air=AIR if AIR in headings else "", repeats=True)
