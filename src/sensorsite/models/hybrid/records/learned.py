"""All that a design has learned from real records, whichever sensors it maps from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

import sensorsite.models.hybrid.beliefs as beliefs
from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.hybrid.components import memory_of_errors
from sensorsite.models.hybrid.records.climate import Climate, terms
from sensorsite.models.hybrid.records.readings import Records
from sensorsite.models.hybrid.varying import JITTER, PriorWithError, Sizes, learn_sizes
from sensorsite.models.interface import Sensors
from sensorsite.models.simulator_error import SimulatorError

MOST_STATIONS = 150
"""Of more stations than this, an even share teaches the same sizes."""
SEASON_DOUBT = 0.5
"""How far the logarithm of each size of the weather's covariance may move after a long record."""
FEW_TIMES = 5.0
"""A record of this many independent times is half trusted."""


def even_share(count: int, most: int = MOST_STATIONS) -> Ints:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def _weather(prior: Prior, expected: float, cells: Ints, values: Floats) -> tuple[Sizes, Floats, float]:
    """Give the sizes, the covariance and the memory of the weather in (times, cells) values."""
    some = even_share(len(cells))
    anomalies, sensors = values[:, some] - prior.mean[cells[some]], Sensors(cells[some], np.zeros(len(some)))
    sizes = learn_sizes(prior, sensors, anomalies, beliefs.varying_prior(expected), beliefs.VARYING_DOUBT)
    covariance = PriorWithError(prior, sizes).real_covariance(cells, cells)
    covariance += JITTER * prior.contrast * np.eye(len(cells))
    return sizes, covariance, memory_of_errors(anomalies, covariance[np.ix_(some, some)], 1)


@dataclass(frozen=True, eq=False)
class Learned:
    """The `records` as they were given, which of their readings are `faulty`, and what the others show.

    `sizes` are those of the covariance of the records' weather, and `memory` is how many of their times make one
    independent error. `assumed` is what was known of the simulator's error without them. The `prior` is not stored.
    """

    prior: Prior
    assumed: SimulatorError
    records: Records
    faulty: Bools
    sizes: Sizes
    memory: float
    climate: Climate

    @classmethod
    def fit(cls, prior: Prior, assumed: SimulatorError, records: Records, faulty: Bools) -> Self:
        sound = records.without(faulty)
        (cells, values), expected = sound.by_cell(), beliefs.expected_lasting(assumed)
        sizes, weather, memory = _weather(prior, expected, cells, values)
        climate = Climate.fit(prior, expected, cells, sound.hours, values, weather, memory)
        return cls(prior, assumed, records, faulty, sizes, memory, climate)

    @property
    def doubt(self) -> Sizes:
        """How far the logarithm of each size may lie from the records' own, in another period."""
        trust = 1 / (1 + FEW_TIMES * self.memory / len(self.records.hours))
        return Sizes(*(trust * SEASON_DOUBT + (1 - trust) * np.array(beliefs.VARYING_DOUBT)).tolist())

    @cached_property
    def usual(self) -> PriorWithError:
        """The covariance of the records' weather."""
        return PriorWithError(self.prior, self.sizes)

    @cached_property
    def sound(self) -> tuple[Floats, Floats]:
        """The hours and the (times, cells) values of the readings that are not faulty, in `climate.cells`."""
        sound = self.records.without(self.faulty)
        return sound.hours, sound.by_cell()[1]

    @cached_property
    def past(self) -> tuple[Floats, Floats]:
        """The same less the errors that the `climate` holds."""
        hours, values = self.sound
        return hours, values - terms(hours) @ self.climate.slopes[:, self.climate.cells]

    def to_arrays(self) -> dict[str, Any]:
        own = {"faulty": self.faulty, "sizes": np.array(self.sizes), "memory": self.memory}
        return self.assumed.to_arrays() | vars(self.records) | own | self.climate.to_arrays()

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], prior: Prior) -> Self:
        records = Records(arrays["name"], arrays["cell"], arrays["hours"], arrays["values"])
        shown = Sizes(*arrays["sizes"].tolist()), float(arrays["memory"]), Climate.from_arrays(arrays)
        return cls(prior, SimulatorError.from_arrays(arrays), records, arrays["faulty"], *shown)
