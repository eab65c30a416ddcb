"""What a field's values measure: the units that they are held in and what is plausible."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Quantity:
    """A kind of value. One that sensorsite does not know keeps its units, and any value of it is plausible.

    Attributes:
        name: What it is, in words.
        units: The units that fields and designs hold it in, as people write them.
        cf_units: The same as CF files write them.
        typical: The range in which the median of any frame lies.
        possible: The range in which any single value lies.
        smallest_fault: The least error that marks a sensor as faulty, or 0 if that is not known.
        error_unit: The usual size of a simulator's error, or None if that is not known.
    """

    name: str
    units: str
    cf_units: str
    typical: tuple[float, float] = (-math.inf, math.inf)
    possible: tuple[float, float] = (-math.inf, math.inf)
    smallest_fault: float = 0.0
    error_unit: float | None = None

    def is_typical(self, value: float) -> bool:
        return self.typical[0] <= value <= self.typical[1]


TEMPERATURE = Quantity(
    name="temperature",
    units="°C",
    cf_units="degC",
    typical=(-90.0, 65.0),
    possible=(-120.0, 110.0),  # a sunlit roof's included
    smallest_fault=1.5,  # local weather or a sensor's own surroundings can explain less
    error_unit=1.0,
)
QUANTITIES = (TEMPERATURE,)


def quantity_of(units: str) -> Quantity:
    """The quantity of a field or a design that is held in these units."""
    return next((known for known in QUANTITIES if known.units == units), Quantity("value", units, units))


def units_from_cf(cf_units: str) -> str:
    """The inverse of `Quantity.cf_units`, for the files that sensorsite wrote."""
    return next((known.units for known in QUANTITIES if known.cf_units == cf_units), cf_units)
