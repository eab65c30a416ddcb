"""The form of the paper's model: which kernels and which likelihood. Hashable, so JAX compiles once for each."""

from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.paper.kernels import JITTER, SPATIAL_KERNELS
from sensorsite.models.paper.likelihoods import LIKELIHOODS
from sensorsite.models.paper.parameters import Parameter, Params
from sensorsite.models.paper.temporal import LARGEST_VARIANCE, TemporalKernel


@dataclass(frozen=True)
class Structure:
    spatial: str = "matern32"
    temporal: TemporalKernel = field(default_factory=TemporalKernel)
    likelihood: str = "gaussian"

    @property
    def stationary(self) -> bool:
        return SPATIAL_KERNELS[self.spatial].stationary

    @property
    def network(self) -> tuple[str, ...]:
        """The names of the spatial kernel's neural weights. Most kernels have none."""
        return SPATIAL_KERNELS[self.spatial].network

    def parameters(self, hours: Floats, n_cells: int, seed: int) -> dict[str, Parameter]:
        """Every hyperparameter, with its start and its limits.

        Two cells whose features lie r length scales apart differ by a variance of about 3 k_t(0) r². A network can keep
        that product while r goes to 0 and k_t(0) to infinity, and the bound rises slightly all the way. To pin its
        scale, no term of k_t may exceed the standardised field's own variance, 1. Counts are not standardised.
        """
        pinned = self.network and self.likelihood != "poisson"
        return {
            **SPATIAL_KERNELS[self.spatial].parameters(np.random.default_rng(seed)),
            **self.temporal.parameters(hours, 1.0 if pinned else LARGEST_VARIANCE),
            **LIKELIHOODS[self.likelihood].parameters(n_cells),
        }

    def correlation(self, xp: ModuleType, params: Params, a: Any, b: Any) -> Any:
        return SPATIAL_KERNELS[self.spatial].matrix(xp, params, a, b)

    def sensor_correlation(self, xp: ModuleType, params: Params, points: Any, sensor_variance: Any) -> Any:
        """K_zz + diag(d): a sensor's own error enters as a part of its signal that no cell shares."""
        own = JITTER + sensor_variance / self.temporal.variance(params)
        return self.correlation(xp, params, points, points) + own * np.eye(len(points))
