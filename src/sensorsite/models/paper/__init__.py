"""The paper's model: a separable space-time Gaussian process, whose inducing points are the sensors."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sensorsite.models.interface import Sensors, Training, rmse
from sensorsite.models.paper.model import RATING_SHARES, PaperGP

FORMAT = ("sensorsite paper model", 2)


def fit(training: Training, sensors: Sensors, basis: PaperGP) -> tuple[PaperGP, float]:
    """Its few hyperparameters cannot overfit, so the error on the training period itself is the forecast.

    A rated network reads that period with its noise, and takes the `rating_share` that maps it best.
    """
    readings = sensors.with_noise(training.values[:, sensors.cell], counts=basis.takes_counts)

    def fitted(share: float) -> tuple[PaperGP, float]:
        gp = replace(basis, rating_share=share, ratings_in_kernel=False)
        return gp, rmse(gp.condition(sensors, training.hours, readings), training.values, weights=training.weights)

    return min(map(fitted, RATING_SHARES if sensors.noise.any() else [PaperGP.rating_share]), key=lambda pair: pair[1])


def load(arrays: Mapping[str, Any], basis: None) -> PaperGP:
    return PaperGP.from_arrays(arrays)
