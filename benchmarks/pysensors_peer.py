"""PySensors (the `python-sensors` package) on the same split as ours: SSPOR with an SVD basis, on centred data."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pysensors

from sensorsite.core.arrays import Floats

MANY_MODES = 40
NOISES = (0.1, 0.3, 1.0)


class Tuning(NamedTuple):
    """`noise` regularises the predictor, and the TPGR optimiser too."""

    optimiser: str
    modes: int
    noise: float


def fit(values: Floats, n: int, tuning: Tuning) -> pysensors.SSPOR:
    basis = pysensors.basis.SVD(n_basis_modes=min(tuning.modes, *values.shape), random_state=0)
    optimisers = pysensors.optimizers
    optimiser = optimisers.QR() if tuning.optimiser == "QR" else optimisers.TPGR(n, noise=tuning.noise)
    return pysensors.SSPOR(basis=basis, optimizer=optimiser, n_sensors=n).fit(values, seed=0)


def error(train: Floats, test: Floats, n: int, tuning: Tuning) -> float:
    mean = train.mean(axis=0)
    model = fit(train - mean, n, tuning)
    mapped = mean + model.predict((test - mean)[:, model.get_selected_sensors()], noise=tuning.noise)
    return float(np.sqrt(np.mean((mapped - test) ** 2)))


def tuned_error(train: Floats, test: Floats, n: int) -> tuple[Tuning, float]:
    """The settings that map the last quarter of the training period best from the rest, and their test RMSE."""
    cut = 3 * len(train) // 4
    choices = [Tuning(*choice) for choice in product(("QR", "TPGR"), (n, 2 * n, MANY_MODES), NOISES)]
    best = min(choices, key=lambda tuning: error(train[:cut], train[cut:], n, tuning))
    return best, error(train, test, n, best)
