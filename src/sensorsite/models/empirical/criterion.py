"""How much a sensor lowers the map's weighted variance, kept up to date as sensors come and go."""

from collections.abc import Sequence

import numpy as np

from sensorsite.core.arrays import Floats, Ints, cell_blocks
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.interface import Sensors

LANDMARKS = 512
DIRECTIONS = 256


def sample_cells(weights: Floats, count: int) -> tuple[Ints, Floats]:
    """At most `count` cells, half drawn by weight and half evenly, with weights that make them stand for all."""
    if len(weights) <= count:
        return np.arange(len(weights)), weights
    order = np.random.default_rng(0).permutation(len(weights))
    chance = np.cumsum(1 + weights[order] / weights.mean())
    drawn = order[np.searchsorted(chance, (np.arange(count) + 0.5) * chance[-1] / count)]
    cells, times = np.unique(drawn, return_counts=True)
    return cells, times * weights[cells] / (1 + weights[cells] / weights.mean())


def _influence(prior: Prior, weights: Floats, landmarks: int) -> Floats:
    """A factor of K W K / N, one row per cell. With more cells than `landmarks`, K is a Nyström approximation."""
    n_cells, root = len(weights), np.sqrt(weights / len(weights))
    knots = sample_cells(weights, landmarks)[0]
    if len(knots) == n_cells:
        return prior.covariance(knots, knots) * root
    variance, modes = np.linalg.eigh(prior.covariance(knots, knots))
    variance, modes = variance[-DIRECTIONS:], modes[:, -DIRECTIONS:]
    project = modes / np.sqrt(np.maximum(variance, 1e-10 * variance[-1]))
    factor, gram = np.empty((n_cells, len(variance))), np.zeros((len(variance), len(variance)))
    blocks = cell_blocks(n_cells, 16 * len(knots))
    for block in blocks:
        factor[block] = prior.covariance(knots, block).T @ project
        weighted = factor[block] * root[block, None]
        gram += weighted.T @ weighted
    spread, axes = np.linalg.eigh(gram)
    for block in blocks:
        factor[block] = factor[block] @ (axes * np.sqrt(np.maximum(spread, 0)))
    return factor


class VarianceReduction:
    """Call it with some of the `candidates`, by index: for each candidate, the fall in variance if it joins them.

    That is the fall in tr(W (K - K_xs (K_ss + noise)^-1 K_sx)) / N. A call costs one rank-one update for each
    sensor by which the set differs from that of the call before.
    """

    def __init__(self, prior: Prior, candidates: Sensors, weights: Floats, landmarks: int = LANDMARKS) -> None:
        self._prior, self._cell = prior, candidates.cell
        self._noise = prior.reading_noise(candidates.noise) + prior.gap_noise[self._cell]
        self._influence = _influence(prior, weights, landmarks)
        self._whole = float(weights @ prior.variance / len(weights))
        self._known: dict[int, Floats] = {}
        self._alone = np.einsum("nk,nk->n", self._influence, self._influence)[self._cell]
        self._rows = np.empty((2, 0, len(self._cell)))
        self._clear()

    def __call__(self, chosen: Sequence[int] | Ints) -> Floats:
        wanted = dict.fromkeys(int(candidate) for candidate in chosen)
        leaving = [member for member in self._members if member not in wanted]
        # Starting afresh is quicker if most leave, and now and then it sheds the updates' rounding errors.
        if 2 * len(leaving) > len(self._members) or self._updates > 8 * len(wanted):
            self._clear()
        else:
            for member in leaving:
                self._remove(member)
        for candidate in wanted:
            if candidate not in self._members:
                self._add(candidate)
        gain = np.maximum(self._explained, 0) / (np.maximum(self._variance, 0) + self._noise)
        gain[self._members] = 0.0
        return gain

    def total(self, chosen: Sequence[int] | Ints) -> float:
        """The fall in variance that the chosen candidates bring together."""
        self(chosen)
        among, influence = self._among(len(self._members))
        return float(np.trace(np.linalg.solve(among, influence)))

    def left(self, chosen: Sequence[int] | Ints) -> float:
        """The variance that remains with the chosen candidates."""
        return max(self._whole - self.total(chosen), 1e-12 * self._whole)

    def _clear(self) -> None:
        self._members: list[int] = []
        self._updates = 0
        self._variance, self._explained = self._prior.variance[self._cell], self._alone.copy()

    def _among(self, count: int) -> tuple[Floats, Floats]:
        members = self._members[:count]
        covariance, influence = self._rows[:, :count, members]
        return covariance + np.diag(self._noise[members]), influence

    def _rows_of(self, candidate: int) -> Floats:
        """Its rows of K and of K W K / N. The latest are kept, as many as fit in about 250 MB."""
        if (rows := self._known.pop(candidate, None)) is None:
            cell = self._cell[[candidate]]
            rows = np.vstack([self._prior.covariance(cell, slice(None)), self._influence @ self._influence[cell[0]]])
            rows = rows[:, self._cell]
        self._known[candidate] = rows
        if len(self._known) * rows.size > 2**25:
            del self._known[next(iter(self._known))]
        return rows

    def _add(self, candidate: int) -> None:
        count = len(self._members)
        if count == self._rows.shape[1]:
            self._rows = np.concatenate([self._rows, np.empty((2, max(8, count), len(self._cell)))], axis=1)
        self._rows[:, count] = self._rows_of(candidate)
        self._members.append(candidate)
        self._update(+1)

    def _remove(self, member: int) -> None:
        slot, last = self._members.index(member), len(self._members) - 1
        self._rows[:, [slot, last]] = self._rows[:, [last, slot]]
        self._members[slot], self._members[last] = self._members[last], member
        self._update(-1)
        self._members.pop()

    def _update(self, sign: int) -> None:
        """Condition on the last member, given the others (+1), or undo that (-1)."""
        count = len(self._members)
        self._updates += 1
        among, influence = self._among(count)
        others = among[:-1, :-1]
        innovation = np.append(-np.linalg.solve(others, among[:-1, -1]), 1.0)
        innovation /= np.sqrt(innovation @ among[-1])
        through_others = np.linalg.solve(others, influence[:-1] @ innovation)
        covariance, influence_rows = self._rows[:, :count]
        shared = innovation @ covariance
        overlap = innovation @ influence_rows - through_others @ covariance[:-1]
        self._variance -= sign * shared**2
        self._explained -= sign * shared * (2 * overlap - shared * (innovation @ influence @ innovation))


class JointReduction:
    """A weighted sum of several variables' `VarianceReduction`, over the same candidates."""

    def __init__(self, parts: Sequence[VarianceReduction], factors: Sequence[float]) -> None:
        self._terms = list(zip(factors, parts, strict=True))

    def __call__(self, chosen: Sequence[int] | Ints) -> Floats:
        return np.sum([factor * part(chosen) for factor, part in self._terms], axis=0)

    def total(self, chosen: Sequence[int] | Ints) -> float:
        return sum(factor * part.total(chosen) for factor, part in self._terms)
