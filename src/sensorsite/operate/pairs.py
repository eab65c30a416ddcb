"""A simulation beside the readings of the same times and stations, and the statistics of their difference."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sensorsite.core.arrays import Floats, Ints


class Statistics(NamedTuple):
    """The number of `pairs` in each group, and its statistics, which are NaN where it has too few."""

    pairs: Ints
    bias: Floats
    rmse: Floats
    correlation: Floats


def group_means(values: Floats, group: Ints, size: int) -> Floats:
    """Average the finite values in each of `size` groups, of which -1 is none. A group without any has NaN."""
    known = np.isfinite(values) & (group >= 0)
    count = np.bincount(group[known], minlength=size)
    return np.bincount(group[known], values[known], size) / np.where(count > 0, count, np.nan)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Both arrays are (times, stations). A pair counts where neither is NaN."""

    simulated: Floats
    observed: Floats

    @property
    def errors(self) -> Floats:
        """The simulation minus reality."""
        return self.simulated - self.observed

    def by_group(self, group: Ints | int, size: int) -> Statistics:
        """Pool the pairs of each of `size` groups. Their numbers broadcast against (times, stations); -1 is none."""
        known = np.isfinite(self.errors) & (np.asarray(group) >= 0)
        x, y, own = self.simulated[known], self.observed[known], np.broadcast_to(group, known.shape)[known]

        def mean(values: Floats) -> Floats:
            return group_means(values, own, size)

        # r = cov(x, y) / √(var x · var y). A series that varies only by rounding has none.
        dx, dy = x - mean(x)[own], y - mean(y)[own]
        varies = (mean(dx**2) > 1e-20 * mean(x**2)) & (mean(dy**2) > 1e-20 * mean(y**2))
        correlation = mean(dx * dy) / np.sqrt(np.where(varies, mean(dx**2) * mean(dy**2), np.nan))
        bias, rmse = mean(x - y), np.sqrt(mean((x - y) ** 2))
        return Statistics(np.bincount(own, minlength=size), bias, rmse, correlation.clip(-1, 1))

    def by_station(self) -> Statistics:
        """Pool each station's pairs."""
        size = self.observed.shape[1]
        return self.by_group(np.arange(size), size)
