"""The first screen of the report and of the terminal. All data are synthetic."""

import json
import statistics
from dataclasses import replace

import pytest
from browser import opened
from fields import toy_record

from sensorsite import load_network, network_from_sites, open_field
from sensorsite.core.csv_files import read_csv
from sensorsite.models.simulator_error import AIR, DEFAULTS, SimulatorError
from sensorsite.network.folder import read_network
from sensorsite.report.headline import Headline

ERROR = SimulatorError.assumed(0.5, DEFAULTS[AIR])


def headline(labels, real=(0.8, 1.0), error=ERROR, existing=(False, False, False), **entries):
    promise = error.real_rmse(0.2, 3, real[0])
    record = toy_record(expected_real_rmse=promise, expected_unseen_rmse=0.2, simulator_error=error, **entries)
    rows = [
        {"real_rmse": promise and value, "test_rmse": tested, "test_unseen_rmse": 1.1 * tested, "model": "paper"}
        for value, tested in zip(real, (0.2, 0.4), strict=True)
    ]
    return Headline(record, [{"existing": one} for one in existing], rows, labels)


def test_a_survey_is_advised_only_where_the_gain_is_small_and_places_lack_records(labels):
    assert headline(labels).against_random.figure == "20% less error" and not headline(labels).advice
    assert "gain little" in headline(labels, (0.95, 1.0)).advice and "survey" in headline(labels, (1.2, 1.0)).advice
    assert not headline(labels, (0.95, 1.0), replace(ERROR, recorded_share=0.9)).advice
    assert not headline(labels, (0.95, 1.0), SimulatorError.assumed(0.5, None, simulated=False)).advice


def test_without_a_promise_the_gain_is_named_as_the_simulation_s(labels):
    shown = headline(labels, error=SimulatorError.assumed(0.5, None), target_rmse=0.1)
    assert str(shown.against_random).startswith("50% less error on the simulation, than")
    assert shown.accuracy.figure == "At least 0.20 °C" and "not known" in shown.accuracy.meaning
    assert shown.notices == ["This network misses your target of 0.1 °C, even on the simulation."]


@pytest.mark.parametrize(("target", "words"), [(0.9, None), (0.7, "in reality."), (0.3, "without a survey.")])
def test_a_missed_target_shows_with_the_floor_if_it_lies_below_that(labels, target, words):
    assert [notice.endswith(words) for notice in headline(labels, target_rmse=target).notices] == [True] * bool(words)


def test_new_sensors_beside_existing_ones_are_compared_with_random_new_ones(labels):
    assert "with the new sensors at random" in headline(labels, existing=(True, False, False)).against_random.meaning


def test_a_fixed_network_is_compared_with_real_random_ones_and_credited_to_no_strategy(run_of_own_network):
    results = run_of_own_network.results
    ours, *random = read_csv(results / "tables" / "against_random.csv")
    assert len({row["test_rmse"] for row in (ours, *random)}) == 4
    loss = float(ours["real_rmse"]) / statistics.median(float(row["real_rmse"]) for row in random) - 1
    assert loss > 0.1  # ours huddle in a corner
    terminal = " ".join((run_of_own_network.folder / "terminal.txt").read_text(encoding="utf-8").split())
    with opened(results / "report.html") as page:
        assert page.each(".tiles b")[2] == f"{loss:.0%} more error"
        assert "your own, as they stand" in page.each(".tiles div")[0] and "MIL" not in page.each("#recommended")[0]
        assert max(page.each(".tiles div", "e.getBoundingClientRect().bottom")) < 800
        notices = page.each(".notice")
        assert len(notices) == 2 and "misses your target" in notices[0] and "add simulated: false" in notices[1]
    assert "Your network: 3 sensors" in terminal and "add `simulated: false`" in terminal
    assert "information loss" not in terminal and "has no effect" not in terminal and "may bring more error" in terminal
    assert "No strategy chose them" in json.loads((results / "recommended" / "design.json").read_text())["reason"]


def test_saying_that_the_table_is_simulated_or_losing_a_link_redoes_no_design(run_of_own_network, tmp_path):
    run = run_of_own_network.copied(tmp_path)
    (link := run.results / "recommended" / "records.npz").unlink()
    planned = run.changed({"simulated": True}).planned()
    assert link.samefile(run.results / "models" / "records.npz")
    assert planned.keys() == {"origin", "against_random", "summary", "report_page", "all"}


def test_the_workflow_s_design_has_learned_what_python_s_has_and_is_scored_without_it(run_of_own_network, tmp_path):
    run, study = run_of_own_network, run_of_own_network.config["studies"][0]
    field, stored = open_field(run.results / "field.zarr"), load_network(run.results / "recommended")
    keys = {"models": ["empirical", "hybrid"], "observations": run.folder / "real.csv"}
    network = network_from_sites(field.during(study["train"]), run.folder / "ours.csv", **keys)
    assert stored.info["records"] == network.info["records"] and stored.info["records"]["readings"] == 6 * 120
    assert stored.expected_real_rmse == pytest.approx(network.expected_real_rmse)
    scores = {row["model"]: float(row["rmse"]) for row in read_csv(run.results / "metrics.csv")}
    plain = read_network(run.results / "recommended", records=False)
    without, with_records = (one.evaluate(field.during(study["test"]))["hybrid"].rmse for one in (plain, stored))
    assert scores["hybrid"] == pytest.approx(without) != with_records
    assert run.copied(tmp_path).changed({"test": ["2020-06-07"] * 2}).planned()["learn_simulator_error"]
