"""Kalman smoothing in NumPy, for maps: jobs that only apply a fitted model need no JAX.

The unknowns are M independent copies v_t of the temporal process. Evidence enters in information form,
exp(pᵀv − vᵀGv / 2), so a missing reading is simply a zero.
"""

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.paper.inference.coupled import smooth_coupled
from sensorsite.models.paper.temporal import StateSpace


def smooth_modes(system: StateSpace, step: Ints, precision: Floats, information: Floats) -> tuple[Floats, Floats]:
    """Means and variances, (T, M), of independent series, each with one precision at all times.

    It is the recursion of `coupled.py` with a diagonal G, which costs O(T d⁴ M) in place of O(T d² M³).
    """
    h = system.output
    (times, modes), size = information.shape, len(h)
    # With the modes on the last axis, one small matrix product moves all covariances at once.
    paired = [np.kron(a, a) for a in system.transitions]
    state, explained = np.zeros((size, modes)), np.zeros((size * size, modes))
    gain, shrink = np.empty((times, size, modes)), np.empty((times, modes))
    mean, surprise = np.empty((2, times, modes))
    for t in range(times):
        k = h[:, None] - (h @ explained.reshape(size, -1)).reshape(size, modes)
        g = shrink[t] = 1 / (1 + precision * (h @ k))
        e = surprise[t] = (information[t] - precision * (h @ state)) * g
        state = state + k * e
        mean[t], gain[t] = h @ state, k * g
        state = system.transitions[step[t]] @ state
        explained = paired[step[t]] @ (explained + (k[:, None] * (gain[t] * precision)).reshape(-1, modes))

    variance = h @ gain
    r, n = np.zeros((size, modes)), np.zeros((size * size, modes))
    for t in reversed(range(times)):
        r, n, k = system.transitions[step[t]].T @ r, paired[step[t]].T @ n, gain[t]
        nk = (n.reshape(size, size, modes) * k).sum(axis=1)
        kr, knk = (k * r).sum(axis=0), (k * nk).sum(axis=0)
        mean[t] += kr
        variance[t] -= knk
        r = r + h[:, None] * (surprise[t] - precision * kr)
        half = h[:, None, None] * (precision * (h[:, None] * (shrink[t] + precision * knk) / 2 - nk))
        n = n + (half + half.swapaxes(0, 1)).reshape(-1, modes)
    return mean, variance


def smooth(system: StateSpace, step: Ints, precision: Floats, information: Floats) -> tuple[Floats, Floats]:
    """Means (T, M) and covariances (T, M, M). One precision (M, M) for all times splits into independent modes."""
    if precision.ndim == 3:
        return smooth_coupled(system, step, precision, information)[:2]
    eigenvalues, modes = np.linalg.eigh(precision)
    mean, variance = smooth_modes(system, step, np.maximum(eigenvalues, 0), information @ modes)
    return mean @ modes.T, (modes * variance[:, None, :]) @ modes.T
