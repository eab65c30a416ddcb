"""The mean and the variances of a Gaussian chain whose blocks are large or of unlike sizes, by one sweep each way.

The precision has the blocks D_i, and U_i between each block and the next. The precision times the means is b:

    forward     G_i = (D_i − U_(i−1)ᵀ H_(i−1))⁻¹      H_i = G_i U_i      f_i = G_i (b_i − U_(i−1)ᵀ f_(i−1))
    backward    x_i = f_i − H_i x_(i+1)               C_i = G_i + H_i C_(i+1) H_iᵀ

All the C_i together may not fit in memory. So the chain is cut into pieces, and what enters each piece from either side
is noted. From that, any piece can be solved again on its own, with the same result.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints

PIECE_VALUES = 2**21
"""A piece's covariances hold about this many values, or more if the notes on the pieces would outweigh one."""
KEPT_VALUES = 10**7
"""Covariances are kept up to this many values. The others are computed again whenever they are needed."""

Stacks = list[tuple[Ints, Floats]]
"""For each size K in a piece: the numbers of its blocks of that size, and their (blocks, K, K) covariances."""
Message = tuple[Floats, Floats]
"""The matrix and the vector that one block hands to its neighbour."""


class Sweep:
    """A solved chain: the `means` of all its blocks in one vector, and their covariances by iteration.

    `block(i)` gives D_i, U_i and b_i, and `sizes` are the blocks'. The last U has no columns.
    """

    def __init__(self, sizes: Ints, block: Callable[[int], tuple[Floats, Floats, Floats]]) -> None:
        self._sizes, self._block = sizes, block
        values = np.cumsum(sizes**2)
        piece = values // max(PIECE_VALUES, int(np.sqrt(values[-1]) * sizes.max()))
        edges = [0, *(np.flatnonzero(np.diff(piece)) + 1), len(sizes)]
        self._pieces = [range(*ends) for ends in pairwise(edges)]
        self._from_left: list[Message] = [(np.zeros((sizes[0], sizes[0])), np.zeros(sizes[0]))]
        for number in range(len(self._pieces) - 1):
            self._from_left.append(self._forward(number)[1])

        self._from_right: dict[int, Message] = {len(self._pieces) - 1: (np.zeros((0, 0)), np.zeros(0))}
        means = []
        for number in reversed(range(len(self._pieces))):
            mean, stacks, self._from_right[number - 1] = self._solve(number)
            means.append(mean)
        # Some callers want only the means, so the later pieces are kept only once they have been asked for.
        self._to_keep = [values[piece[-1]] <= KEPT_VALUES for piece in self._pieces]
        self._kept = {0: stacks} if self._to_keep[0] else {}
        self.means = np.concatenate(means[::-1])

    def _forward(self, number: int) -> tuple[list[tuple[Floats, Floats, Floats]], Message]:
        """Give G, H and f for each block of a piece, and what it hands to the next piece."""
        (matrix, vector), factors = self._from_left[number], []
        for i in self._pieces[number]:
            diagonal, upper, pull = self._block(i)
            own: Any = np.linalg.inv(diagonal - matrix)
            onward, mean = own @ upper, own @ (pull - vector)
            matrix, vector = upper.T @ onward, mean @ upper
            factors.append((own, onward, mean))
        return factors, (matrix, vector)

    def _solve(self, number: int) -> tuple[Floats, Stacks, Message]:
        """Give a piece's means and covariances, and what it hands to the piece before."""
        factors, (covariance, mean) = self._forward(number)[0], self._from_right[number]
        means, blocks = [], np.array(self._pieces[number])
        stacks = [blocks[self._sizes[blocks] == size] for size in np.unique(self._sizes[blocks])]
        found = [(alike, np.empty((len(alike), *self._sizes[alike[[0, 0]]]))) for alike in stacks]
        places = {i: place for alike, stack in found for i, place in zip(alike.tolist(), stack, strict=True)}
        for i in reversed(self._pieces[number]):
            own, onward, ahead = factors.pop()
            mean = ahead - onward @ mean
            covariance = np.add(own, onward @ covariance @ onward.T, out=places[i])
            means.append(mean)
        return np.concatenate(means[::-1]), found, (covariance.copy(), mean)

    def __iter__(self) -> Iterator[tuple[Ints, Floats]]:
        for number in range(len(self._pieces)):
            stacks = self._kept.get(number) or self._solve(number)[1]
            if self._to_keep[number]:
                self._kept[number] = stacks
            yield from stacks
