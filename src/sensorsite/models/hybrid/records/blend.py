"""The covariance on which sites are chosen where there are long records.

Let K be the simulation's covariance with its varying error, U that of the records' weather under the model, and S their
own covariance in the cells r. With A = U_rr⁻¹ U_rx, which carries S to the other cells, and k independent times:

    (1 − w) K + w (U + Aᵀ (S − U_rr) A),    w = k / (k + ν)
"""

import numpy as np

from sensorsite.core.arrays import Floats, Ints, cell_blocks
from sensorsite.models.empirical.infill import additive_fill
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.hybrid.records.following import SIMULATED_TIMES
from sensorsite.models.hybrid.records.learned import Learned, even_share
from sensorsite.models.hybrid.varying import JITTER, PriorWithError

LEAST_CELLS = 3
MOST_VALUES = 30_000_000
"""A has at most this many entries, so a large field takes an even share of very many records."""


class Blend(PriorWithError):
    """Only its `covariance` and `variance` are blended, which is all that the choice of sites asks for."""

    def __init__(self, learned: Learned, cells: Ints, values: Floats, weight: float) -> None:
        super().__init__(learned.prior, learned.sizes)
        among = self.real_covariance(cells, cells) + JITTER * self.contrast * np.eye(len(cells))
        self._weight, self._news = weight, np.cov(additive_fill(values), rowvar=False, bias=True) - among
        blocks = cell_blocks(len(self.mean), 4 * len(cells))
        self._carry = np.hstack([np.linalg.solve(among, self.real_covariance(cells, block)) for block in blocks])

    def covariance(self, a: Ints, b: slice | Ints) -> Floats:
        recorded = self.real_covariance(a, b) + self._carry[:, a].T @ self._news @ self._carry[:, b]
        return (1 - self._weight) * super().covariance(a, b) + self._weight * recorded

    @property
    def variance(self) -> Floats:
        recorded = self.real_variance(slice(None)) + np.einsum("rn,rn->n", self._news @ self._carry, self._carry)
        return (1 - self._weight) * super().variance + self._weight * recorded


def prior_for_sites(learned: Learned) -> Prior:
    """Blend in the records that cover half of the recorded times, if they hold as much as the simulation counts for.

    Shorter ones chose no better sites than the simulation did.
    """
    values = learned.sound[1]
    long = np.flatnonzero(np.isfinite(values).mean(axis=0) >= 0.5)
    long = long[even_share(len(long), MOST_VALUES // len(learned.prior.mean))]
    seen = np.isfinite(values[:, long])
    if len(long) < LEAST_CELLS or (times := np.median(seen.sum(axis=0)) / learned.memory) < SIMULATED_TIMES:
        return learned.prior
    values = values[np.ix_(seen.any(axis=1), long)]
    return Blend(learned, learned.climate.cells[long], values, times / (times + SIMULATED_TIMES))
