"""The per-cell mean and the anomalies' covariance, shrunk toward a smooth kernel, as a factor."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from sensorsite.arrays import Floats


def matern32(a: Floats, b: Floats) -> Floats:
    r = np.sqrt(3 * ((a[:, None] - b[None]) ** 2).sum(axis=-1))
    return (1 + r) * np.exp(-r)


@dataclass(frozen=True, eq=False)
class EmpiricalGP:
    """The covariance is `factor @ factor.T` plus `nugget` on the diagonal."""

    mean: Floats
    factor: Floats
    nugget: Floats
    xy: Floats

    @classmethod
    def fit(
        cls, values: Floats, hours: Floats, xy: Floats, *, weights: Floats | None = None, cross_validate: bool = True
    ) -> Self:
        seen = np.isfinite(values)
        count = seen.sum(axis=0)
        mean = np.where(count > 0, np.nansum(values, axis=0) / np.maximum(count, 1), np.nanmean(values))
        anomalies = np.where(seen, values - mean, 0.0) / np.sqrt(len(values))
        spread = np.linalg.norm(anomalies - anomalies.mean(axis=1, keepdims=True), axis=0)
        _, strength, patterns = np.linalg.svd(anomalies, full_matrices=False)
        scaled = xy / xy.std()
        knots = scaled[:: max(1, len(xy) // 100)]
        root = np.linalg.cholesky(matern32(knots, knots) + 1e-8 * np.eye(len(knots)))
        smooth = np.linalg.solve(root, matern32(knots, scaled)).T * spread[:, None] * np.sqrt(0.1)
        factor = np.hstack([(patterns.T * strength)[:, :100], smooth])
        return cls(mean, factor, np.full(len(xy), 0.01 * np.mean(spread**2) + 1e-12), xy)

    def to_arrays(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        return cls(**{f.name: arrays[f.name] for f in fields(cls)})
