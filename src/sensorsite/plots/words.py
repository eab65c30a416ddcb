"""The names and number formats that figures, tables and the report share."""

import math
from dataclasses import dataclass
from typing import Any, Self

from sensorsite.data.derived.recipes import derived_like, usual_variable

SYNTHETIC = "SYNTHETIC DATA"
MISSING = "–"


def number(value: float | None, digits: int = 3) -> str:
    """Give that many significant digits or all whole ones, with an exponent only where the plain form would be long."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e6:
        return f"{value:.{digits - 1}e}"
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return f"{value:.{max(0, digits - 1 - exponent)}f}"


def percent(share: float | None) -> str:
    return MISSING if share is None else f"{share:.1%}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


@dataclass(frozen=True)
class StudyLabels:
    """What a study's figures and tables are labelled with: its real name, its variable, and what error is extreme."""

    study: str
    variable: str
    units: str
    synthetic: bool
    extreme_error: float = 1.0

    @classmethod
    def of(cls, held: Any, study: str = "") -> Self:
        """Label a field, a store's header or a design's record."""
        return cls(study, held.variable, held.units, held.synthetic)

    @property
    def plain_variable(self) -> str:
        """The variable in words, such as air temperature for t2m, where they are known."""
        known = usual_variable(self.variable, self.units) or derived_like(self.variable)
        return known.replace("_", " ") if known else self.variable

    @property
    def _unit(self) -> str:
        """CF writes 1 for a number without units."""
        return "" if self.units == "1" else self.units

    def label(self, quantity: str, *, squared: bool = False) -> str:
        unit = self._unit
        if squared and unit:
            unit = f"{unit}²" if unit.lstrip("°").isalpha() else f"({unit})²"
        return f"{quantity} ({unit})" if unit else quantity

    def amount(self, value: float | str | None) -> str:
        return f"{value if isinstance(value, str) else number(value)} {self._unit}".rstrip()

    @property
    def extreme(self) -> str:
        return self.amount(f"{self.extreme_error:g}")
