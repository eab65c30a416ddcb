import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sensorsite.core.errors import SensorsiteError
from sensorsite.design import registry
from sensorsite.design.feasibility import feasible_network
from sensorsite.design.places import Places
from sensorsite.design.search import snap
from sensorsite.design.siting import Siting, read_siting

SPHERE = pyproj.Geod(a=6371008.8, b=6371008.8)


def random_places(cells, seed, count):
    """Rooftops, some sharing a cell, with random costs, budget, spacing and existing sensors."""
    rng = np.random.default_rng(seed)
    n_existing = rng.integers(3)
    cell = np.append(rng.choice(len(cells), n_existing, replace=False), rng.choice(len(cells), count))
    xy = cells.xy[cell] + rng.uniform(-0.8, 0.8, (len(cell), 2))
    cost = np.append(np.zeros(n_existing), rng.integers(1, 6, count))
    limits = rng.choice([0.0, 1.5, 2.5, 3.2]), rng.choice([np.inf, 10.0, 14.0, 20.0])
    return Places(
        cell, *cells.to_degrees(xy), xy, np.full(len(cell), ""), np.zeros(len(cell)), cost, n_existing, *limits
    )


def meets(places, chosen):
    existing = list(range(places.n_existing))
    apart = all(
        SPHERE.inv(places.longitude[a], places.latitude[a], places.longitude[b], places.latitude[b])[2]
        >= 1000 * places.min_distance_km
        for a, b in combinations(chosen, 2)
        if max(a, b) >= places.n_existing
    )
    distinct = len(set(places.cell[list(chosen)])) == len(chosen)
    return (
        list(chosen[: len(existing)]) == existing
        and distinct
        and apart
        and places.cost[list(chosen)].sum() <= places.budget
    )


@pytest.mark.parametrize("strategy", registry.STRATEGIES)
@settings(max_examples=12)
@given(seed=st.integers(0, 2**31))
def test_every_strategy_meets_random_constraints_or_says_why_not(fitted, strategy, seed):
    places = random_places(fitted.train.cells, seed, 30)
    problem = replace(fitted, places=places, options=replace(fitted.options, max_steps=30))
    try:
        chosen = registry.place(strategy, problem, 7, seed % 5).chosen
    except SensorsiteError as error:
        assert "`budget`" in str(error) or "`min_distance_km`" in str(error)
    else:
        assert len(chosen) == 7
        assert meets(places, chosen)


@settings(max_examples=80)
@given(seed=st.integers(0, 2**31), n=st.integers(3, 7))
def test_an_error_comes_only_where_brute_force_finds_no_network(plain, seed, n):
    places = random_places(plain.train.cells, seed, 11)
    rest = combinations(range(places.n_existing, len(places)), n - places.n_existing)
    if any(meets(places, [*places.existing, *added]) for added in rest):
        assert meets(places, feasible_network(places, n))
    else:
        with pytest.raises(SensorsiteError) as raised:
            feasible_network(places, n)
        assert "could not prove" not in str(raised.value)


@pytest.mark.parametrize(
    ("changes", "n", "words"),
    [
        ({}, 26, "more than the 25 cells"),
        ({"n_existing": 4}, 3, "less than the 4 existing"),
        ({"budget": 2.5}, 3, "cost 3, over the `budget` of 2.5"),
        ({"min_distance_km": 8.0}, 5, "`min_distance_km` = 8 apart do not fit"),
        ({"min_distance_km": 8.0, "budget": 10.0}, 4, "either constraint alone can be met"),
    ],
)
def test_the_error_names_the_conflict(plain, changes, n, words):
    places = replace(plain.places, cost=np.where(plain.train.cells.row == 4, 9.0, 1.0), **changes)
    with pytest.raises(SensorsiteError, match=words):
        feasible_network(places, n)


def test_points_that_share_a_nearest_cell_get_the_best_assignment(plain):
    xy = plain.places.xy
    points = xy[12] + np.array([[0.1, 0.0], [0.3, 0.1], [-0.2, 0.4]])
    cost = ((points[:, None] - xy) ** 2).sum(axis=2)
    total = cost[0][:, None, None] + cost[1][:, None] + cost[2]
    best = min((c for c in np.ndindex(total.shape) if len(set(c)) == 3), key=lambda c: total[c])
    assert tuple(snap(points, plain.places)) == best


def box(path, west, south, east, north):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    path.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    return str(path)


def test_a_study_s_files_become_places(plain, tmp_path):
    (tmp_path / "old.csv").write_text("name,latitude,longitude,noise\nMast,45.081,7.111,0.5\nPark,45.0,7.0,\n")
    (tmp_path / "roofs.csv").write_text(
        "name,lat,lon,cost\nin,45.021,7.03,3\nexcluded,45.04,7.056,1\noutside,45.08,7.0,1\nunpriced,45.0,7.084,\n"
    )
    (tmp_path / "people.csv").write_text("latitude,longitude,weight\n45.0,7.0,10\n45.001,7.0,10\n45.02,7.028,5\n")
    constraints = {
        "candidates": str(tmp_path / "roofs.csv"),
        "allow": box(tmp_path / "allow.geojson", 6.9, 44.9, 7.2, 45.05),
        "exclude": box(tmp_path / "lake.geojson", 7.05, 45.03, 7.06, 45.05),
        "costs": 7,
        "budget": 20,
    }
    study = {"existing": tmp_path / "old.csv", "weights": tmp_path / "people.csv", "sensor_noise": 0.1}
    read_siting(plain.train, study | {"constraints": constraints}).save(tmp_path / "siting.npz")

    siting = Siting.load(tmp_path / "siting.npz")
    places = siting.places
    assert places.name.tolist() == ["Mast", "Park", "in", "unpriced"]
    assert (places.n_existing, places.budget) == (2, 20)
    assert places.cell.tolist() == [24, 0, 6, 3]
    assert places.latitude.tolist() == [45.081, 45.0, 45.021, 45.0]
    assert places.noise.tolist() == [0.5, 0.1, 0.1, 0.1]
    assert places.cost.tolist() == [0, 0, 3, 7]
    assert siting.weights.tolist() == [20] + [0] * 5 + [5] + [0] * 18


def test_constraints_that_cannot_be_used_are_refused(plain, tmp_path):
    with pytest.raises(SensorsiteError, match="`budget` needs a cost"):
        read_siting(plain.train, {"constraints": {"budget": 5}})
    everything = box(tmp_path / "all.geojson", 6, 44, 8, 46)
    with pytest.raises(SensorsiteError, match="`exclude` rules out all 25 places left by `allow`"):
        read_siting(plain.train, {"constraints": {"allow": everything, "exclude": everything}})
    (tmp_path / "old.csv").write_text("name,latitude,longitude\nA,45.0,7.0\nB,45.001,7.0\n")
    with pytest.raises(SensorsiteError, match="A and B stand in the same cell"):
        read_siting(plain.train, {"existing": tmp_path / "old.csv"})
