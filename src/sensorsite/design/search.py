"""Discrete search under the constraints: greedy choice, swaps, and snapping points to places."""

from collections.abc import Callable

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.design.feasibility import complete, feasible_network
from sensorsite.design.places import Chosen, Places

Gains = Callable[[Chosen], Floats]
"""For each place, how much the criterion rises if that place joins the given ones."""

SWAP_TOLERANCE = 1e-9


def greedy(gains: Gains, places: Places, n: int, start: Chosen | None = None) -> Ints:
    """Add the best allowed place to `start` (default: the existing sensors) until there are n.

    A place is passed over if the network could then not be finished within the constraints.
    """
    chosen = places.existing if start is None else [int(place) for place in start]
    plan = complete(places, chosen, n)
    if plan is None:
        return feasible_network(places, n)
    while len(chosen) < n:
        gain = np.where(places.addable(chosen), gains(chosen), -np.inf)
        plan = _best_that_can_be_finished(places, chosen, gain, plan)
        chosen = plan[: len(chosen) + 1]
    return np.array(chosen, dtype=np.intp)


def _best_that_can_be_finished(places: Places, chosen: list[int], gain: Floats, plan: list[int]) -> list[int]:
    """A whole allowed network that starts with `chosen` and the best next place. `plan` is one such network."""
    planned = plan[len(chosen) :]
    if not places.coupled and gain.max() > -np.inf:
        best = int(np.argmax(gain))
        return [*chosen, best, *(p for p in planned if places.cell[p] != places.cell[best])][: len(plan)]
    reserve = np.sort(places.cost[gain > -np.inf])[: len(planned) - 1].sum() if np.isfinite(places.budget) else 0.0
    gain = np.where(places.cost + reserve <= places.funds(chosen), gain, -np.inf)
    for _ in range(50):
        best = int(np.argmax(gain))
        if best in planned or gain[best] == -np.inf:
            break
        if (whole := complete(places, [*chosen, best], len(plan), exact=False)) is not None:
            return whole
        gain[best] = -np.inf
    return [*chosen, *sorted(planned, key=lambda place: -gain[place])]


def swap(gains: Gains, places: Places, chosen: Chosen, fixed: int | None = None, max_passes: int = 50) -> Ints:
    """Move one sensor at a time to its best allowed place until none moves. The first `fixed` stay."""
    network = [int(place) for place in chosen]
    first = places.n_existing if fixed is None else fixed
    movable, unmoved = len(network) - first, 0
    for step in range(max_passes * movable):
        slot = first + step % movable
        others = network[:slot] + network[slot + 1 :]
        gain = gains(others)
        best = int(np.argmax(np.where(places.addable(others), gain, -np.inf)))
        unmoved += 1
        if gain[best] - gain[network[slot]] > SWAP_TOLERANCE * abs(gain[best]):
            network[slot], unmoved = best, 1
        if unmoved == movable:
            break
    return np.array(network, dtype=np.intp)


def snap(points: Floats, places: Places) -> Ints:
    """An allowed network near `points` (km), row for row; the first rows stand for the existing sensors.

    It is the assignment of least squared distance where that is allowed, else the nearest found by search.
    """
    new = points[places.n_existing :]
    squared = (new[:, :1] - places.xy[:, 0]) ** 2 + (new[:, 1:] - places.xy[:, 1]) ** 2

    def assigned(options: Ints) -> Ints:
        return np.array([*places.existing, *options[_assignment(squared[:, options])[1]]], dtype=np.intp)

    chosen = assigned(np.flatnonzero(places.addable(places.existing)))
    if len(chosen) == len(points) and places.allows(chosen):
        return chosen

    def nearness(others: Chosen) -> Floats:
        """How near each place is to the points that `others` leave unserved."""
        served = _assignment(squared[:, np.asarray(others[places.n_existing :], dtype=np.intp)])[0]
        return -np.delete(squared, served, axis=0).min(axis=0)

    return assigned(swap(nearness, places, greedy(nearness, places, len(points)))[places.n_existing :])


def _assignment(cost: Floats) -> tuple[Ints, Ints]:
    """Rows and their distinct columns. Where the cheapest columns all differ, SciPy's slow import is spared."""
    if cost.size and len(set(cheapest := cost.argmin(axis=1))) == len(cost):
        return np.arange(len(cost)), cheapest
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(cost)
