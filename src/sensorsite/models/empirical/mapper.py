"""Maps from one network's readings, with intervals fitted to its cross-validated errors."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.errors import SensorsiteError
from sensorsite.models.empirical.calibration import Calibration, IntervalSettings, calibrate, variance_inflation
from sensorsite.models.empirical.checks import check_sensors, checked_series, checked_weights
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.empirical.regression import Estimate
from sensorsite.models.interface import Posterior, Sensors
from sensorsite.models.joint.parts import JointErrors, Part
from sensorsite.models.predictive import StudentT


@dataclass(frozen=True, eq=False)
class EmpiricalMapper:
    """Only the calibration belongs to the planned network: the map's mean suits whichever sensors report."""

    gp: EmpiricalGP
    calibration: Calibration
    intervals: IntervalSettings = field(default_factory=IntervalSettings)
    """Only benchmarks/terms.py changes these, so they are not stored."""
    unseen_rmse: float = np.nan
    """`expected_rmse` in the cells without a sensor. A design records it; the model's own file does not."""

    @classmethod
    def fit(
        cls,
        gp: EmpiricalGP,
        values: Floats,
        hours: Floats,
        sensors: Sensors,
        *,
        weights: Floats | None = None,
        intervals: IntervalSettings | None = None,
    ) -> Self:
        """`values` and `hours` are those that `gp` was fitted on. `weights` enter `expected_rmse` alone."""
        n_cells = len(gp.record.xy)
        values, hours = checked_series(values, hours, n_cells, "training values")
        check_sensors(sensors, n_cells)
        if not np.isin(gp.record.hours, hours).all():
            raise SensorsiteError(
                "The empirical model was fitted on other times than these. Fit it again on this training period."
            )
        intervals = intervals or IntervalSettings()
        calibration, unseen_rmse = calibrate(gp, values, hours, sensors, checked_weights(weights, n_cells), intervals)
        return cls(gp, calibration, intervals, unseen_rmse)

    @property
    def expected_rmse(self) -> float:
        """The planned network's RMSE on held-out runs of the training period, its sensors' noise included."""
        return self.calibration.expected_rmse

    def condition(self, sensors: Sensors, hours: Floats, readings: Floats) -> Posterior:
        """Map from (times, sensors) readings, NaN where missing. `sensors` may differ from the planned network."""
        readings, hours = checked_series(readings, hours, len(sensors), "readings")
        check_sensors(sensors, len(self.gp.record.xy))
        if not len(hours):
            raise SensorsiteError("The readings hold no time. Give at least one.")
        return EmpiricalMap(self, Estimate(self.gp.prior, sensors, hours, readings))

    def to_arrays(self) -> dict[str, Any]:
        return asdict(self.calibration)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], gp: EmpiricalGP) -> Self:
        if len(arrays["scale"]) != len(gp.record.xy):
            raise SensorsiteError(
                "The network and the empirical model have different cells. Take both from the same design folder."
            )
        usual, freedom, expected = (arrays[name] for name in ("usual_surprise", "freedom", "expected_rmse"))
        return cls(gp, Calibration(arrays["scale"], arrays["recorded"], float(usual), int(freedom), float(expected)))


class EmpiricalMap:
    """The `Posterior` of some readings."""

    def __init__(self, mapper: EmpiricalMapper, estimate: Estimate) -> None:
        self._estimate, self._fitted = estimate, mapper.calibration
        self._factor = variance_inflation(estimate, self._fitted.usual_surprise, mapper.intervals)

    def __call__(self, cells: slice | Ints) -> StudentT:
        parts = self._estimate.variances(cells)
        variance = np.outer(self._factor, self._fitted.field_variance(parts, cells)) + parts.noise + parts.gaps
        return StudentT(self._estimate.mean(cells), np.sqrt(variance), self._fitted.freedom)

    @property
    def errors(self) -> JointErrors:
        """Give the errors the correlations that the record shows. What calibration adds has the smooth kernel's."""
        estimate, prior = self._estimate, self._estimate.prior
        recorded, noise = (Part.of_loadings(estimate.loadings, one) for one in estimate.residual_covariances)
        kernel = Part(lambda a, b: prior.parts(a, b)[1], lambda cells: prior.smooth_variance[cells])
        smooth = Part.missed(kernel, estimate.sensors.cell, estimate.gain)

        def calibrated(cells: Ints) -> Floats:
            return self._fitted.field_variance(estimate.variances(cells, gaps=False), cells)

        own = recorded.with_variance(lambda cells: np.minimum(recorded.variance(cells), calibrated(cells)))
        added = smooth.with_variance(lambda cells: np.maximum(calibrated(cells) - recorded.variance(cells), 0))
        return JointErrors(None, own.plus(added), noise, self._factor, estimate, self._fitted.freedom)
