"""The verdict on an earlier network, on synthetic seasons whose pattern has changed or has not."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from fields import grid_cells, season_field
from realities import reality, records

from sensorsite import SensorsiteError, design_network, learn, network_from_sites
from sensorsite.core.notes import Notes
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.design.strategies import mil_empirical
from sensorsite.plots.words import StudyLabels
from sensorsite.report.seasons import verdict_text
from sensorsite.seasons.carried import Carried
from sensorsite.seasons.held_out import held_out_errors
from sensorsite.seasons.moves import best_moves
from sensorsite.seasons.refit import refit, with_records
from sensorsite.seasons.verdict import Review

MODELS, OLD = ["empirical", "hybrid"], season_field(2019, 0)
TRAIN, TEST = ["2020-06-01", "2020-06-12"], ["2020-06-13", "2020-06-20"]


@pytest.fixture(scope="module")
def earlier():
    return design_network(OLD, 5, models=MODELS)


def problem_of(train, network, **limits):
    return Problem(train, replace(Places.everywhere(train.cells), **limits), covariance=network.covariance)


def review_of(earlier, field, n=5):
    new = design_network(train := field.during(TRAIN), n, models=["empirical"])
    return Review(Carried.to(train, "old", earlier), problem_of(train, new), new, True)


@pytest.fixture(scope="module")
def changed(earlier):
    return review_of(earlier, season_field(2020, 1))


def test_on_an_unchanged_season_the_verdict_is_to_keep(earlier):
    assert review_of(earlier, season_field(2020, 0)).choice == "stands"


def test_where_only_the_mean_has_changed_the_verdict_is_to_refit(earlier):
    field = season_field(2020, 0)
    assert review_of(earlier, replace(field, values=field.values + np.arange(64) % 2)).choice == "refitted"


def test_on_a_changed_season_the_verdict_is_to_move_and_the_test_period_agrees(changed):
    rows = {row["option"]: row for row in changed.rows(season_field(2020, 1).during(TEST))}
    assert list(rows) == ["stands", "refitted", "move 1", "add 1", "move 2", "add 2", "move 3", "add 3", "new"]
    assert changed.choice.startswith("move") and rows["refitted"]["low"] > 0
    assert [(rows[name]["n"], rows[name]["kept"]) for name in ("move 2", "add 2")] == [(5, 3), (7, 5)]
    changes = [row["change"] for row in changed.site_rows() if row["option"] == "move 2"]
    assert changes == ["keep"] * 3 + ["give up"] * 2 + ["add"] * 2


def test_more_sensors_are_advised_only_up_to_the_study_s_size(earlier):
    assert review_of(earlier, season_field(2020, 0), n=10).choice == "add 5"


def test_each_option_scores_as_its_own_network_does(earlier, changed):
    test = season_field(2020, 1).during(TEST)
    rows = {row["option"]: row for row in changed.rows(test)}
    assert rows["stands"]["test_rmse"] == pytest.approx(earlier.evaluate(test)["empirical"].rmse)
    for name in ("refitted", "move 1", "new"):
        own = network_from_sites(changed.problem.train, changed.options[name].cell, models=["empirical"])
        assert rows[name]["test_rmse"] == pytest.approx(own.evaluate(test)["empirical"].rmse)
    held_out = held_out_errors(changed.problem, lambda _: {"new": changed.new.sensors})["new"]
    assert held_out.rmse == pytest.approx(changed.new.info["expected_rmse"]["empirical"])


def test_the_words_say_where_the_test_period_disagrees_with_the_choice(changed):
    agrees, belies = (verdict_text(changed.rows(season_field(2021, k)), StudyLabels.of(OLD)) for k in (1, 0))
    assert "The test period would have favoured “Keep it as it stands”" in belies and "“Keep" not in agrees


@pytest.mark.parametrize("spacing", [0, 4])
def test_the_best_moves_are_those_of_brute_force_within_the_constraints(changed, spacing):
    standing = changed.earlier.places
    free = Places.everywhere(OLD.cells).select(np.setdiff1d(np.arange(1, 64, 3), standing.cell))
    places = replace(free, min_distance_km=spacing).joined(standing)
    gains = mil_empirical.gains(replace(changed.problem, places=places))
    found = list(best_moves(gains, places, [1, 2, 3, 4], 2))
    for count, network in enumerate(found, start=1):
        rivals = [
            [0, *kept, *new]
            for kept in combinations([1, 2, 3, 4], 4 - count)
            for new in combinations(range(5, len(places)), count)
            if all(places.addable([0, *kept, *new[:k]])[new[k]] for k in range(count))
        ]
        assert sorted(network) == max(rivals, key=gains.total)
    assert len(found) == 2


def test_the_study_s_existing_sensors_never_move(changed):
    places = changed.problem.places.joined(changed.earlier.places.select(range(4)))
    options = replace(changed, problem=replace(changed.problem, places=places)).options
    assert "move 2" not in options and options["move 1"].cell[:4].tolist() == places.cell[:4].tolist()


def test_on_a_finer_grid_the_old_map_is_read_off_its_nearest_cells(earlier):
    fine = grid_cells(16, 16, step=0.01)
    fine = replace(fine, latitude=fine.latitude - 0.004, longitude=fine.longitude - 0.006)
    later, parent = season_field(2020, 0), fine.row // 2 * 8 + fine.column // 2
    field = replace(later, values=later.values[:, parent], cells=fine)
    carried, notes = Carried.to(field, "old", earlier), Notes()
    carried.warn(field, notes)
    assert parent[carried.places.cell].tolist() == earlier.places.cell.tolist() and notes == []
    assert carried.errors(field, None).rmse == pytest.approx(earlier.evaluate(later)["empirical"].rmse)


def test_sensors_that_a_new_grid_cannot_hold_and_a_flattered_test_are_named():
    network = network_from_sites(OLD, [0, 1, 36, 63], models=["empirical"])
    coarse, notes = season_field(2019, 0, grid_cells(2, 2, step=0.045)), Notes()
    (carried := Carried.to(coarse, "old", network)).warn(coarse, notes)
    assert carried.places.latitude.tolist() == [45.0, 45.08]
    assert notes == [
        "old: left out 1 sensor outside this study's region: site 63.",
        "old: left out 1 sensor in another sensor's cell: site 1.",
        "old: was trained on 160 times of this test period, which may flatter it.",
    ]


def test_a_design_of_another_variable_or_region_is_refused(earlier):
    with pytest.raises(SensorsiteError, match="previous: old maps T2"):
        Carried.to(replace(OLD, variable="wind_speed", units="m/s"), "old", earlier)
    with pytest.raises(SensorsiteError, match="none of the sites of old"):
        Carried.to(replace(OLD, cells=replace(OLD.cells, latitude=OLD.cells.latitude + 5)), "old", earlier)


def test_the_refitted_design_knows_what_it_would_learn_from_the_same_records(earlier, changed):
    table, train = records(reality(0.5, 0.1, 0.1, field=OLD), [*earlier.places.cell, 30, 60]), changed.problem.train
    carried = Carried.to(train, "old", learn(earlier, table))
    found = refit(with_records(changed.problem, carried, {"models": MODELS}, Notes()), carried.places, MODELS)
    wanted = learn(network_from_sites(train, earlier.sites, models=MODELS), table)
    assert found.info["records"] == wanted.info["records"] and found.info["records"]["cells"] == 7
    np.testing.assert_allclose(*(one.map_of(train, "hybrid")(slice(None)).mean for one in (found, wanted)))
    assert found.expected_real_rmse == pytest.approx(wanted.expected_real_rmse)
