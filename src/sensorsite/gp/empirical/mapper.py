"""Maps from one network's readings, with intervals scaled to its cross-validated errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sensorsite.arrays import Floats, Ints
from sensorsite.gp.empirical.model import EmpiricalGP
from sensorsite.gp.mapping import Posterior, Sensors
from sensorsite.gp.predictive import Normal


@dataclass(frozen=True, eq=False)
class EmpiricalMapper:
    gp: EmpiricalGP
    scale: Floats
    expected_rmse: float

    @classmethod
    def fit(
        cls, gp: EmpiricalGP, values: Floats, hours: Floats, sensors: Sensors, *, weights: Floats | None = None
    ) -> Self:
        squared, variance = np.empty_like(values), np.empty_like(values)
        for held in np.array_split(np.arange(len(hours)), min(4, len(hours))):
            rest = EmpiricalGP.fit(np.delete(values, held, axis=0), np.delete(hours, held), gp.xy)
            raw = cls(rest, np.ones(len(gp.xy)), np.nan)
            guess = raw.condition(sensors, hours[held], values[held][:, sensors.cell])(slice(None))
            squared[held], variance[held] = (guess.mean - values[held]) ** 2, guess.std**2
        seen = np.isfinite(squared)
        scale = np.sqrt((np.nansum(squared / variance, axis=0) + 1) / (seen.sum(axis=0) + 1))
        weight = seen * (1.0 if weights is None else weights)
        return cls(gp, scale, float(np.sqrt(np.nansum(squared * weight) / weight.sum())))

    def condition(self, sensors: Sensors, hours: Floats, readings: Floats) -> Posterior:
        gp = self.gp
        patterns, which = np.unique(np.isfinite(readings), axis=0, return_inverse=True)
        rows = gp.factor[sensors.cell]
        covariance = rows @ rows.T + np.diag(gp.nugget[sensors.cell] + sensors.noise**2)

        def posterior(cells: slice | Ints) -> Normal:
            cross = rows @ gp.factor[cells].T
            mean, variance = np.empty((2, len(hours), cross.shape[1]))
            prior = (gp.factor[cells] ** 2).sum(axis=1) + gp.nugget[cells]
            for k, seen in enumerate(patterns):
                gain = np.linalg.solve(covariance[np.ix_(seen, seen)], cross[seen])
                mean[which == k] = gp.mean[cells] + (readings[which == k] - gp.mean[sensors.cell])[:, seen] @ gain
                variance[which == k] = prior - (gain * cross[seen]).sum(axis=0)
            return Normal(mean, np.sqrt(variance) * self.scale[cells])

        return posterior

    def to_arrays(self) -> dict[str, Any]:
        return {"scale": self.scale, "expected_rmse": self.expected_rmse}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], gp: EmpiricalGP) -> Self:
        return cls(gp, arrays["scale"], float(arrays["expected_rmse"]))


def held_out_error(
    gp: EmpiricalGP, values: Floats, hours: Floats, sensors: Sensors, *, weights: Floats | None = None
) -> float:
    """A network's RMSE by blocked cross-validation inside the training period."""
    return EmpiricalMapper.fit(gp, values, hours, sensors, weights=weights).expected_rmse
