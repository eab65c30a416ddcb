"""What the map's page keeps of a synthetic map, and in how many digits."""

import base64
import zlib
from dataclasses import replace

import numpy as np
import pytest
import shapely

from sensorsite.plots.words import StudyLabels
from sensorsite.report import map_areas, map_checks, map_sample
from sensorsite.report.map_numbers import Interval, decimals_for, fixed, packed_layers


def unpacked(array):
    """Do as scripts/data.js does."""
    values = np.frombuffer(zlib.decompress(base64.b64decode(array["zlib"])), array["type"][:-5].lower())
    if "step" not in array:
        return values
    return (array["low"] + array["step"] * values.reshape(-1, len(array["low"]))).astype(np.float32)


@pytest.mark.parametrize(("level", "spread", "error"), [(15, 5, 0.5), (15, 5, 0.05), (101_300, 900, 40)])
def test_packing_changes_no_digit_shown(level, spread, error):
    random, interval = np.random.default_rng(0), Interval(1.8, level - spread, np.inf)
    mean, std = np.float32([random.normal(level, spread, (300, 200)), error * random.uniform(0.5, 1.5, (300, 200))])
    decimals = decimals_for(*interval.around(mean, std)[1:])
    data = packed_layers(mean, std, interval, decimals)

    def digits(mean, std):
        return np.floor(np.stack([*interval.around(mean, std), std]) * 10**decimals + 0.5)

    layers, at = {name: unpacked(data[name]) for name in ("mean", "std")}, unpacked(data["exact"]["at"])
    assert not np.array_equal(digits(**layers), digits(mean, std))
    for name, layer in layers.items():
        layer.flat[at] = unpacked(data["exact"][name])
    assert np.array_equal(digits(**layers), digits(mean, std)) and len(at) < 0.15 * mean.size


@pytest.mark.parametrize(
    ("level", "half", "decimals"), [(20, 0.8, 1), (20, 3, 1), (20, 0.1, 2), (60, 8, 0), (101_300, 0.1, 0), (0, 0, 2)]
)
def test_the_decimals_follow_the_intervals(level, half, decimals):
    assert decimals_for(np.array([level - half, np.nan]), np.array([level + half, np.nan])) == decimals


def test_numbers_are_written_as_a_script_writes_them():
    assert [fixed(value, 1) for value in (20.25, -20.25, -0.04, np.nan)] == ["20.3", "-20.3", "0.0", "–"]


@pytest.mark.parametrize("surprise", [0, 30], ids=["foreseen", "in a later block"])
def test_a_sample_holds_the_whole_maps_extremes(made_up, monkeypatch, surprise):
    monkeypatch.setattr(map_sample, "SPARE_TIMES", 12)
    maps, asked = made_up(areas=0), []
    layers = maps.compute(np.arange(42)) | {"samples": np.zeros((3, 120, 42))}
    layers["mean"][31, 41] += surprise

    def compute(cells):
        asked.extend(cells)
        return {name: values[..., cells] for name, values in layers.items()}

    sample = map_sample.MapSample(replace(maps, compute=compute), np.arange(1, 42, 3), 7)
    for block in np.array_split(np.arange(42), 3):
        sample.compute(block)
    shown, mean = sample.shown(), layers["mean"].astype(np.float32)
    assert (shown.mean.min(), shown.mean.max()) == (mean.min(), mean.max()) and len(set(shown.cells)) == 14
    assert np.array_equal([sample.low, sample.high], [mean.min(axis=1), mean.max(axis=1)])
    for name in ("mean", "std"):
        assert np.array_equal(getattr(shown, name), np.float32(layers[name])[np.ix_(shown.times, shown.cells)].T)
    assert len(asked) <= 42 + (14 if surprise else 2)


def test_thinned_curves_keep_every_spike_even_beside_a_long_episode(made_up, monkeypatch):
    monkeypatch.setattr(map_checks, "MOST_FLAGGED", 12)
    maps = made_up(areas=0, spikes=4)
    between = map_checks.Checks(maps.frame, maps.readings).for_script(7, np.arange(3))["between"]
    spikes = [time for time in np.flatnonzero(maps.frame["flag"][:, 1]) if time % 7]
    assert spikes
    np.testing.assert_allclose(
        unpacked(between["reading"])[unpacked(between["station"]) == 1], maps.readings[spikes, 1]
    )


def test_areas_without_a_whole_day_or_a_threshold_have_only_their_means(made_up):
    frame = made_up().frame.isel(day=slice(0)).drop_vars(["area_hours_above", "area_nights_above"])
    frame["area_mean_minimum"][:] = frame["area_mean_maximum"][:] = np.nan
    areas = map_areas.Areas(frame, StudyLabels("", "T2", "°C", synthetic=True))
    assert (areas.headings, areas.curves, areas.stride("day")) == (["Mean (°C)"], ["mean"], 1)


def test_intricate_outlines_are_simplified(made_up):
    circle = shapely.Point(7.1, 45.05).buffer(0.03, quad_segs=20_000)
    x = unpacked(map_areas.packed_outlines([circle], made_up(areas=0).cells)["x"])
    assert 50 < len(x) <= map_areas.MOST_CORNERS and np.ptp(x) == pytest.approx(0.06 * 111_319.5, rel=1e-3)
