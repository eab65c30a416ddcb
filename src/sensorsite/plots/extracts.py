"""The little that figures need of a stored field, read a block of times at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints, Times, cell_blocks
from sensorsite.core.field import period_mask
from sensorsite.core.files import PathLike
from sensorsite.data.store import read_frames, read_header


def _blocks(store: PathLike, period: Sequence[Any]) -> Iterator[tuple[Times, Floats]]:
    header = read_header(store)
    frames = np.flatnonzero(period_mask(header.times, period))
    for block in cell_blocks(len(frames), len(header.cells)):
        yield header.times[frames[block]], read_frames(store, frames[block])


def time_mean(store: PathLike, period: Sequence[Any]) -> Floats:
    """Each cell's mean over the values that it has in a period; NaN if it has none."""
    total = count = np.zeros(1)
    for _, values in _blocks(store, period):
        total, count = total + np.nansum(values, axis=0), count + np.isfinite(values).sum(axis=0)
    return total / np.where(count > 0, count, np.nan)


def series_at(store: PathLike, period: Sequence[Any], cells: Ints) -> tuple[Times, Floats]:
    """A period's times, and its (times, cells) values at a few cells."""
    times, values = zip(*((times, values[:, cells]) for times, values in _blocks(store, period)), strict=True)
    return np.concatenate(times), np.concatenate(values)
