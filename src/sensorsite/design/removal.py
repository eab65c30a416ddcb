"""Which sensors of a network to give up, by the bound (the paper's section 3.4)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from math import comb

import numpy as np

from sensorsite.core.errors import SensorsiteError
from sensorsite.design.fitting import start_engine
from sensorsite.design.problem import Problem
from sensorsite.models.interface import Sensors
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.training import InducingPoints

MAX_SUBSETS = 10_000
MAX_WORK = 1e11
"""Every subset is tried if there are few enough, and if together they take at most this many multiplications."""
USELESS = 1e8
"""A sensor whose rating is this many standard deviations is as good as gone, and the bound keeps its shape."""


@dataclass(frozen=True)
class Ranking:
    """`choices` pairs the positions of the sensors to remove with the bound that is left, best first."""

    method: str
    full_bound: float
    choices: list[tuple[tuple[int, ...], float]]


def rank(bound: Callable[[frozenset[int]], float], n: int, count: int, *, exhaustive: bool) -> Ranking:
    """Rank ways to remove `count` of n sensors, given the bound that each set of removed sensors leaves."""
    bound, everyone = cache(bound), frozenset(range(n))
    if exhaustive:
        tried = {frozenset(removed) for removed in combinations(range(n), count)}
    else:
        removed: frozenset[int] = frozenset()
        for _ in range(count):
            removed = max((removed | {sensor} for sensor in everyone - removed), key=bound)
        tried = {removed}
        while True:
            tried |= {removed - {back} | {out} for back in removed for out in everyone - removed}
            if bound(best := max(tried, key=bound)) <= bound(removed):
                break
            removed = best
    choices = sorted(((tuple(sorted(removed)), bound(removed)) for removed in tried), key=lambda c: (-c[1], c[0]))
    return Ranking("exhaustive" if exhaustive else "backward greedy with swaps", bound(frozenset()), choices)


def rank_removals(problem: Problem, gp: PaperGP, sensors: Sensors, count: int) -> Ranking:
    from sensorsite.models.paper.inference.jax_engine import bound_function

    n = len(sensors)
    if count >= n:
        raise SensorsiteError(f"remove: {count} of a network of {n} sensors would leave none. Lower `remove`.")
    start_engine(problem)
    training = problem.training
    bound, points = bound_function(training, gp), training.xy[sensors.cell]

    silent = np.isnan(problem.train.values[:, sensors.cell]).all(axis=0)  # as a faulty station is

    def bound_without(removed: frozenset[int]) -> float:
        gone = np.isin(np.arange(n), list(removed)) | silent
        return bound(InducingPoints(points, np.where(gone, USELESS * gp.scale, sensors.noise)))

    splits = gp.structure.likelihood in ("gaussian", "heteroscedastic") and not training.has_gaps
    work = training.values.size * n if splits else len(training.hours) * n**2 * (len(training.xy) + 500 * n)
    return rank(bound_without, n, count, exhaustive=comb(n, count) <= min(MAX_SUBSETS, MAX_WORK / work))
