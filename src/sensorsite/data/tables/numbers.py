"""Numbers and angles as people type them. Each parser raises ValueError with the cause and the remedy."""

import math
import re
import unicodedata

from sensorsite.core.errors import Advice, Setting

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "nat", "<na>", "null", "none", "nil", "mq", "m", "nd", "n.d.", "missing"}
    | {"nodata", "no data", "#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "\\n", "?", ".", "err", "error"}
    | {"inf", "-inf", "infinity", "-infinity"}
)
_MINUS = str.maketrans(dict.fromkeys("−–—", "-"))
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?\d{1,3}(?:,\d\d)*([ .,'’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_AROUND = re.compile(r"^([+-]?)\s*[$€£¥]?\s*|\s*(?:[$€£¥]|°C?)$")
_PART = r"(\d+(?:\.\d*)?|\.\d+)"
_ANGLE = re.compile(
    rf"([NSEW]?)\s*([+-]?)\s*{_PART}(?:(?:\s*(?:°|DEG|D|:)\s*|\s+){_PART}(?:(?:\s*['M:]\s*|\s+){_PART})?)?"
    r"""\s*(?:°|DEG|''|['"])?\s*([NSEW]?)"""
)


def is_missing(text: str) -> bool:
    return text.lower() in MISSING or not text.strip("-–—*/")


def _bare(text: str) -> str:
    return _AROUND.sub(lambda match: match[1] or "", unicodedata.normalize("NFKC", text).translate(_MINUS))


def decimal_mark(text: str, *, grouped: bool = True) -> str | None:
    """The decimal mark that a number shows beyond doubt. `grouped` is whether it could have thousands."""
    text = _bare(text)
    if grouped and _TWO_WAYS.fullmatch(text):
        return None
    if match := re.fullmatch(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?", text):
        return match[1]
    match = _GROUPED.fullmatch(text)
    return match and (match[2] or {",": ".", ".": ","}.get(match[1]))


def reads_two_ways(text: str) -> bool:
    return bool(_TWO_WAYS.fullmatch(_bare(text)))


def number_as_text(number: float) -> str:
    """A number that a workbook or a GIS layer holds, written so that its point cannot pass for a thousands mark."""
    text = "" if math.isnan(number) else f"{number:.15g}"
    return f"{text}0" if reads_two_ways(text) else text


def is_money(text: str) -> bool:
    return any(sign in text for sign in "$€£¥")


def parse_number(text: str, decimal: str | None) -> float:
    """`decimal` settles only what reads two ways: 1,234 and 1.234."""
    if decimal == "." and _PLAIN.fullmatch(text):
        return float(text)
    if is_missing(text):
        return math.nan
    text = _bare(text)
    if _TWO_WAYS.fullmatch(text):
        if decimal is None:
            marks = (Setting("tables.decimal", mark) for mark in ",.")
            raise ValueError(
                "has an ambiguous decimal mark. Write it with more or fewer decimals",
                Advice("Or set {} or {}.", *marks),
            )
        return float(text.replace(",", ".") if decimal in text else re.sub("[.,]", "", text))
    if not _PLAIN.fullmatch(text.replace(",", ".")) and (match := _GROUPED.fullmatch(text)):
        text = text.replace(match[1], "")
    if not _PLAIN.fullmatch(text := text.replace(",", ".")):
        raise ValueError("is not a number. Correct it, or leave the cell empty")
    return float(text)


def parse_angle(text: str, axis: str) -> float:
    """A latitude or longitude in decimal degrees, or in degrees, minutes and seconds, with a sign or a hemisphere."""
    if _PLAIN.fullmatch(text):
        return float(text)
    if is_missing(text):
        return math.nan
    marks = str.maketrans({**dict.fromkeys("º˚", "°"), **dict.fromkeys("′’‘´`", "'"), **dict.fromkeys("″”“", '"')})
    plain = re.sub(r"(?<=\dm)\s*([\d.]+)s", r"\1", text.replace(",", "."))  # in 43d02m10s the s is not south
    match = _ANGLE.fullmatch(unicodedata.normalize("NFKC", plain.translate(marks).translate(_MINUS)).upper())
    if not match or (match[1] and match[6]):
        raise ValueError(f"is not a {axis}. Write decimal degrees, such as -3.25, or 3°15'00\"W")
    hemisphere = match[1] or match[6]
    degrees, minutes, seconds = (float(part or 0) for part in match.group(3, 4, 5))
    if minutes >= 60 or seconds > 60:
        raise ValueError("has 60 or more minutes or seconds. Correct it")
    if hemisphere and hemisphere not in ("NS" if axis == "latitude" else "EW"):
        raise ValueError(f"is not a {axis}: latitude and longitude look swapped. Swap the two headings")
    if match[2] == "-" and hemisphere in ("N", "E"):
        raise ValueError("has a minus sign against its hemisphere. Keep one of the two")
    return (-1 if match[2] == "-" or hemisphere in ("S", "W") else 1) * (degrees + minutes / 60 + seconds / 3600)
