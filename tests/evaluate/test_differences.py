"""Paired differences and their intervals, on synthetic series whose truth and memory are known."""

from dataclasses import replace

import numpy as np
import pytest
from fields import season_field
from scipy import stats
from scipy.signal import lfilter

from sensorsite import SensorsiteError, compare_networks, network_from_sites
from sensorsite.evaluate import differences
from sensorsite.evaluate.differences import Errors, difference, strategy_differences
from sensorsite.plots.words import StudyLabels
from sensorsite.report.differences import pairs_table, sentences

FIELD = season_field(2020, 0)
TRAIN, TEST = FIELD.during(["2020-06-01", "2020-06-10"]), FIELD.during(["2020-06-11", "2020-06-20"])


def daily(squared):
    return Errors(np.datetime64("2020-01-01") + np.arange(len(squared)), squared, np.ones(len(squared)))


def squares(rng, days, memory):
    """The daily mean square of three AR(1) errors. Its expectation is 1, and its lag-1 correlation is `memory`."""
    errors = lfilter([(1 - memory) ** 0.5], [1, -(memory**0.5)], rng.normal(size=(3, days + 100)))
    return (errors[:, 100:] ** 2).mean(axis=0)


@pytest.fixture
def few_draws(monkeypatch):
    monkeypatch.setattr(differences, "DRAWS", 200)
    differences._times_drawn.cache_clear()
    yield
    differences._times_drawn.cache_clear()


@pytest.mark.parametrize(("days", "memory"), [(30, 0.0), (30, 0.5), (90, 0.7)])
def test_the_interval_holds_the_truth_and_equal_sides_are_seldom_told_apart(few_draws, days, memory):
    rng = np.random.default_rng(0)
    pairs = [(squares(rng, days, memory), squares(rng, days, memory)) for _ in range(600)]
    unequal = [difference([daily(1.3**2 * ours)], [daily(theirs)]) for ours, theirs in pairs]
    assert 0.85 <= np.mean([one.low <= 0.3 <= one.high for one in unequal]) <= 0.95
    assert np.mean([difference([daily(ours)], [daily(theirs)]).is_clear for ours, theirs in pairs]) <= 0.12


def test_the_interval_allows_for_seeds_and_weather_together(few_draws):
    rng = np.random.default_rng(0)

    def strategy():
        weather = 0.5 + 0.5 * squares(rng, 40, 0.3)
        return [daily(luck * weather) for luck in rng.uniform(0.6, 1.4, 5)]

    sides = [(strategy(), strategy()) for _ in range(400)]
    assert 0.05 <= np.mean([difference(*pair).is_clear for pair in sides]) <= 0.12
    assert np.mean([difference(ours[:1], theirs[:1]).is_clear for ours, theirs in sides]) > 0.2


def test_where_only_the_seeds_differ_it_is_welch_s_interval():
    ours, theirs = np.array([1.0, 1.02, 1.05]), np.array([0.9, 0.91, 0.93, 0.97, 0.98])
    found = difference(*([daily(np.full(9, rmse**2)) for rmse in side] for side in (ours, theirs)))
    welch = stats.ttest_ind(ours, theirs, equal_var=False).confidence_interval(0.9)
    assert found.high - found.low == pytest.approx(welch.high - welch.low)


def test_the_blocks_follow_the_memory_and_shared_weather_cancels():
    rng = np.random.default_rng(0)
    lengths = [difference([daily(squares(rng, 365, one))], [daily(np.ones(365))]).block_days for one in (0, 0.5, 0.9)]
    assert lengths[0] < 8 < lengths[1] < 30 < lengths[2]
    weather = squares(rng, 30, 0.5)
    assert difference([daily(1.02 * weather)], [daily(weather)]).is_clear
    assert difference([daily(weather)], [daily(weather)])[:3] == (0, 0, 0)


def test_days_without_a_value_do_not_count_and_six_days_are_too_few():
    ours, theirs = (replace(daily(np.full(9, one)), count=np.r_[np.ones(6), 0, 0, 0]) for one in (4.0, 1.0))
    found = difference([ours], [theirs])
    assert (found.difference, found.days, found.is_clear) == (1, 6, False) and np.isnan([found.low, found.high]).all()


def test_the_report_says_which_strategies_are_told_apart_or_that_the_period_is_too_short():
    rng, weather = np.random.default_rng(0), squares(np.random.default_rng(1), 20, 0.3)
    sizes = {"mil_empirical": 1.0, "uniform": 2.0, "mil": 0.5}
    seeds = {name: [daily(size * weather * rng.uniform(0.9, 1.1, 20))] for name, size in sizes.items()}
    seeds["lhs"] = [daily(size * weather) for size in (0.7, 1.0, 1.4)]
    rows = strategy_differences({("empirical", 4): seeds})
    assert sentences(rows, "empirical", "mil_empirical")[1] == (
        "With 4 sensors, “MIL, empirical” errs less than “Uniform”; it errs more than “MIL”; it cannot be told from "
        "“Latin hypercube”."
    )
    table = pairs_table(rows, "empirical", StudyLabels("", "T2", "°C", True))
    assert len(table.rows) == 6 and all(row[3].startswith("−") for row in table.rows)
    short = strategy_differences({("empirical", 4): {name: [own[0].select(slice(3))] for name, own in seeds.items()}})
    assert "has 3 days. That is too short" in " ".join(sentences(short, "empirical", "mil_empirical"))


@pytest.fixture(scope="module")
def networks():
    sites = {"lively": [1, 8, 18, 63], "calm": [63, 61, 46, 44]}
    return {name: network_from_sites(TRAIN, own, models=["empirical"]) for name, own in sites.items()}


def test_compare_networks_gives_each_one_s_own_rmse_and_its_difference_from_the_first(networks, tmp_path):
    networks["lively"].save(tmp_path)
    table = compare_networks(networks | {"again": tmp_path}, TEST)
    rmse = [network.evaluate(TEST)["empirical"].rmse for network in networks.values()]
    assert list(table.index) == ["lively", "calm", "again"] and table["rmse"].tolist() == pytest.approx(
        [*rmse, rmse[0]]
    )
    assert table["difference"].tolist() == pytest.approx([0, rmse[1] - rmse[0], 0])
    assert 0 < table.loc["calm", "low"] < table.loc["calm", "difference"] < table.loc["calm", "high"]
    assert table["told_apart"].tolist() == [False, True, False]
    weights = np.arange(64) >= 48
    weighted = compare_networks(networks, TEST, weights=weights)["rmse"]
    assert weighted["calm"] == pytest.approx(
        networks["calm"].evaluate(TEST, weights=weights)["empirical"].weighted_rmse
    )


def test_compare_networks_says_that_a_period_is_too_short(networks, caplog):
    table = compare_networks(networks, TEST.during(["2020-06-11", "2020-06-13"]))
    assert table[["low", "high"]].isna().all(axis=None) and "has 3 days. That is too short" in caplog.text


def test_compare_networks_names_what_is_wrong(networks):
    fewer = replace(TEST, values=TEST.values[:, :9], cells=TEST.cells.select(slice(9)))
    for arguments, keywords, words in [
        (({}, TEST), {}, "one name or more"),
        (({"a": 3}, TEST), {}, "a design folder or a Network"),
        ((list(networks.values()), TEST), {}, "a dict of networks"),
        ((networks, TEST), {"model": "paper"}, "lively: holds no model 'paper'"),
        ((networks, fewer), {}, "lively: The field's 9 cells"),
        ((networks, replace(TEST, variable="wind_speed", units="m/s")), {}, "this network maps T2"),
    ]:
        with pytest.raises(SensorsiteError, match=words):
            compare_networks(*arguments, **keywords)
