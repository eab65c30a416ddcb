"""The cross-validated RMSE of many networks on one training period, without fitting their intervals."""

import numpy as np

from sensorsite.core.arrays import cell_blocks
from sensorsite.models.empirical.checks import checked_weights
from sensorsite.models.empirical.folds import folds
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.empirical.regression import Estimate
from sensorsite.models.interface import Sensors, Training


class Forecaster:
    """Called with some sensors, it gives the `expected_rmse` that `calibration.calibrate` would find for them."""

    def __init__(self, training: Training, gp: EmpiricalGP) -> None:
        self._training, self._prior = training, gp.prior
        self._folds = [(held, Prior(rest, gp.settings)) for held, rest in folds(gp.record, training.hours)]
        self._weights = checked_weights(training.weights, len(training.xy))
        self._count = (~np.isnan(training.values)).sum(axis=0)

    def __call__(self, sensors: Sensors) -> float:
        values, hours = self._training.values, self._training.hours
        readings, squared = values[:, sensors.cell], np.zeros(values.shape[1])
        blocks = cell_blocks(len(squared), len(hours))
        for held, prior in self._folds:
            estimate = Estimate(prior, sensors, hours[held], readings[held])
            for block in blocks:
                squared[block] += np.nansum((estimate.mean(block) - values[held, block]) ** 2, axis=0)
        if sensors.noise.any():
            whole = Estimate(self._prior, sensors, hours, readings)
            squared += self._count * np.concatenate([whole.variances(block).noise for block in blocks])
        return float(np.sqrt(self._weights @ squared / (self._weights @ self._count or 1.0)))
