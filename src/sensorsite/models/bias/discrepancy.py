"""A simulator's error where it is seen directly (Kennedy and O'Hagan, 2001), for `sensorsite bias`:

    simulation − reading = b(x) + v(x, t) + noise

The varying part v shows itself anew at every time, so its hyperparameters are fitted. The lasting part b is inferred
by `error/lasting.py`, here under a vague prior.

Separability makes v(x, t) some weights w(x) times v at the stations, plus a part that no station sees. Given b at the
stations, b + v there has the covariance C_t, and its mean moves by E_t times b. With Λ for the covariance of that b:

    Var(b(x) + v(x, t)) = Var(b(x) − wᵀb) + the unseen part + wᵀ(C_t + E_t Λ E_tᵀ) w + 2 wᵀE_t Cov(b, b(x) − wᵀb)
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np
from scipy.linalg.blas import get_blas_funcs

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.progress import tracked
from sensorsite.models.bias.varying import Errors, Levels, Varying
from sensorsite.models.error.lasting import Lasting, LastingPrior, Matern, Mixture, Points
from sensorsite.models.predictive import Normal

LENGTHS = np.geomspace(0.05, 4, 10)
"""In units of the domain's spread. Each is as likely as another beforehand, and so is each of `LOCAL_SHARES`."""
LOCAL_SHARES = (0.0, 0.05, 0.3)
STD_STEP = 1.2
"""The ratio of one standard deviation on the grid to the one before."""
VAGUE = 30.0
"""The prior standard deviation of the domain's mean bias, over the spread of the stations' levels."""
DOUBLE_STATIONS, SINGLE_RANGE = 64, 120.0
"""With more stations the products of each time are in single precision, which is twice as quick. Its rounding grows
as the square of the varying part's ratio to the noise, so that ratio must be within this range."""
AHEAD_VALUES = 2**25
"""A pass over the times finds the variance at about this many times x points."""


def _vague_prior(levels: Levels, spread_km: float) -> LastingPrior:
    """Uniform in the log of the standard deviation, down to sizes that the record cannot tell from zero."""
    resolution = float(np.sqrt(np.median(1 / np.diag(np.linalg.inv(levels.covariance)))))
    size = max(float(levels.mean.std()), resolution)
    stds = np.exp(np.arange(np.log(resolution / 10), np.log(20 * size), np.log(STD_STEP)))
    shapes = [Matern(*shape) for shape in product(LENGTHS * spread_km, LOCAL_SHARES)]
    return LastingPrior(
        float(levels.mean.mean()), (VAGUE * size) ** 2, shapes, stds, np.log(stds / (stds + resolution))
    )


@dataclass(frozen=True, eq=False)
class Discrepancy:
    """The posterior of the simulator's error, given the `errors` at the stations."""

    errors: Errors
    lasting: Lasting
    varying: Varying

    @classmethod
    def fit(cls, errors: Errors, spread_km: float, smallest: float) -> Self:
        """`spread_km` is the domain's size, and `smallest` an error too small to matter. Each station needs a value."""
        varying = Varying.fit(errors, spread_km, smallest)
        levels = varying.levels(errors)
        return cls.given(errors, varying, levels, _vague_prior(levels, spread_km))

    @classmethod
    def given(cls, errors: Errors, varying: Varying, levels: Levels, prior: LastingPrior) -> Self:
        mixture = Mixture(Points.with_constant(errors.xy), levels.mean, levels.covariance, prior)
        return cls(errors, Lasting.of(mixture), varying)

    def at(self, xy: Floats) -> tuple[Normal, Normal]:
        """Give b at N points, (N,), and b + v, (T, N). They are mixtures of normals; these are their moments."""
        return Mapped(self, xy)(np.arange(len(xy)))


class Mapped:
    """A `Discrepancy` at the points `xy`, for callers who take them a block at a time.

    Each pass over the times is costly, so it also serves the points that follow the block.
    """

    def __init__(self, discrepancy: Discrepancy, xy: Floats) -> None:
        self._discrepancy, self._xy, (times, stations) = discrepancy, xy, discrepancy.errors.values.shape
        self._ahead = max(1, AHEAD_VALUES // max(times, 8 * stations))
        self._prepare(np.arange(min(len(xy), self._ahead)))

    def __call__(self, points: Ints) -> tuple[Normal, Normal]:
        """Give what `Discrepancy.at` does, for the points of these numbers."""
        if not np.isin(points, self._ready).all():
            self._prepare(np.union1d(points, np.arange(len(self._xy))[points.min() :][: self._ahead]))
        columns = np.searchsorted(self._ready, points)
        lasting = Normal(self._lasting.mean[columns], self._lasting.std[columns])
        mean, variance = self._at_stations @ self._weights[:, columns], self._steady[columns] + self._varied[:, columns]
        mean += lasting.mean
        return lasting, Normal(mean, np.sqrt(np.maximum(variance, 0, out=variance), out=variance))

    def _prepare(self, points: Ints) -> None:
        lasting, varying, stations = self._discrepancy.lasting, self._discrepancy.varying, self._discrepancy.errors.xy
        mean, variance, cross = lasting.moments(Points.with_constant(self._xy[points]))
        k = varying.covariance(stations, self._xy[points])
        w: Any = np.linalg.solve(varying.covariance(stations, stations), k)
        rest = cross - lasting.covariance @ w
        self._steady = variance + varying.std**2 - (w * (k + cross + rest)).sum(axis=0)
        self._ready, self._lasting, self._weights = points, Normal(mean, np.sqrt(variance)), w
        self._at_stations, self._varied = self._pass(w, rest)

    def _pass(self, w: Floats, rest: Floats) -> tuple[Floats, Floats]:
        """Give the mean of v at the stations, (T, M), and the terms of the variance that change with time, (T, N)."""
        errors, lasting, varying = self._discrepancy.errors, self._discrepancy.lasting, self._discrepancy.varying
        smoother = varying.smoother(replace(errors, values=errors.values - lasting.at_stations))
        single = len(w) > DOUBLE_STATIONS and varying.std < SINGLE_RANGE * np.hypot(varying.noise, errors.rating.min())
        dtype = np.float32 if single else np.float64
        weights, rest = (smoother.to_stations.T @ w).astype(dtype), (smoother.to_modes @ rest).astype(dtype)
        doubt = (smoother.to_modes @ lasting.covariance @ smoother.to_modes.T).astype(dtype)
        trmm, gemm = get_blas_funcs(("trmm", "gemm"), dtype=dtype)
        mean, varied = smoother.filled.copy(), np.empty((len(errors.values), w.shape[1]), dtype)
        product = np.empty_like(weights)
        for t, residual, covariance in tracked(smoother.backward(dtype), len(mean), "Following the bias in time"):
            mean[t] -= residual[:, 0]
            response = np.ascontiguousarray(residual[:, 1:])
            covariance += response @ doubt @ response.T
            # A symmetric form needs only one triangle. The products are transposed, as BLAS works by columns.
            covariance.flat[:: len(w) + 1] /= 2
            product[:] = weights
            half = trmm(2.0, covariance.T, product.T, side=1, overwrite_b=True)
            whole = gemm(2.0, rest.T, response.T, 1.0, half, overwrite_c=True)
            np.einsum("mn,mn->n", weights, whole.T, out=varied[t])
        return mean @ smoother.to_stations.T, varied
