"""Integrated mean square error: the sensors that leave the least posterior variance over all cells and times."""

import numpy as np
from scipy.optimize import nnls

from sensorsite.core.arrays import Floats
from sensorsite.design.problem import Placement, Problem
from sensorsite.design.strategies.augment import Criterion, augment
from sensorsite.design.variance import summed_cells, variance_gains
from sensorsite.models.paper.criteria import explained_variance
from sensorsite.models.paper.inference.smoother import ModeSmoother
from sensorsite.models.paper.model import PaperGP


def kriging_terms(gp: PaperGP) -> Floats:
    """(share, nugget) rows that turn the space-time problem into a few spatial ones.

    A spatial mode of variance κ, read at all times, has the fraction mean_i(τ_i² κ / (τ_i κ + s²)) / k_t(0) of its
    variance explained, τ being K_t's eigenvalues. The smoother gives that fraction in linear time, and a few
    terms share x κ / (κ + nugget) reproduce it.
    """
    precision = float(gp.precision.mean())
    kappa = np.geomspace(1e-6, 1e3, 60)
    left = ModeSmoother(*gp.state_space(gp.hours), kappa * precision).variances()
    nuggets = np.geomspace(1e-2 / len(gp.hours), 1e5, 70) / (precision * gp.variance)
    basis = kappa[:, None] / (kappa[:, None] + nuggets)
    shares = nnls(basis, 1 - left.mean(axis=0) / gp.variance, maxiter=10_000)[0]
    return np.stack([shares, nuggets], axis=1)[shares > 0]


def criterion(problem: Problem, gp: PaperGP) -> Criterion:
    terms, (xy, weights) = kriging_terms(gp), summed_cells(problem)
    # A length that repeats lets jobs share one compiled function.
    padded = np.concatenate([terms, np.tile([0.0, 1.0], (-len(terms) % 32, 1))])
    return Criterion(
        lambda params: explained_variance(params, xy / gp.length_km, weights, padded, structure=gp.structure),
        lambda keep: variance_gains(problem, gp, keep=keep, terms=terms),
    )


def place(problem: Problem, n: int, seed: int) -> Placement:
    return augment(problem, n, seed, criterion)
