"""Synthetic faults in a synthetic town: each is flagged where it is, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from fields import grid_cells, weather_field
from realities import readings, reality, records

from sensorsite import SensorsiteError, design_network, learn, network_from_sites, open_field, reconstruct
from sensorsite.cli.entry import main
from sensorsite.core.csv_files import read_csv
from sensorsite.core.means import cell_means

WEATHER = weather_field(grid_cells(6, 6), hours=24 * 70)
CYCLE = 4 * np.cos(2 * np.pi * (WEATHER.hours[:, None] - 14) / 24)
SIMULATED = replace(WEATHER, values=0.4 * WEATHER.values + 0.6 * WEATHER.values.mean(axis=1, keepdims=True) + CYCLE)
TRAIN, PAST, TEST = ["2020-06-01", "2020-06-08"], ["2020-06-09", "2020-06-30"], ["2020-07-01", "2020-08-09"]
REAL, SITES = reality(0.4, 0.15, 0.15, field=SIMULATED), [1, 4, 8, 12, 15, 17, 20, 25, 28, 32, 35]
ROW, HOUR = np.arange(960), np.arange(960) % 24
FAULTS = {
    "spike": (6.0 * np.isin(ROW, [100, 400, 401]) - 5.0 * (ROW == 700), -5),
    "step": (-2.5 * ((ROW >= 205) & (ROW < 431)), -2.5),
    "drift": (np.maximum(ROW - 360, 0) / 200, 3),
    "hours": (3.0 * ((ROW >= 480) & (HOUR >= 12) & (HOUR <= 16)), 3),
    "offset": (np.full(960, 4.0), 4),
    "noisy": (np.random.default_rng(0).normal(0, 2.5, 960) * ((ROW >= 240) & (ROW < 480)), 2.5),
}


@pytest.fixture(scope="module")
def network():
    return network_from_sites(SIMULATED.during(TRAIN), SITES, models=["empirical", "hybrid"])


@pytest.fixture
def table():
    return readings(REAL.during(TEST), SITES).copy()


def kinds(result):
    return np.array(result.flag.flag_meanings.split())[result.flag.values]


@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_is_flagged_where_it_is_and_measured(network, table, kind):
    errors, size = FAULTS[kind]
    table[15] += errors
    result = reconstruct(network, table.mask(np.random.default_rng(1).random(table.shape) < 0.05 * (kind != "spike")))
    found, seen = kinds(result)[:, 4], np.isfinite(result.loo_error[:, 4].values)
    assert (found[(np.abs(errors) > 1) & seen] == kind).all() and (found[errors == 0] != "sound").sum() < 5
    assert result.flagged.values.tolist() == [site == 15 for site in SITES] and (found[~seen] == "sound").all()
    assert result.episode_size[-1] == pytest.approx(size, rel=0.25) and result.episode_kind[-1] == kind
    assert result.episode_readings.sum() == (found != "sound").sum()


def test_five_faults_at_once_cost_the_map_next_to_nothing(network, table):
    faulty = table.copy()
    for site, kind in zip(SITES[::2], ["spike", "step", "drift", "hours"], strict=False):
        faulty[site] += FAULTS[kind][0]
    faulty.iloc[600:720, -1] = faulty.iloc[600, -1]
    maps = [reconstruct(network, faulty, exclude_flagged=out) for out in (True, False)]
    maps.append(reconstruct(network, table.where(faulty == table)))
    cleaned, kept, ideal = (np.std(one["mean"].values - REAL.during(TEST).values) for one in maps)
    assert cleaned < 1.03 * ideal < 0.9 * kept and maps[0].used.all()
    assert set(maps[0].episode_kind.values) == {"spike", "step", "drift", "hours", "stuck"}
    np.testing.assert_allclose(maps[0]["mean"], reconstruct(network, faulty.mask(maps[0].flag.values > 0))["mean"])


def test_sound_readings_and_silent_stations_get_no_flag(network, table):
    table.iloc[100:200, 0] = np.nan
    result = reconstruct(network, table.drop(columns=35))
    assert not result.flag.any() and not result.flagged.any() and set(result.episode_kind.values) == {"silent"}
    assert (
        result.episode_text[0]
        .item()
        .endswith("1 is silent: it has no reading from 2020-07-05 04:00 to 2020-07-09 07:00 UTC.")
    )
    assert "silent" in str(result.reason[-1].values)


def test_a_design_that_has_learned_knows_an_odd_place_and_checks_a_single_day(network, table):
    odd = REAL.values.copy()
    odd[:, 15] += 4
    odd = replace(REAL, values=odd)
    taught, day = learn(network, records(odd.during(PAST), SITES)), readings(odd.during(TEST), SITES)[48:72].copy()
    assert reconstruct(network, day).flagged[4] and not reconstruct(taught, day).flagged.any()
    day[20] += 2
    assert reconstruct(taught, day).flagged.values.tolist() == [site == 20 for site in SITES]


def test_the_command_lists_the_episodes(network, table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network.save("design")
    table.add(np.outer(FAULTS["step"][0], np.eye(11)[4])).to_csv("readings.csv")
    assert main(["reconstruct", "design", "readings.csv", "-o", "map.nc"]) == 0
    (row,), result = read_csv("map.episodes.csv"), xr.load_dataset("map.nc")
    assert (row["station"], row["start"], row["end"]) == ("15", "2020-07-09T13:00:00", "2020-07-18T22:00:00")
    assert row["text"] == result.episode_text[0] and result.episode_end[0] == np.datetime64(row["end"])


@pytest.mark.parametrize(
    ("exclude", "rows"),
    [
        (["15@2020-07-03/2020-07-04"], slice(48, 96)),
        ("15@2020-07-03", slice(48, 72)),
        (["15@2020-07-03T06:00.."], slice(54, None)),
        ({15: [None, "2020-07-02"]}, slice(48)),
    ],
)
def test_a_period_of_a_station_is_excluded(network, table, exclude, rows):
    table, gappy = table[:120], table[:120].copy()
    gappy.iloc[rows, 4] = np.nan
    result = reconstruct(network, table, exclude=exclude)
    np.testing.assert_allclose(result["mean"], reconstruct(network, gappy)["mean"])
    assert result.sizes["episode"] == 0


@pytest.mark.parametrize(("exclude", "words"), [("15@July", "cannot read 'July'"), ("15 2020-07-03", "follow an @")])
def test_a_wrong_period_is_refused(network, table, exclude, words):
    with pytest.raises(SensorsiteError, match=words):
        reconstruct(network, table, exclude=[exclude])


@pytest.mark.parametrize(
    "text",
    [
        "name,latitude,longitude,from\n15,{0},{1},2019-01-01\n15,{2},{3},2020-07-11",
        "name,latitude,longitude,moved\n15,{2},{3},2020-07-11",
    ],
)
def test_a_station_that_moved_is_read_in_each_of_its_places(network, table, tmp_path, text):
    cells, real = REAL.cells, REAL.during(TEST).values
    (tmp_path / "s.csv").write_text(
        text.format(*(axis[cell] for cell in (15, 30) for axis in (cells.latitude, cells.longitude)))
    )
    table.iloc[240:, 4] = real[240:, 30]
    result = reconstruct(network, table, stations=tmp_path / "s.csv")
    assert result.station.values[4:6].tolist() == ["15", "15 (from 2020-07-11)"] and result.sizes["episode"] == 0
    assert result.station_site.values[4:6].tolist() == [15, 30]
    assert result.station_readings.values[4:6].tolist() == [240, 720]
    assert reconstruct(network, table, stations=tmp_path / "s.csv", exclude=[15]).used.values[4:6].tolist() == [0, 0]


def test_a_new_sensor_is_no_step_and_has_its_own_rating(network, table, tmp_path):
    table[15] += 1.9 * (ROW >= 600) - 1
    assert reconstruct(network, table).flagged[4]
    (tmp_path / "s.csv").write_text("name,noise,replaced\n15,0.5,\n15,0.1,2020-07-26\n")
    result = reconstruct(network, table, stations=tmp_path / "s.csv")
    assert not result.flagged.any() and result.station_noise.values[4:6].tolist() == [0.5, 0.1]


def test_a_study_takes_a_stations_history_too(table, tmp_path):
    (tmp_path / "s.csv").write_text("name,lat,lon,since\n1,45,7,\n4,45.1,7,2001-01-01\n4,45.2,7,2020-07-02\n")
    field = open_field(table[[1, 4]], stations=tmp_path / "s.csv", units="degC")
    assert field.cells.names.tolist() == ["1", "4", "4 (from 2020-07-02)"]
    assert np.isfinite(field.values).sum(axis=0).tolist() == [960, 24, 936]


def sunlit(field, cell=14):
    values = field.values.copy()
    values[:, cell] += (
        3.7 * np.isin(field.hours % 24, [7, 8, 9]) * np.repeat(np.random.default_rng(0).uniform(0.6, 1.3, 70), 24)
    )
    return replace(field, values=values)


def test_a_measured_field_loses_its_faulty_station_unless_it_is_kept(caplog):
    train = open_field(records(sunlit(REAL).during(PAST), range(0, 36, 2)), units="degC")
    options = {"simulated": False, "models": ["empirical"]}
    kept = design_network(train, 5, keep_flagged=True, **options)
    assert "S14" in kept.places.name and "Kept" in caplog.text and "S14 reads up to" in caplog.text
    assert "S14" not in design_network(train, 5, **options).places.name
    assert "from 07:00 to 09:59 UTC" in caplog.text and "wholly left out: S14" in caplog.text


def test_records_are_checked_too_unless_they_are_kept(network, caplog):
    table = records(sunlit(REAL).during(PAST), [14, *SITES])
    assert learn(network, table).info["records"]["left_out"] == 66 and "S14 reads up to" in caplog.text
    assert learn(network, table, keep_flagged=True).info["records"]["left_out"] == 0
    given = {"models": ["hybrid"], "observations": table, "test": TEST}
    assert network_from_sites(SIMULATED.during(TRAIN), SITES, **given).info["records"]["left_out"] == 66


def test_a_station_that_missed_the_cool_days_is_no_hot_spot():
    values = np.arange(10.0)[:, None] + np.array([0, 1, 2])
    values[:6, 0] = np.nan
    np.testing.assert_allclose(cell_means(lambda: [values[:4], values[4:]]), [4.5, 5.5, 6.5], atol=1e-3)


def test_a_front_that_passes_one_station_is_weather_and_a_sudden_spell_is_not(network, table):
    table[15] -= 5 * np.exp(-(((ROW - 300) / 6) ** 2)) + 4 * ((ROW >= 600) & (ROW < 612))
    assert np.flatnonzero(reconstruct(network, table).flag.any("station")).tolist() == list(range(600, 612))
