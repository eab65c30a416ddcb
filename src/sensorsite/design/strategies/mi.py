"""Greedy mutual information between the sensors and the other cells (Krause, Singh and Guestrin, 2008)."""

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.design.places import Chosen
from sensorsite.design.problem import Placement, Problem
from sensorsite.design.search import greedy
from sensorsite.design.starts import evenly
from sensorsite.design.variance import MAX_POINTS, shortlist
from sensorsite.models.paper.model import PaperGP


class LazyGains:
    """var(y | sensors) / var(y | all other cells): twice the gain in mutual information is its logarithm.

    The gain can only fall as sensors are added, so an old value is an upper bound, and only the leader is
    recomputed until it stays the leader.
    """

    def __init__(self, problem: Problem, gp: PaperGP) -> None:
        self.problem, self.gp = problem, gp
        places, xy = problem.places, problem.train.cells.xy
        tried = shortlist(problem)
        self.cells = np.union1d(evenly(len(xy), MAX_POINTS), places.cell[tried])
        self.nugget = 1 / (gp.precision.mean() * gp.variance)
        covariance = gp.correlation(xy[self.cells], xy[self.cells]) + self.nugget * np.eye(len(self.cells))
        self.precision = np.linalg.inv(covariance)
        self.bounds = np.full(len(places), -np.inf)
        self.bounds[tried] = np.inf
        self.evaluations = 0

    def __call__(self, chosen: Chosen) -> Floats:
        problem, places, gp = self.problem, self.problem.places, self.gp
        sensors, points = places.sensors(chosen), problem.positions(chosen)
        read = np.linalg.inv(gp.sensor_correlation(points, sensors.noise) + self.nugget * np.eye(len(sensors)))
        # Taking the sensors out of "all other cells" is a Schur complement of the precision matrix.
        taken = np.flatnonzero(np.isin(self.cells, sensors.cell))
        unread = np.linalg.inv(self.precision[np.ix_(taken, taken)])
        addable, fresh = places.addable(chosen), set()
        while (leader := int(np.argmax(np.where(addable, self.bounds, -np.inf)))) not in fresh:
            fresh.add(leader)
            if self.bounds[leader] == -np.inf:
                break
            k = gp.correlation(points, problem.positions([leader]))[:, 0]
            row = self.cells.searchsorted(places.cell[leader])
            link, own = self.precision[row, taken], gp.rating_variance(places.noise[leader]) / gp.variance
            given_others = 1 / (self.precision[row, row] - link @ unread @ link)
            self.bounds[leader] = (1 + self.nugget - k @ read @ k + own) / (given_others + own)
            self.evaluations += 1
        return self.bounds.copy()


def place(problem: Problem, n: int, seed: int) -> Placement:
    assert problem.kernel is not None
    gains = LazyGains(problem.with_relative_ratings(), problem.kernel)
    chosen = greedy(gains, problem.places, n)
    return Placement(chosen, notes={"evaluations": gains.evaluations})
