"""Maximum entropy sampling: the sensors whose spatial covariance has the largest determinant."""

from functools import partial

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.design.places import Chosen
from sensorsite.design.problem import Placement, Problem
from sensorsite.design.strategies.augment import Criterion, augment
from sensorsite.models.paper.criteria import entropy
from sensorsite.models.paper.model import PaperGP


def criterion(problem: Problem, gp: PaperGP) -> Criterion:
    places = problem.places
    everywhere, prior = problem.train.cells.xy[places.cell], 1 + gp.rating_variance(places.noise) / gp.variance

    def variance_left(chosen: Chosen) -> Floats:
        """The factor by which each place would multiply the determinant."""
        points = problem.positions(chosen)
        root = np.linalg.cholesky(gp.sensor_correlation(points, places.sensors(chosen).noise))
        return prior - ((np.linalg.inv(root) @ gp.correlation(points, everywhere)) ** 2).sum(axis=0)

    return Criterion(partial(entropy, structure=gp.structure), lambda keep: variance_left)


def place(problem: Problem, n: int, seed: int) -> Placement:
    return augment(problem, n, seed, criterion)
