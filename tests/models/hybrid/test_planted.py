"""Maps and promises for a synthetic reality, whose departure from the simulation is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from realities import SIMULATION, TEST, TRAIN, readings, reality, records

from sensorsite import SensorsiteError, design_network, evaluate_network, reconstruct

MODELS = ["empirical", "hybrid"]
SEASON = SIMULATION.during(TEST)


def designed(n=20, **keys):
    return design_network(SIMULATION.during(TRAIN), n, models=MODELS, **keys)


@pytest.fixture(scope="module")
def network():
    return designed()


def elsewhere(network, real, model="hybrid", background=None):
    """The RMSE and the coverage of 90% intervals in the cells without a sensor, and the posterior."""
    cells = network.sensors.cell
    more = [] if background is None else [lambda wanted: background[:, wanted]]
    posterior = network.models[model].condition(network.sensors, real.hours, real.values[:, cells], *more)
    others = np.delete(np.arange(100), cells)
    found, truth = posterior(others), real.values[:, others]
    return np.sqrt(np.mean((found.mean - truth) ** 2)), np.mean(np.abs(found.cdf(truth) - 0.5) < 0.45), posterior


@pytest.mark.parametrize(("lasting", "smooth", "own"), [(0.6, 0.4, 0.3), (1.5, 0.2, 0.2), (0.7, 1.0, 0.8)])
def test_readings_reveal_the_planted_sizes_and_the_intervals_hold(lasting, smooth, own):
    network = designed(simulation_error={"lasting": 0.91, "varying": 1.0})  # the prior, whatever the default is
    trials = [elsewhere(network, reality(lasting, smooth, own, seed).during(TEST)) for seed in range(4)]
    learned = pd.DataFrame(posterior.summary for _, _, posterior in trials).mean()
    assert learned["lasting_error"] == pytest.approx(lasting, rel=0.25)
    assert learned["varying_error"] == pytest.approx(np.hypot(smooth, own), rel=0.15)
    # The intervals allow for a change of the varying error's mean, which this reality does not have.
    assert 0.87 < np.mean([coverage for _, coverage, _ in trials]) < 0.97


def test_it_beats_the_empirical_model_on_a_wrong_simulator_and_meets_it_on_a_right_one(network):
    for seed in range(3):
        real = reality(0.8, 0.3, 0.3, seed).during(TEST)
        hybrid, empirical = elsewhere(network, real), elsewhere(network, real, "empirical")
        assert hybrid[0] < empirical[0] and abs(hybrid[1] - 0.9) < abs(empirical[1] - 0.9)
    scores = evaluate_network(network, SEASON)
    assert scores["hybrid"].rmse == pytest.approx(scores["empirical"].rmse, rel=0.1)
    assert network.map_of(SEASON, "hybrid").summary["lasting_error"] < 0.1


def test_a_measured_field_has_no_simulator_error():
    network = designed(6, simulated=False)
    hybrid, empirical = (network.map_of(SEASON, model)(slice(None)) for model in MODELS)
    np.testing.assert_array_equal(hybrid.mean, empirical.mean)
    assert network.expected_real_rmse.best == network.info["expected_unseen_rmse"]


@pytest.mark.parametrize(("lasting", "smooth", "own"), [(0.3, 0.2, 0.1), (2.0, 0.5, 0.5)])
def test_records_reveal_the_planted_sizes(lasting, smooth, own):
    real = reality(lasting, smooth, own)
    network = designed(8, observations=records(real, range(0, 100, 3)))
    error, promise = network.info["simulator_error"], network.expected_real_rmse
    assert (error["evidence"], error["stations"]) == ("observations", 34)
    drawn = (real.values - SIMULATION.values).mean(axis=0)[::3].std(ddof=1)
    assert error["lasting"] == pytest.approx(drawn, rel=0.25)
    assert error["varying"] == pytest.approx(np.hypot(smooth, own), rel=0.1)
    assert promise.high < 2 * promise.low


@pytest.mark.parametrize("sizes", [(0.3, 0.2, 0.1), (2.0, 0.5, 0.5)])
@pytest.mark.slow
def test_the_promise_from_records_is_near_the_truth_and_its_range_holds_four_times_in_five(sizes):
    ratios, held = [], []
    for real in (reality(*sizes, seed) for seed in range(5)):
        network = designed(8, observations=records(real, range(0, 100, 3)))
        (low, best, high), found = network.expected_real_rmse, elsewhere(network, real.during(TEST))[0]
        ratios.append(found / best)
        held.append(low < found < high)
    assert sum(held) >= 4 and np.mean(ratios) == pytest.approx(1, abs=0.2)


def test_the_promise_is_the_documented_sum():
    network = designed(5, simulation_error={"lasting": 0.5, "varying": 2.0})
    error, p = network.info["simulator_error"], network.info["expected_unseen_rmse"]
    own = 0.25 * error["lasting_own"] + 4 * error["varying_own"]
    contrast = SIMULATION.during(TRAIN).values
    contrast = (contrast - contrast.mean(axis=0)).var(axis=1).mean()
    expected = np.sqrt(p**2 + (4.25 - own) * p**2 / contrast + own * 1.2)
    assert network.expected_real_rmse.best == pytest.approx(expected, rel=1e-3)
    assert p > network.info["expected_rmse"]["empirical"]
    assert designed(5, simulation_error=0).expected_real_rmse.best == pytest.approx(p)


@pytest.mark.parametrize(
    ("variable", "units", "known"),
    [
        ("T2", "°C", True),
        ("rh2", "%", True),
        ("rh2", "1", False),
        ("wind_speed", "m s-1", True),
        ("wind_speed", "knots", False),
        ("pm25", "ug m-3", False),
        ("sst", "°C", False),
    ],
)
@pytest.mark.slow
def test_only_air_temperature_humidity_and_wind_have_a_default(variable, units, known):
    train = replace(SIMULATION.during(TRAIN), variable=variable, units=units)
    assert (design_network(train, 4, models=MODELS).expected_real_rmse is not None) == known
    assert design_network(train, 4, models=MODELS, simulation_error=2).expected_real_rmse is not None


@pytest.fixture(scope="module")
def new_weather():
    """A season with contrasts that training never showed, and the reality beside it."""
    season = reality(0.5, 1.0, seed=7, field=SEASON)
    return season, reality(0.2, 0.1, 0.1, field=season)


def test_a_good_simulation_gets_weight_and_a_bad_one_does_no_harm(network, new_weather):
    season, real = new_weather
    alone = elsewhere(network, real)[0]
    good, coverage, posterior = elsewhere(network, real, background=season.values + 5)
    assert good < 0.5 * alone and coverage > 0.85 and posterior.summary["simulation_weight"] > 0.9
    bad, _, posterior = elsewhere(network, real, background=reality(2.0, 2.0, seed=8, field=SEASON).values)
    assert bad < 1.03 * alone and posterior.summary["simulation_weight"] < 0.1


def test_reconstruct_maps_with_it_and_takes_a_simulation_of_some_of_the_hours(network, new_weather, caplog):
    season, real = new_weather
    table = readings(real, network.sensors.cell)
    alone = reconstruct(network, table)
    assert alone.attrs["model"] == "hybrid"
    np.testing.assert_allclose(alone["mean"], network.map_of(real, "hybrid")(slice(None)).mean, rtol=1e-6)

    helped = reconstruct(network, table, simulation=season.during(["2020-06-06", "2020-06-08"]))
    assert "lacks 48 of the 120 times" in caplog.text and helped.attrs["simulation_weight"] > 0.9
    np.testing.assert_array_equal(helped["mean"][72:], alone["mean"][72:])
    errors = [np.std(result["mean"].values[:72] - real.values[:72]) for result in (helped, alone)]
    assert errors[0] < 0.5 * errors[1]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"simulation": SIMULATION.during(TRAIN)}, "shares 0 times with .* check the readings' time zone"),
        ({"simulation": SEASON, "model": "empirical"}, "empirical model cannot use a simulation"),
        ({"simulation": replace(SEASON, units="mm", variable="rain")}, "rain is in mm, but the design maps T2"),
    ],
)
def test_a_simulation_that_cannot_serve_is_refused(network, keys, words):
    with pytest.raises(SensorsiteError, match=words):
        reconstruct(network, readings(SEASON, network.sensors.cell), **keys)


@pytest.mark.parametrize(("times", "sensors"), [(1, 5), (120, 1), (2, 2)])
def test_the_least_of_readings_still_give_a_map(network, times, sensors):
    few, real = network.sensors.select(slice(sensors)), reality(0.8, 0.3, 0.3).during(TEST)
    found = network.models["hybrid"].condition(few, real.hours[:times], real.values[:times, few.cell])(slice(None))
    assert np.mean(np.abs(found.cdf(real.values[:times]) - 0.5) < 0.45) > 0.7


def test_an_exact_reading_is_the_map_of_its_own_cell(network):
    real, few = reality(0.8, 0.5, 0.5).during(TEST), network.sensors.select(slice(4))
    found = network.map_of(real, "hybrid", few)(few.cell)
    assert np.mean(np.abs(found.cdf(real.values[:, few.cell]) - 0.5) < 0.45) > 0.85
    np.testing.assert_allclose(found.mean, real.values[:, few.cell], atol=0.03)


def test_where_a_simulation_has_gaps_the_map_goes_without_it(network, new_weather):
    (season, real), cells = new_weather, network.sensors.cell
    holed, hidden = season.values.copy(), np.delete(np.arange(100), cells)[:5]
    holed[:30, cells[0]] = holed[:, hidden] = np.nan
    alone, helped = (elsewhere(network, real, background=given)[2](slice(None)) for given in (None, holed))
    same = np.isnan(holed) | (np.arange(120) < 30)[:, None]
    np.testing.assert_array_equal(helped.mean == alone.mean, same)
    np.testing.assert_array_equal(helped.std == alone.std, same)


def test_a_few_hours_of_records_leave_the_varying_error_near_its_default(network):
    """This error keeps its value for a day, so six hours show nothing of how it varies."""
    daily = reality(0, 0.5, 0.2).values - SIMULATION.values
    real = replace(SIMULATION, values=SIMULATION.values + daily[np.arange(240) // 24])
    short = designed(4, observations=records(real.during(["2020-06-01T00:00", "2020-06-01T05:00"]), range(0, 100, 9)))
    assert short.info["simulator_error"]["varying"] > 0.35 * network.info["simulator_error"]["varying"]


@pytest.mark.parametrize("stated", [np.nan, {"lasting": np.inf, "varying": 1}, -1])
def test_a_stated_error_must_be_a_size(stated):
    with pytest.raises(SensorsiteError, match="simulation_error"):
        designed(simulation_error=stated)
