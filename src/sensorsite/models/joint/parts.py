"""A map's error as a sum of independent parts, each a covariance in space times a correlation in time.

    Cov(e(x, t), e(x', t')) = L(x, x') + √(f_t f_t') V(x, x') ρ(t − t') + N(x, x') δ_tt' + the gaps' share

L lasts, V varies with the weather, and N is the sensors' noise. At x = x' and t = t' this is the map's `std` squared.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.interface import Posterior

if TYPE_CHECKING:
    from sensorsite.models.empirical.regression import Estimate


class Part(NamedTuple):
    """A covariance in space: that `between` two sets of cells, and its diagonal, the `variance`."""

    between: Callable[[Ints, Ints], Floats]
    variance: Callable[[Ints], Floats]

    @classmethod
    def of_loadings(cls, loadings: Callable[[Ints], Floats], covariance: Floats) -> "Part":
        """Make the covariance of some sources of error, which reach the cells by (sources, cells) `loadings`."""

        def variance(cells: Ints) -> Floats:
            return np.maximum(((own := loadings(cells)) * (covariance @ own)).sum(axis=0), 0)

        return cls(lambda a, b: loadings(a).T @ covariance @ loadings(b), variance)

    @classmethod
    def missed(cls, field: "Part", sensors: Ints, gain: Callable[[Ints], Floats]) -> "Part":
        """Make the covariance of u(x) − g(x)ᵀu_s: what a map with this `gain` misses of a `field`."""
        among = field.between(sensors, sensors)

        def between(a: Ints, b: Ints) -> Floats:
            left = field.between(sensors, b) - among @ gain(b)
            return field.between(a, b) - gain(a).T @ left - field.between(sensors, a).T @ gain(b)

        def variance(cells: Ints) -> Floats:
            explained = (own := gain(cells)) * (2 * field.between(sensors, cells) - among @ own)
            return np.maximum(field.variance(cells) - explained.sum(axis=0), 0)

        return cls(between, variance)

    def with_variance(self, wanted: Callable[[Ints], Floats]) -> "Part":
        """Keep the correlations, and give the cells other variances."""

        def scale(cells: Ints) -> Floats:
            own = self.variance(cells)
            return np.sqrt(np.divide(wanted(cells), own, out=np.zeros_like(own), where=own > 0))

        return Part(lambda a, b: scale(a)[:, None] * self.between(a, b) * scale(b), wanted)

    def plus(self, other: "Part") -> "Part":
        return Part(
            lambda a, b: self.between(a, b) + other.between(a, b), lambda a: self.variance(a) + other.variance(a)
        )


@dataclass(frozen=True, eq=False)
class JointErrors:
    """L, V and N, the `inflation` f at each time, and the `estimate` that knows the times and the gaps.

    A model without a `lasting` part has it within ρ. The errors follow Student's t with so many degrees of `freedom`.
    """

    lasting: Part | None
    varying: Part
    noise: Part
    inflation: Floats
    estimate: "Estimate"
    freedom: float


def errors_of(posterior: Posterior) -> JointErrors | None:
    """Give a map's joint errors, if its model knows them."""
    return getattr(posterior, "errors", None)
