"""The training field, compressed to its leading patterns so that it can travel with a design."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sensorsite.arrays import Floats, cell_blocks
from sensorsite.errors import SensorsiteError
from sensorsite.gp.empirical.infill import fill_holes

RANK = 128
SKETCH_CELLS = 2000


def _leading_series(values: Floats, offset: Floats, rank: int) -> Floats:
    """An orthonormal (times, rank) basis near the anomalies' leading one: subspace iteration, begun on a few cells."""
    basis = np.random.default_rng(0).standard_normal((len(values), rank))
    some = slice(None, None, -(-len(offset) // SKETCH_CELLS))
    for cells in ([some], cell_blocks(len(offset), len(values))):
        product = np.zeros_like(basis)
        for block in cells:
            anomalies = values[:, block] - offset[block]
            product += anomalies @ (anomalies.T @ basis)
        basis = np.linalg.qr(product)[0]
    return basis


@dataclass(frozen=True, eq=False)
class Record:
    """Y is `offset + scores @ patterns.T`, with `scores` (times, rank) and `patterns` (cells, rank).

    `leftover` is each cell's variance that this misses, by truncation or through holes in Y. It is taken as
    independent between cells. `coverage` is the share of times at which a cell has a value.
    """

    hours: Floats
    scores: Floats
    xy: Floats
    offset: Floats
    patterns: Floats
    leftover: Floats
    coverage: Floats

    @classmethod
    def compress(cls, values: Floats, hours: Floats, xy: Floats, rank: int = RANK) -> Self:
        """Exact for a field of at most `rank` times or cells. Times with no value are dropped."""
        holes = np.isnan(values)
        kept = ~holes.all(axis=1)
        if kept.sum() < 2:
            raise SensorsiteError(
                f"train: the empirical model needs values at 2 times or more, and the period has {kept.sum()}. "
                "Lengthen the training period."
            )
        values, leftover = fill_holes(values if kept.all() else values[kept], xy)
        offset = values.mean(axis=0)
        scores = _leading_series(values, offset, min(rank, *values.shape))
        patterns = np.empty((len(xy), scores.shape[1]))
        for block in cell_blocks(len(xy), len(values)):
            anomalies = values[:, block] - offset[block]
            patterns[block] = anomalies.T @ scores
            missed = np.einsum("tn,tn->n", anomalies, anomalies) - (patterns[block] ** 2).sum(axis=1)
            leftover[block] += np.maximum(missed, 0) / len(values)
        return cls(hours[kept], scores, xy, offset, patterns, leftover, 1 - holes[kept].mean(axis=0))

    def at_times(self, rows: Any) -> Self:
        return replace(self, hours=self.hours[rows], scores=self.scores[rows])

    def at_cells(self, cells: Any) -> Self:
        per_cell = ("xy", "offset", "patterns", "leftover", "coverage")
        return replace(self, **{name: getattr(self, name)[cells] for name in per_cell})
