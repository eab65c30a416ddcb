"""CVI on a network's readings, in NumPy: the factors that stand in for them."""

import logging
from collections.abc import Callable

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.paper.inference.smoother import Smoothed
from sensorsite.models.paper.likelihoods import SMALLEST_VARIANCE, Factors, Likelihood
from sensorsite.models.paper.parameters import Params

log = logging.getLogger(__name__)

TOLERANCE = 1e-3
"""Settled: a full step moves the field at the sensors by this many posterior standard deviations (RMS)."""
MAX_STEPS = 100

Smoother = Callable[[Factors], Smoothed]
"""From factors to the whitened inducing means and covariances."""


def infer(
    likelihood: Likelihood,
    params: Params,
    y: Floats,
    offset: float,
    root: Floats,
    rating: Floats,
    share: float,
    smoother: Smoother,
) -> tuple[Floats, Floats | None]:
    """The whitened inducing mean, (T, M), and the covariance that gaps and ratings add, (T or 1, M, M) or None.

    The field at the sensors is `root` times the whitened one. With a single reading behind each inducing value
    nothing outweighs a negative factor, so the steps are the cautious ones.

    A sensor adds noise of the variance r to the field f, and the likelihood sees that sum. So a factor
    exp(p g − λ g² / 2) in the sum g acts on f as one with p and λ both divided by 1 + λ r. The mean takes r to be
    `share` times `rating`, and the covariance takes all of `rating`.
    """
    rating = share * rating

    def smoothed(factors: Factors) -> Smoothed:
        return smoother(Factors(*(part / (1 + factors.precision * rating) for part in factors)))

    present, factors = np.isfinite(y), likelihood.first_factors(params, y, offset)
    mean, covariance = smoothed(factors)
    rate, moved, steps = 1.0, 0.0 if likelihood.conjugate else np.inf, 0
    while moved > TOLERANCE and steps < MAX_STEPS:
        field, variance = mean @ root.T, np.maximum(((root @ covariance()) * root).sum(axis=2), SMALLEST_VARIANCE)
        damping = 1 + factors.precision * rating
        sensed, spread = (field + rating * factors.information) / damping, variance / damping**2 + rating / damping
        expected = likelihood.expectation(np, params, np.nan_to_num(y), offset, present * sensed, present * spread)
        factors = factors.toward(expected.factors(np, sensed, present, cautious=True), rate)
        mean, covariance = smoothed(factors)
        before, moved = moved, np.sqrt(np.mean((mean @ root.T - field) ** 2 / variance)) / rate
        rate, steps = max(rate / 2, 0.1) if moved > before else min(1.0, 1.25 * rate), steps + 1
    if moved > TOLERANCE:
        log.warning("the map had not settled after %d steps: the last moved it by %.2g sd", steps, moved)
    if present.all() and not rating.any():
        return mean, None
    # What a missing reading would have added is the precision of one that met its prediction.
    field = mean @ root.T
    usual = likelihood.expectation(np, params, field, offset, field, 0.0).precision
    whole = Factors(np.where(present, factors.precision, usual), factors.information)
    complete = covariance() if present.all() else smoothed(whole)[1]()
    # Ratings add nearly the same at all times, and one matrix is far cheaper to map than one for each.
    rated = ((complete - smoother(whole)[1]()) / share if rating.any() else 0 * complete).mean(axis=0, keepdims=True)
    return mean, rated if present.all() else covariance() - complete + rated
