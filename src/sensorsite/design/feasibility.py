"""Whether n sensors can meet the constraints at all, and if not, which constraints conflict."""

from dataclasses import replace

import numpy as np

from sensorsite.core.arrays import Ints
from sensorsite.core.cells import EARTH_RADIUS_KM, distance_km
from sensorsite.core.errors import SensorsiteError
from sensorsite.design.places import Places

SOLVER_SECONDS = 20
SOLVER_MAX_PLACES = 5000


class _UndecidedError(Exception):
    """The exact search ended with neither a network nor a proof that there is none."""


def complete(places: Places, chosen: list[int], n: int, *, exact: bool = True) -> list[int] | None:
    """Extend `chosen` to an allowed network of n, or None. With `exact`, an integer program has the last word."""
    try:
        return _complete(places, chosen, n, exact)
    except _UndecidedError:
        return None


def _complete(places: Places, chosen: list[int], n: int, exact: bool) -> list[int] | None:
    free, funds, network = places.addable(chosen), places.funds(chosen), list(chosen)
    while len(network) < n and free.any():
        cheapest = int(np.argmin(np.where(free, places.cost, np.inf)))
        network.append(cheapest)
        funds -= places.cost[cheapest]
        free &= ~places.conflicts(cheapest) & (places.cost <= funds)
    if len(network) == n:
        return network
    # Without a minimum distance, cheapest first is already exact.
    return _solve(places, chosen, n) if exact and places.min_distance_km > 0 else None


def _solve(places: Places, chosen: list[int], n: int) -> list[int] | None:
    from scipy.optimize import LinearConstraint, milp
    from scipy.sparse import csr_array
    from scipy.spatial import KDTree

    free = np.flatnonzero(places.addable(chosen))
    if len(free) < n - len(chosen):
        return None
    if len(free) > SOLVER_MAX_PLACES:
        raise _UndecidedError
    vectors, cells = places.vectors[free], places.cell[free]
    clash = np.stack([distance_km(vectors, vector) < places.min_distance_km for vector in vectors])
    clash |= cells[:, None] == cells
    np.fill_diagonal(clash, False)
    # A chosen place rules out all that clash with it; at most one stands in any disc of half the distance.
    exclusion = csr_array(clash, dtype=float) + n * csr_array(np.eye(len(free), dtype=bool), dtype=float)
    tree = KDTree(vectors)
    radius = 0.999 * np.sin(min(places.min_distance_km / EARTH_RADIUS_KM, np.pi) / 2)
    pairs = tree.sparse_distance_matrix(tree, radius, output_type="ndarray")
    discs = csr_array((np.ones(len(pairs)), (pairs["i"], pairs["j"])), shape=clash.shape)
    result = milp(
        np.zeros(len(free)),
        integrality=1,
        bounds=(0, 1),
        constraints=[
            LinearConstraint(exclusion, ub=n),
            LinearConstraint(discs, ub=1),
            LinearConstraint(np.ones(len(free)), n - len(chosen), n - len(chosen)),
            LinearConstraint(places.cost[free], ub=places.funds(chosen)),
        ],
        options={"time_limit": SOLVER_SECONDS},
    )
    if result.status == 2:
        return None
    if result.x is None or not places.allows(network := [*chosen, *map(int, free[result.x > 0.5])]):
        raise _UndecidedError
    return network


def feasible_network(places: Places, n: int) -> Ints:
    """Some allowed network of n sensors, or an error that names the conflict."""
    existing, new = places.existing, n - places.n_existing
    if new < 0:
        raise SensorsiteError(
            f"sensors: n = {n} is less than the {len(existing)} existing sensors, which count toward n. "
            f"Use n of {len(existing)} or more; to give up existing sensors, set `remove`."
        )
    unlimited = replace(places, budget=np.inf)
    anywhere = replace(unlimited, min_distance_km=0.0)
    room = len(np.unique(places.cell[anywhere.addable(existing)]))
    if room < new:
        raise SensorsiteError(
            f"sensors: n = {n} is more than the {room + len(existing)} cells that can hold a sensor. "
            "Lower `sensors`, or widen the region and any `allow`, `exclude` or `candidates` constraint."
        )
    cheapest = _complete(anywhere, existing, n, exact=False) or []
    if places.funds(cheapest) < 0:
        raise SensorsiteError(
            f"constraints: the {new} cheapest allowed sites cost {places.cost[cheapest].sum():g}, over the `budget` "
            f"of {places.budget:g}. Raise the budget or lower `sensors`."
        )
    apart = f"{new} new sensors `min_distance_km` = {places.min_distance_km:g} apart"
    try:
        if (network := _complete(places, existing, n, exact=True)) is not None:
            return np.array(network, dtype=np.intp)
        if np.isfinite(places.budget) and _complete(unlimited, existing, n, exact=True) is not None:
            raise SensorsiteError(
                f"constraints: {apart} cost more than the `budget` of {places.budget:g}, though either constraint "
                "alone can be met. Raise the budget, or lower the distance or `sensors`."
            )
        cause = f"{apart} do not fit in the allowed places"
    except _UndecidedError:
        within = f" within the `budget` of {places.budget:g}" if np.isfinite(places.budget) else ""
        cause = f"the search found no way to fit {apart}{within}, though it could not prove that there is none"
    raise SensorsiteError(f"constraints: {cause}. Lower the distance or `sensors`, or allow more places.")
