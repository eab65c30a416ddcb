"""A table as columns of text, which are found by their role or heading and then typed.

`options` is a study's `tables` mapping, which settles what a table leaves ambiguous.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.core.errors import Advice, SensorsiteError
from sensorsite.core.notes import Notes, counted, some
from sensorsite.core.quantity import TEMPERATURE
from sensorsite.data.tables.headings import ELEVATIONS, role_of, simplify, split_units, words
from sensorsite.data.tables.numbers import decimal_mark, is_missing, is_money, parse_angle, parse_number, reads_two_ways
from sensorsite.data.values.frames import SENTINELS
from sensorsite.data.values.scales import conversion


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `texts[codes[i]]`, so that each distinct text is kept and parsed once.

    `flagged` counts the values that were emptied because the publisher marks them as suspect or wrong. `doubt` says
    why the units cannot be told, where a publisher uses several. `noted` is whether they come from outside the heading.
    `about` is a standard name, a long name and cell methods, joined by commas, where the format has these.
    """

    heading: str
    texts: list[str]
    codes: Ints
    flagged: int = 0
    doubt: tuple[str | Advice, ...] = ()
    noted: bool = False
    about: str = ""

    def where(self, test: Callable[[str], Any]) -> Bools:
        return np.array([bool(test(text)) for text in self.texts], dtype=bool)[self.codes]

    def rows(self, keep: Bools | Ints | slice) -> "Column":
        codes, used = self.codes[keep], np.zeros(len(self.texts), dtype=bool)
        used[codes] = True
        renumbered = (np.cumsum(used) - 1).astype(np.min_scalar_type(-len(used) - 1))
        return replace(self, texts=list(compress(self.texts, used)), codes=renumbered[codes])

    def rewritten(self, rewrite: Callable[[str], str]) -> "Column":
        return replace(self, texts=list(map(rewrite, self.texts)))

    def without(self, flagged: Bools) -> "Column":
        """With the rows emptied that the publisher has flagged."""
        count = int((flagged & ~self.where(is_missing)).sum())
        codes = np.where(flagged, len(self.texts), self.codes.astype(np.intp))
        emptied = replace(self, texts=[*self.texts, ""], codes=codes, flagged=self.flagged + count)
        return emptied.rows(slice(None))

    def labelled(self, units: str) -> "Column":
        """With its units, or a time's zone, in the heading, unless that gives some already."""
        numbered = re.search(r"\(\d+(,\d+)*\)$", self.heading)  # a logger's array
        return replace(self, heading=f"{self.heading} ({units})") if units and (numbered or not self.units) else self

    @property
    def name(self) -> str:
        return split_units(self.heading)[0]

    @property
    def units(self) -> str:
        return split_units(self.heading)[1]

    @property
    def values(self) -> NDArray[np.str_]:
        return np.array(self.texts, dtype=str)[self.codes]


def combinations(columns: Iterable[Column]) -> tuple[Ints, Ints]:
    """Number some columns' distinct rows as they first appear. Give each one's first row, and each row's number."""
    number: Any = 0
    for column in columns:
        number = pd.factorize(number * len(column.texts) + column.codes.astype(np.int64))[0]
    return np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1)), number


class Layout(NamedTuple):
    """What a table's format, or the text above its header, says of it.

    Attributes:
        name: The format, in words.
        one_station: Whether all its columns are of one station, as in a logger's file.
        stations: The names that the file gives that station.
        aliases: Names above the table, which count only if the user knows the station by one.
        air: The heading of the air temperature, where the format knows it.
        zone: The time zone that the text above the header gives.
        place: The latitude and longitude that it gives.
        holds: The names of the columns that are known to hold some ingredients, by their keys.
        repeats: Whether the publisher may give several reports of one time, of which the first counts.
        row: What a message calls a row.
        until_end: The seconds from a row's time to the end of the period that its amounts are for.
    """

    name: str = "a table"
    one_station: bool = False
    stations: tuple[str, ...] = ()
    air: str = ""
    zone: str = ""
    repeats: bool = False
    row: str = "line"
    aliases: tuple[str, ...] = ()
    place: tuple[float, float] | None = None
    holds: Mapping[str, str] = MappingProxyType({})
    until_end: int = 0


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    columns: list[Column]
    lines: NDArray[np.integer]
    delimiter: str
    options: Mapping[str, Any]
    layout: Layout = field(default_factory=Layout)

    @property
    def headings(self) -> str:
        return some([column.heading for column in self.columns if column.heading], 40)

    @property
    def as_understood(self) -> str:
        """A sentence with the first rows, each cell after its heading and any role."""

        def cell(column: Column, row: int) -> str:
            role = {"site": "station"}.get(self.role(column), self.role(column))
            known = f" [{role}]" * (bool(role) and role != simplify(column.heading))
            return f"{column.heading[:30]}{known} = {column.texts[column.codes[row]][:30]!r}"

        rows = (
            f"{self.layout.row} {line}: {some([cell(c, row) for c in self.columns], 8)}"
            for row, line in enumerate(self.lines[:2])
        )
        return f"It was read as {self.layout.name}, beginning with {'; and '.join(rows)}."

    def in_layout(self, columns: Iterable[Column], **layout: Any) -> "Table":
        """The table as a publisher's layout reads it: with these columns, and these fields of `Layout`."""
        return replace(self, columns=list(columns), layout=self.layout._replace(**layout))

    def error(self, row: Any, cause: str, *advice: Advice) -> SensorsiteError:
        return SensorsiteError(f"{self.source}, {self.layout.row} {self.lines[row]}: {cause}", *advice)

    def _only(self, found: list[Column]) -> Column | None:
        if any(not np.array_equal(other.values, found[0].values) for other in found[1:]):
            raise SensorsiteError(f"{self.source}: has two columns headed {found[0].heading!r}. Remove or rename one.")
        return found[0] if found else None

    @cached_property
    def _assigned(self) -> dict[Column, str]:
        """The roles that `tables.columns` gives. One setting serves all of a study's tables, so some may be absent."""
        assigned: dict[Column, str] = {}
        for role, which in self.options.get("columns", {}).items():
            numbered = self.columns[which - 1 : which] if isinstance(which, int) else [self.named(which)]
            assigned |= {column: role for column in numbered if column is not None}
        return assigned

    def unassigned(self, *roles: str) -> list[str | int]:
        """What `tables.columns` names for any of these roles, and this table lacks."""
        named = self.options.get("columns", {})
        return [named[role] for role in roles if role in named and role not in self._assigned.values()]

    def _fit(self, column: Column) -> tuple[str, int]:
        if column in self._assigned:
            return self._assigned[column], 0
        fit = role_of(column.heading)
        return fit if fit and fit[0] not in self._assigned.values() else ("", 0)

    def role(self, column: Column) -> str:
        return self._fit(column)[0]

    def having(self, role: str) -> list[Column]:
        """The columns of a role of `headings.ROLES`, the least doubtful first."""
        return sorted((column for column in self.columns if self.role(column) == role), key=self._fit)

    def find(self, role: str) -> Column | None:
        """The column that best fits a role."""
        found = self.having(role)
        return self._only([column for column in found if self._fit(column) == self._fit(found[0])])

    def note_unused(self, used: Iterable[Column | None], notes: Notes, source: str | None = None) -> None:
        """Name the columns that hold something and are not `used`. `source` stands for this table and its like."""
        taken = set(used)
        if unused := [c.heading or "one without a heading" for c in self.columns if c not in taken and any(c.texts)]:
            notes.add(f"{source or self.source}: ignored {counted(len(unused), 'column')}: {some(unused, 12)}.")

    def named(self, name: str) -> Column | None:
        exact = [column for column in self.columns if column.heading == name]
        exact = exact or [column for column in self.columns if column.name == name]
        return self._only(exact or [column for column in self.columns if simplify(column.heading) == simplify(name)])

    def parse(self, column: Column, parser: Callable[[str], Any]) -> list[Any]:
        """The parser's result for each of `column.texts`. Its first complaint is raised with the line and the value."""
        results, complaints = [], {}
        for code, text in enumerate(column.texts):
            try:
                results.append(parser(text))
            except ValueError as error:
                complaints[code] = error
        if complaints:
            row = np.argmax(np.isin(column.codes, list(complaints)))
            code = int(column.codes[row])
            cause, *advice = complaints[code].args
            raise self.error(row, f"{column.texts[code][:60]!r} in column {column.heading!r} {cause}.", *advice)
        return results

    def _decimal(self, column: Column) -> str | None:
        """The decimal mark: as set, else as this column or the rest of the table shows it."""
        if self.options.get("decimal") or not any(map(reads_two_ways, column.texts)):
            return self.options.get("decimal") or "."
        money = any(map(is_money, column.texts))
        # Beside a semicolon a cost of 12.000 may well be twelve thousand, though the coordinates came with points.
        counts = self.role(column) in ("cost", "weight") and self.delimiter == ";"
        for group in [[column]] if money else ([column], self.columns):
            marks: set[str | None] = set()
            for other in group:
                if (role := self.role(other)) not in ("time", "date", "site", "name"):
                    angle = role in ("latitude", "longitude")
                    shown = {decimal_mark(text, grouped=not angle) for text in other.texts[:2000]}
                    marks |= shown - {"."} if angle and counts else shown
            if len(marks := marks - {None}) == 1:
                return marks.pop()
        if money:  # no price has three decimals
            used = {mark for text in column.texts if reads_two_ways(text) for mark in ",." if mark in text}
            return next((mark for mark in ",." if mark not in used), None)
        return "." if self.delimiter != ";" and not any("," in text for text in column.texts) else None

    def numbers(self, column: Column) -> Floats:
        """NaN for empty cells and for marks such as NA, mq and -9999."""
        decimal = self._decimal(column)
        values = np.array(self.parse(column, lambda text: parse_number(text, decimal)), dtype=float)
        values[np.isin(values, SENTINELS) | np.isinf(values)] = np.nan
        return values[column.codes]

    def amounts(self, column: Column | None) -> Floats:
        """Numbers that cannot be negative. They are all NaN if the table lacks the column."""
        if column is None:
            return np.full(len(self.lines), np.nan)
        values = self.numbers(column)
        for row in np.flatnonzero(values < 0)[:1]:
            raise self.error(row, f"{column.heading} is {values[row]:g}, and cannot be negative. Correct it.")
        return values

    @cached_property
    def elevation(self) -> Column | None:
        """The column of heights above the sea. A plain `height` may be that of the sensor, and does not count."""
        return next((column for column in self.columns if simplify(column.heading) in ELEVATIONS), None)

    def heights(self) -> Floats:
        """In metres. They only describe a site, so a column that cannot be read counts as none."""
        if self.elevation is not None:
            with suppress(SensorsiteError):
                in_feet = {"ft", "feet"} & set(words(self.elevation.heading))
                return self.numbers(self.elevation) * (0.3048 if in_feet else 1.0)
        return np.broadcast_to(np.nan, len(self.lines))

    def title(self, row: int) -> str:
        """What the column of names, if there is one, has in a row."""
        return next((column.texts[column.codes[row]] for column in self.having("name")), "")

    def ratings(self, *, checked: bool = True) -> Floats:
        """The `noise` column, converted where its heading names units, as in `noise (°F)`.

        Unless they are `checked`, negative ones are left to the caller.
        """
        column = self.find("noise")
        scale = conversion(column.units, TEMPERATURE.units) if column else None
        values = self.amounts(column) if checked or column is None else self.numbers(column)
        return values / scale.degree if scale else values

    def coordinates(self) -> tuple[Floats, Floats] | None:
        """Latitude, and longitude in -180..180; NaN where a row has none. None where the table has no such columns."""
        north, east = self.find("latitude"), self.find("longitude")
        if north is None or east is None:
            return None
        latitude, longitude = self._angles(north, "latitude", "s"), self._angles(east, "longitude", "w")
        for row in np.flatnonzero((np.abs(latitude) > 90) | (np.abs(longitude) > 360))[:1]:
            swapped = abs(longitude[row]) <= 90 and abs(latitude[row]) <= 360
            remedy = "They look swapped: swap the two headings." if swapped else "Give them in degrees (WGS 84)."
            raise self.error(row, f"latitude {latitude[row]:g}, longitude {longitude[row]:g} is not on Earth. {remedy}")
        return latitude, np.where(np.abs(longitude) > 180, (longitude + 180) % 360 - 180, longitude)

    def _angles(self, column: Column, axis: str, negative: str) -> Floats:
        values = np.array(self.parse(column, lambda text: parse_angle(text, axis)), dtype=float)
        values[np.isin(values, SENTINELS)] = np.nan
        if words(column.heading)[-1] in (negative, {"s": "south", "w": "west"}[negative]):  # "Longitude (°W)"
            values = -np.abs(values)
        return values[column.codes]
