"""A Latin hypercube over the places' bounding box: one point in each row and each column of a grid."""

import numpy as np

from sensorsite.design.problem import Placement, Problem
from sensorsite.design.search import snap


def place(problem: Problem, n: int, seed: int) -> Placement:
    places, rng = problem.places, np.random.default_rng([seed, n])
    new = n - places.n_existing
    strata = np.stack([rng.permutation(new), rng.permutation(new)], axis=1)
    low, high = places.box
    drawn = low + (high - low) * (strata + rng.random((new, 2))) / max(new, 1)
    points = np.concatenate([places.xy[places.existing], drawn])
    return Placement(snap(points, places), optimum=points)
