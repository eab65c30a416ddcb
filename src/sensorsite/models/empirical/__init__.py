"""A Gaussian process whose mean and covariance are the simulation's own. docs/empirical.md has the method."""

from sensorsite.models.empirical.calibration import Forecaster
from sensorsite.models.empirical.mapper import EmpiricalMapper
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.interface import Sensors, Training

FORMAT = ("sensorsite empirical model", 1)
forecaster = Forecaster
load = EmpiricalMapper.from_arrays


def fit(training: Training, sensors: Sensors, basis: EmpiricalGP) -> tuple[EmpiricalMapper, float]:
    mapper = EmpiricalMapper.fit(basis, training.values, training.hours, sensors, weights=training.weights)
    return mapper, float(mapper.expected_rmse)
