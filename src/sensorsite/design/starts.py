"""Space-filling starting points."""

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.design.problem import Problem

MAX_CLUSTERED = 20_000


def evenly(count: int, at_most: int) -> Ints:
    """Up to `at_most` of `count` indices, by the golden ratio, so that no period of a grid shows in the choice."""
    if count <= at_most:
        return np.arange(count)
    return np.unique((np.arange(at_most) * (5**0.5 - 1) / 2 % 1 * count).astype(np.intp))


def cell_sample(weights: Floats | None, n_cells: int, at_most: int) -> Ints:
    """An even spread of the cells that count."""
    counted = np.arange(n_cells) if weights is None else np.flatnonzero(weights)
    return counted[evenly(len(counted), at_most)]


def kmeans(problem: Problem, n: int, seed: int, attempt: int = 0) -> Floats:
    """n centres (km) of the places, from a random start. The existing sensors are centres that stay put."""
    places, fixed = problem.places, problem.places.n_existing
    xy = places.xy[places.addable(places.existing)]
    xy = xy[evenly(len(xy), MAX_CLUSTERED)]
    drawn = np.random.default_rng([seed, n, attempt]).choice(len(xy), n - fixed, replace=False)
    centres = np.concatenate([problem.positions(places.existing), xy[drawn]])
    for _ in range(100):
        nearest = np.argmin((centres**2).sum(axis=1) - 2 * xy @ centres.T, axis=1)
        counts = np.bincount(nearest, minlength=n)
        sums = np.stack([np.bincount(nearest, axis, n) for axis in xy.T], axis=1)
        moves = (counts > 0) & (np.arange(n) >= fixed)
        means = sums[moves] / counts[moves, None]
        if np.array_equal(means, centres[moves]):
            break
        centres[moves] = means
    return centres
