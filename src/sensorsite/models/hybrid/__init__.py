"""The map for real readings: the empirical model plus the simulator's error. docs/reality.md has the method."""

from sensorsite.models import empirical
from sensorsite.models.empirical.mapper import EmpiricalMapper
from sensorsite.models.hybrid.learning import memory_of
from sensorsite.models.hybrid.mapper import HybridMapper
from sensorsite.models.interface import Sensors, Training

FORMAT = ("sensorsite hybrid model", 2)
"""Version 2 has the `factor`, `worth` and `recorded_share` of the simulator's error."""
forecaster = empirical.forecaster
load = HybridMapper.from_arrays


def fit(training: Training, sensors: Sensors, basis: EmpiricalMapper) -> tuple[HybridMapper, float]:
    """Add the simulator's error to the empirical model. Where the simulation is the truth, both expect one RMSE."""
    assert training.simulator_error is not None
    return HybridMapper(basis, training.simulator_error, memory_of(basis.gp.prior)), float(basis.expected_rmse)
