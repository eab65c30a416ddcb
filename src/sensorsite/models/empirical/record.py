"""The training field, compressed to its leading patterns so that it can travel with a design."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.errors import SensorsiteError
from sensorsite.models.empirical.infill import fill_holes

RANK = 128
OVERSAMPLING = 8
SKETCH_CELLS = 3000
FOLDS = 5


def _leading_series(values: Floats, offset: Floats, rank: int) -> Floats:
    """An orthonormal (times, rank) basis near the anomalies' leading one: subspace iteration on a sample of cells."""
    rng = np.random.default_rng(0)
    some = np.sort(rng.permutation(len(offset))[:SKETCH_CELLS])
    anomalies = values.take(some, axis=1) - offset[some]
    basis = rng.standard_normal((len(values), min(rank + OVERSAMPLING, *anomalies.shape)))
    for _ in range(2):
        basis = np.linalg.qr(anomalies @ (anomalies.T @ basis))[0]
    loadings = anomalies.T @ basis
    return basis @ np.linalg.eigh(loadings.T @ loadings)[1][:, ::-1][:, :rank]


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
        values, leftover = fill_holes(values[kept], xy) if holes.any() else (values, np.zeros(len(xy)))
        coverage = (len(holes) - holes.sum(axis=0, dtype=np.int32)) / len(values)
        offset = values.mean(axis=0)
        scores = _leading_series(values, offset, rank)
        patterns = np.ascontiguousarray((scores.T @ values - np.outer(scores.sum(axis=0), offset)).T)
        missed = -np.einsum("nk,nk->n", patterns, patterns)
        for frame in values:
            missed += (frame - offset) ** 2
        leftover += np.maximum(missed, 0) / len(values)
        return cls(hours[kept], scores, xy, offset, patterns, leftover, coverage)

    def at_times(self, rows: Any) -> Self:
        return replace(self, hours=self.hours[rows], scores=self.scores[rows])

    def at_cells(self, cells: Any) -> Self:
        per_cell = ("xy", "offset", "patterns", "leftover", "coverage")
        return replace(self, **{name: getattr(self, name)[cells] for name in per_cell})


def folds(record: Record, hours: Floats) -> list[tuple[slice, Record]]:
    """Split a record for blocked cross-validation, in which runs of consecutive times are held out in turn.

    Each run of `hours`, which include the record's, comes with the record outside that run.
    """
    n_times = len(record.hours)
    starts = np.linspace(0, n_times, min(FOLDS, n_times) + 1).astype(int)
    edges = [0, *np.searchsorted(hours, record.hours[starts[1:-1]]), len(hours)]
    return [
        (slice(*held), record.at_times(np.r_[:first, last:n_times]))
        for held, (first, last) in zip(pairwise(edges), pairwise(starts), strict=True)
    ]
