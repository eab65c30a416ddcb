"""What the hybrid model believes of the simulator's error before it has seen a reading."""

from collections.abc import Iterable

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import spread_km
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.error.lasting import LastingPrior, Matern, Points, Shape
from sensorsite.models.hybrid.varying import Sizes
from sensorsite.models.simulator_error import SimulatorError

SHAPES = {(0.3, 0.9): 0.8, (1.0, 0.3): 0.1, (1.0, 0.02): 0.1}
"""The chance of each length (in units of the domain's spread) and own share of the lasting error."""
LOG_SIZES = np.arange(-4.5, 2.2, 0.3)
"""The lasting error's candidate sizes, as logarithms of their ratio to the expected one."""
SIZE_DOUBT = 0.4
OUTLIERS = 0.1
"""The chance that the expected size is no guide. Most of that lies on small sizes: the simulator may be right."""
CONSTANT = 2.0
"""The error that the whole region shares, over the lasting error between places."""
PATTERN_SCALES = (0.05, 0.4)
"""How far reality may rescale the simulated mean pattern, if the lasting error has its expected size. The two are
equally likely: the pattern is either about right, or much too weak or too strong."""
SHIFTS = {0.07: 0.27, 0.3: 0.46, 1.3: 0.27}
"""The chance of each variance of the change in the mean since training, in units of the anomalies' covariance."""
VARYING_OF_LASTING = 0.7
"""Each part of the varying error, beyond the simulator's rescaled covariance, over the lasting error."""
VARYING_DOUBT = Sizes(recorded=0.7, kernel=1.2, smooth=0.8, own=0.8)


def expected_lasting(error: SimulatorError) -> float:
    """A stated error of 0 still leaves a grid to search."""
    return max(error.lasting, 0.01 * error.contrast)


def points_at(prior: Prior, cells: slice | Ints) -> Points:
    """The cells with the lasting error's two trends: a constant, and the simulated mean pattern."""
    pattern = prior.mean[cells] - prior.mean.mean()
    return Points(prior.record.xy[cells], np.stack([np.ones_like(pattern), pattern]))


def size_weights() -> Floats:
    usual = np.exp(-0.5 * (LOG_SIZES / SIZE_DOUBT) ** 2)
    return (1 - OUTLIERS) * usual / usual.sum() + OUTLIERS / len(LOG_SIZES)


def shapes_for(prior: Prior, shapes: Iterable[tuple[float, float]] = SHAPES) -> list[Matern]:
    return [Matern(length * (spread_km(prior.record.xy) or 1.0), own) for length, own in shapes]


def lasting_prior(prior: Prior, error: SimulatorError, sampling: float) -> LastingPrior:
    """`sampling` is the variance that short records leave in a mean, in units of the anomalies' covariance."""
    grid = np.meshgrid(np.exp(LOG_SIZES), PATTERN_SCALES, list(SHIFTS), indexing="ij")
    ratio, pattern, shift = (axis.ravel() for axis in grid)
    chance = np.einsum("i,j,k->ijk", size_weights(), np.ones(len(PATTERN_SCALES)), list(SHIFTS.values())).ravel()
    stds = expected_lasting(error) * ratio
    trends = np.stack([CONSTANT * stds, pattern * ratio], axis=1) ** 2
    log_weights = np.log(np.outer(list(SHAPES.values()), chance))
    return LastingPrior(0.0, trends, shapes_for(prior), stds, log_weights, shift + sampling)


def remaining_prior(remainder: Shape, size: float, sampling: float) -> LastingPrior:
    """Give the prior of what records have left unknown of a lasting error of this `size`."""
    ratio, shift = (axis.ravel() for axis in np.meshgrid(np.exp(LOG_SIZES), list(SHIFTS), indexing="ij"))
    log_weights = np.log(np.outer(size_weights(), list(SHIFTS.values()))).ravel()
    trends = np.stack([(CONSTANT * size * ratio) ** 2, 0 * ratio], axis=1)  # the remainder holds the pattern
    return LastingPrior(0.0, trends, [remainder], size * ratio, log_weights, shift + sampling)


def varying_prior(lasting_size: float) -> Sizes:
    """A simulator whose lasting error proves small is taken to be right from hour to hour too."""
    variance = (VARYING_OF_LASTING * lasting_size) ** 2
    return Sizes(recorded=1.0, kernel=0.1, smooth=variance, own=variance)
