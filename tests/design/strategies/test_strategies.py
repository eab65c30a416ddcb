import logging
from dataclasses import replace

import numpy as np
import pytest
from fields import toy_field

from sensorsite.core.errors import SensorsiteError
from sensorsite.design import registry
from sensorsite.design.places import Places
from sensorsite.design.problem import Options, Problem
from sensorsite.design.variants import varied
from sensorsite.models.error.random_field import draw_error


def with_existing(problem, cell, noise=0.0):
    return replace(problem, places=problem.places.joined(Places.everywhere(problem.train.cells, noise).select([cell])))


@pytest.mark.parametrize("strategy", registry.STRATEGIES)
def test_the_same_seed_gives_the_same_sites(fitted, strategy):
    first, again = (registry.place(strategy, fitted, 7, 1).chosen for _ in range(2))
    assert first.tolist() == again.tolist()
    assert len(set(first)) == 7


@pytest.mark.parametrize("strategy", registry.STRATEGIES)
def test_a_network_may_be_all_existing_or_fill_every_place(fitted, strategy):
    seven = fitted.places.select([0, 3, 6, 12, 17, 21, 24])
    for places in (seven, replace(seven, n_existing=7)):
        assert sorted(registry.place(strategy, replace(fitted, places=places), 7, 0).chosen) == list(range(7))


def test_uniform_gives_every_cell_the_same_chance(plain):
    counts = np.bincount(np.concatenate([registry.place("uniform", plain, 5, seed).chosen for seed in range(1000)]))
    assert np.abs(counts - 200).max() < 4 * np.sqrt(1000 * 0.2 * 0.8)


def test_lhs_has_one_point_in_each_stratum_of_each_axis(plain):
    low, high = plain.places.box
    for seed in range(5):
        strata = np.floor((registry.place("lhs", plain, 9, seed).optimum - low) / (high - low) * 9)
        assert (np.sort(strata, axis=0) == np.arange(9)[:, None]).all()


def test_mes_and_imse_do_not_exist_for_five_sensors(plain):
    for strategy in ("mes", "imse"):
        with pytest.raises(SensorsiteError, match="not defined for n < 6"):
            registry.place(strategy, plain, 5, 0)


def test_mil_keeps_its_start_and_optimum_and_warns_if_it_stops_early(plain, caplog):
    placement = registry.place("mil", plain, 7, 0)
    assert placement.notes["converged"]
    assert placement.notes["history"][-1] > placement.notes["history"][0]
    assert np.abs(placement.optimum - placement.start).max() > 0.1
    assert np.linalg.norm(placement.optimum - plain.places.xy[placement.chosen], axis=1).max() < 2.3
    with caplog.at_level(logging.WARNING):
        assert not registry.place("mil", replace(plain, options=Options(max_steps=2)), 7, 0).notes["converged"]
    assert "had not converged after 2 steps" in caplog.text


@pytest.mark.parametrize("kernel", ["deep", "gibbs"])
@pytest.mark.slow
def test_learned_kernels_reach_a_higher_bound_than_the_stationary_one(plain, fitted, kernel):
    placement = registry.place("mil", replace(plain, options=Options(kernel, max_steps=300)), 7, 0)
    assert placement.notes["bound"] > registry.place("mil", plain, 7, 0).notes["bound"]
    assert placement.kernel.structure.spatial == kernel


def test_the_deep_kernel_converges_with_a_variance_that_the_field_can_show(plain):
    placement = registry.place("mil", replace(plain, options=Options("deep")), 7, 0)
    gp, field = placement.kernel, plain.train
    assert placement.notes["converged"]
    assert max(gp.summary()[f"{term}_variance"] for term in ("short", "diurnal")) <= field.values.var() * (1 + 1e-9)
    assert gp.correlation(field.cells.xy, field.cells.xy).min() < 0.999
    stopped = registry.place("mil", replace(plain, options=Options("deep", max_steps=5)), 7, 0).notes
    assert (stopped["converged"], stopped["steps"]) == (False, 5)


@pytest.fixture(scope="module")
def stationary():
    """A 9 x 9 field drawn from a stationary model, so that geometry alone decides."""
    field = toy_field(9, 9, hours=200)
    field = replace(field, values=draw_error(field.hours, field.cells.xy, space=1.5, time=3.0, seed=0))
    return Problem(field, Places.everywhere(field.cells))


@pytest.mark.parametrize("strategy", ["mil", "mil_empirical"])
def test_new_sensors_keep_away_from_a_good_existing_one_and_come_close_to_a_bad_one(stationary, strategy):
    spot = stationary.places.cell[registry.place(strategy, stationary, 4, 0).chosen[0]]

    def nearest_new(noise):
        problem = with_existing(stationary, spot, noise)
        placement = registry.place(strategy, problem, 5, 0)
        assert problem.places.cell[placement.chosen[0]] == spot
        xy = problem.places.xy[placement.chosen]
        return np.linalg.norm(xy[1:] - xy[0], axis=1).min()

    assert nearest_new(0.01) > 2 * stationary.train.cells.spacing_km
    assert nearest_new(3.0) < nearest_new(0.01)


def test_weights_draw_mil_to_where_they_are(stationary):
    west = stationary.train.cells.column < 3
    chosen = registry.place("mil", replace(stationary, weights=west / west.mean()), 4, 0).chosen
    assert west[chosen].all()


def test_simulator_error_has_the_matern_covariance_that_it_claims():
    xy, hours = np.array([[-1.0, -1], [1, 1], [1, -1], [-1, 1], [0, 0]]) * 10, np.array([0.0, 2, 3, 1000])
    draws = np.array([draw_error(hours, xy, space=2.0, time=4.0, seed=seed).ravel() for seed in range(3000)])
    r = np.linalg.norm(xy[:, None] - xy, axis=2) * 3**0.5 / (2.0 * xy.std())
    lag = np.abs(hours[:, None] - hours) * 3**0.5 / 4.0
    np.testing.assert_allclose(np.cov(draws.T), np.kron((1 + lag) * np.exp(-lag), (1 + r) * np.exp(-r)), atol=0.1)


def test_variants_change_only_what_they_name(plain):
    central = varied(plain, {"central_sensor": True}, 0)
    assert central.places.cell[central.places.existing].tolist() == [12]
    noisy = varied(plain, {"days": 1, "variance": 4.0, "space": 0.1, "time": 1.0}, 0)
    assert (noisy.train.values - plain.train.values[:24]).std() == pytest.approx(2.0, rel=0.15)
    assert varied(plain, {}, 0).train is plain.train
