"""CVI on a network's readings, in NumPy: the factors that stand in for them."""

import logging
from collections.abc import Callable

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.paper.likelihoods import SMALLEST_VARIANCE, Factors, Likelihood
from sensorsite.models.paper.parameters import Params

log = logging.getLogger(__name__)

TOLERANCE = 1e-3
"""Settled: a full step moves the field at the sensors by this many posterior standard deviations (RMS)."""
MAX_STEPS = 100

Smoother = Callable[[Factors], tuple[Floats, Floats]]
"""From factors to the whitened inducing means (T, M) and covariances (T, M, M)."""


def infer(
    likelihood: Likelihood, params: Params, y: Floats, offset: float, root: Floats, smoother: Smoother
) -> tuple[Floats, Floats | None]:
    """The whitened inducing mean, (T, M), and the covariance that gaps add, (T, M, M) or None.

    The field at the sensors is `root` times the whitened one. With a single reading behind each inducing value
    nothing outweighs a negative factor, so the steps are the cautious ones.
    """
    present, factors = np.isfinite(y), likelihood.first_factors(params, y, offset)
    mean, covariance = smoother(factors)
    rate, moved, steps = 1.0, 0.0 if likelihood.conjugate else np.inf, 0
    while moved > TOLERANCE and steps < MAX_STEPS:
        field, variance = mean @ root.T, np.maximum(((root @ covariance) * root).sum(axis=2), SMALLEST_VARIANCE)
        expected = likelihood.expectation(np, params, np.nan_to_num(y), offset, present * field, present * variance)
        factors = factors.toward(expected.factors(np, field, present, cautious=True), rate)
        mean, covariance = smoother(factors)
        before, moved = moved, np.sqrt(np.mean((mean @ root.T - field) ** 2 / variance)) / rate
        rate, steps = max(rate / 2, 0.1) if moved > before else min(1.0, 1.25 * rate), steps + 1
    if moved > TOLERANCE:
        log.warning("the map had not settled after %d steps: the last moved it by %.2g sd", steps, moved)
    if present.all():
        return mean, None
    # What a missing reading would have added is the precision of one that met its prediction.
    field = mean @ root.T
    usual = likelihood.expectation(np, params, field, offset, field, 0.0).precision
    return mean, covariance - smoother(Factors(np.where(present, factors.precision, usual), factors.information))[1]
