"""Each station predicted from the others at each time, from one inverse P of their covariance.

With the missing stations m and the others o, the gaps are filled by their expectation, after which a reading's error
needs only the diagonal of the precision among the stations that read:

    ŷ_m = −P_mm⁻¹ P_mo y_o,    error_i = (P ŷ)_i / d_i,    d_i = P_ii − P_im P_mm⁻¹ P_mi

1 / d_i is that error's variance. Where most stations are missing, inverting the others' covariance is less work.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sensorsite.core.arrays import Bools, Floats, Ints, cell_blocks


class LeftOut(NamedTuple):
    """For (times, stations) values, each one's `prediction` from the others, and its error's `variance`.

    A missing value has a prediction too, but no variance. Both are NaN where no other station reads.
    """

    prediction: Floats
    variance: Floats


def _batches(marked: Bools) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Group the rows with equally many marks. Give their numbers, their distinct sets of marks, and each one's set."""
    counts = marked.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        rows = np.flatnonzero(counts == count)
        for block in cell_blocks(len(rows), 2 * count * marked.shape[1]):
            columns = np.nonzero(marked[rows[block]])[1].reshape(-1, count)
            changes = np.append(True, (np.diff(columns, axis=0) != 0).any(axis=1))  # gaps come in runs
            yield rows[block], columns[changes], changes.cumsum() - 1


def leave_one_out(values: Floats, covariance: Floats) -> LeftOut:
    """Predict (times, stations) values of mean 0, which are NaN where missing."""
    precision, seen, filled = np.linalg.inv(covariance), np.isfinite(values), np.nan_to_num(values)
    diagonal, count = np.tile(precision.diagonal(), (len(values), 1)), seen.sum(axis=1, keepdims=True)
    most, pull = 2 * count >= len(covariance), filled @ precision
    for rows, missing, kind in _batches(~seen & most):
        inverse, across = np.linalg.inv(precision[missing[:, :, None], missing[:, None]]), precision[missing]
        where = rows[:, None], missing[kind]
        filled[where] = -np.einsum("tjk,tk->tj", inverse[kind], pull[where])
        diagonal[rows] -= np.einsum("ukm,ukm->um", across, inverse @ across)[kind]
    pull = np.where(most, filled @ precision, 0)
    for rows, present, kind in _batches(seen & ~most):
        inverse, where = (
            np.linalg.inv(covariance[present[:, :, None], present[:, None]]),
            (rows[:, None], present[kind]),
        )
        pull[where] = np.einsum("tjk,tk->tj", inverse[kind], filled[where])
        diagonal[where] = np.diagonal(inverse, axis1=1, axis2=2)[kind]
    filled[~most[:, 0]] = pull[~most[:, 0]] @ covariance
    variance = 1 / np.where(seen & (count > 1), diagonal, np.nan)
    return LeftOut(np.where(seen, values - pull * variance, np.where(count > 0, filled, np.nan)), variance)
