"""The field's mean and covariance before any reading: the record's own, plus a smooth kernel.

    K_ij = C_ij + seasonal · D_ij + shrinkage · s² a_i a_j (1 + √3 r_ij) exp(−√3 r_ij) + δ_ij leftover_i

C is the covariance of the training anomalies, with less weight on times of strong contrast, and D is that of their mean
daily cycle. s² is `Prior.contrast`, and a_i is near 1, or 0 for a constant cell. The distance r joins three: in km,
between the two cells' anomaly series, and between their means μ. Each is divided by a unit and by its setting:

    r_ij² = |x_i − x_j|² / (distance · spread)² + Var(y_i − y_j) / (2 s² likeness²) + (μ_i − μ_j)² / (level · unit)²
"""

from dataclasses import dataclass

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.empirical.daily import DailyCycle
from sensorsite.models.empirical.record import Record

JITTER = 0.005
"""Added to the sensors' covariance, in units of `Prior.contrast`, so that no two readings are ever taken as one."""


@dataclass(frozen=True)
class Settings:
    """The strength of each term. None has units, and a study's cross-validation may move most of them.

    `shrinkage` is the smooth kernel's variance. It has three length scales: for the `distance` between two cells,
    for how unlike their anomalies are (`likeness`), and for the difference of their means (`level`). `tempering`
    gives less weight to times of strong contrast. `lags`, `daily` and `analogues` are the prior variances of the
    three kinds of predictor in `context.py`. `seasonal` is the weight of the daily cycle's second count.
    benchmarks/terms.py measures what each of them earns.
    """

    shrinkage: float = 2.8
    distance: float = 1.8
    likeness: float = 2.2
    level: float = 4.0
    tempering: float = 0.5
    lags: float = 0.16
    daily: float = 0.02
    analogues: float = 0.2
    seasonal: float = 1.0


def squared_distances(a: Floats, b: Floats) -> Floats:
    squared = (-2 * a) @ b.T
    squared += np.einsum("ik,ik->i", a, a)[:, None]
    squared += np.einsum("ik,ik->i", b, b)
    return np.maximum(squared, 0, out=squared)


class Prior:
    """The `mean` and `covariance` of a record's cells. Its `scores` are centred under `time_weights`.

    `contrast` is the anomalies' variance about each time's mean over the cells: the scale of what a map must find.
    `seasonal` is the covariance of the scores' daily cycle. It is counted a second time, because in another season
    that cycle may be twice as strong, or absent, which no test inside the record would show.
    """

    own_variance = 0.0
    """Variance that the smooth part gives each cell alone and that is new at each time. A simulation has none."""

    def __init__(self, record: Record, settings: Settings) -> None:
        self.record, self.settings = record, settings
        patterns, n_cells = record.patterns, len(record.xy)
        scores = record.scores - record.scores.mean(axis=0)
        local = patterns - patterns.mean(axis=0)
        energy = np.maximum((scores @ (local.T @ local / n_cells) * scores).sum(axis=1), 0)
        rounding = 1e-14 * np.mean(record.offset**2) + 1e-7 * np.vdot(patterns, patterns) / n_cells / len(scores)
        self.contrast = float(max(energy.mean() + record.leftover.mean(), rounding)) or 1e-14

        weights = (energy / self.contrast + 0.1) ** -settings.tempering
        self.time_weights = weights / weights.mean()
        centre = self.time_weights @ record.scores / len(scores)
        self.scores = record.scores - centre
        self.mean = record.offset + patterns @ centre
        weighted = self.scores * np.sqrt(self.time_weights / len(scores))[:, None]
        cycle = DailyCycle(record.hours, self.scores)(record.hours)
        self.seasonal = settings.seasonal * cycle.T @ cycle / len(cycle)
        self.score_covariance = weighted.T @ weighted + self.seasonal
        self._loadings = patterns @ self.score_covariance
        self._recorded_variance = np.maximum(np.einsum("nk,nk->n", self._loadings, patterns), 0)

        # A cell that hardly varied gets little of the smooth kernel, so that a constant cell stays constant.
        varying = self._recorded_variance + record.leftover + 1e-6 * self.contrast
        self.amplitude = np.sqrt(settings.shrinkage * self.contrast * varying / (varying + 0.5 * self.contrast))
        xy, level = record.xy - record.xy.mean(axis=0), self.mean - self.mean.mean()
        level_unit = np.sqrt(2 * level.var() + 0.2 * self.contrast)
        self.position = np.column_stack(
            [xy / (settings.distance * (xy.std() or 1.0)), level / (settings.level * level_unit)]
        )
        gaps = np.diff(record.hours)
        self.step = float(np.median(gaps)) if len(gaps) else 1.0

    @property
    def variance(self) -> Floats:
        return self._recorded_variance + self.smooth_variance

    @property
    def smooth_variance(self) -> Floats:
        return self.amplitude**2 + self.record.leftover

    @property
    def likeness_unit(self) -> float:
        return 2 * self.contrast * self.settings.likeness**2

    @property
    def gap_noise(self) -> Floats:
        """A cell that often had no value counts as a noisy sensor, and one that never had any as nearly useless."""
        coverage = np.maximum(self.record.coverage, 1e-3)
        return self.contrast * (1 - coverage) / coverage

    def same_cells(self, a: Ints, b: slice | Ints) -> tuple[Ints, ...]:
        """The positions in a and in b of the cells that both hold."""
        return np.nonzero(a[:, None] == np.arange(len(self.mean))[b])

    def parts(self, a: Ints, b: slice | Ints) -> tuple[Floats, Floats]:
        """The record's covariance between the cells a and b, and the smooth one (Matérn-3/2, plus the leftover)."""
        own = self._loadings[a] @ self.record.patterns[b].T
        r = squared_distances(self.position[a], self.position[b])
        r += (self._recorded_variance[a, None] + self._recorded_variance[b] - 2 * own) / self.likeness_unit
        r = np.sqrt(3 * np.maximum(r, 0, out=r), out=r)
        smooth = np.exp(-r)
        smooth *= 1 + r
        smooth *= self.amplitude[a, None]
        smooth *= self.amplitude[b]
        rows, columns = self.same_cells(a, b)
        smooth[rows, columns] += self.record.leftover[a[rows]]
        return own, smooth

    def covariance(self, a: Ints, b: slice | Ints) -> Floats:
        own, smooth = self.parts(a, b)
        own += smooth
        return own

    def reading_noise(self, rating: Floats) -> Floats:
        return rating**2 + JITTER * self.contrast
