"""`mil_empirical` for several variables at once, and the choice among such designs."""

from itertools import combinations

import numpy as np
import pytest
from fields import toy_field, toy_record

from sensorsite.design.places import Places
from sensorsite.design.problem import Further, Problem
from sensorsite.design.strategies.mil_empirical import place
from sensorsite.evaluate.planning import recommend
from sensorsite.models.empirical.model import EmpiricalGP

FIELD = toy_field(4, 4)


def covariance(values):
    return EmpiricalGP.fit(values, FIELD.hours, FIELD.cells.xy, cross_validate=False)


def gusts(seed):
    """A variable that varies most in a few cells of its own."""
    rng = np.random.default_rng(seed)
    return rng.normal(size=(96, 5)) @ rng.normal(size=(5, 16)) * rng.lognormal(size=16)


def sites(*also):
    problem = Problem(FIELD, Places.everywhere(FIELD.cells), covariance=covariance(FIELD.values), also=also)
    return sorted(place(problem, 3, 0).chosen)


def variance_left(gp, rating, network):
    k, network = gp.prior.covariance(np.arange(16), slice(None)), list(network)
    among = k[np.ix_(network, network)] + np.diag(gp.prior.reading_noise(np.full(3, rating)))
    return np.trace(k - k[:, network] @ np.linalg.solve(among, k[network]))


@pytest.mark.parametrize(("importance", "rating"), [(1.0, 0.0), (0.2, 0.0), (5.0, 2.0)])
def test_it_finds_the_least_sum_of_relative_variances(importance, rating):
    also = [Further(covariance(gusts(1)), rating, importance), Further(covariance(gusts(2)))]
    networks, total = list(combinations(range(16), 3)), 0
    for one in (Further(covariance(FIELD.values)), *also):
        left = np.array([variance_left(one.covariance, one.noise, network) for network in networks])
        total = total + one.importance * left / left.min()
    assert sites(*also) == list(networks[np.argmin(total)]) != sites()


def test_units_do_not_matter():
    found = [sites(Further(covariance(factor * gusts(1) + 100), factor * 0.3)) for factor in (1e-3, 1, 1e3)]
    assert found[0] == found[1] == found[2] != sites()


def test_a_variable_without_importance_or_without_variation_moves_no_site():
    assert sites(Further(covariance(gusts(1)), importance=0.0)) == sites()
    assert sites(Further(covariance(np.zeros((96, 16))))) == sites()


def test_the_recommendation_weighs_all_variables_but_keeps_to_the_firsts_target():
    def records(*errors, **more):
        return [toy_record(n=5, expected_rmse={"empirical": error}, **more) for error in errors]

    first = records(1.0, 1.1)
    assert recommend(first, None)[0] == 0
    assert recommend(first, None, [records(30.0, 20.0)])[0] == 1
    assert recommend(first, None, [records(30.0, 20.0, importance=0.1)])[0] == 0
    assert recommend(first, 1.05, [records(30.0, 20.0)])[0] == 0
