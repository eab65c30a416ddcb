"""A planner's choices, from the training period alone: which network, and how many sensors."""

from collections.abc import Callable, Sequence
from functools import cache

from sensorsite.core.arrays import Ints
from sensorsite.core.csv_files import Row
from sensorsite.design.feasibility import complete
from sensorsite.design.problem import Problem
from sensorsite.design.search import Gains, greedy, swap
from sensorsite.design.strategies import mil_empirical
from sensorsite.design.variance import variance_gains
from sensorsite.models.registry import MODELS, Basis
from sensorsite.network.build import fit_model, promise
from sensorsite.network.record import DesignRecord

MAX_SEARCHED = 200
MAX_SWAP_WORK = 1e6
"""Places x sensors. Beyond it the greedy network stands for a good one, since swaps would take minutes."""


def _least_expected(designs: Sequence[DesignRecord]) -> list[float]:
    return [min(design.expected_rmse.values()) for design in designs]


def _to_rank_by(designs: Sequence[DesignRecord]) -> list[float]:
    """Give the promises where these know real records, which the error on the simulation does not."""
    promises = [design.expected_real_rmse.best for design in designs if design.records and design.expected_real_rmse]
    return promises if len(promises) == len(designs) else _least_expected(designs)


def _joint_error(by_variable: Sequence[Sequence[DesignRecord]], rivals: Sequence[int]) -> dict[int, float]:
    """Σ importance · (expected RMSE / the least that any rival expects)², over the variables."""
    total = dict.fromkeys(rivals, 0.0)
    for designs in by_variable:
        expected = _to_rank_by(designs)
        least = min(expected[i] for i in rivals) or 1.0
        for i in rivals:
            total[i] += designs[i].relative_importance * (expected[i] / least) ** 2
    return total


def recommend(
    designs: Sequence[DesignRecord],
    target_rmse: float | None,
    also: Sequence[Sequence[DesignRecord]] = (),
    standing: int = 0,
) -> tuple[int, str]:
    """Choose the design to build, by its position among the records, and give the reason in words.

    `also` has those designs' records for each further variable. A target is for the first. `standing` counts the
    existing sensors.
    """
    expected = _least_expected(designs)
    enough = [d.n for d, rmse in zip(designs, expected, strict=True) if target_rmse and rmse <= target_rmse]
    n = min(enough) if enough else max(design.n for design in designs)
    rivals = [i for i, design in enumerate(designs) if design.n == n]
    size = "the largest size asked for"
    if target_rmse and enough:
        size = f"the smallest size asked for that reaches the target RMSE of {target_rmse:g} on the input field"
    elif target_rmse:
        size += f"; none reaches the target RMSE of {target_rmse:g} on the input field"
    if n == standing:
        return rivals[0], "These are your own sensors, as they stand. No strategy chose them."
    error = "error, summed over its variables," if also else "error"
    reason = f"Of the {len(rivals)} networks of {n} sensors ({size}), it has the lowest {error} expected from the "
    joint = _joint_error([designs, *also], rivals)
    eligible = [i for i in rivals if not (target_rmse and enough) or expected[i] <= target_rmse]
    return min(
        eligible, key=joint.__getitem__
    ), f"{reason}training period{' and the records' * bool(designs[0].records)}. The test period had no say."


def _gains(problem: Problem, model: str) -> Gains:
    """The criterion that chooses a good network at each size: the kernel's for a model that rests on it."""
    if MODELS[model].needs is Basis.KERNEL and problem.kernel is not None:
        return variance_gains(problem.with_relative_ratings(), problem.kernel)
    return mil_empirical.gains(problem)


def _try_sizes(reaches: Callable[[int], bool], possible: Callable[[int], bool], first: int, at_least: int) -> None:
    """Try sizes that rise by half each time, to `at_least` and on until one `reaches`; then bisect for the least."""
    n, short, enough = first, first - 1, None
    while possible(n):
        if reaches(n):
            enough = enough or n
        elif enough is None:
            short = n
        if enough and n >= at_least:
            break
        step = max(1, n // 2)
        while step > 1 and not possible(n + step):
            step //= 2
        n += step
    while enough and enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if reaches(middle) else (middle, enough)


def sensors_needed(problem: Problem, model: str, largest: int, target_rmse: float | None) -> list[Row]:
    """The RMSE to expect of a good network, on the simulation and in reality, at sizes up to twice `largest`.

    With a target, the sizes go on until each of the two reaches it, unless reality never can.
    """
    places, gains, rows = problem.places, _gains(problem, model), dict[int, Row]()
    error = problem.training.simulator_error

    @cache
    def possible(n: int) -> bool:
        return n < min(len(problem.train.cells), MAX_SEARCHED + 1) and complete(places, places.existing, n) is not None

    def within_target(rmse: float | None) -> bool | None:
        return None if target_rmse is None or rmse is None else rmse <= target_rmse

    greedy_at: dict[int, Ints] = {}

    def greedy_choice(n: int) -> Ints:
        """It goes on from a smaller one, unless the constraints leave that no way to n sensors."""
        smaller = (greedy_at[size] for size in sorted(greedy_at, reverse=True) if size < n)
        start = next(
            (chosen for chosen in smaller if complete(places, chosen.tolist(), n) is not None), places.existing
        )
        return greedy_at.setdefault(n, greedy(gains, places, n, start))

    def row(n: int) -> Row:
        if n not in rows:
            passes = 3 if len(places) * n <= MAX_SWAP_WORK else 0
            chosen = swap(gains, places, greedy_choice(n), max_passes=passes)
            mapper, expected = fit_model(problem, model, places.sensors(chosen))
            low, best, high = promise(problem, [mapper], places.sensors(chosen))[0] or (None, None, None)
            rows[n] = {
                "n": n,
                "model": model,
                "expected_rmse": expected,
                "target_rmse": target_rmse,
                "reaches_target": within_target(expected),
                "synthetic": problem.train.synthetic,
                "real_rmse": best,
                "real_rmse_low": low,
                "real_rmse_high": high,
                "real_rmse_floor": None if error is None or best is None else error.floor,
                "reaches_target_in_reality": within_target(best),
            }
        return rows[n]

    first = max(1, places.n_existing)
    _try_sizes(lambda n: row(n)["reaches_target"] is not False, possible, first, 2 * largest)
    if rows and within_target(rows[first]["real_rmse_floor"]):
        _try_sizes(lambda n: row(n)["reaches_target_in_reality"] is not False, possible, first, 0)
    return [rows[n] for n in sorted(rows)]
