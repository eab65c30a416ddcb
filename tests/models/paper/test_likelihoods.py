from itertools import product

import numpy as np
import pytest
from scipy import integrate, special, stats

from sensorsite.models.paper.likelihoods import LIKELIHOODS
from sensorsite.models.paper.mixtures import PoissonLogNormal


def averaged(function, mean, std, peak, width):
    """E function(f) for f ~ N(mean, std²), where `function` changes within `width` of `peak`."""
    marks = np.concatenate([mean + std * np.linspace(-12, 12, 9), peak + width * np.array([-30, -5, 0, 5, 30])])
    low, high = mean - 30 * std, mean + 30 * std

    def integrand(f):
        return function(f) * np.exp(-0.5 * ((f - mean) / std) ** 2) / (std * np.sqrt(2 * np.pi))

    points = marks[(low < marks) & (marks < high)]
    return integrate.quad(integrand, low, high, points=points, epsabs=0, epsrel=1e-8, limit=200)[0]


@pytest.mark.parametrize(("nu", "std"), list(product([3.0, 8.0, 100.0], [0.02, 1.0, 30.0])))
def test_student_t_predictive_equals_quadrature(nu, std):
    offset, scale, values = 10.0, 2.0, np.array([[10.7, 6.0, 130.0, np.nan]])
    params, moments = {"noise": 0.25, "degrees_of_freedom": nu}, (np.full((1, 4), 0.1), np.full((1, 4), std**2 / 4))
    predicted = LIKELIHOODS["student_t"].predictive(params, *moments, offset, scale)
    log_density, cdf, peak = predicted.log_density(values)[0], predicted.cdf(values)[0], stats.t.pdf(0, nu)
    for i, y in enumerate(values[0, :3]):
        density = averaged(lambda f, y=y: peak * (1 + (y - f) ** 2 / nu) ** (-(nu + 1) / 2), 10.2, std, y, 1)
        assert log_density[i] == pytest.approx(np.log(density), abs=1e-4)
        assert cdf[i] == pytest.approx(averaged(lambda f, y=y: special.stdtr(nu, y - f), 10.2, std, y, 1), abs=1e-5)
    assert np.isnan([log_density[3], cdf[3]]).all()
    np.testing.assert_allclose(predicted.std**2, std**2 + stats.t.var(nu))


@pytest.mark.parametrize(("rate", "std"), list(product([0.3, 6.0, 400.0], [0.02, 0.3, 0.7, 2.0])))
def test_poisson_predictive_equals_quadrature(rate, std):
    values = np.array([[0, np.ceil(rate), np.ceil(1.2 * rate + 6), np.nan]])
    predicted = LIKELIHOODS["poisson"].predictive({}, np.zeros((1, 4)), np.full((1, 4), std**2), np.log(rate), 1.0)
    log_density, at_most, pit = (f(values)[0] for f in (predicted.log_density, predicted.at_most, predicted.cdf))
    for i, y in enumerate(values[0, :3]):
        shape = np.log(rate), std, np.log(y + 1), (y + 1) ** -0.5
        mass = averaged(lambda f, y=y: np.exp(y * f - np.exp(f) - special.gammaln(y + 1)), *shape)
        below = averaged(lambda f, y=y: special.pdtr(y, np.exp(f)), *shape)
        assert log_density[i] == pytest.approx(np.log(mass), abs=1e-4)
        assert at_most[i] == pytest.approx(below, abs=1e-5)
        assert below - mass - 1e-5 <= pit[i] <= below + 1e-5
    assert np.isnan([log_density[3], pit[3]]).all()


def test_counts_drawn_from_the_predictive_have_its_moments_and_a_uniform_repeatable_pit():
    rng, shape = np.random.default_rng(1), (200, 200)
    predicted = PoissonLogNormal(np.full(shape, -0.5), np.full(shape, 0.3))
    counts = rng.poisson(np.exp(rng.normal(-0.5, 0.3**0.5, shape))) * 1.0
    assert (counts.mean(), counts.std()) == pytest.approx((predicted.mean[0, 0], predicted.std[0, 0]), rel=0.02)
    assert stats.kstest(predicted.cdf(counts).ravel(), "uniform").pvalue > 0.01
    np.testing.assert_array_equal(predicted.cdf(counts), predicted.cdf(counts))
