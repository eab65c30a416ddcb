"""A simulator's error where it is seen directly (Kennedy and O'Hagan, 2001), for `sensorsite bias`:

    simulation − reading = b(x) + v(x, t) + noise

The varying part v shows itself anew at every time, so its hyperparameters are fitted. The lasting part b is inferred
by `error/lasting.py`, here under a vague prior.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from sensorsite.core.arrays import Floats, cell_blocks
from sensorsite.models.bias.varying import Errors, Levels, Varying
from sensorsite.models.error.lasting import Lasting, LastingPrior, Matern, Mixture, Points
from sensorsite.models.predictive import Normal

LENGTHS = np.geomspace(0.05, 4, 10)
"""In units of the domain's spread. Each is as likely as another beforehand, and so is each of `LOCAL_SHARES`."""
LOCAL_SHARES = (0.0, 0.05, 0.3)
STD_STEP = 1.2
"""The ratio of one standard deviation on the grid to the one before."""
VAGUE = 30.0
"""The prior standard deviation of the domain's mean bias, over the spread of the stations' levels."""


def _vague_prior(levels: Levels, spread_km: float) -> LastingPrior:
    """Uniform in the log of the standard deviation, down to sizes that the record cannot tell from zero."""
    resolution = float(np.sqrt(np.median(1 / np.diag(np.linalg.inv(levels.covariance)))))
    size = max(float(levels.mean.std()), resolution)
    stds = np.exp(np.arange(np.log(resolution / 10), np.log(20 * size), np.log(STD_STEP)))
    shapes = [Matern(*shape) for shape in product(LENGTHS * spread_km, LOCAL_SHARES)]
    return LastingPrior(
        float(levels.mean.mean()), (VAGUE * size) ** 2, shapes, stds, np.log(stds / (stds + resolution))
    )


@dataclass(frozen=True, eq=False)
class Discrepancy:
    """The posterior of the simulator's error. The arrays describe v at the stations, time by time."""

    lasting: Lasting
    varying: Varying
    mean: Floats
    covariance: Floats
    response: Floats

    @classmethod
    def fit(cls, errors: Errors, spread_km: float, smallest: float) -> Self:
        """`spread_km` is the domain's size, and `smallest` an error too small to matter. Each station needs a value."""
        varying = Varying.fit(errors, spread_km, smallest)
        levels = varying.levels(errors)
        return cls.given(errors, varying, levels, _vague_prior(levels, spread_km))

    @classmethod
    def given(cls, errors: Errors, varying: Varying, levels: Levels, prior: LastingPrior) -> Self:
        lasting = Lasting.of(Mixture(Points.with_constant(errors.xy), levels.mean, levels.covariance, prior))
        response = np.ascontiguousarray(levels.response)
        covariance = varying.uncertainty(errors) + response @ lasting.covariance @ response.mT
        return cls(lasting, varying, levels.varying - response @ lasting.at_stations, covariance, response)

    def at(self, xy: Floats) -> tuple[Normal, Normal]:
        """b at N points, (N,), and b + v, (T, N). They are mixtures of normals; these are their moments."""
        stations, times = self.lasting.mixture.stations.xy, len(self.mean)
        lasting, lasting_variance, cross = self.lasting.moments(Points.with_constant(xy))
        k = self.varying.covariance(stations, xy)
        # Separability makes v(x, t) these weights times v at the stations, plus a part that no station sees.
        w = np.linalg.solve(self.varying.covariance(stations, stations), k)
        variance = np.tile(lasting_variance + self.varying.std**2 - (w * k).sum(axis=0), (times, 1))
        for block in cell_blocks(len(xy), len(stations) ** 2):
            for matrices, right in ((self.covariance, w[:, block]), (self.response, -2 * cross[:, block])):
                pairs = (w[:, None, block] * right).reshape(len(stations) ** 2, -1)
                variance[:, block] += matrices.reshape(times, -1) @ pairs
        total = Normal(lasting + self.mean @ w, np.sqrt(np.maximum(variance, 0)))
        return Normal(lasting, np.sqrt(lasting_variance)), total
