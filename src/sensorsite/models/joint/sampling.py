"""Draws of a map's error: in every cell, or in the mean over an area without drawing any cell."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from sensorsite.core.arrays import Floats, Ints, cell_blocks
from sensorsite.models.joint.memory import Memory
from sensorsite.models.joint.parts import JointErrors, Part

LANDMARKS = 1500
"""Covariances are exact among this many cells. Of more, an even share stands for the others."""
SEED = 0


def _tail_scales(count: int, freedom: float, rng: np.random.Generator) -> Floats:
    """Give each draw the factor that turns a normal error into Student's t of the same variance, in even strata."""
    squares = 1 / chdtri(freedom, (rng.permutation(count) + 0.5) / count)
    return np.sqrt(squares / squares.mean())


class _Root(NamedTuple):
    """A covariance as F Fᵀ + diag(`own`²), with the (cells, rank) `factor` F from the landmarks' (Nyström's method)."""

    factor: Floats
    own: Floats

    @classmethod
    def of(cls, part: Part, n_cells: int) -> "_Root":
        cells = np.arange(n_cells)
        landmarks = np.linspace(0, n_cells - 1, min(n_cells, LANDMARKS)).round().astype(np.intp)
        variances, axes = np.linalg.eigh(part.between(landmarks, landmarks))
        kept = variances > 1e-10 * max(variances[-1], 1e-300)
        blocks = [cells[block] for block in cell_blocks(n_cells, 4 * len(landmarks))]
        factor = np.vstack(
            [part.between(some, landmarks) @ (axes[:, kept] / variances[kept] ** 0.5) for some in blocks]
        )
        left = np.concatenate([part.variance(some) for some in blocks]) - np.einsum("nk,nk->n", factor, factor)
        return cls(factor, np.sqrt(np.maximum(left, 0)) if n_cells > LANDMARKS else np.empty(0))

    @property
    def size(self) -> int:
        return self.factor.shape[1] + len(self.own)

    def __call__(self, standard: Floats) -> Floats:
        shared, own = np.split(standard, [self.factor.shape[1]], axis=-1)
        return shared @ self.factor.T + (own * self.own if self.own.size else 0)


def draw_errors(errors: JointErrors, memory: Memory, count: int) -> np.ndarray:
    """Draw the errors of all cells and times, as (count, times, cells) in single precision."""
    rng, estimate = np.random.default_rng(SEED), errors.estimate
    hours, n_cells = estimate.hours, len(estimate.prior.mean)
    lasting, varying, noise = (one and _Root.of(one, n_cells) for one in (errors.lasting, errors.varying, errors.noise))
    assert varying and noise
    gain, scales = estimate.gap_gain(slice(None)), _tail_scales(count, errors.freedom, rng)
    drawn = np.empty((count, len(hours), n_cells), dtype=np.float32)
    for block in cell_blocks(count, len(hours) * n_cells):
        k = block.stop - block.start
        total = np.sqrt(errors.inflation)[:, None, None] * varying(memory.draw(hours, (k, varying.size), rng))
        total += noise(rng.standard_normal((len(hours), k, noise.size)))
        total += lasting(rng.standard_normal((k, lasting.size))) if lasting else 0
        if (estimate.counts < len(gain)).any():
            total += estimate.gap_errors(Memory.fading().draw(hours, (len(gain), k), rng)).swapaxes(1, 2) @ gain
        drawn[block] = (scales[block, None] * total).swapaxes(0, 1)
    return drawn


def variance_of_mean(part: Part, cells: Ints, weights: Floats) -> float:
    """Give wᵀKw for weights that sum to 1. Of many cells, a sample by weight gives the terms off the diagonal."""
    if len(cells) <= LANDMARKS:
        return max(float(weights @ part.between(cells, cells) @ weights), 0.0)
    chosen, times = np.unique(
        np.searchsorted(weights.cumsum(), (np.arange(LANDMARKS) + 0.5) / LANDMARKS), return_counts=True
    )
    among, pairs = part.between(cells[chosen], cells[chosen]), np.outer(times, times) - np.diag(times**2)
    own = times @ (weights[chosen] * among.diagonal()) / LANDMARKS
    return max(float(own + (1 - weights @ weights) * np.vdot(pairs, among) / max(pairs.sum(), 1)), 0.0)


class AreaErrors:
    """Draws the error of a weighted mean over cells. Each part of it is one series, which all areas share."""

    def __init__(self, errors: JointErrors, memory: Memory, count: int) -> None:
        rng, hours, self._errors = np.random.default_rng(SEED), errors.estimate.hours, errors
        self._lasting, self._noise = rng.standard_normal(count), rng.standard_normal((len(hours), count))
        self._varying, self._gaps = (one.draw(hours, (count,), rng) for one in (memory, Memory.fading()))
        self._scales = _tail_scales(count, errors.freedom, rng)

    def _gap_gain(self, cells: Ints, weights: Floats) -> Floats:
        gains = [self._errors.estimate.gap_gain(cells[part]) @ weights[part] for part in cell_blocks(len(cells), 1000)]
        return np.sum(gains, axis=0)

    def __call__(self, areas: Sequence[tuple[Ints, Floats]]) -> Iterator[tuple[Floats, Floats]]:
        """Give, for each area's cells and weights, the (times, draws) errors and their standard deviation."""
        errors, parts = self._errors, (self._errors.lasting, self._errors.varying, self._errors.noise)
        for block in cell_blocks(len(areas), len(errors.inflation)):  # a pass over the gaps is costly
            passed_on = errors.estimate.passed_on(np.column_stack([self._gap_gain(*area) for area in areas[block]]))
            for area, gaps in zip(areas[block], np.maximum(passed_on, 0).T[..., None], strict=True):
                lasting, varying, noise = (variance_of_mean(part, *area) if part else 0.0 for part in parts)
                varied = varying * errors.inflation[:, None]
                drawn = varied**0.5 * self._varying + gaps**0.5 * self._gaps + noise**0.5 * self._noise
                drawn += lasting**0.5 * self._lasting
                yield self._scales * drawn, np.sqrt(lasting + varied + noise + gaps)[:, 0]
