"""The paper's model: a separable space-time Gaussian process, whose inducing points are the sensors."""

from collections.abc import Mapping
from typing import Any

from sensorsite.models.interface import Sensors, Training, rmse
from sensorsite.models.paper.model import PaperGP

FORMAT = ("sensorsite paper model", 1)


def fit(training: Training, sensors: Sensors, basis: PaperGP) -> tuple[PaperGP, float]:
    """Its few hyperparameters cannot overfit, so the error on the training period itself is the forecast."""
    posterior = basis.condition(sensors, training.hours, training.values[:, sensors.cell])
    return basis, rmse(posterior, training.values, weights=training.weights)


def load(arrays: Mapping[str, Any], basis: None) -> PaperGP:
    return PaperGP.from_arrays(arrays)
