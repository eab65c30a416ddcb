"""The part of a simulator's error that varies in time: Matérn-1/2 in time, times a correlation in space, plus noise.

`smoother.py` gives its likelihood and its posterior at the stations, with any pattern of gaps. That takes a few calls
for each time, so small problems, of which a fit solves hundreds, factorise the banded precision in one call instead.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag, cho_solve_banded, cholesky_banded
from scipy.optimize import minimize

from sensorsite.core.arrays import Floats
from sensorsite.models.bias.smoother import Smoother
from sensorsite.models.error.correlation import correlation, distances

FIT_WORK = 20_000_000
"""The hyperparameters are fitted on the best observed stretch of this many times over M³, or of `FIT_TIMES`."""
FIT_TIMES = 100
BANDED_STATIONS, BANDED_VALUES = 24, 2**21
"""The banded precision is used for at most this many stations, and this many times M²."""


@dataclass(frozen=True, eq=False)
class Errors:
    """The simulation minus the readings, (times, stations) with gaps, at distinct places `xy` (km)."""

    hours: Floats
    xy: Floats
    values: Floats
    rating: Floats


class Levels(NamedTuple):
    """All that the errors say about each station's lasting level b, with the varying part integrated out.

    The likelihood of b is N(`mean`, `covariance`), and `log_evidence` its integral over b.
    """

    mean: Floats
    covariance: Floats
    log_evidence: float


@dataclass(frozen=True)
class Varying:
    """`shared` is the share of the variance that the whole domain has in common; `local` is a share of the rest."""

    std: float
    memory_hours: float
    length_km: float
    shared: float
    local: float
    noise: float

    def covariance(self, a: Floats, b: Floats) -> Floats:
        return self.std**2 * (
            self.shared + (1 - self.shared) * correlation(distances(a, b), self.length_km, self.local)
        )

    def smoother(self, errors: Errors) -> Smoother:
        keep, noise = np.exp(-np.diff(errors.hours) / self.memory_hours), np.hypot(self.noise, errors.rating)
        return Smoother(errors.values, keep, self.covariance(errors.xy, errors.xy), noise)

    def _prior_bands(self, errors: Errors) -> tuple[Floats, float]:
        """The prior precision in LAPACK's lower band storage, time by time, and the covariance's log determinant."""
        times, m = errors.values.shape
        in_space = self.covariance(errors.xy, errors.xy)
        keep = np.exp(-np.diff(errors.hours) / self.memory_hours)
        fresh = 1 - keep**2
        diagonal = np.append(1, 1 / fresh) + np.append(keep**2 / fresh, 0)
        below = np.append(-keep / fresh, 0)
        station, band = np.ogrid[:m, : 2 * m]
        inverse = np.linalg.inv(in_space)[(station + band) % m, station]
        blocks = np.stack([inverse * ((station + band) // m == lag) for lag in (0, 1)])
        bands = (np.stack([diagonal, below], axis=1) @ blocks.reshape(2, -1)).reshape(times * m, 2 * m).T
        return bands, times * np.linalg.slogdet(in_space)[1] + m * np.log(fresh).sum()

    def _banded_gram(self, errors: Errors) -> tuple[Floats, float]:
        """Give what `Smoother.gram` does, but with a constant at each station in place of one in each mode."""
        times, m = errors.values.shape
        weights = np.isfinite(errors.values) / (self.noise**2 + errors.rating**2)
        bands, log_determinant = self._prior_bands(errors)
        bands[0] += weights.ravel()
        root = cholesky_banded(bands, overwrite_ab=True, lower=True, check_finite=False)
        values = np.nan_to_num(errors.values)
        columns = np.concatenate([values[..., None], np.broadcast_to(np.eye(m), (times, m, m))], axis=2)
        weighted = (weights[..., None] * columns).reshape(-1, m + 1)
        smoothed = cho_solve_banded((root, True), weighted, check_finite=False).reshape(columns.shape)
        return weighted.T @ (columns - smoothed).reshape(-1, m + 1), log_determinant + 2 * np.log(root[0]).sum()

    def levels(self, errors: Errors) -> Levels:
        (times, m), counts = errors.values.shape, np.isfinite(errors.values).sum(axis=0)
        if m <= BANDED_STATIONS and times * m**2 <= BANDED_VALUES:
            gram, log_determinant = self._banded_gram(errors)
        else:
            smoother = self.smoother(errors)
            gram, log_determinant = smoother.gram()
            turn = block_diag(1.0, smoother.to_modes)
            gram = turn.T @ gram @ turn
        covariance: Any = np.linalg.inv((gram[1:, 1:] + gram[1:, 1:].T) / 2)
        mean = covariance @ gram[1:, 0]
        log_determinant += counts @ np.log(self.noise**2 + errors.rating**2) - np.linalg.slogdet(covariance)[1]
        deviance = gram[0, 0] - mean @ gram[1:, 0] + log_determinant + (counts.sum() - m) * np.log(2 * np.pi)
        return Levels(mean, covariance, float(-deviance / 2))

    @classmethod
    def fit(cls, errors: Errors, spread_km: float, smallest: float) -> "Varying":
        """By restricted maximum likelihood, so whatever the lasting levels are. `smallest` is a negligible error.

        A weak prior around the starting point decides what the record cannot.
        """
        errors = _best_stretch(errors)
        size = max(float(np.sqrt(np.nanmean(errors.values**2))), smallest)
        step = float(np.median(np.diff(errors.hours))) if len(errors.hours) > 1 else 1.0
        record = step * len(errors.hours)
        # The start, the least and the most of each field; the two shares as odds.
        table = np.log(
            [
                (size, size / 100, 10 * size),
                (min(max(6.0, step), record), step / 10, record),
                (spread_km, spread_km / 50, 10 * spread_km),
                (0.3, 1e-3, 100),
                (0.1, 1e-3, 100),
                (size / 4, size / 100, 2 * size),
            ]
        )

        def at(x: Floats) -> "Varying":
            std, memory, length, shared, local, noise = np.exp(x).tolist()
            return cls(std, memory, length, shared / (1 + shared), local / (1 + local), noise)

        def loss(x: Floats) -> float:
            surprise = ((x - table[:, 0]) ** 2).sum() / 8 - at(x).levels(errors).log_evidence
            return float(surprise / errors.values.size)

        options = {"eps": 1e-5, "ftol": 1e-7, "maxiter": 100}
        return at(minimize(loss, table[:, 0], method="L-BFGS-B", bounds=table[:, 1:], options=options).x)


def _best_stretch(errors: Errors) -> Errors:
    """The stretch to fit on, with each station about its own mean."""
    seen = np.isfinite(errors.values)
    length = min(len(seen), max(FIT_TIMES, FIT_WORK // seen.shape[1] ** 3))
    total = np.append(0, seen.sum(axis=1).cumsum())
    first = int(np.argmax(total[length:] - total[:-length]))
    span = slice(first, first + length)
    live = seen[span].any(axis=0)
    values = errors.values[span, live]
    return Errors(errors.hours[span], errors.xy[live], values - np.nanmean(values, axis=0), errors.rating[live])
