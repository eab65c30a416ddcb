"""The form of the paper's model: which kernels and which likelihood. Hashable, so JAX compiles once for each."""

from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.paper.kernels import JITTER, SPATIAL_KERNELS
from sensorsite.models.paper.likelihoods import LIKELIHOODS
from sensorsite.models.paper.parameters import Parameter, Params
from sensorsite.models.paper.temporal import TemporalKernel


@dataclass(frozen=True)
class Structure:
    spatial: str = "matern32"
    temporal: TemporalKernel = field(default_factory=TemporalKernel)
    likelihood: str = "gaussian"

    @property
    def stationary(self) -> bool:
        return SPATIAL_KERNELS[self.spatial].stationary

    def parameters(self, hours: Floats, n_cells: int, seed: int) -> dict[str, Parameter]:
        return {
            **SPATIAL_KERNELS[self.spatial].parameters(np.random.default_rng(seed)),
            **self.temporal.parameters(hours),
            **LIKELIHOODS[self.likelihood].parameters(n_cells),
        }

    def correlation(self, xp: ModuleType, params: Params, a: Any, b: Any) -> Any:
        return SPATIAL_KERNELS[self.spatial].matrix(xp, params, a, b)

    def sensor_correlation(self, xp: ModuleType, params: Params, points: Any, sensor_variance: Any) -> Any:
        """K_zz + diag(d): a sensor's own error enters as a part of its signal that no cell shares."""
        own = JITTER + sensor_variance / self.temporal.variance(params)
        return self.correlation(xp, params, points, points) + own * np.eye(len(points))
