"""Split one line of a table into its cells."""

import csv
import re
import unicodedata
from collections.abc import Collection

from sensorsite.core.csv_files import unescape

DELIMITERS = (",", ";", "\t", "|")  # or else runs of spaces
USUAL_UNITS = r"(?:[°º]|deg(?:rees)?[ _]?)[CFK]|[℃℉]|% ?(?:RH)?|m/s|km/h|mph|knots|kts?|inch(?:es)?|[hk]Pa|mb|inHg"


def clean(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u200b", "")
    text = text.strip()
    if match := re.fullmatch(r'="(.*)"', text):  # how exports keep a spreadsheet from dropping leading zeros
        return match[1]
    return unescape(text)


def split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(
            csv.reader([line.strip() if delimiter == " " else line], delimiter=delimiter, skipinitialspace=True)
        )
    except csv.Error:
        return []
    return [clean(cell) for cell in cells]


def are_units(cells: Collection[str]) -> bool:
    """Tell whether a row holds the units of columns, and neither their headings nor readings."""
    count = sum(bool(re.fullmatch(USUAL_UNITS, cell.strip("()[]"), re.IGNORECASE)) for cell in cells)
    return count >= max(2, len(cells) / 4) and not any(re.fullmatch(r"[+-]?\d[\d.,]*", cell) for cell in cells)


def top_headings(text: str) -> list[str]:
    """Give the cells of the first line that is no remark, by which a publisher's layout is known."""
    line = next((line for line in text[:100_000].split("\n") if line.strip() and not line.startswith("#")), "")
    return split(line, max(DELIMITERS, key=line.count))
