"""A network's error without a fit: what plain kriging under the prior leaves of the training record.

With the prior's covariance K, the record's own covariance R, and the sensors' noise variances ν:

    g(x) = (K_ss + ν + jitter)⁻¹ K_sx
    error(x) = R_xx − 2 g(x)ᵀ R_sx + g(x)ᵀ (R_ss + ν) g(x)

It lacks the model's lags and its cross-validation, so only its ratio between two networks is of use.
report/scripts/estimate.js is the same formula, for the live planner.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints, cell_blocks
from sensorsite.models.empirical.prior import JITTER, Prior
from sensorsite.models.interface import Sensors


def _recorded(prior: Prior, a: Ints, b: Ints) -> Floats:
    """R between two sets of cells. The record's scores are orthonormal, so its patterns alone give it."""
    record = prior.record
    covariance = record.patterns[a] @ record.patterns[b].T / len(record.hours)
    rows, columns = prior.same_cells(a, b)
    covariance[rows, columns] += record.leftover[a[rows]]
    return covariance


@dataclass(frozen=True, eq=False)
class _Kriged:
    """For some cells: K_sx, g(x), R_sx and (R_ss + ν) g(x) as (sensors, cells), then error(x) and K's own variance."""

    cross: Floats
    gain: Floats
    recorded: Floats
    spread: Floats
    error: Floats
    variance: Floats


class QuickError:
    def __init__(self, prior: Prior, sensors: Sensors) -> None:
        self._prior, self._cell, self._gaps = prior, sensors.cell, prior.gap_noise
        noise = np.diag(sensors.noise**2 + self._gaps[sensors.cell])
        self._jitter, self._recorded = JITTER * prior.contrast, _recorded(prior, sensors.cell, sensors.cell) + noise
        self._precision = np.linalg.inv(
            prior.covariance(sensors.cell, sensors.cell) + noise + self._jitter * np.eye(len(sensors))
        )

    def _at(self, cells: Ints) -> _Kriged:
        prior, record = self._prior, self._prior.record
        cross, recorded = prior.covariance(self._cell, cells), _recorded(prior, self._cell, cells)
        gain = self._precision @ cross
        spread = self._recorded @ gain
        own = (record.patterns[cells] ** 2).sum(axis=1) / len(record.hours) + record.leftover[cells]
        error = np.maximum(own + (gain * (spread - 2 * recorded)).sum(axis=0), 0)
        return _Kriged(cross, gain, recorded, spread, error, prior.variance[cells] - (gain * cross).sum(axis=0))

    def squared(self, cells: Ints) -> Floats:
        """error(x) in these cells."""
        return np.concatenate(
            [self._at(cells[block]).error for block in cell_blocks(len(cells), 128 + len(self._cell))]
        )

    def mean_with_each(self, candidates: Sensors, cells: Ints, weights: Floats) -> Floats:
        """For each candidate c, the weighted sum of error(x) over `cells` once it joins the sensors.

        Let C be what the sensors leave of K, and E the covariance of their errors. The newcomer's gain is
        h(x) = C_cx / (C_cc + ν + jitter), and error(x) changes by h(x)² (E_cc + ν) − 2 h(x) E_cx.
        """
        summed, found = self._at(cells), np.empty(len(candidates))
        for block in cell_blocks(len(candidates), len(cells)):
            cell = candidates.cell[block]
            new, noise = self._at(cell), candidates.noise[block] ** 2 + self._gaps[cell]
            gain = self._prior.covariance(cell, cells) - new.cross.T @ summed.gain
            gain /= (new.variance + noise + self._jitter)[:, None]
            shared = _recorded(self._prior, cell, cells) - new.recorded.T @ summed.gain
            shared += new.gain.T @ (summed.spread - summed.recorded)
            found[block] = (gain * (gain * (new.error + noise)[:, None] - 2 * shared)) @ weights
        return np.maximum(summed.error @ weights + found, 0)


def portable(prior: Prior, cells: Ints) -> dict[str, Any]:
    """K and R for some cells, as plain arrays: R = F Fᵀ + leftover, and K's recorded part is F diag(spectrum) Fᵀ."""
    spectrum, axes = np.linalg.eigh(prior.score_covariance)
    times = len(prior.record.hours)
    return {
        "factor": prior.record.patterns[cells] @ axes / np.sqrt(times),
        "spectrum": np.maximum(spectrum, 0) * times,
        "position": prior.position[cells],
        "amplitude": prior.amplitude[cells],
        "leftover": prior.record.leftover[cells],
        "gapNoise": prior.gap_noise[cells],
        "likenessUnit": prior.likeness_unit,
        "jitter": JITTER * prior.contrast,
    }
