"""What every model returns for a block of cells, and what it must offer to be scored."""

from dataclasses import dataclass
from math import comb, lgamma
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


@dataclass(frozen=True, eq=False)
class StudentT:
    """Student's t with more than 2 degrees of `freedom`, given by its mean and standard deviation."""

    mean: Floats
    std: Floats
    freedom: float

    @property
    def _scale(self) -> Floats:
        return self.std * np.sqrt(1 - 2 / self.freedom)

    def log_density(self, values: Floats) -> Floats:
        # Written out, because importing scipy.stats would add 0.7 s to each of hundreds of jobs that take 1 s.
        nu, t = self.freedom, (values - self.mean) / self._scale
        constant = lgamma((nu + 1) / 2) - lgamma(nu / 2) - np.log(np.pi * nu) / 2
        return constant - np.log(self._scale) - (nu + 1) / 2 * np.log1p(t**2 / nu)

    def cdf(self, values: Floats) -> Floats:
        """For an even ν it is a short sum, and several times quicker than the general function.

        With x = ν / (ν + t²):  1/2 + t / (2 √(ν + t²)) · Σ_(j < ν/2) (2j choose j) (x / 4)^j
        """
        nu, t = self.freedom, (values - self.mean) / self._scale
        if nu not in range(4, 42, 2):
            from scipy.special import stdtr

            return stdtr(nu, t)
        root, terms = np.hypot(nu**0.5, t), [comb(2 * j, j) / 4**j for j in reversed(range(int(nu) // 2))]
        return np.clip(0.5 + 0.5 * t / root * np.polyval(terms, nu / root**2), 0, 1)


@dataclass(frozen=True, eq=False)
class Bounded:
    """A distribution whose mean is held within the variable's bounds. Its spread and its density stay as they are."""

    unbounded: Predictive
    mean: Floats

    @property
    def std(self) -> Floats:
        return self.unbounded.std

    def log_density(self, values: Floats) -> Floats:
        return self.unbounded.log_density(values)

    def cdf(self, values: Floats) -> Floats:
        return self.unbounded.cdf(values)
