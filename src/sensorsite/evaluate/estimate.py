"""The RMSE to expect of any sites, at once: a fitted network's own, times the ratio of their quick errors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.empirical.criterion import sample_cells
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.empirical.quick import QuickError
from sensorsite.models.interface import Sensors
from sensorsite.network.fitted import Network


@dataclass(frozen=True, eq=False)
class Estimator:
    """It averages over `cells` with `weights` that sum to 1, and is exact for the sensors of `network`."""

    network: Network
    prior: Prior
    cells: Ints
    weights: Floats

    @classmethod
    def of(cls, network: Network, prior: Prior, weights: Floats | None) -> Self:
        """As in any score, a cell counts by its weight and by how often it has a value."""
        counted = prior.record.coverage * (1.0 if weights is None else weights)
        counted = counted if counted.any() else np.ones(len(counted))
        return cls(network, prior, np.arange(len(counted)), counted / counted.sum())

    def on_sample(self, most: int) -> Self:
        """The same estimate from no more than this many of the cells."""
        index, weights = sample_cells(self.weights, most)
        return replace(self, cells=self.cells[index], weights=weights / weights.sum())

    def _squared(self, sensors: Sensors) -> float:
        return float(QuickError(self.prior, sensors).squared(self.cells) @ self.weights)

    @property
    def anchor(self) -> float:
        return float(self.network.record.expected_rmse[self.network.best_model])

    @cached_property
    def _scale(self) -> float:
        return self.anchor**2 / (self._squared(self.network.sensors) or 1.0)

    def rmse(self, sensors: Sensors) -> float:
        return float(np.sqrt(self._scale * self._squared(sensors)))

    def rmse_with_each(self, sensors: Sensors, candidates: Sensors) -> Floats:
        """For each candidate, the RMSE once it joins the sensors."""
        return np.sqrt(
            self._scale * QuickError(self.prior, sensors).mean_with_each(candidates, self.cells, self.weights)
        )
