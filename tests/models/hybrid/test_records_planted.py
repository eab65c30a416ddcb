"""Maps that have learned from records of a synthetic reality, whose departure from the simulation is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from fields import grid_cells, weather_field
from realities import reality, records

from sensorsite import design_network, learn, network_from_sites

WEATHER = weather_field(grid_cells(8, 8), hours=24 * 24)
SIMULATED = replace(WEATHER, values=0.3 * WEATHER.values + 0.7 * WEATHER.values.mean(axis=1, keepdims=True))
"""As in a city, the places differ by a few tenths of a degree."""
TRAIN, PAST, TEST = ["2020-06-01", "2020-06-06"], ["2020-06-07", "2020-06-20"], ["2020-06-21", "2020-06-24"]
REAL, SENSORS, PLACE = reality(0.6, 0.2, 0.1, field=SIMULATED), [9, 14, 28, 42, 49, 54], 19
OTHERS = [2, 5, 24, 31, 37, 59, 62]
MODELS = ["empirical", "hybrid"]


@pytest.fixture(scope="module")
def network():
    return network_from_sites(SIMULATED.during(TRAIN), SENSORS, models=MODELS)


def at_place(added, real=REAL):
    values = real.values.copy()
    values[:, PLACE] += added
    return replace(real, values=values)


def mapped(network, real=REAL):
    """The errors and the predictive distribution in the test period."""
    test = real.during(TEST)
    found = network.map_of(test, "hybrid")(slice(None))
    return found.mean - test.values, found


def rmse(network, cells, real=REAL):
    return np.sqrt(np.mean(mapped(network, real)[0][:, cells] ** 2))


@pytest.mark.parametrize(
    "beside",
    [SENSORS, np.setdiff1d(np.arange(0, 64, 2), SENSORS)],
    ids=["beside the sensors", "before any sensor stood"],
)
def test_a_planted_daily_error_is_recovered(network, beside):
    daily = 1.0 + 2.0 * np.sin(2 * np.pi * (REAL.hours - 9) / 24) + 0.7 * np.cos(4 * np.pi * REAL.hours / 24)
    real = at_place(daily)
    planted, plain = (
        mapped(learn(network, records(one.during(PAST), [PLACE, *beside])), one)[0] for one in (real, REAL)
    )
    assert np.sqrt(np.mean((planted - plain)[:, PLACE] ** 2)) < 0.15 * np.sqrt(np.mean(daily**2))
    assert rmse(network, [PLACE], real) > 1.5


def test_a_place_learns_which_sensor_it_follows(network):
    """It takes after a far sensor, and not after the near ones as in the simulation."""
    real = reality(0.3, 0.2, 0.6, field=SIMULATED)
    real.values[:, PLACE] = real.values[:, 54] + 1
    beside, apart = (learn(network, records(real.during(PAST), [PLACE, *others])) for others in (SENSORS, OTHERS))
    assert rmse(beside, [PLACE], real) < 0.5 * rmse(apart, [PLACE], real)


def test_a_longer_record_counts_for_more_and_narrows_the_interval_further(network):
    real, errors, widths = at_place(2.0), [], []
    for hours in (0, 1, 12, 336):
        table = records(real.during(PAST), [PLACE, *SENSORS])
        taught = (
            learn(network, table[table["time"] < table["time"].min() + pd.Timedelta(hours=hours)]) if hours else network
        )
        error, found = mapped(taught, real)
        errors.append(abs(error[:, PLACE].mean()))
        widths.append(found.std[:, PLACE].mean())
    assert widths[1] > 0.95 * widths[0] and widths[1] > widths[2] > widths[3] and widths[3] < 0.7 * widths[0]
    assert errors[0] > errors[1] > errors[3] and errors[3] < 0.1


def test_intervals_hold_with_and_without_a_record_and_widen_in_another_season(network):
    recorded, held = np.setdiff1d(np.arange(0, 64, 2), SENSORS), []
    for seed in range(3):
        real = reality(0.6, 0.2, 0.1, seed, SIMULATED)
        taught, test = learn(network, records(real.during(PAST), [*recorded, *SENSORS])), real.during(TEST)
        found = mapped(taught, real)[1]
        inside = np.abs(found.cdf(test.values) - 0.5) < 0.45
        held.append([inside[:, recorded].mean(), np.delete(inside, [*recorded, *SENSORS], axis=1).mean()])
    assert all(0.85 < coverage < 0.98 for coverage in np.mean(held, axis=0))
    winter = taught.map_of(replace(test, times=test.times + np.timedelta64(182, "D")), "hybrid")(recorded)
    next_year = taught.map_of(replace(test, times=test.times + np.timedelta64(365, "D")), "hybrid")(recorded)
    assert (
        winter.std.mean() > 1.3 * next_year.std.mean() == pytest.approx(1.3 * found.std[:, recorded].mean(), rel=0.02)
    )


def test_neighbours_gain_what_is_smooth_and_lose_nothing_by_what_is_not(network):
    x, y = (SIMULATED.cells.xy / SIMULATED.cells.xy.std()).T
    recorded = np.flatnonzero((SIMULATED.cells.row + SIMULATED.cells.column) % 2 == 0)
    rest, smooth = np.setdiff1d(np.arange(64), [*recorded, *SENSORS]), reality(0, 0.2, 0.1, field=SIMULATED)
    smooth = replace(smooth, values=smooth.values + np.sin(1.5 * x) * np.cos(1.2 * y))
    for real, most in ((smooth, 0.8), (REAL, 1.0)):
        assert rmse(learn(network, records(real.during(PAST), recorded)), rest, real) < most * rmse(network, rest, real)


@pytest.mark.parametrize(
    ("first", "hours", "size"),
    [(200, 1, 30.0), (144, 168, 10.0), (312, 168, 10.0), (230, 168, -10.0), (144, 336, 10.0)],
    ids=["a spike", "the first week", "the last week", "a cold week", "all of it"],
)
def test_a_faulty_record_does_not_spoil_its_place(network, first, hours, size, caplog):
    fault, stations = size * (np.arange(576) - first < hours) * (np.arange(576) >= first), [PLACE, *SENSORS, *OTHERS]
    sound, faulty = (learn(network, records(real.during(PAST), stations)) for real in (REAL, at_place(fault)))
    assert sound.info["records"]["left_out"] == 0 and hours <= faulty.info["records"]["left_out"] <= hours + 3
    assert f"at S{PLACE}." in caplog.text
    assert rmse(faulty, [PLACE]) < 1.1 * rmse(network if hours == 336 else sound, [PLACE])
    assert rmse(faulty, OTHERS) < 1.03 * rmse(sound, OTHERS)


def test_a_stuck_sensor_is_left_out_and_a_calm_is_not(network):
    table = records(REAL.during(PAST), [PLACE, *SENSORS])
    late = (table["station"] == f"S{PLACE}") & (table["time"] >= "2020-06-19")
    assert learn(network, table.assign(value=table["value"].mask(late, 15.0))).info["records"]["left_out"] == 48
    calm = table["value"].clip(lower=table["value"].quantile(0.4))
    assert learn(network, table.assign(value=calm)).info["records"]["left_out"] == 0


def test_a_fault_is_found_in_a_daily_record_of_two_weeks():
    daily = replace(REAL, times=REAL.times[0] + np.arange(576) * np.timedelta64(1, "D"))
    train = replace(SIMULATED, values=SIMULATED.values[:100], times=daily.times[:100])
    values = daily.values[100:114].copy()
    values[7:, PLACE] += 10
    table = records(replace(daily, values=values, times=daily.times[100:114]), [PLACE, *SENSORS])
    assert learn(network_from_sites(train, SENSORS, models=["hybrid"]), table).info["records"]["left_out"] == 7


def test_a_roving_logger_teaches_each_place_at_which_it_stood(network, caplog):
    past, places = REAL.during(PAST), OTHERS[:4]
    stays = [
        records(past, [place]).iloc[84 * k : 84 * (k + 1)].assign(station="rover") for k, place in enumerate(places)
    ]
    table = pd.concat([records(past, SENSORS), *stays])
    observed = network_from_sites(SIMULATED.during(TRAIN), SENSORS, models=MODELS, observations=table, test=TEST)
    for taught in (learn(network, table), observed):
        assert taught.info["records"]["cells"] == 10 and rmse(taught, places) < 0.5 * rmse(network, places)
    assert "1 station moved" in caplog.text
    assert learn(network, table, exclude="rover").info["records"]["cells"] == 6


def test_a_lone_logger_teaches_nothing_until_others_of_its_time_join_it(network, caplog):
    real = at_place(2.0)
    lone = learn(network, records(real.during(PAST), [PLACE]))
    assert f"nothing is learned yet at S{PLACE}" in caplog.text
    assert rmse(lone, [PLACE], real) == pytest.approx(rmse(network, [PLACE], real), rel=0.1)
    assert rmse(learn(lone, records(real.during(PAST), SENSORS)), [PLACE], real) < 0.3


def test_the_promise_knows_which_cells_have_records_and_its_range_keeps_to_the_floor(network):
    elsewhere, promises = np.setdiff1d(np.arange(64), SENSORS), []
    for recorded in (elsewhere[::6], elsewhere[::2], elsewhere):
        taught = learn(network, records(REAL.during(PAST), [*recorded, *SENSORS]))
        promises.append(taught.expected_real_rmse.best)
        assert promises[-1] == pytest.approx(rmse(taught, elsewhere), rel=0.3)
        assert taught.expected_real_rmse.low >= taught.record.simulator_error.floor
    assert promises[0] > promises[1] > 1.25 * promises[2]
    assert network.expected_real_rmse.low == network.record.simulator_error.floor > 0.5


def test_long_records_move_a_sensor_to_where_reality_varies_and_the_simulation_does_not():
    corner = (SIMULATED.cells.row > 5) & (SIMULATED.cells.column > 5)
    breeze = np.random.default_rng(3).normal(0, 1.5, (576, 1)) * corner
    real, train = replace(REAL, values=REAL.values + breeze), SIMULATED.during(TRAIN)
    table = records(real.during(PAST), range(64))
    plain, informed = (
        design_network(train, 4, models=MODELS, observations=given, test=TEST) for given in (None, table)
    )
    assert corner[informed.sensors.cell].any() and not corner[plain.sensors.cell].any()
    assert rmse(informed, slice(None), real) < 0.8 * rmse(learn(plain, table), slice(None), real)
