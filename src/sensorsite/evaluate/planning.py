"""A planner's choices, from the training period alone: which network, and how many sensors."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from sensorsite.design.feasibility import complete
from sensorsite.design.problem import Problem
from sensorsite.design.search import Gains, greedy, swap
from sensorsite.design.strategies import mil_empirical
from sensorsite.design.variance import variance_gains
from sensorsite.models.registry import MODELS, Basis
from sensorsite.network.build import fit_model

MAX_SEARCHED = 200
MAX_SWAP_WORK = 1e6
"""Places x sensors. Beyond it the greedy network stands for a good one, since swaps would take minutes."""


def recommend(designs: Sequence[Mapping[str, Any]], target_rmse: float | None) -> tuple[int, str]:
    """The position of the design to build among `Network.info` records, and the reason in words."""
    expected = [min(design["expected_rmse"].values()) for design in designs]
    enough = [d["n"] for d, rmse in zip(designs, expected, strict=True) if target_rmse and rmse <= target_rmse]
    n = min(enough) if enough else max(design["n"] for design in designs)
    rivals = [i for i, design in enumerate(designs) if design["n"] == n]
    size = "the largest size asked for"
    if target_rmse and enough:
        size = f"the smallest size asked for that reaches the target RMSE of {target_rmse:g}"
    elif target_rmse:
        size += f"; none reaches the target RMSE of {target_rmse:g}"
    reason = f"Of the {len(rivals)} networks of {n} sensors ({size}), it has the lowest error expected from the "
    return min(rivals, key=expected.__getitem__), reason + "training period. The test period had no say."


def _gains(problem: Problem, model: str) -> Gains:
    """The criterion that chooses a good network at each size: the kernel's for a model that rests on it."""
    if MODELS[model].needs is Basis.KERNEL and problem.kernel is not None:
        return variance_gains(problem, problem.kernel)
    return mil_empirical.gains(problem)


def sensors_needed(problem: Problem, model: str, largest: int, target_rmse: float | None) -> list[dict[str, Any]]:
    """The expected RMSE of a good network at sizes that rise by half each time, up to twice `largest`.

    With a target, the sizes go on until it is reached, and the least that reaches it is found by bisection.
    """
    places, gains, found = problem.places, _gains(problem, model), {}

    @cache
    def possible(n: int) -> bool:
        return n < min(len(problem.train.cells), MAX_SEARCHED + 1) and complete(places, places.existing, n) is not None

    def reaches(n: int) -> bool:
        chosen = swap(gains, places, greedy(gains, places, n), max_passes=3 if len(places) * n <= MAX_SWAP_WORK else 0)
        found[n] = fit_model(problem, model, places.sensors(chosen))[1]
        return target_rmse is None or found[n] <= target_rmse

    n = max(1, places.n_existing)
    short, enough = n - 1, None
    while possible(n):
        if reaches(n):
            enough = enough or n
        elif enough is None:
            short = n
        if enough and n >= 2 * largest:
            break
        step = max(1, n // 2)
        while step > 1 and not possible(n + step):
            step //= 2
        n += step
    while enough and enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if reaches(middle) else (middle, enough)
    return [
        {
            "n": n,
            "model": model,
            "expected_rmse": found[n],
            "target_rmse": target_rmse,
            "reaches_target": None if target_rmse is None else found[n] <= target_rmse,
            "synthetic": problem.train.synthetic,
        }
        for n in sorted(found)
    ]
