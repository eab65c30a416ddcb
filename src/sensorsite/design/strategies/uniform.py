"""Places drawn at random, all equally likely."""

import numpy as np

from sensorsite.design.problem import Placement, Problem
from sensorsite.design.search import greedy


def place(problem: Problem, n: int, seed: int) -> Placement:
    luck = np.random.default_rng([seed, n]).random(len(problem.places))
    return Placement(greedy(lambda chosen: luck, problem.places, n))
