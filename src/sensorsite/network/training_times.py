"""The times that a design was trained on, as design.json records them."""

from typing import Any, NamedTuple, Self

import numpy as np

from sensorsite.core.arrays import Times
from sensorsite.data.times.timeline import Step

LONGEST_GAP = np.timedelta64(7, "D")
"""A longer gap parts two periods."""


class TrainingTimes(NamedTuple):
    """`periods` holds the first and last UTC time of each stretch of the training field."""

    periods: list[list[str]]
    step_seconds: int

    @classmethod
    def of(cls, times: Times) -> Self:
        times, step = times.astype("datetime64[s]"), Step.of(times)
        breaks = np.flatnonzero(np.diff(times) > max(LONGEST_GAP, np.timedelta64(3 * step.seconds, "s"))) + 1
        return cls([[str(part[0]), str(part[-1])] for part in np.split(times, breaks)], step.seconds)

    @property
    def step(self) -> Step:
        first: Any = np.datetime64(self.periods[0][0], "s")
        return Step(self.step_seconds, int(first.astype(np.int64)) % self.step_seconds)

    @property
    def days(self) -> Times:
        ends = np.array(self.periods, dtype="datetime64[s]").astype("datetime64[D]")
        return np.concatenate([np.arange(first, last + 1) for first, last in ends])
