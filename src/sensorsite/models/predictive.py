"""What every model returns for a block of cells, and what it must offer to be scored."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sensorsite.core.arrays import Floats


class Predictive(Protocol):
    """A distribution for each value of a (times, cells) block, in the variable's own units."""

    @property
    def mean(self) -> Floats: ...

    @property
    def std(self) -> Floats: ...

    def log_density(self, values: Floats) -> Floats: ...

    def cdf(self, values: Floats) -> Floats:
        """The probability integral transform: uniform on (0, 1) if the distribution is right."""


@dataclass(frozen=True, eq=False)
class Normal:
    mean: Floats
    std: Floats

    def log_density(self, values: Floats) -> Floats:
        return -0.5 * (((values - self.mean) / self.std) ** 2 + np.log(2 * np.pi)) - np.log(self.std)

    def cdf(self, values: Floats) -> Floats:
        from scipy.special import ndtr

        return ndtr((values - self.mean) / self.std)
