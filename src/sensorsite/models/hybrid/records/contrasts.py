"""Generalised least squares on series with gaps, which heeds only the differences between stations at each time.

Let Σ_t be the covariance of the stations that read at time t. What they all share is weather of any size, so its
precision has that direction taken out, and zeros for the other stations:

    P_t = Σ_t⁻¹ − Σ_t⁻¹ 1 1ᵀ Σ_t⁻¹ / (1ᵀ Σ_t⁻¹ 1)
"""

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.hybrid.components import rows_by_pattern


def _without_common(covariance: Floats) -> Floats:
    precision = np.linalg.inv(covariance)
    common = precision.sum(axis=0)
    return precision - np.outer(common, common / common.sum())


def weigh_contrasts(series: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Give Σ_t P_t, and P_t y_t for each time of the (times, stations) `series`, which is 0 where a reading is missing.

    Where most stations read, P_t = P − P_·m P_mm⁻¹ P_m· for the missing ones m, which is a smaller matrix to invert.
    """
    whole, seen = _without_common(covariance), np.isfinite(series)
    information, lost = np.zeros((2, *covariance.shape))
    weighted, filled, nearly_whole = np.zeros(series.shape), np.zeros(series.shape), 0
    for rows in rows_by_pattern(seen):
        present, missing = np.flatnonzero(seen[rows[0]]), np.flatnonzero(~seen[rows[0]])
        if len(present) < 2:
            continue
        values = series[np.ix_(rows, present)]
        if len(present) <= len(missing):
            precision = _without_common(covariance[np.ix_(present, present)])
            information[np.ix_(present, present)] += len(rows) * precision
            weighted[np.ix_(rows, present)] = values @ precision
        else:
            inverse = np.linalg.inv(whole[np.ix_(missing, missing)])
            lost[np.ix_(missing, missing)] += len(rows) * inverse
            filled[np.ix_(rows, present)] = values
            filled[np.ix_(rows, missing)] = -filled[rows] @ whole[missing].T @ inverse
            nearly_whole += len(rows)
    weighted += filled @ whole
    return information + nearly_whole * whole - whole @ lost @ whole, weighted * seen
