"""Minimum information loss on the simulation's own covariance, blended with that of any long real records."""

from dataclasses import replace

import numpy as np

from sensorsite.core.arrays import Ints
from sensorsite.design.places import Places
from sensorsite.design.problem import Placement, Problem
from sensorsite.design.search import greedy, swap
from sensorsite.models.empirical.checks import checked_weights
from sensorsite.models.empirical.criterion import JointReduction, VarianceReduction
from sensorsite.models.hybrid.records.blend import prior_for_sites

SEARCH_WORK = 40_000_000
"""A pass of swaps costs about places x sensors x (sensors + 20). This sets how many a design can afford."""
MIN_PASSES = 3
PASSES_PER_RESTART = 8
MAX_RESTARTS = 30


def gains(problem: Problem) -> VarianceReduction:
    """For each place, how much the map's weighted mean variance falls if it joins the given ones."""
    places, gp = problem.places, problem.with_covariance().covariance
    assert gp is not None
    weights = checked_weights(problem.weights, len(problem.train.cells))
    prior = gp.prior if problem.learned is None else prior_for_sites(problem.learned)
    return VarianceReduction(prior, places.sensors(np.arange(len(places))), weights)


def _shaken(places: Places, chosen: Ints, rng: np.random.Generator) -> Ints:
    """`chosen` with about half of its new sensors moved to allowed places at random."""
    new = rng.permutation(chosen[places.n_existing :])
    return greedy(lambda _: rng.random(len(places)), places, len(chosen), [*places.existing, *new[: len(new) // 2]])


def _joint(problem: Problem, n: int, passes: int) -> JointReduction:
    """Σ_v importance_v · V_v(S) / V_v(S_v) is to be least, where V_v(S) is the variance of v that the network S leaves.

    S_v is a network for v alone, from greedy choice and swaps. Dividing by its variance takes the units out.
    """
    places = problem.places
    others = (
        replace(problem, places=places.rated(one.noise), covariance=one.covariance, learned=None)
        for one in problem.also
    )
    parts = [gains(each) for each in (problem, *others)]
    own = [part.left(swap(part, places, greedy(part, places, n), max_passes=passes)) for part in parts]
    importance = [1.0, *(one.importance for one in problem.also)]
    return JointReduction(parts, [weight / left for weight, left in zip(importance, own, strict=True)])


def place(problem: Problem, n: int, seed: int) -> Placement:
    """Greedy choice, then swaps; then swaps again from random changes to the best network so far."""
    places, rng = problem.places, np.random.default_rng(seed)
    passes = max(MIN_PASSES, SEARCH_WORK // (len(places) * max(n, 1) * (n + 20)))
    gain = _joint(problem, n, passes) if problem.also else gains(problem)
    best = swap(gain, places, greedy(gain, places, n), max_passes=passes)
    highest = gain.total(best)
    for _ in range(min(MAX_RESTARTS, passes // PASSES_PER_RESTART)):
        network = swap(gain, places, _shaken(places, best, rng))
        if (total := gain.total(network)) > highest * (1 + 1e-9):
            best, highest = network, total
    return Placement(best, notes={"variance_reduction": highest})
