"""Dates and times as people type them. Each parser raises ValueError with the cause and the remedy."""

import calendar
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from enum import Enum
from functools import lru_cache

from sensorsite.core.errors import Advice, Setting
from sensorsite.data.tables.zones import parse_zone

EXCEL_EPOCH = datetime(1899, 12, 30)
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
DATE_AHEAD = re.compile(r'"?(\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/.]\d\d?[-/.]\d{4})')
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_DATES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<y>\d{4})[-/.年] ?(?P<m>\d\d?|[a-z]{3,})[-/.月] ?(?P<d>\d\d?)(?!\d)日?",
        r"(?P<y>(?:1[89]|2[01])\d\d)(?P<m>\d\d)(?P<d>\d\d)",
        r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<m>[a-z]{3,})\.?,?[-/ ]?(?P<y>\d{4}|\d\d)(?!\d)",
        r"(?P<m>[a-z]{3,})\.?[-/ ](?P<d>\d\d?)(?:st|nd|rd|th)?,?[-/ ](?P<y>\d{4})",
    )
]
_CLOCK = re.compile(
    r"(?:[T_,\s]*(?:at )?(?P<h>\d\d?)(?:[:h._]?(?P<min>\d\d)(?:[:._]?(?P<s>\d\d(?:[.,]\d+)?))?|h)?"
    r"\s*(?:(?P<half>[ap])(?:\.?m\.?|$))?)?\s*(?P<zone>[-+a-z(].*)?",
    re.IGNORECASE,
)
_UNREADABLE = (
    "is not a date and time. Write it as 2015-03-02T06:00",
    Advice("Or give its format, as in {}.", Setting("tables.time_format", "%d.%m.%Y %H:%M")),
    Advice("If other columns hold a part of it, such as the month, name them in {}.", Setting("tables.columns")),
)


def infer_day_first(texts: Iterable[str]) -> bool | None:
    """Whether a column's dates put the day before the month, where any of them shows it."""
    matches = [match for text in texts if (match := _YEAR_LAST.match(_WEEKDAY.sub("", text)))]
    day_first, month_first = (any(int(match[group]) > 12 for match in matches) for group in (1, 3))
    if day_first != month_first:
        return day_first
    return True if matches and all(match[2] == "." for match in matches) else None  # no one writes 03.02. for March


class Year(Enum):
    """Where the year stands in dates such as 21.07.01. With a single date it is `UNTOLD`."""

    FIRST, LAST, EITHER, UNTOLD = range(4)


def _days(dates: Iterable[Sequence[int]], order: tuple[int, int, int]) -> set[int]:
    """As day numbers, given the positions of the year, month and day; none if one does not exist."""
    try:
        years = {parts: parts[order[0]] + (2000 if parts[order[0]] < 69 else 1900) for parts in dates}
        return {datetime(year, parts[order[1]], parts[order[2]]).toordinal() for parts, year in years.items()}
    except ValueError:
        return set()


def place_of_year(texts: Iterable[str]) -> Year:
    """A record runs from day to day, so the year is the part that leaves the dates next to each other."""
    matches = [match for text in texts if (match := _YEAR_LAST.match(_WEEKDAY.sub("", text)))]
    found = {match.group(1, 3, 4) for match in matches}
    if not found or any(len(first) != 2 or len(last) != 2 for first, _, last in found):
        return Year.LAST
    dates = [tuple(map(int, parts)) for parts in found]
    month_first = [] if matches[0][2] == "." else [(2, 0, 1)]
    first, *last = (_days(dates, order) for order in ((0, 1, 2), (2, 1, 0), *month_first))
    if not first or not any(last):
        return Year.FIRST if first else Year.LAST
    if len(dates) == 1:
        return Year.LAST if first in last else Year.UNTOLD
    in_a_row, *others = (sum(day + 1 in days for day in days) for days in (first, *last))
    if in_a_row <= max(others):
        return Year.LAST
    return Year.FIRST if 2 * len(first) > max(first) - min(first) else Year.EITHER


def day_first_by_steps(texts: Sequence[str]) -> bool | None:
    """Tell whether the day comes first, if only one order makes the dates of readings by the hour follow each other."""
    found = [match for text in texts if (match := _YEAR_LAST.match(_WEEKDAY.sub("", text)))]
    dates = {(int(match[1]), int(match[3]), int(match[4]) % 100) for match in found}
    day_first, month_first = (_days(dates, order) for order in ((2, 1, 0), (2, 0, 1)))
    if len(dates) < 2 or len(found) < 4 * len(dates) or not (day_first and month_first):
        return None
    in_a_row = [max(days) - min(days) + 1 == len(days) for days in (day_first, month_first)]
    return in_a_row[0] if in_a_row[0] != in_a_row[1] else None


def parse_formatted(text: str, form: str) -> datetime:
    """Read a time in a format of `strptime`. An hour of 24 is the next midnight."""
    for days, written in enumerate((form, form.replace("%H", "24"))):
        with suppress(ValueError, re.error):
            return datetime.strptime(text, written).replace(microsecond=0) + timedelta(days=days)
    raise ValueError(f"does not have the format {form!r}", Advice("Correct {}.", Setting("tables.time_format")))


def with_whole_year(text: str) -> str:
    """21.07.01 12:00 as 2021.07.01 12:00."""
    text = _WEEKDAY.sub("", text)
    return f"{'20' if text[:2] < '69' else '19'}{text}" if _YEAR_LAST.match(text) else text


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    for number, name in enumerate(_MONTHS, 1):
        if name.startswith(text.lower()):
            return number
    raise ValueError(*_UNREADABLE)


def _split_date(text: str, day_first: bool | None) -> tuple[int, int, int, str]:
    """Year, month, day and the rest of the text."""
    if match := _YEAR_LAST.match(text):
        first, second, year = int(match[1]), int(match[3]), match[4]
        if day_first is None and first != second:
            orders = (Setting("tables.day_first", order) for order in (True, False))
            raise ValueError(
                "is ambiguous: the day may come first, or the month. Write the year first",
                Advice("Set {} or {} to keep the table as it is.", *orders),
            )
        if len(year) == 2 and match[2] == "-":
            raise ValueError("is ambiguous: which is the year? Write it with four digits")
        day, month = (first, second) if day_first else (second, first)
    elif match := next(filter(None, (pattern.match(text) for pattern in _DATES)), None):
        year, month, day = match["y"], _month(match["m"]), int(match["d"])
    else:
        raise ValueError(*_UNREADABLE)
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    return century + int(year), month, day, text[match.end() :]


def _from_number(text: str) -> datetime | None:
    """A spreadsheet's day number, or Unix seconds or milliseconds."""
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):
        return EXCEL_EPOCH + timedelta(seconds=round(86400 * float(text.replace(",", "."))))
    if re.fullmatch(r"(\d{9}|1[0-7]\d{8})(\.\d+)?|1[0-7]\d{11}", text):
        return datetime.fromtimestamp(float(text) / (1000 if float(text) > 1e11 else 1), UTC)
    return None


@lru_cache(maxsize=2**14)  # a file for each station repeats the same times
def parse_time(text: str, day_first: bool | None = None) -> datetime:
    """A time to the nearest second. It has a zone only where the text gives one."""
    text = " ".join(text.replace("−", "-").split())
    if (moment := _from_number(text)) is not None:
        return (moment + timedelta(milliseconds=500)).replace(microsecond=0)
    year, month, day, rest = _split_date(_WEEKDAY.sub("", text), day_first)
    clock = _CLOCK.fullmatch(rest)
    if clock is None or (clock["h"] is None and (clock["zone"] or "")[:1] == "-"):
        raise ValueError(*_UNREADABLE)
    hour, minute, second = int(clock["h"] or 0), int(clock["min"] or 0), float((clock["s"] or "0").replace(",", "."))
    real_day = year > 0 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]
    if not real_day or hour > (12 if clock["half"] else 24) or minute > 59 or second >= 61:
        raise ValueError(
            "is a time that does not exist. Correct it", Advice("Or check {}.", Setting("tables.day_first"))
        )
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].lower() == "p" else 0)
    try:
        zone = parse_zone(clock["zone"]) if clock["zone"] else None
    except ValueError as error:
        raise ValueError(*error.args, Advice("Or say which zone that is in {}.", Setting("tables.timezone"))) from None
    return datetime(year, month, day, tzinfo=zone) + timedelta(hours=hour, minutes=minute, seconds=round(second))
