"""What a field's values measure: the units that they are held in, how others convert, and what is plausible."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Scale(NamedTuple):
    """Units that a quantity may come in: the value in its own units is (value − `zero`) / `degree`."""

    symbol: str
    zero: float = 0.0
    degree: float = 1.0

    def convert(self, values: Any) -> Any:
        return (values - self.zero) / self.degree


@dataclass(frozen=True, eq=False)
class Quantity:
    """A kind of value. One that sensorsite does not know keeps its units, and any value of it is plausible.

    Attributes:
        name: What it is, in words.
        units: The units that fields and designs hold it in, as people write them.
        cf_units: The same as CF files write them.
        scales: The units that it is converted from, by their plain names.
        typical: The range in which the median of any frame lies.
        possible: The range in which any single value lies.
        smallest_fault: The least error that marks a sensor as faulty, or 0 if that is not known.
        error_unit: The usual size of a simulator's error, or None if that is not known.
    """

    name: str
    units: str
    cf_units: str
    scales: Mapping[str, Scale] = field(default_factory=dict)
    typical: tuple[float, float] = (-math.inf, math.inf)
    possible: tuple[float, float] = (-math.inf, math.inf)
    smallest_fault: float = 0.0
    error_unit: float | None = None

    def scale_of(self, units: str) -> Scale:
        """How values in `units` convert. Units that this quantity does not list are left as they are."""
        return self.scales.get(_plain_name(units), Scale(units))

    def is_typical(self, value: float) -> bool:
        return self.typical[0] <= value <= self.typical[1]


CELSIUS, KELVIN, FAHRENHEIT = Scale("°C"), Scale("K", 273.15), Scale("°F", 32.0, 1.8)
TEMPERATURE = Quantity(
    name="temperature",
    units=CELSIUS.symbol,
    cf_units="degC",
    scales={
        **dict.fromkeys(("c", "celsius", "centigrade"), CELSIUS),
        **dict.fromkeys(("k", "kelvin"), KELVIN),
        **dict.fromkeys(("f", "fahrenheit"), FAHRENHEIT),
    },
    typical=(-90.0, 65.0),
    possible=(-120.0, 110.0),  # a sunlit roof's included
    smallest_fault=1.5,  # local weather or a sensor's own surroundings can explain less
    error_unit=1.0,
)
QUANTITIES = (TEMPERATURE,)


def _plain_name(units: str) -> str:
    """Units in lower case, without the many ways to write "degrees"."""
    text = units.replace("℃", "C").replace("℉", "F").lower()
    return re.sub(r"degrees?|deg|[°º˚_.\s]|^o(?=[cf]$)|(?<=kelvin)s", "", text)


def quantity_of(units: str) -> Quantity:
    """The quantity of a field or a design that is held in these units."""
    return next((known for known in QUANTITIES if known.units == units), Quantity("value", units, units))


def quantity_read_from(units: str) -> Quantity:
    """The quantity that a file's values in these units become once they are read."""
    return next((known for known in QUANTITIES if _plain_name(units) in known.scales), quantity_of(units))


def units_from_cf(cf_units: str) -> str:
    """The inverse of `Quantity.cf_units`, for the files that sensorsite wrote."""
    return next((known.units for known in QUANTITIES if known.cf_units == cf_units), cf_units)


def are_incompatible(units: str, other: str) -> bool:
    """Whether values held in these two units are known to measure different things."""
    return units != other and any(known.units in (units, other) for known in QUANTITIES)
