"""The little that figures need of a stored field, read a block of times at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints, Times, cell_blocks
from sensorsite.core.field import period_mask
from sensorsite.core.files import PathLike
from sensorsite.core.means import cell_means
from sensorsite.data.store import read_frames, read_header


def _blocks(store: PathLike, period: Sequence[Any]) -> Iterator[tuple[Times, Floats]]:
    header = read_header(store)
    frames = np.flatnonzero(period_mask(header.times, period))
    for block in cell_blocks(len(frames), len(header.cells)):
        yield header.times[frames[block]], read_frames(store, frames[block])


def time_mean(store: PathLike, period: Sequence[Any]) -> Floats:
    """Give each cell's mean in a period, allowing for its gaps, or NaN if it has no value."""
    return cell_means(lambda: (values for _, values in _blocks(store, period)))


def series_at(store: PathLike, period: Sequence[Any], cells: Ints) -> tuple[Times, Floats]:
    """A period's times, and its (times, cells) values at a few cells."""
    times, values = zip(*((times, values[:, cells]) for times, values in _blocks(store, period)), strict=True)
    return np.concatenate(times), np.concatenate(values)
