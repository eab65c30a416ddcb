"""PySensors (the `python-sensors` package) on the same split as ours: SSPOR with an SVD basis, on centred data."""

import warnings

import numpy as np
import pysensors

from sensorsite.core.arrays import Floats


def fit(values: Floats, n: int, modes: int) -> pysensors.SSPOR:
    basis = pysensors.basis.SVD(n_basis_modes=modes, random_state=0)
    return pysensors.SSPOR(basis=basis, n_sensors=n).fit(values, quiet=True, seed=0)


def errors(train: Floats, test: Floats, n: int) -> dict[str, float]:
    """The test RMSE at six settings: n/2, n and 2n modes, each with the regularised and the plain predictor."""
    mean, found = train.mean(axis=0), {}
    for modes in (n // 2, n, 2 * n):
        model = fit(train - mean, n, modes)
        readings = (test - mean)[:, model.get_selected_sensors()]
        for method in (None, "unregularized"):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", message="noise is None", category=UserWarning)
                mapped = mean + model.predict(readings, method=method)
            found[f"{modes} modes, {method or 'regularized'}"] = float(np.sqrt(np.mean((mapped - test) ** 2)))
    return found


def best_error(train: Floats, test: Floats, n: int) -> tuple[str, float]:
    """The best setting and its RMSE. It is picked on the test period, which flatters PySensors."""
    return min(errors(train, test, n).items(), key=lambda item: item[1])
