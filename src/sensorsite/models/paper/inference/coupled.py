"""The Kalman smoother for M series whose evidence couples them differently at each time.

Training runs it in JAX, with its gradient, and maps run it in NumPy: `xp` is `numpy` or `jax.numpy`.

The state x stacks M copies of the temporal state, D = dM numbers, and is stationary with covariance I. The series are
v = Hx with H = hᵀ ⊗ I, and the evidence at a time is exp(pᵀv − vᵀGv / 2), where G may be singular or indefinite.
With the state's mean m, and X = I − P for the part of its covariance P that the evidence has explained:

    update    S = (I + G H P Hᵀ)⁻¹,   K = P Hᵀ S,   m ← m + K (p − G H m),   X ← X + K G H P
    predict   m ← A m,   X ← A X Aᵀ

The backward pass carries r and −N, the gradient and the Hessian of the later evidence's logarithm in m. The smoothed
series then have the mean H m + Kᵀ r and the covariance H K − Kᵀ N K.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from sensorsite.models.paper.temporal import StateSpace


class Smoothed(NamedTuple):
    """The series' `mean` (T, M) and `covariance` (T, M, M) given all the evidence.

    `predicted` and `filtered` are their covariances given the evidence before each time, and up to it. If asked for,
    `in_transition` (T, d, d) and `in_output` (T, d) are each time's share in the gradient of `log_evidence`.
    """

    mean: Any
    covariance: Any
    log_evidence: Any
    predicted: Any
    filtered: Any
    in_transition: Any = None
    in_output: Any = None


def _loop(step: Callable[..., Any], carry: Any, inputs: tuple[Any, ...], reverse: bool = False) -> tuple[Any, Any]:
    """`jax.lax.scan` for NumPy arrays."""
    times, outputs = len(inputs[0]), list[Any]()
    for t in reversed(range(times)) if reverse else range(times):
        carry, results = step(carry, tuple(series[t] for series in inputs))
        outputs = outputs or [np.empty((times, *np.shape(result))) for result in results]
        for output, result in zip(outputs, results, strict=True):
            output[t] = result
    return carry, tuple(outputs)


def _move(a: Any, x: Any) -> Any:
    """(a ⊗ I) x."""
    return (a @ x.reshape(len(a), -1)).reshape(x.shape)


def _observe(h: Any, x: Any) -> Any:
    """(hᵀ ⊗ I) x. NumPy is quickest with one product, and XLA with a sum that it can fuse."""
    parts = x.reshape(len(h), -1)
    total = (
        h @ parts if isinstance(x, np.ndarray) else sum(weight * part for weight, part in zip(h, parts, strict=True))
    )
    return total.reshape(-1, *x.shape[1:])  # type: ignore[union-attr]


def _spread(h: Any, x: Any) -> Any:
    """(h ⊗ I) x."""
    return (h[:, None] * x.ravel()).reshape(-1, *x.shape[1:])


def smooth_coupled(
    system: StateSpace,
    step: Any,
    precision: Any,
    information: Any,
    *,
    xp: ModuleType = np,
    scan: Callable[..., Any] = _loop,
    with_gradient: bool = False,
) -> Smoothed:
    """One pass forward and one back, in O(T d² M³). `precision` is G, (T, M, M), and `information` is p, (T, M)."""
    transitions, h = system
    d, m = len(h), information.shape[1]
    eye = np.eye(m)
    prior = _spread(h, xp.asarray(eye))

    def forward(carry: tuple[Any, Any], inputs: tuple[Any, ...]) -> tuple[Any, Any]:
        (state, explained), (gap, g, p) = carry, inputs
        cross = prior - _observe(h, explained).T  # P Hᵀ
        mean, covariance = _observe(h, state), _observe(h, cross)
        # The determinant is taken here because a batch of them can deadlock JAX (see `runtime.for_each_matrix`).
        spread = eye + g @ covariance
        shrink, log_spread = xp.linalg.inv(spread), xp.linalg.slogdet(spread)[1]
        innovation, gain = p - g @ mean, cross @ shrink
        state, explained = state + gain @ innovation, explained + (gain @ g) @ cross.T
        explained, a = (explained + explained.T) / 2, transitions[gap]
        # X takes d² times the memory of the rest, and only the gradient needs it again.
        kept = (state, gain, shrink, innovation, *([explained] if with_gradient else []))
        results = (log_spread, mean, covariance, _observe(h, gain), *kept)
        return (_move(a, state), _move(a, _move(a, explained).T)), results

    def backward(carry: tuple[Any, Any], inputs: tuple[Any, ...]) -> tuple[Any, Any]:
        (later_r, later_n), (gap, g, state, gain, shrink, innovation, *explained) = carry, inputs
        a = transitions[gap].T
        half_moved = _move(a, later_n).T
        r, n = _move(a, later_r), _move(a, half_moved)
        n_gain, correction = n @ gain, r @ gain
        removed, residual = gain.T @ n_gain, shrink @ innovation - g @ correction  # residual = p − G E[v]
        results = [_observe(h, state) + correction, removed]
        for x in explained:
            shifted = state - x @ r
            in_transition = later_r.reshape(d, m) @ shifted.reshape(d, m).T
            in_transition += half_moved.reshape(d, -1) @ x.reshape(d, -1).T
            cross = (gain - n_gain + x @ n_gain).reshape(d, m, m)
            results += [in_transition, (shifted + r).reshape(d, m) @ residual - xp.sum(cross * g, axis=(1, 2))]
        # N is symmetric, so half of it is formed and added to its transpose.
        half = n / 2 + _spread(h, (_spread(h, (shrink + g @ removed) @ g) / 2 - n_gain @ g).T)
        return (r + _spread(h, residual), half + half.T), tuple(results)

    start = xp.zeros(d * m), xp.zeros((d * m, d * m))
    _, (log_spreads, forecast, predicted, filtered, *kept) = scan(forward, start, (step, precision, information))
    _, (mean, removed, *gradient) = scan(backward, start, (step, precision, *kept), reverse=True)
    innovations = kept[3]
    log_evidence = 0.5 * (
        xp.sum(forecast * (information + innovations))
        + xp.sum(innovations[:, :, None] * filtered * innovations[:, None, :])
        - xp.sum(log_spreads)
    )
    return Smoothed(mean, filtered - removed, log_evidence, predicted, filtered, *gradient)
