"""The Student-t distribution of a mapped value."""

from dataclasses import dataclass
from math import lgamma

import numpy as np

from sensorsite.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class StudentT:
    """Given by its mean and standard deviation. The degrees of freedom are even, so the CDF is a finite sum."""

    mean: Floats
    std: Floats
    freedom: int

    def _reduced(self, values: Floats) -> Floats:
        """t / sqrt(freedom)."""
        return (values - self.mean) / (self.std * np.sqrt(self.freedom - 2))

    def log_density(self, values: Floats) -> Floats:
        half = self.freedom / 2
        constant = lgamma(half + 0.5) - lgamma(half) - 0.5 * np.log(np.pi * (self.freedom - 2))
        return constant - np.log(self.std) - (half + 0.5) * np.log1p(self._reduced(values) ** 2)

    def cdf(self, values: Floats) -> Floats:
        reduced = self._reduced(values)
        cosine_squared, series = 1 / (1 + reduced**2), np.ones_like(reduced)
        for term in range(self.freedom // 2 - 1, 0, -1):
            series *= cosine_squared * (1 - 0.5 / term)
            series += 1
        return np.clip(0.5 + 0.5 * reduced * np.sqrt(cosine_squared) * series, 0, 1)
