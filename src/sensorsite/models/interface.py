"""The interface between a fitted model and whatever maps with it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, Self

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.predictive import Predictive


@dataclass(frozen=True, eq=False)
class Sensors:
    """M sensors: the cell that each reads, and its rating (a standard deviation in the variable's units, or 0)."""

    cell: Ints
    noise: Floats

    def __len__(self) -> int:
        return len(self.cell)

    def select(self, index: Any) -> Self:
        return type(self)(self.cell[index], self.noise[index])


Posterior = Callable[[slice | Ints], Predictive]
"""The map at all the readings' times, computed for the cells asked for, so that it need never be held whole."""


class Mapper(Protocol):
    """A model fitted on the training period for one network."""

    def condition(self, sensors: Sensors, hours: Floats, readings: Floats) -> Posterior:
        """Map from (times, sensors) readings, NaN where missing. `sensors` may differ from the planned network."""

    def to_arrays(self) -> dict[str, Any]:
        """What is particular to the network, for `files.save_arrays`."""
