"""The share of a map that its page keeps while the map is written, and the whole map's range at each time."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sensorsite.core.arrays import Floats, Ints, cell_blocks
from sensorsite.operate.map_files import Maps

LAYERS = ("mean", "std")
SPARE_TIMES = 48
"""This many of the first block's highest times are kept too, and of its lowest, since the map's are likely there."""


class Extreme(NamedTuple):
    """The place and time of the whole map's highest or lowest value, as indices."""

    time: int
    cell: int


class Shown(NamedTuple):
    """`mean` and `std` are (cells, times), in the single precision of the file."""

    cells: Ints
    times: Ints
    mean: Floats
    std: Floats


class MapSample:
    """Keep one time in `stride` at some `cells`, from the blocks that pass through `compute`."""

    def __init__(self, maps: Maps, cells: Ints, stride: int) -> None:
        count = maps.frame.sizes["time"]
        self._maps, self._cells, self._regular = maps, cells, np.arange(0, count, stride)
        self._times, self._kept = self._regular, np.empty((len(LAYERS), len(cells), 0), dtype=np.float32)
        self.low, self.high = np.full(count, np.inf), np.full(count, -np.inf)
        self._low_cell, self._high_cell = np.zeros((2, count), dtype=np.intp)

    def compute(self, cells: Ints) -> Mapping[str, Floats]:
        layers = self._maps.compute(cells)
        self._widen(cells, layers["mean"].astype(np.float32))
        if not self._kept.size:
            spare = [np.argsort(values)[:SPARE_TIMES] for values in (self.low, -self.high)]
            self._make_room(np.unique(np.concatenate([self._regular, *spare])))
        self._keep(cells, layers)
        return layers

    def _widen(self, cells: Ints, mean: Floats) -> None:
        """Take a block into the range at each time."""
        for sign, best, where, found in (
            (-1, self.low, self._low_cell, mean.argmin(axis=1)),
            (1, self.high, self._high_cell, mean.argmax(axis=1)),
        ):
            values = mean[np.arange(len(mean)), found]
            beyond = sign * values > sign * best
            best[beyond], where[beyond] = values[beyond], cells[found[beyond]]

    def _make_room(self, times: Ints) -> None:
        self._times, self._kept = times, np.zeros((len(LAYERS), len(self._cells), len(times)), dtype=np.float32)

    def _keep(self, cells: Ints, layers: Mapping[str, Floats]) -> None:
        _, ours, theirs = np.intersect1d(self._cells, cells, return_indices=True)
        for kept, name in zip(self._kept, LAYERS, strict=True):
            kept[ours] = layers[name][np.ix_(self._times, theirs)].T

    @property
    def extremes(self) -> tuple[Extreme, Extreme]:
        """Give the highest and the lowest."""
        high, low = int(self.high.argmax()), int(self.low.argmin())
        return Extreme(high, int(self._high_cell[high])), Extreme(low, int(self._low_cell[low]))

    def shown(self) -> Shown:
        """Give the sample with the extremes in it, once all blocks have passed.

        An extreme's cell takes the place of the nearest in the sample. Only what was not kept is computed again.
        """
        wanted_times, wanted_cells = map(np.unique, zip(*self.extremes, strict=True))
        again, xy = np.setdiff1d(wanted_cells, self._cells), self._maps.cells.xy
        self._cells = self._cells.copy()
        for cell in again:
            distance = np.linalg.norm(xy[self._cells] - xy[cell], axis=1)
            self._cells[np.where(np.isin(self._cells, wanted_cells), np.inf, distance).argmin()] = cell
        times = np.union1d(self._regular, wanted_times)
        if not np.isin(times, self._times).all():
            self._make_room(times)
            again = np.sort(self._cells)
        for block in cell_blocks(len(again), len(self.low)):
            self._keep(again[block], self._maps.compute(again[block]))
        mean, std = self._kept[:, :, np.searchsorted(self._times, times)]
        return Shown(self._cells, times, mean, std)
