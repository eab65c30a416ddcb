"""Training and test periods as configs spell them. Standard library only, because the Snakefile imports it."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time
from typing import Any

from sensorsite.core.errors import SensorsiteError

Range = tuple[datetime, datetime]


def _moment(value: Any, time_of_bare_date: time, what: str) -> datetime:
    text = str(value).strip().replace("/", "-")
    text = re.sub(r"\s*UTC$", "Z", text)
    text = re.sub(r"^(\d{4})-(\d\d?)-(\d\d?)", lambda m: f"{m[1]}-{m[2]:0>2}-{m[3]:0>2}", text)
    text = re.sub(r"[T _](\d):", r"T0\1:", text)
    if compact := re.fullmatch(r"(\d{8})[T_ ]?(\d\d(?:\d\d){0,2})", text):  # 2015030206, as forecasts are named
        text = f"{compact[1]}T{compact[2]}"
    try:
        if len(text) <= len("2000-01-01"):
            if text.isdigit() and len(text) != 8:
                raise ValueError(text)
            return datetime.combine(date.fromisoformat(text), time_of_bare_date)
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise SensorsiteError(
            f"{what}: cannot read {str(value)!r} as a time. Write the year first: 2015-03-02 or 2015-03-02T06:00."
        ) from None
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def parse_period(period: Sequence[Any], what: str = "period") -> list[Range]:
    """`[start, end]`, or a list of those, as ranges of naive UTC times with both ends included."""
    nested = isinstance(period, list | tuple) and len(period) > 0 and isinstance(period[0], list | tuple)
    ranges = []
    for pair in period if nested else [period]:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise SensorsiteError(f"{what}: {pair!r} is not a range. Write [start, end], or a list of such pairs.")
        start, end = _moment(pair[0], time.min, what), _moment(pair[1], time(23, 59, 59), what)
        if start > end:
            raise SensorsiteError(f"{what}: {describe((start, end))} ends before it starts. Swap the two.")
        ranges.append((start, end))
    return ranges


def describe(span: Range) -> str:
    return f"{span[0]:%Y-%m-%d %H:%M} to {span[1]:%Y-%m-%d %H:%M}"
