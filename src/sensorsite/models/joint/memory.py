"""The correlation ρ of a map's varying error in time, as the stations' own leave-one-out errors show it.

    ρ(τ) = Σ_k w_k exp(−|τ| / d_k) cos(2π n_k τ / 24 h),    w_k ≥ 0,    Σ_k w_k = 1

The terms fade over hours to weeks, or never. Some turn with the day, since a place errs alike on each night.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sensorsite.core.arrays import Floats

DURATIONS = np.array([1e-3, 2.0, 8.0, 48.0, 500.0, np.inf, 48.0, 500.0, np.inf, 500.0])
CYCLES_A_DAY = np.array([0, 0, 0, 0, 0, 0, 1, 1, 1, 2])
USUAL = np.array([0.15, 0.3, 0.25, 0.1, 0.0, 0.05, 0.05, 0.1, 0.0, 0.0])
USUAL_STATIONS = 1.0
"""Without any station the weights are `USUAL`. They count as this many stations."""
UNSEEN = np.array([0, 0, 0, 0, 0, 0.08, 0, 0, 0.04, 0])
"""What lasts in whole districts as the season changes, and so hardly shows between stations."""
NEGLIGIBLE = 0.005


def _terms(lags: Floats) -> Floats:
    return np.exp(-np.abs(lags)[..., None] / DURATIONS) * np.cos(2 * np.pi * CYCLES_A_DAY * lags[..., None] / 24)


def _autocorrelation(errors: Floats, steps: np.ndarray) -> tuple[Floats, Floats]:
    """Give the mean product of the errors at each lag, over that at lag 0, and the number of pairs."""
    size, sums = 1 << int(2 * steps[-1] + 1).bit_length(), []
    for series in (np.nan_to_num(errors), np.isfinite(errors)):
        power = np.zeros(size // 2 + 1)
        for own in series.T:
            power += np.abs(np.fft.rfft(np.bincount(steps, own, size))) ** 2
        sums.append(np.fft.irfft(power)[: steps[-1] + 1])
    products = sums[0] / np.maximum(pairs := sums[1].round(), 1)
    return products / products[0], np.maximum(pairs, 0)


@dataclass(frozen=True, eq=False)
class Memory:
    weights: Floats

    @classmethod
    def fit(cls, hours: Floats, errors: Floats, *, centred: bool) -> Self:
        """Fit (times, stations) errors with gaps. They are `centred` first if their means are another part's."""
        from scipy.optimize import nnls

        errors = errors[:, np.isfinite(errors).sum(axis=0) > 2]
        errors = errors - centred * np.nanmean(errors, axis=0) if errors.size else errors
        errors = errors[:, np.nansum(errors**2, axis=0) > 0]
        if not errors.size:
            return cls(USUAL)
        step = float(np.median(np.diff(hours)))
        steps = np.round((hours - hours[0]) / step).astype(np.intp)
        found, pairs = _autocorrelation(errors / np.sqrt(np.nanmean(errors**2, axis=0)), steps)
        # Each doubling of the lag counts about alike, and lag 0 fixes the sum.
        weight = np.sqrt(pairs / pairs[0] / np.maximum(np.arange(len(pairs)), 0.01))
        fitted = nnls(weight[:, None] * _terms(step * np.arange(len(pairs), dtype=float)), weight * found)[0]
        blended = errors.shape[1] * fitted / fitted.sum() + USUAL_STATIONS * USUAL
        blended += (not centred) * blended.sum() * UNSEEN / (1 - UNSEEN.sum())
        blended[blended < NEGLIGIBLE * blended.sum()] = 0
        return cls(blended / blended.sum())

    @classmethod
    def fading(cls) -> Self:
        """Give the memory of a filled-in reading's error, which is that of the weather alone."""
        return cls(np.where(np.isin(DURATIONS, (2.0, 8.0)), 0.5, 0.0))

    def correlation(self, lags: Floats) -> Floats:
        return _terms(lags) @ self.weights

    def draw(self, hours: Floats, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Draw independent series of variance 1, as (times, *shape). Each term's amplitudes are autoregressions."""
        used = np.flatnonzero(self.weights)
        turning = used[CYCLES_A_DAY[used] > 0]
        terms, phases = np.append(used, turning), np.repeat([0, np.pi / 2], [len(used), len(turning)])
        loadings = self.weights[terms] ** 0.5 * np.cos(
            2 * np.pi * np.outer(hours % 24, CYCLES_A_DAY[terms]) / 24 - phases
        )
        keep = np.exp(-np.diff(hours, prepend=hours[0])[:, None] / DURATIONS[terms])[..., None]
        state, series = rng.standard_normal((len(terms), int(np.prod(shape)))), np.empty((len(hours), *shape))
        for t, (kept, fresh) in enumerate(zip(keep, np.sqrt(1 - keep**2), strict=True)):
            state = kept * state + fresh * rng.standard_normal(state.shape, np.float32)
            series[t] = (loadings[t] @ state).reshape(shape)
        return series
