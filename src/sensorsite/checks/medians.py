"""Medians of series with gaps, by groups of times, and the clock that makes those groups."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensorsite.core.arrays import Floats, Ints

LEAST_DAYS = 5
"""It takes this many days to show a station's daily cycle."""


def median(values: Floats, axis: int = 0, least: int = 1) -> Floats:
    """Give the median of the values that are not NaN, or NaN where there are fewer than `least`."""
    if not values.shape[axis]:
        return np.full(np.delete(values.shape, axis), np.nan)
    ranked, count = np.sort(values, axis=axis), np.isfinite(values).sum(axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ranked, np.maximum(at, 0), axis) for at in ((count - 1) // 2, count // 2))
    return np.where(count >= least, (low + high) / 2, np.nan).squeeze(axis)


def spread(values: Floats, axis: int = 0, least: int = 1) -> Floats:
    """Estimate a standard deviation from the median distance to 0."""
    return 1.4826 * median(np.abs(values), axis, least)


def extreme(values: Floats, share: float) -> Floats:
    """Give the distance to 0 that only this share of the values along the first axis exceed, or NaN without any."""
    ranked = -np.sort(-np.abs(np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])), axis=0)
    return np.take_along_axis(ranked, (share * np.isfinite(values).sum(axis=0, keepdims=True)).astype(int), 0)[0]


def grouped_median(values: Floats, group: Ints, least: int = 1, size: int = 0) -> Floats:
    """Give the (groups, columns) medians of (times, columns) values. Groups count from 0, to `size` at least."""
    order, counts = np.argsort(group, kind="stable"), np.bincount(group, minlength=size)
    padded = np.full((len(counts), values.shape[1], counts.max()), np.nan)
    padded[group[order], :, np.arange(len(group)) - np.repeat(counts.cumsum() - counts, counts)] = values[order]
    return median(padded, 2, least)


@dataclass(frozen=True, eq=False)
class Clock:
    """Increasing `hours` since 1970, their usual `step`, and the hours by which the sun is `ahead` of UTC."""

    hours: Floats
    step: float
    ahead: float

    @classmethod
    def of(cls, hours: Floats, longitude: Floats) -> "Clock":
        east = float(np.angle(np.exp(1j * np.radians(longitude)).sum(), deg=True))
        return cls(hours, float(np.median(np.diff(hours))) if len(hours) > 1 else 1.0, round(east / 15))

    @property
    def day(self) -> float:
        """The hours that the checks take for a day: 24, or six steps if that is longer."""
        return max(24.0, 6 * self.step)

    def rows(self, days: float) -> int:
        """Count the steps in so many days."""
        return max(1, round(days * self.day / self.step))

    @cached_property
    def hour(self) -> Ints:
        """Each time's hour by the sun, or 0 if the readings are too far apart to show a daily cycle."""
        return ((self.hours + self.ahead) % 24 * (self.day == 24)).astype(np.intp)

    @cached_property
    def date(self) -> Ints:
        """Each time's day by the sun, numbering only the days that have a time."""
        return np.unique((self.hours + self.ahead) // self.day, return_inverse=True)[1]

    def blocks(self, days: float, shift: float = 0.0) -> Ints:
        """Number the runs of so many days that have a time. A `shift` moves their edges by that share of one."""
        return np.unique(((self.hours - self.hours[0]) / (days * self.day) + shift) // 1, return_inverse=True)[1]

    def profile(self, values: Floats) -> Floats:
        """Give each column's median at each `hour`, as (24, columns). Too short a record has its one median there."""
        by_hour = grouped_median(values, self.hour, round(LEAST_DAYS / min(self.step, 1)), 24)
        return np.where(np.isnan(by_hour), median(values), by_hour)
