"""Kalman smoothing in NumPy, for maps: jobs that only apply a fitted model need no JAX.

The unknowns are M independent copies v_t of the temporal process. Evidence enters in information form,
exp(pᵀv − vᵀGv / 2), so a missing reading is simply a zero.
"""

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.paper.temporal import StateSpace


def smooth_modes(system: StateSpace, step: Ints, precision: Floats, information: Floats) -> tuple[Floats, Floats]:
    """Means and variances, (T, M), of independent series, each with one precision at all times."""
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


def smooth_coupled(system: StateSpace, step: Ints, precision: Floats, information: Floats) -> tuple[Floats, Floats]:
    """Means (T, M) and covariances (T, M, M) where the precision, (T, M, M), changes with time."""
    (times, m), size = information.shape, len(system.output)
    observe = np.kron(system.output, np.eye(m))

    def move(a: Floats, x: Floats) -> Floats:
        """(a ⊗ I) x."""
        return (a @ x.reshape(size, -1)).reshape(x.shape)

    state, explained = np.zeros(size * m), np.zeros((size * m, size * m))
    gain, weight = np.empty((times, size * m, m)), np.empty((times, m, m))
    mean, surprise = np.empty((2, times, m))
    for t in range(times):
        k = observe.T - explained @ observe.T
        shrink = np.linalg.inv(np.eye(m) + precision[t] @ (observe @ k))
        surprise[t] = shrink @ (information[t] - precision[t] @ (observe @ state))
        state = state + k @ surprise[t]
        mean[t], gain[t], weight[t] = observe @ state, k @ shrink, shrink @ precision[t]
        a = system.transitions[step[t]]
        explained = move(a, move(a, explained + k @ weight[t] @ k.T).T)
        state, explained = move(a, state), (explained + explained.T) / 2

    covariance = observe @ gain
    r, n = np.zeros(size * m), np.zeros((size * m, size * m))
    for t in reversed(range(times)):
        a, k, g = system.transitions[step[t]].T, gain[t], precision[t]
        r, n = move(a, r), move(a, move(a, n).T)
        nk = n @ k
        knk = k.T @ nk
        mean[t] += k.T @ r
        covariance[t] -= knk
        r = r + observe.T @ (surprise[t] - g @ (k.T @ r))
        half = (observe.T @ (weight[t] + g @ knk @ g) / 2 - nk @ g) @ observe + n / 2
        n = half + half.T
    return mean, covariance


def smooth(system: StateSpace, step: Ints, precision: Floats, information: Floats) -> tuple[Floats, Floats]:
    """Means (T, M) and covariances (T, M, M). One precision (M, M) for all times splits into independent modes."""
    if precision.ndim == 3:
        return smooth_coupled(system, step, precision, information)
    eigenvalues, modes = np.linalg.eigh(precision)
    mean, variance = smooth_modes(system, step, np.maximum(eigenvalues, 0), information @ modes)
    return mean @ modes.T, (modes * variance[:, None, :]) @ modes.T
