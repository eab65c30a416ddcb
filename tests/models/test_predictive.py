import numpy as np
import pytest
from scipy import stats

from sensorsite.models.predictive import StudentT


@pytest.mark.parametrize("freedom", [4, 6, 8.0, 12, 20, 40, 5, 7.5, 100])
def test_student_s_distribution_is_scipy_s(freedom):
    values = np.concatenate([np.linspace(-30, 30, 601), [-1e12, 1e12]])
    theirs = stats.t(freedom, 1.0, 2 * np.sqrt(1 - 2 / freedom))
    ours = StudentT(np.ones(1), np.full(1, 2.0), freedom)
    np.testing.assert_allclose(ours.cdf(values), theirs.cdf(values), rtol=0, atol=1e-14)
