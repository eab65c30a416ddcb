"""The checks' numerics against direct formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import median_filter

from sensorsite.checks.leave_one_out import leave_one_out
from sensorsite.checks.limits import jumps
from sensorsite.checks.medians import grouped_median


@pytest.mark.parametrize("missing", [0.0, 0.2, 0.7])
def test_one_inverse_gives_each_stations_own_regression(missing):
    rng = np.random.default_rng(0)
    root = rng.normal(size=(9, 12))
    covariance, values = root @ root.T, rng.normal(size=(60, 9))
    values[np.repeat(rng.random((30, 9)) < missing, 2, axis=0)] = np.nan
    found = leave_one_out(values, covariance)
    for t, i in np.ndindex(values.shape):
        others = np.isfinite(values[t]) & (np.arange(9) != i)
        weights = np.linalg.solve(covariance[np.ix_(others, others)], covariance[others, i])
        expected = (weights @ values[t, others], covariance[i, i] - weights @ covariance[others, i])
        expected = (expected[0], expected[1] + 0 * values[t, i]) if others.any() else (np.nan, np.nan)
        np.testing.assert_allclose([found.prediction[t, i], found.variance[t, i]], expected, atol=1e-9)


def test_grouped_medians_are_those_of_pandas():
    rng = np.random.default_rng(0)
    values, group = np.where(rng.random((200, 3)) < 0.4, np.nan, rng.normal(size=(200, 3))), rng.integers(0, 30, 200)
    grouped = pd.DataFrame(values).groupby(group)
    expected = grouped.median().where(grouped.count() >= 3).reindex(range(32))
    np.testing.assert_allclose(grouped_median(values, group, 3, 32), expected)


def test_jumps_are_taken_from_a_median_of_five():
    errors = np.random.default_rng(0).normal(size=(50, 3))
    np.testing.assert_allclose(jumps(errors), errors - median_filter(errors, (5, 1), mode="constant"))
