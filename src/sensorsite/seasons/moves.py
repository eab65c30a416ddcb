"""The best few moves of a network that stands: each gives one site up, and takes a new one."""

from collections.abc import Iterator, Sequence

import numpy as np

from sensorsite.design.places import Places
from sensorsite.design.search import SWAP_TOLERANCE
from sensorsite.models.empirical.criterion import VarianceReduction


def _is_allowed(places: Places, network: list[int]) -> bool:
    new = (place for place in network if place >= places.n_existing)
    return all(places.addable([other for other in network if other != place])[place] for place in new)


def _best_move(gains: VarianceReduction, places: Places, network: list[int], slots: Sequence[int]) -> list[int] | None:
    """Move one of the sensors in these slots to an allowed place, so that the network gains most."""
    best, highest = None, -np.inf
    for slot in slots:
        others = network[:slot] + network[slot + 1 :]
        gain = np.where(places.addable(others), gains(others), -np.inf)
        if (total := gains.total(others) + gain.max()) > highest:
            best, highest = [*network[:slot], int(gain.argmax()), *network[slot + 1 :]], total
    return best


def best_moves(gains: VarianceReduction, places: Places, movable: Sequence[int], most: int) -> Iterator[list[int]]:
    """Give the existing sensors after the best 1, 2, ... moves of the `movable` ones, while another is allowed.

    After each further move, every move in turn is undone and the best one made in its place, until none changes.
    """

    def moved_once(network: list[int]) -> list[int] | None:
        return _best_move(gains, places, network, [slot for slot in movable if network[slot] == slot])

    def is_better(network: list[int] | None, than: list[int]) -> bool:
        if network is None or not _is_allowed(places, network):  # a sensor that is back home may be too near a new one
            return False
        return gains.total(network) > (1 + SWAP_TOLERANCE) * gains.total(than)

    network = places.existing
    for _ in range(most):
        if (better := moved_once(network)) is None:
            return
        while better is not None:
            network = better
            undone = ([*network[:slot], slot, *network[slot + 1 :]] for slot in movable if network[slot] != slot)
            better = next((one for one in map(moved_once, undone) if is_better(one, network)), None)
        yield network
