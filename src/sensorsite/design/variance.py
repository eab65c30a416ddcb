"""The variance that a network explains under the paper's spatial kernel, for discrete search."""

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.design.places import Chosen
from sensorsite.design.problem import Problem
from sensorsite.design.search import Gains
from sensorsite.design.starts import cell_sample, evenly
from sensorsite.models.paper.model import PaperGP

MAX_POINTS = 2000
"""Beyond this many, evenly spread subsets stand for the cells that are summed over and the places that are tried."""


def summed_cells(problem: Problem) -> tuple[Floats, Floats]:
    """The positions (km) that a variance is averaged over, and their weights, which sum to 1."""
    xy = problem.train.cells.xy
    weights = np.ones(len(xy)) if problem.weights is None else problem.weights
    counted = cell_sample(weights, len(xy), MAX_POINTS)
    return xy[counted], weights[counted] / weights[counted].sum()


def shortlist(problem: Problem, keep: Chosen = ()) -> Ints:
    """The places to try, sorted; the existing ones and `keep` are among them."""
    kept = np.array([*problem.places.existing, *keep], dtype=np.intp)
    return np.union1d(evenly(len(problem.places), MAX_POINTS), kept)


def variance_gains(problem: Problem, gp: PaperGP, *, keep: Chosen = (), terms: Floats | None = None) -> Gains:
    """Gains in Σ share x mean(k_xz (K_zz + nugget I)⁻¹ k_zx) over the (share, nugget) rows of `terms`.

    The default, one term with no nugget, is the trace term of the MIL bound.
    """
    places, tried = problem.places, shortlist(problem, keep)
    xy, weights = summed_cells(problem)
    shares = np.array([[1.0, 0.0]]) if terms is None else terms

    def tables(index: Ints) -> tuple[Floats, Floats]:
        points = problem.positions(index)
        to_cells = gp.correlation(points, xy) * np.sqrt(weights)
        return gp.sensor_correlation(points, places.noise[index]), to_cells @ to_cells.T

    between, overlap = tables(tried)

    def gains(chosen: Chosen) -> Floats:
        nonlocal tried, between, overlap
        if not np.isin(chosen, tried).all():
            tried = np.union1d(tried, chosen)
            between, overlap = tables(tried)
        rows = np.searchsorted(tried, chosen)
        eigenvalues, modes = np.linalg.eigh(between[np.ix_(rows, rows)])
        k, shared = modes.T @ between[rows], modes.T @ overlap[rows]
        own = shared[:, rows] @ modes
        total = np.zeros(len(tried))
        for share, nugget in shares:
            a = k / (eigenvalues + nugget)[:, None]
            explained = np.diag(overlap) + (a * (own @ a - 2 * shared)).sum(axis=0)
            total += share * explained / np.maximum(np.diag(between) + nugget - (a * k).sum(axis=0), 1e-12)
        gain = np.full(len(places), -np.inf)
        gain[tried] = total
        return gain

    return gains
