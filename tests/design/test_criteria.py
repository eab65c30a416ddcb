"""Each baseline against brute force on its own criterion, written out densely."""

from dataclasses import replace
from itertools import combinations

import dense
import numpy as np
import pytest

from sensorsite.design import hull, registry, removal
from sensorsite.design.strategies import augment, imse, mi
from sensorsite.design.variance import variance_gains
from sensorsite.models.paper.training import InducingPoints


def params_at(gp, cells):
    return {**gp.params, "points": gp.xy[list(cells)] / gp.length_km, "sensor_variance": np.zeros(len(cells))}


def correlation(gp):
    return dense.spatial(np, gp.params, gp.xy / gp.length_km, gp.xy / gp.length_km)


def posterior_variance(gp):
    """The space-time posterior variance, averaged over all cells and times, as a function of the network."""
    k, (tau, _) = correlation(gp), np.linalg.eigh(dense.temporal(np, gp.params, gp.hours))

    def mean_variance(cells):
        cells = list(cells)
        noisy = tau[:, None, None] * (k[np.ix_(cells, cells)] + 1e-9 * np.eye(len(cells)))
        solved = np.linalg.solve(noisy + gp.params["noise"] * np.eye(len(cells)), k[cells][None])
        return tau.mean() - np.mean(tau**2 * (k[cells] * solved).sum(axis=1).mean(axis=1))

    return mean_variance


def anchored(problem, strategy, n, seed):
    chosen = registry.place(strategy, problem, n, seed).chosen
    gp, _ = augment.fit_on(problem, chosen[:5], seed)
    free = np.setdiff1d(np.arange(len(problem.places)), chosen[:5])
    return chosen, gp, [[*chosen[:5], *added] for added in combinations(free, n - 5)]


@pytest.mark.parametrize("seed", [0, 1])
def test_mes_is_within_one_percent_of_the_largest_determinant(plain, seed):
    chosen, gp, everything = anchored(plain, "mes", 8, seed)
    k = correlation(gp)
    best = max(np.linalg.det(k[np.ix_(cells, cells)]) for cells in everything)
    assert np.linalg.det(k[np.ix_(chosen, chosen)]) >= 0.99 * best


@pytest.mark.parametrize("seed", [0, 1])
def test_imse_is_within_one_percent_of_the_least_variance(plain, seed):
    chosen, gp, everything = anchored(plain, "imse", 8, seed)
    variance = posterior_variance(gp)
    assert variance(chosen) <= 1.01 * min(map(variance, everything))


def test_imse_criterion_and_gradient_are_those_of_the_space_time_posterior(fitted):
    gp, cells = fitted.kernel, [0, 3, 7, 11, 15, 18, 21, 24]
    kuu, kfu, prior = dense.blocks(np, params_at(gp, cells), gp.hours, gp.xy / gp.length_km)
    explained = np.mean(np.sum(kfu.T * np.linalg.solve(kuu + gp.params["noise"] * np.eye(len(kuu)), kfu.T), axis=0))
    assert posterior_variance(gp)(cells) == pytest.approx(prior - explained, rel=1e-8)

    criterion = imse.criterion(fitted, gp)

    def value(points):
        return criterion.value(InducingPoints(points, np.zeros(8)).params(gp))

    points, direction = gp.xy[cells], np.random.default_rng(0).normal(size=(8, 2)) * 1e-4
    assert prior * (1 - value(points)[0]) == pytest.approx(prior - explained, rel=1e-3)
    slope = float(value(points + direction)[0] - value(points - direction)[0]) / 2
    assert np.vdot(value(points)[1], direction / gp.length_km) == pytest.approx(slope, rel=1e-4)


def test_variance_gains_are_the_rise_in_the_trace_term(fitted):
    k, chosen = correlation(fitted.kernel), [2, 13, 20]

    def trace(cells):
        return np.trace(k[:, cells] @ np.linalg.solve(k[np.ix_(cells, cells)], k[cells])) / len(k)

    gains = variance_gains(fitted, fitted.kernel)(chosen)
    for place in set(range(25)) - set(chosen):
        assert gains[place] == pytest.approx(trace([*chosen, place]) - trace(chosen), rel=1e-3)


def test_lazy_mutual_information_matches_plain_greedy_with_fewer_evaluations(fitted):
    # Jittered cells leave no ties for rounding to break.
    xy = fitted.kernel.xy + np.random.default_rng(0).normal(0, 0.3, (25, 2))
    latitude, longitude = fitted.train.cells.to_degrees(xy)
    train = replace(fitted.train, cells=replace(fitted.train.cells, latitude=latitude, longitude=longitude))
    gp = replace(fitted.kernel, xy=train.cells.xy)
    k = correlation(gp) + gp.params["noise"] / gp.variance * np.eye(25)

    def information(cells):
        rest = np.setdiff1d(np.arange(25), cells)
        return np.linalg.slogdet(k[np.ix_(cells, cells)])[1] + np.linalg.slogdet(k[np.ix_(rest, rest)])[1]

    expected = []
    for _ in range(8):
        expected.append(max(set(range(25)) - set(expected), key=lambda cell: information([*expected, cell])))

    placement = mi.place(replace(fitted, train=train, kernel=gp), 8, 0)
    assert placement.chosen.tolist() == expected
    assert placement.notes["evaluations"] < sum(range(18, 26))


def test_removal_ranks_by_the_dense_bound_and_its_search_is_within_one_percent(fitted, monkeypatch):
    train = replace(fitted.train, values=fitted.train.values[:6], times=fitted.train.times[:6])
    problem, gp, cells = replace(fitted, train=train), fitted.kernel, np.array([0, 1, 4, 8, 12, 13, 20, 24])
    values, sensors = (train.values - gp.offset) / gp.scale, fitted.places.sensors(cells)
    bounds = {
        out: dense.collapsed_bound(np, params_at(gp, np.delete(cells, out)), values, train.hours, gp.xy / gp.length_km)
        for out in combinations(range(8), 3)
    }

    ranking = removal.rank_removals(problem, gp, sensors, 3)
    assert ranking.method == "exhaustive"
    assert dict(ranking.choices) == pytest.approx(bounds, rel=1e-6)
    assert ranking.choices[0][0] == max(bounds, key=bounds.get)

    monkeypatch.setattr(removal, "MAX_SUBSETS", 10)
    searched = removal.rank_removals(problem, gp, sensors, 3)
    assert searched.method == "backward greedy with swaps"
    assert searched.full_bound - searched.choices[0][1] <= 1.01 * (ranking.full_bound - ranking.choices[0][1])


def test_swaps_mend_a_greedy_removal():
    cost = {(): 0, (0,): 1, (1,): 2, (2,): 2, (0, 1): 9, (0, 2): 8, (1, 2): 3}
    ranking = removal.rank(lambda removed: -cost[tuple(sorted(removed))], 3, 2, exhaustive=False)
    assert ranking.choices[0] == ((1, 2), -3)


def test_projection_onto_the_hull_matches_shapely():
    import shapely

    rng = np.random.default_rng(0)
    xy, points = rng.normal(size=(20, 2)), 2 * rng.normal(size=(50, 2))
    polygon = shapely.MultiPoint(xy).convex_hull
    expected = [shapely.shortest_line(polygon, shapely.Point(point)).coords[0] for point in points]
    np.testing.assert_allclose(hull.project(points, hull.hull_of(xy)), expected, atol=1e-12)
