"""The varying error at M stations given readings with gaps, at a cost of K M² for a time at which K are missing.

Each station's error is divided by its noise, and turned onto the eigenvectors U of the varying part's covariance in
those units. Without gaps these modes are independent, and so their posterior is a chain with diagonal steps:

    a_(t+1) = φ_t a_t + noise,      Var a_t = s_t

A gap is first filled with 0, and that reading is then taken back, which is the same as observing it again with a noise
variance of −1. So a Kalman filter runs along the chain and sees only the rows U_t of the missing stations. With
P_t = diag(s_t) + S_t, with e_t for what the chain's mean leaves of the filled readings, and X_t for that mean's change:

    L Lᵀ = I − U_t P_t U_tᵀ      A = L⁻¹ U_t      B = A P_t      ν = A (e_t − X_t)
    S_(t+1) = φ_t (S_t + BᵀB) φ_t                 X_(t+1) = φ_t (X_t − Bᵀν)

The Bryson-Frazier smoother goes back, with r′ = φ_t r_(t+1) and N′ = φ_t N_(t+1) φ_t:

    r_t = r′ + Aᵀ(B r′ − ν)      N_t = AᵀA + (I + AᵀB) N′ (I + BᵀA)
    residual_t = e_t − X_t − P_t r_t              covariance_t = P_t + P_t N_t P_t

e, X, ν and r have a column for the readings, and one for a constant of 1 in each mode, which stands for the stations'
lasting levels. The way back repeats the filter from √T checkpoints, so no array is as large as T M².
"""

from collections.abc import Iterator
from math import isqrt
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.blas import dgemm, sgemm
from scipy.linalg.lapack import dtrtri

from sensorsite.core.arrays import Floats


def _add_product(total: Floats, left: Floats, right: Floats, sign: float = 1.0) -> None:
    """Add sign · leftᵀ right to a C-contiguous `total` in place, which spares a pass over it."""
    gemm = dgemm if total.dtype == np.float64 else sgemm
    gemm(sign, right.T, left.T, 1.0, total.T, trans_b=True, overwrite_c=True)


class _Removal(NamedTuple):
    """A, B and ν at one time, and the log determinant of L Lᵀ."""

    rows: Floats
    gain: Floats
    innovation: Floats
    log_determinant: float


class Smoother:
    """The modes of (times, stations) `values` with gaps. `keep` is the correlation from each time to the next.

    `covariance` is the varying part's between the stations, and `noise` each one's standard deviation. A vector at the
    stations is `to_stations` times its modes.
    """

    def __init__(self, values: Floats, keep: Floats, covariance: Floats, noise: Floats) -> None:
        strength, self._axes = np.linalg.eigh(covariance / np.outer(noise, noise))
        self.to_stations, self.to_modes = noise[:, None] * self._axes, self._axes.T / noise
        self._missing = np.isnan(values)
        self.filled = np.nan_to_num(values) @ self.to_modes.T
        self._solve_complete(np.append(keep, 0)[:, None], np.maximum(strength, 0))

    def _solve_complete(self, keep: Floats, strength: Floats) -> None:
        """Find s, φ and e by a scalar filter and smoother for each mode, as if no reading were missing."""
        times, m = self.filled.shape
        fresh, variance, mean = 1 - keep**2, np.empty((times, m)), np.empty((times, 2, m))
        ahead, expected, columns = strength, np.zeros((2, m)), np.ones((2, m))
        for t in range(times):
            variance[t], columns[0] = ahead / (ahead + 1), self.filled[t]
            mean[t] = expected + variance[t] * (columns - expected)
            ahead, expected = keep[t] ** 2 * variance[t] + fresh[t] * strength, keep[t] * mean[t]
        self._log_determinant = float(np.log1p(strength).sum())
        ahead = keep**2 * variance + fresh * strength
        self._log_determinant += float(np.log1p(ahead[:-1]).sum())
        back = np.divide(keep * variance, ahead, out=np.zeros_like(ahead), where=ahead > 0)
        variance *= 1 - back * keep
        for t in reversed(range(times - 1)):
            mean[t] += back[t] * (mean[t + 1] - keep[t] * mean[t])
            variance[t] += back[t] ** 2 * variance[t + 1]
        back[:-1] *= np.divide(variance[1:], variance[:-1], out=ahead[1:], where=variance[:-1] > 0)
        mean[:, 0], mean[:, 1] = self.filled - mean[:, 0], 1 - mean[:, 1]
        self._variance, self._step, self._residual = variance, back, mean

    def _start(self) -> tuple[Floats, Floats]:
        m = len(self._axes)
        return np.zeros((m, m)), np.zeros((m, m + 1))

    def _advance(self, t: int, spread: Floats, change: Floats) -> _Removal | None:
        """Take back the filled readings of time t, and move S and X on to the next time in place."""
        rows, removal, step = self._axes[self._missing[t]], None, self._step[t]
        if len(rows):
            across = rows @ spread + rows * self._variance[t]
            root = np.linalg.cholesky(np.eye(len(rows)) - across @ rows.T)
            inverse = dtrtri(root, lower=True)[0]
            rows, gain = inverse @ rows, inverse @ across
            innovation = -rows @ change
            innovation[:, 0] += rows @ self._residual[t, 0]
            innovation[:, 1:] += rows * self._residual[t, 1]
            removal = _Removal(rows, gain, innovation, 2 * np.log(root.diagonal()).sum())
            _add_product(spread, gain, gain)
            _add_product(change, gain, innovation, -1.0)
        spread *= step
        spread *= step[:, None]
        change *= step[:, None]
        return removal

    def gram(self) -> tuple[Floats, float]:
        """Give cᵀΣ⁻¹c for the columns c, and log det Σ, where Σ is the readings' covariance in units of the noise."""
        (own, constant), state = self._residual.swapaxes(0, 1), self._start()
        gram = np.diag(np.append(np.vdot(self.filled, own), constant.sum(axis=0)))
        gram[0, 1:] = gram[1:, 0] = own.sum(axis=0)
        log_determinant = self._log_determinant
        for t in range(len(own)):
            if removal := self._advance(t, *state):
                _add_product(gram, removal.innovation, removal.innovation, -1.0)
                log_determinant += removal.log_determinant
        return gram, log_determinant

    def backward(self, dtype: Any) -> Iterator[tuple[int, Floats, Floats]]:
        """Yield each time from the last, with its residual (M, 1 + M) and its covariance (M, M), for use at once.

        The filter subtracts numbers that are nearly equal, so it runs in double precision. The rest is of `dtype`.
        """
        times, m = self.filled.shape
        length, state = isqrt(times), self._start()
        checkpoints = []
        for first in range(0, times, length):
            checkpoints.append((first, state[0].copy(), state[1].copy()))
            for t in range(first, first + length if first + length < times else first):
                self._advance(t, *state)

        information, pull, diagonal = np.zeros((m, m), dtype), np.zeros((m, m + 1), dtype), np.arange(m)
        variances, residuals = np.empty((length, m, m), dtype), np.empty((length, m, m + 1), dtype)
        while checkpoints:
            first, spread, change = checkpoints.pop()
            span, removals = range(first, min(first + length, times)), []
            for t, variance, residual in zip(span, variances, residuals, strict=False):
                variance[:], residual[:] = spread, change
                residual *= -1
                variance[diagonal, diagonal] += self._variance[t]
                residual[:, 0] += self._residual[t, 0]
                residual[diagonal, diagonal + 1] += self._residual[t, 1]
                removals.append(self._advance(t, spread, change))
            for t in reversed(span):
                self._retreat(t, removals.pop(), information, pull)
                variance, residual = variances[t - first], residuals[t - first]
                residual -= variance @ pull
                variance += variance @ information @ variance
                yield t, residual, variance

    def _retreat(self, t: int, removal: _Removal | None, information: Floats, pull: Floats) -> None:
        """Move N and r back to time t in place."""
        step = self._step[t].astype(pull.dtype)
        information *= step
        information *= step[:, None]
        pull *= step[:, None]
        if removal:
            rows, gain, innovation = (part.astype(pull.dtype, copy=False) for part in removal[:3])
            _add_product(pull, rows, gain @ pull - innovation)
            # N = N′ + AᵀH + HᵀA, with H = B N′ + ½ (I + B N′Bᵀ) A
            half = gain @ information
            half += (rows + half @ gain.T @ rows) / 2
            _add_product(information, np.vstack([rows, half]), np.vstack([half, rows]))
