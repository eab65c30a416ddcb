"""The sizes of a few known covariances in series at some stations, by likelihood under log-normal priors.

The series' departures from their own means are taken for N(0, C), with C = Σ_j v_j C_j + noise, at each time. Times
with the same stations missing are pooled, so a complete record costs one matrix however long it is.
"""

from typing import NamedTuple

import numpy as np

from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.models.empirical.infill import additive_fill

MOST_TIMES = 60
"""No record counts for more independent times than this, since no real error has just the form that is assumed."""
WORK = 20_000_000
LEAST_PATTERNS = 12
"""Only the commonest patterns of gaps are used: `WORK` over the cube of the stations, or at least this many."""
RARE, ENOUGH_TIMES = 0.002, 2000
"""Patterns with less than this share of the times are left out, where the others hold that many and every station."""
MAX_STEPS = 40
TOLERANCE = 1e-3
FARTHEST = 12.0
"""How far, in natural logarithms, a size may move from its prior."""


def levels_of(series: Floats) -> Floats:
    """Each station's mean, as if it had read whenever any did. Each station must have a value."""
    return additive_fill(series[np.isfinite(series).any(axis=1)]).mean(axis=0)


def rows_by_pattern(seen: Bools) -> list[Ints]:
    """Group the rows that are alike."""
    packed = np.ascontiguousarray(np.packbits(seen, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()  # far quicker to sort than rows
    _, kind, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return np.split(np.argsort(kind, kind="stable"), counts.cumsum()[:-1])


class Patterns(NamedTuple):
    """Times grouped by which stations read: which `pairs` did (U, M, M), how many `times`, and in which `rows`."""

    pairs: Bools
    times: Ints
    rows: list[Ints]

    @classmethod
    def of(cls, series: Floats) -> "Patterns":
        seen = np.isfinite(series)
        groups = rows_by_pattern(seen)
        times = np.array([len(rows) for rows in groups])
        kinds, common = seen[[rows[0] for rows in groups]], times >= RARE * len(seen)
        by_use = np.argsort(-times * kinds.sum(axis=1), kind="stable")
        if times[common].sum() >= ENOUGH_TIMES and kinds[common].any(axis=0).all():
            by_use = by_use[common[by_use]]
        kept = by_use[: max(LEAST_PATTERNS, WORK // seen.shape[1] ** 3)]
        return cls(kinds[kept, :, None] & kinds[kept, None, :], times[kept], [groups[k] for k in kept])

    def scatter(self, a: Floats, b: Floats) -> Floats:
        """Σ_t a_t b_tᵀ for each pattern."""
        a, b = np.nan_to_num(a), np.nan_to_num(b)
        return np.stack([a[rows].T @ b[rows] for rows in self.rows]) * self.pairs

    def precisions(self, covariance: Floats) -> tuple[Floats, Floats]:
        """The inverse among each pattern's stations, padded with zeros, and the log determinant."""
        padded = np.where(self.pairs, covariance, np.eye(len(covariance)))
        return np.linalg.inv(padded) * self.pairs, np.linalg.slogdet(padded)[1]


def _lag_one(series: Floats, weights: Floats) -> float:
    """The correlation from one time to the next of the stations' departures from their means, mixed by `weights`."""
    departures = (series - levels_of(series))[np.isfinite(series).any(axis=1)]
    mixed, both = additive_fill(departures) @ weights, np.isfinite(departures[1:] + departures[:-1])
    now, before = mixed[1:], mixed[:-1]
    r = 2 * np.sum(both * now * before) / (np.sum(both * (now**2 + before**2)) or 1.0)
    return float(np.clip(r, -0.99, 0.99))


def memory_of_errors(series: Floats, covariance: Floats, power: int) -> float:
    """Count the times that make one independent value of a `power` of what the other stations do not explain.

    That is (1 + r^power) / (1 − r^power), for the correlation r from one time to the next.
    """
    precision = np.linalg.inv(covariance)
    r = abs(_lag_one(series, precision / np.sqrt(precision.diagonal()))) ** power
    return (1 + r) / (1 - r)


def memory_of_contrasts(series: Floats) -> float:
    """How many times make one independent contrast between the stations: (1 + r) / (1 − r)."""
    stations = series.shape[1]
    r = abs(_lag_one(series, np.eye(stations) - 1 / stations))
    return (1 + r) / (1 - r)


def fit_sizes(series: Floats, parts: Floats, noise: Floats, prior: Floats, doubt: Floats, memory: float) -> Floats:
    """The most probable v for the covariances `parts` (J, M, M), where log v ~ N(log `prior`, `doubt`²).

    `series` is (times, M) with gaps, and `memory` is how many of its times make one independent time. The method is
    Fisher scoring: with P = C⁻¹ and the scatter S of c times, the gradient in v_j is ½ tr(C_j (P S P − c P)), and the
    information is ½ c tr(P C_j P C_k).
    """
    series = series[np.isfinite(series).any(axis=1)]
    departures, patterns = series - levels_of(series), Patterns.of(series)
    scatter = patterns.scatter(departures, departures)
    times = patterns.times * (1 - 1 / len(series))  # each station's mean takes one time
    weight = 1 / (memory + patterns.times.sum() / MOST_TIMES)

    def fit_at(x: Floats) -> tuple[float, Floats]:
        precision, log_determinant = patterns.precisions(np.tensordot(prior * np.exp(x), parts, 1) + noise)
        misfit = weight * (np.vdot(precision, scatter) + times @ log_determinant) + np.sum((x / doubt) ** 2)
        return float(misfit) / 2, precision

    x = np.zeros(len(prior))
    loss, precision = fit_at(x)
    for _ in range(MAX_STEPS):
        scaled = precision[:, None] @ (parts * (prior * np.exp(x))[:, None, None])  # P v_j C_j
        excess = precision @ scatter - times[:, None, None] * np.eye(len(noise))
        gradient = weight / 2 * np.einsum("ujab,uba->j", scaled, excess) - x / doubt**2
        information = weight / 2 * np.einsum("u,ujab,ukba->jk", times, scaled, scaled, optimize=True)
        step = np.linalg.solve(information + np.diag(doubt**-2), gradient)
        step /= max(1.0, np.abs(step).max())
        while np.abs(step).max() > TOLERANCE and (trial := fit_at(np.clip(x + step, -FARTHEST, FARTHEST)))[0] >= loss:
            step /= 2
        if np.abs(step).max() <= TOLERANCE:
            break
        x, (loss, precision) = np.clip(x + step, -FARTHEST, FARTHEST), trial
    return prior * np.exp(x)
