"""Each place's lasting error and the error of its daily cycle, from the records and for every cell.

    reading(x, t) = simulated mean and daily cycle + Σ_j h_j(t) b_j(x) + weather(x, t)

The terms h_j are a constant and two harmonics of the day. Each b_j is a Gaussian process of covariance K, which is
partly smooth, partly each place's own, and partly a rescaling of what the simulation has for that term. With P_t of
`contrasts.py`, and m times for each independent one, the records give

    J = Σ_t h_j(t)² P_t / m,    r = Σ_t h_j(t) P_t y_t / m,    E b_j(x) = K_xs (I + J K_ss)⁻¹ r
    Cov(b_j(x), b_j(x')) = K_xx' − K_xs (I + J K_ss)⁻¹ J K_sx'

So a record counts by its number of independent times, and a cell without one gains what is smooth.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

import sensorsite.models.hybrid.beliefs as beliefs
from sensorsite.core.arrays import Floats, Ints, cell_blocks
from sensorsite.models.empirical.daily import DailyCycle, daily_harmonics
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.error.correlation import correlation, distances
from sensorsite.models.error.lasting import Points
from sensorsite.models.hybrid.records.contrasts import weigh_contrasts

DAILY_TERMS = [0, 3, 1, 4]
"""The columns of `daily_harmonics` with the first two harmonics."""
CYCLES_A_DAY = (0, 1, 1, 2, 2)
SHAPES = {shape: 0.7 * chance for shape, chance in beliefs.SHAPES.items()} | {
    (0.4, 0.02): 0.1,
    (0.3, 0.5): 0.1,
    (0.1, 0.3): 0.1,
}
"""As in `beliefs`, with shorter smooth errors too, which only many records can tell from a place's own."""
NEGLIGIBLE = 1e-6
YEAR = 24 * 365.25
SEASONAL = 0.25
"""The share of the variance of what a record teaches that turns with the seasons."""
CHANGE = 0.1
"""The share of the lasting error's variance that is new in each period, however long the record."""


def terms(hours: Floats) -> Floats:
    """Give h_j(t) as (times, 5)."""
    return np.column_stack([np.ones(len(hours)), daily_harmonics(hours)[:, DAILY_TERMS]])


def anomalies_of(prior: Prior, cells: Ints, hours: Floats, values: Floats) -> Floats:
    """Take the simulated mean and daily cycle from (times, cells) values."""
    cycle = DailyCycle(prior.record.hours, prior.scores)
    return values - prior.mean[cells] - cycle(hours) @ prior.record.patterns[cells].T


def _memory_at(cycles_a_step: float, memory: float) -> float:
    """Give m for a term of this frequency: the spectrum of an autoregression that has `memory` at frequency 0.

    Slow weather hides a mean far better than it hides a daily cycle. No time counts for more than one.
    """
    r = (memory - 1) / (memory + 1)
    return max(float((1 - r**2) / (1 - 2 * r * np.cos(2 * np.pi * cycles_a_step) + r**2)), 1.0)


def season_of(hours: Floats) -> Floats:
    """Give each time's place on the circle of the year, as (times, 2)."""
    angle = 2 * np.pi * hours / YEAR
    return np.column_stack([np.cos(angle), np.sin(angle)])


@dataclass(frozen=True, eq=False)
class Kernel:
    """K, as the `variances` of the `shapes` (rows of a length and an own share) and that of a factor on a pattern."""

    shapes: Floats
    variances: Floats
    pattern_variance: float

    @property
    def size(self) -> float:
        """The standard deviation, without the pattern's part."""
        return float(self.variances.sum() ** 0.5)

    def between(self, a: Points, b: Points) -> Floats:
        distance = distances(a.xy, b.xy)
        covariance = self.pattern_variance * np.outer(a.trends[-1], b.trends[-1])
        for shape, variance in zip(self.shapes, self.variances, strict=True):
            covariance += variance * correlation(distance, *shape)
        return covariance

    def variance(self, points: Points) -> Floats:
        return self.variances.sum() + self.pattern_variance * points.trends[-1] ** 2

    @classmethod
    def fit(cls, prior: Prior, expected: float, stations: Points, root: Floats, seen: Floats) -> Self:
        """Average over a grid of shapes and sizes, by how likely each makes `seen` ~ N(0, I + rootᵀ K root)."""
        shapes, squares = np.array(beliefs.shapes_for(prior, SHAPES)), (expected * np.exp(beliefs.LOG_SIZES)) ** 2
        factors = (np.array(beliefs.PATTERN_SCALES) / expected) ** 2
        log_weights = np.empty((len(shapes), len(factors), len(squares)))
        for i, j in np.ndindex(log_weights.shape[:2]):
            unit = cls(shapes[i : i + 1], np.ones(1), factors[j]).between(stations, stations)
            spectrum, axes = np.linalg.eigh(root.T @ unit @ root)
            variance = 1 + np.outer(squares, np.maximum(spectrum, 0))
            log_weights[i, j] = -0.5 * (np.log(variance) + (seen @ axes) ** 2 / variance).sum(axis=1)
        log_weights += np.log(np.outer(list(SHAPES.values()), beliefs.size_weights()))[:, None]
        weights = np.exp(log_weights - log_weights.max())
        each = weights @ squares / weights.sum()
        kept = each.sum(axis=1) > NEGLIGIBLE * each.sum()
        return cls(shapes[kept], each.sum(axis=1)[kept], float(each.sum(axis=0) @ factors))


@dataclass(frozen=True, eq=False)
class Remainder:
    """The covariance of what the records leave unknown of the lasting error, as a `lasting.Shape` of about size 1.

    `explained` is (I + J K_ss)⁻¹ J, and `change` the share of K that is new since the records.
    """

    kernel: Kernel
    stations: Points
    explained: Floats
    change: float

    def between(self, a: Points, b: Points) -> Floats:
        known = self.kernel.between(a, self.stations) @ self.explained @ self.kernel.between(self.stations, b)
        return (self.kernel.between(a, b) - (1 - self.change) * known) / self.kernel.size**2

    def variance(self, points: Points) -> Floats:
        cross = self.kernel.between(self.stations, points)
        known = (cross * (self.explained @ cross)).sum(axis=0)
        return (self.kernel.variance(points) - (1 - self.change) * known) / self.kernel.size**2


@dataclass(frozen=True, eq=False)
class Climate:
    """`slopes` holds E b_j as (terms, all cells), and `season` is the readings' mean place on the circle of the year.

    The `kernel`, the recorded `cells` and what they have `explained` are those of the lasting error.
    """

    slopes: Floats
    season: Floats
    cells: Ints
    explained: Floats
    kernel: Kernel

    @classmethod
    def fit(
        cls, prior: Prior, expected: float, cells: Ints, hours: Floats, values: Floats, noise: Floats, memory: float
    ) -> Self:
        """Learn from (times, cells) `values`, whose weather has the covariance `noise` and this `memory`.

        The constant comes first, with its `expected` size, and the harmonics are learned from what it leaves.
        """
        record, h, day = prior.record, terms(hours), np.arange(24.0)
        simulated = np.linalg.lstsq(terms(day), DailyCycle(record.hours, prior.scores)(day))[0] @ record.patterns.T
        simulated[0] = prior.mean
        slopes, anomalies = np.zeros(simulated.shape), anomalies_of(prior, cells, hours, values)
        step = float(np.median(np.diff(hours))) if len(hours) > 1 else prior.step
        information, weighted = weigh_contrasts(anomalies, noise)
        spectrum, axes = np.linalg.eigh(information)
        kept = spectrum > 1e-9 * max(spectrum[-1], 1 / noise.max())
        root, inverse_root = (axes[:, kept] * spectrum[kept] ** power for power in (0.5, -0.5))

        def learn(j: int, size: float) -> tuple[Kernel, Floats]:
            """Fill in E b_j. With J = R Rᵀ, the data are R⁻¹ r = Rᵀ b_j + white noise."""
            everywhere, scale = Points(record.xy, simulated[[j]] - simulated[j].mean()), np.mean(h[:, j] ** 2) ** 0.5
            per_time = _memory_at(CYCLES_A_DAY[j] * step / 24, memory) ** -0.5
            stations, own_root = everywhere.select(cells), per_time * scale * root
            seen = per_time * h[:, j] @ weighted @ inverse_root / scale
            kernel = Kernel.fit(prior, size, stations, own_root, seen)
            among = np.eye(len(seen)) + own_root.T @ kernel.between(stations, stations) @ own_root
            gain = np.linalg.solve(among, own_root.T)
            for block in cell_blocks(len(record.xy), 8 * len(cells)):
                slopes[j, block] = seen @ gain @ kernel.between(stations, everywhere.select(block))
            return kernel, own_root @ gain

        kernel, explained = learn(0, expected)
        # At fewer than five times of day, some terms repeat the earlier ones and have nothing to add.
        if distinct := [j for j in range(1, len(slopes)) if np.linalg.matrix_rank(h[:, : j + 1], rtol=1e-3) > j]:
            weighted = weigh_contrasts(anomalies - slopes[0, cells], noise)[1]
        for j in distinct:
            learn(j, beliefs.VARYING_OF_LASTING * kernel.size)
        season = np.average(season_of(hours), axis=0, weights=np.isfinite(values).sum(axis=1))
        return cls(slopes, season, cells, explained, kernel)

    def carried(self, hours: Floats) -> Floats:
        """Give the share of what was learned that holds at each time, which is less in other seasons.

        It is the regression of an error on its mean over the records, under the correlation 1 − s + s cos(angle).
        """
        near, own = season_of(hours) @ self.season, self.season @ self.season
        return np.minimum((1 - SEASONAL + SEASONAL * near) / (1 - SEASONAL + SEASONAL * own), 1)

    def remainder(self, prior: Prior, hours: Floats) -> Remainder:
        """Give what is still unknown of the lasting error at these times."""
        kept = (1 - CHANGE) * (1 - SEASONAL + SEASONAL * self.season @ self.season) * np.mean(self.carried(hours) ** 2)
        return Remainder(self.kernel, beliefs.points_at(prior, self.cells), self.explained, float(1 - kept))

    def to_arrays(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "kernel"} | asdict(self.kernel)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        kernel = Kernel(arrays["shapes"], arrays["variances"], float(arrays["pattern_variance"]))
        return cls(arrays["slopes"], arrays["season"], arrays["cells"], arrays["explained"], kernel)
