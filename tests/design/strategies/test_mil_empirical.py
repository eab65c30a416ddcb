"""The `mil_empirical` strategy, on synthetic fields and on the Molène stations."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from fields import toy_field

from sensorsite.data.sources import open_field
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.design.strategies.mil_empirical import place
from sensorsite.models.empirical.mapper import EmpiricalMapper
from sensorsite.models.empirical.model import EmpiricalGP


def problem_of(field, cross_validate=False):
    gp = EmpiricalGP.fit(field.values, field.hours, field.cells.xy, cross_validate=cross_validate)
    return Problem(field, Places.everywhere(field.cells), covariance=gp)


@pytest.fixture(scope="module")
def problem():
    return problem_of(toy_field())


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_best_allowed_network_of_a_small_grid(seed):
    rng, plain = np.random.default_rng(seed), problem_of(toy_field(4, 4, seed=seed))
    places = replace(plain.places, noise=rng.choice([0, 0.3], 16), n_existing=1, min_distance_km=2.5)
    weights, prior = rng.random(16), plain.covariance.prior
    k = prior.covariance(np.arange(16), slice(None))

    def explained(chosen):
        among = k[np.ix_(chosen, chosen)] + np.diag(prior.reading_noise(places.noise[chosen]))
        return weights @ (k[chosen] * np.linalg.solve(among, k[chosen])).sum(axis=0)

    allowed = [network for rest in combinations(range(1, 16), 3) if places.allows(network := [0, *rest])]
    found = place(replace(plain, places=places, weights=weights), 4, 0).chosen
    assert sorted(found) == max(allowed, key=explained)


def test_the_same_seed_gives_the_same_sites_with_or_without_a_stored_model():
    stored = problem_of(toy_field(4, 5, hours=30), cross_validate=True)
    np.testing.assert_array_equal(place(stored, 4, 3).chosen, place(replace(stored, covariance=None), 4, 3).chosen)


def test_weights_draw_the_sensors(problem):
    west = problem.train.cells.column < 3
    assert west[place(replace(problem, weights=west / west.mean()), 4, 0).chosen].all()
    assert not west[place(problem, 4, 0).chosen].all()


def test_noisy_places_are_avoided(problem):
    first = place(problem, 4, 0).chosen
    places = replace(problem.places, noise=np.isin(np.arange(42), first) * 2.0)
    assert not set(first) & set(place(replace(problem, places=places), 4, 0).chosen)


@pytest.mark.parametrize("spoil", ["constant", "empty", "patchy"])
def test_cells_that_tell_little_are_avoided(problem, spoil):
    first, values = place(problem, 4, 0).chosen, problem.train.values.copy()
    values[slice(20 if spoil == "patchy" else 0, None), first] = 15.0 if spoil == "constant" else np.nan
    assert not set(first) & set(place(problem_of(replace(problem.train, values=values)), 4, 0).chosen)


def test_every_cell_may_get_a_sensor():
    assert sorted(place(problem_of(toy_field(2, 3)), 6, 0).chosen) == list(range(6))


@pytest.mark.slow
def test_ten_molene_stations_beat_random_ones_and_inverse_distance(shared):
    folder = shared / "data" / "molene"
    field = open_field(folder / "RADOMEH.tar.gz", variable="t", stations=folder / "weather_stations.csv")
    train, test = field.during(["2014-01-01", "2014-01-20"]), field.during(["2014-01-21", "2014-01-31"])
    problem, stations = problem_of(train, cross_validate=True), np.arange(len(field.cells))
    kept = place(problem, 10, 0).chosen
    mapper = EmpiricalMapper.fit(problem.covariance, train.values, train.hours, problem.places.sensors(kept))

    def error(mapped, kept):
        return np.sqrt(np.nanmean(np.delete(mapped - test.values, kept, axis=1) ** 2))

    def ours(kept):
        posterior = mapper.condition(problem.places.sensors(kept), test.hours, test.values[:, kept])
        return error(posterior(stations).mean, kept)

    rng, readings = np.random.default_rng(0), test.values[:, kept]
    closeness = 1 / (((field.cells.xy[kept, None] - field.cells.xy) ** 2).sum(axis=-1) + 1e-9)
    assert ours(kept) < np.median([ours(rng.choice(stations, 10, replace=False)) for _ in range(25)])
    assert ours(kept) < error(np.nan_to_num(readings) @ closeness / (np.isfinite(readings) @ closeness), kept)
