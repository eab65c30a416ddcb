"""Minimum information loss on the simulation's own covariance."""

import numpy as np

from sensorsite.arrays import Floats
from sensorsite.design.places import Chosen
from sensorsite.design.problem import Placement, Problem
from sensorsite.design.search import Gains, greedy, swap
from sensorsite.gp.empirical import EmpiricalGP


def gains(problem: Problem) -> Gains:
    """How much each place lowers the map's weighted variance."""
    train, places = problem.train, problem.places
    gp = problem.empirical or EmpiricalGP.fit(train.values, train.hours, train.cells.xy, weights=problem.weights)
    weights = np.ones(len(gp.mean)) if problem.weights is None else problem.weights
    gram = gp.factor.T @ (weights[:, None] * gp.factor) / len(weights)
    rows, noise = gp.factor[places.cell], gp.nugget[places.cell] + places.noise**2

    def gain(chosen: Chosen) -> Floats:
        index = np.asarray(chosen, dtype=np.intp)
        read = rows[index]
        left = rows - (rows @ read.T) @ np.linalg.solve(read @ read.T + np.diag(noise[index]), read)
        return ((left @ gram) * left).sum(axis=1) / ((left * rows).sum(axis=1) + noise)

    return gain


def place(problem: Problem, n: int, seed: int) -> Placement:
    """Greedy choice, then swaps."""
    gain = gains(problem)
    return Placement(swap(gain, problem.places, greedy(gain, problem.places, n)))
