"""How far to trust a simulation of the readings' own hours.

Such a simulation shows what the sensors would miss if it were right: itself, less the map from its own values at the
sensors. That is added to the map from the readings, with one weight for its changes and one for its mean.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.hybrid.components import Patterns, levels_of

USUAL_WEIGHT, WEIGHT_DOUBT = 0.5, 0.3
MEAN_WEIGHTS = np.linspace(0, 1, 5)


class Weights(NamedTuple):
    varying: float = 0.0
    lasting: float = 0.0


def varying_weight(anomalies: Floats, simulated: Floats, covariance: Floats, memory: float) -> float:
    """The slope of the readings' leave-one-out errors on the simulation's own, between 0 and 1.

    Both series are (times, sensors) with the same gaps. With P = covariance⁻¹, a station's standardised error is
    (P y)_i / √P_ii. A short or noisy record leaves the slope near `USUAL_WEIGHT`.
    """
    y, z = anomalies - levels_of(anomalies), simulated - levels_of(simulated)
    patterns = Patterns.of(y)
    precision = patterns.precisions(covariance)[0]
    diagonal = np.diagonal(precision, axis1=1, axis2=2)
    form = precision / np.where(diagonal > 0, diagonal, 1)[:, None] @ precision
    yy, yz, zz = (float(np.vdot(form, patterns.scatter(a, b))) for a, b in ((y, y), (y, z), (z, z)))
    count = (patterns.times @ (diagonal > 0).sum(axis=1) - y.shape[1]) / memory
    if zz <= 0 or count <= 1:
        return USUAL_WEIGHT
    slope_variance = max(yy / zz - (yz / zz) ** 2, 0) / (count - 1)
    trust = WEIGHT_DOUBT**2 / (WEIGHT_DOUBT**2 + slope_variance)
    return float(np.clip(USUAL_WEIGHT + trust * (yz / zz - USUAL_WEIGHT), 0, 1))


def lasting_weight(varying: float, log_evidence: Callable[[float], float]) -> float:
    """The posterior mean of the weight on the simulation's mean, given how well each fits the stations' means.

    A mean averages out much of the simulation's error, so it is expected to deserve more weight than the changes do.
    """
    expected = 1 - (1 - varying) ** 2
    log_weights = (
        np.array([log_evidence(w) for w in MEAN_WEIGHTS]) - 0.5 * ((MEAN_WEIGHTS - expected) / WEIGHT_DOUBT) ** 2
    )
    return float(np.average(MEAN_WEIGHTS, weights=np.exp(log_weights - log_weights.max())))
