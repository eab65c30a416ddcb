"""The stations, and the periods of stations, that a user leaves out."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sensorsite.core.field import to_hours
from sensorsite.core.periods import parse_period
from sensorsite.data.tables.stations import station_key

Exclude: TypeAlias = Iterable[str | int] | Mapping[str | int, Sequence[Any]]
EARLIEST, LATEST = "0001-01-01", "9999-12-31"


class Exclusion(NamedTuple):
    """A station as the user `named` it, and the first and last hour of each of its `spans`. None is all times."""

    named: str
    spans: list[tuple[float, float]] | None

    @property
    def key(self) -> str:
        return station_key(self.named)


def _spans(name: str, period: Sequence[Any]) -> list[tuple[float, float]]:
    pairs = period if len(period) and isinstance(period[0], list | tuple) else [period]
    closed = [[pair[0] or EARLIEST, pair[1] or LATEST] if len(pair) == 2 else pair for pair in pairs]
    hours = to_hours(np.array(parse_period(closed, f"exclude {name}"), dtype="datetime64[s]"))
    return [(first, last) for first, last in hours.tolist()]


def exclusions(exclude: Exclude | str | int, names: Iterable[str]) -> list[Exclusion]:
    """Read names, `NAME@START/END` or a mapping of names to periods. One of the stations' `names` may hold an @."""
    if isinstance(exclude, Mapping):
        return [Exclusion(str(name), _spans(str(name), when) if when else None) for name, when in exclude.items()]
    found, known = [], set(map(station_key, names))
    for text in map(str, [exclude] if isinstance(exclude, str | int) else exclude):
        name, _, when = text.rpartition("@")
        if not name or station_key(text) in known:
            found.append(Exclusion(text, None))
        else:
            ends = re.split(r"/|\.\.", when)
            found.append(Exclusion(name, _spans(name, ends * 2 if len(ends) == 1 else ends)))
    return found
