"""Kalman smoothing in NumPy, for maps: jobs that only apply a fitted model need no JAX.

The unknowns are M independent copies v_t of the temporal process. Evidence enters in information form,
exp(pᵀv − vᵀGv / 2), so a missing reading is simply a zero.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.paper.inference.coupled import smooth_coupled
from sensorsite.models.paper.temporal import StateSpace

Smoothed = tuple[Floats, Callable[[], Floats]]
"""Means (T, M), and a function that gives the covariances (T, M, M), which many maps never need."""


class ModeSmoother:
    """Smooths independent series, each with one precision at all times. Means and variances are (T, M).

    It is the recursion of `coupled.py` with a diagonal G, which costs O(T d⁴ M) in place of O(T d² M³). The gains
    depend on no reading, and the means and the variances each need only them.
    """

    def __init__(self, system: StateSpace, step: Ints, precision: Floats) -> None:
        self._output, self._precision = system.output, precision
        self._transitions = [system.transitions[index] for index in step]
        # With the modes on the last axis, one small matrix product moves all covariances at once.
        paired = [np.kron(a, a) for a in system.transitions]
        self._paired = [paired[index] for index in step]
        h, modes = system.output, len(precision)
        self._gain, self._shrink = np.empty((len(step), len(h), modes)), np.empty((len(step), modes))
        explained = np.zeros((len(h) ** 2, modes))
        for t, moves in enumerate(self._paired):
            k = h[:, None] - (h @ explained.reshape(len(h), -1)).reshape(-1, modes)
            shrink = self._shrink[t] = 1 / (1 + precision * (h @ k))
            gain = self._gain[t] = k * shrink
            explained = moves @ (explained + (k[:, None] * (gain * precision)).reshape(-1, modes))

    def means(self, information: Floats) -> Floats:
        h, precision = self._output, self._precision
        state, (predicted, innovation, correction) = np.zeros(self._gain.shape[1:]), np.empty((3, *information.shape))
        for t, transition in enumerate(self._transitions):
            predicted[t] = h @ state
            innovation[t] = information[t] - precision * predicted[t]
            state = transition @ (state + self._gain[t] * innovation[t])
        r, surprise = np.zeros_like(state), innovation * self._shrink
        for t in reversed(range(len(information))):
            r = self._transitions[t].T @ r
            correction[t] = (self._gain[t] * r).sum(axis=0)
            r += h[:, None] * (surprise[t] - precision * correction[t])
        return predicted + h @ self._gain * innovation + correction

    def variances(self) -> Floats:
        h, precision, (times, size, modes) = self._output, self._precision, self._gain.shape
        variance, n = h @ self._gain, np.zeros((size * size, modes))
        # These take a vector u to h uᵀ + u hᵀ, and a number to its multiple of h hᵀ.
        crossed, squared = np.kron(h[:, None], np.eye(size)) + np.kron(np.eye(size), h[:, None]), np.kron(h, h)[:, None]
        for t in reversed(range(times)):
            n, k = self._paired[t].T @ n, self._gain[t]
            nk = (n.reshape(size, size, modes) * k).sum(axis=1)
            knk = (k * nk).sum(axis=0)
            variance[t] -= knk
            n += precision * (squared * (self._shrink[t] + precision * knk) - crossed @ nk)
        return variance


def _split(system: StateSpace, step: Ints, precision: Floats) -> tuple[ModeSmoother, Floats]:
    """One precision (M, M) for all times splits into independent modes, which are the columns of the matrix."""
    eigenvalues, modes = np.linalg.eigh(precision)
    return ModeSmoother(system, step, np.maximum(eigenvalues, 0)), modes


def mean_covariance(system: StateSpace, step: Ints, precision: Floats) -> Floats:
    """The posterior covariance (M, M), averaged over the times, under one precision for all of them."""
    smoother, modes = _split(system, step, precision)
    return (modes * smoother.variances().mean(axis=0)) @ modes.T


def smooth(system: StateSpace, step: Ints, precision: Floats, information: Floats) -> Smoothed:
    """`precision` is (T, M, M), or (M, M) if it is the same at all times."""
    if precision.ndim == 3:
        mean, covariance = smooth_coupled(system, step, precision, information)[:2]
        return mean, lambda: covariance
    smoother, modes = _split(system, step, precision)
    mean = smoother.means(information @ modes) @ modes.T
    return mean, cache(lambda: (modes * smoother.variances()[:, None, :]) @ modes.T)
