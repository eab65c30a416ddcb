"""Samples and answers for areas, from synthetic readings."""

import tracemalloc

import numpy as np
import pytest
import shapely
import xarray as xr
from data.layers import projected, write_layer

from sensorsite import SensorsiteError, load_network, network_from_sites, reconstruct
from sensorsite.cli.entry import main
from sensorsite.core.csv_files import read_csv

WEST, SOUTH, STEP = 7 - 0.014, 45 - 0.01, (0.028, 0.02)


def box(column, row, columns, rows):
    corner = np.array([WEST, SOUTH]) + np.multiply([column, row], STEP)
    return shapely.box(*corner, *(corner + np.multiply([columns, rows], STEP)))


@pytest.fixture
def districts(tmp_path):
    shapes = np.array([box(0, 0, 2, 2), box(2.5, 3, 1.5, 1), box(50, 50, 1, 1)])
    return write_layer(
        tmp_path / "d.gpkg",
        projected(shapes, "EPSG:32632"),
        "EPSG:32632",
        id=[7, 8, 9],
        Bezirk=["=Old town", "Quay", "Far"],
    )


def test_an_areas_figures_are_those_of_the_samples(network, readings, districts, caplog):
    result = reconstruct(network, readings, areas=districts, above=11.0, samples=2000, local_time="-05:00")
    assert result.area.values.tolist() == ["=Old town", "Quay"] and "without a cell of the design: Far" in caplog.text
    assert result["samples"].dims == ("sample", "time", "site") and result.sizes["day"] == 3
    weights = np.zeros((42, 2))
    weights[[0, 1, 7, 8], 0], weights[[23, 24], 1] = 1 / 4, [1 / 3, 2 / 3]
    np.testing.assert_allclose(result.area_mean, result["mean"].values @ weights, atol=0.002)
    series = result["samples"].values @ weights
    days = series[:, 5:77].reshape(2000, 3, 24, 2)
    expected = {
        "mean": series,
        "minimum": days.min(axis=2),
        "maximum": days.max(axis=2),
        "period_mean": series.mean(axis=1),
    }
    expected |= {"hours_above": (series > 11).sum(axis=1), "nights_above": (days.min(axis=2) > 11).sum(axis=1)}
    for name, drawn in expected.items():
        low, high = np.quantile(drawn, [0.05, 0.95], axis=0)
        tolerance = 1 if name.endswith("above") else 0.15 * np.max(high - low)
        np.testing.assert_allclose(
            [result[f"area_{name}_{end}"] for end in ("low", "high")], [low, high], atol=tolerance
        )
    assert 0 < result.area_hours_above[0] < 96


def test_the_studys_weights_count_and_travel_with_the_design(periods, network, readings, districts, tmp_path):
    weights = np.where(np.arange(42) == 8, 3.0, np.arange(42) < 2)
    network_from_sites(periods[0], network.places.cell, models=["hybrid"], weights=weights).save(tmp_path / "design")
    result = reconstruct(load_network(tmp_path / "design"), readings, areas=districts)
    np.testing.assert_allclose(
        result.area_mean[:, 0], result["mean"].values[:, [0, 1, 8]] @ [0.2, 0.2, 0.6], atol=0.002
    )
    assert np.isfinite(result.area_mean[:, 1]).all() and result.local_time == "UTC"


def test_the_command_writes_the_areas_and_the_samples(design, network, readings, districts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    readings.to_csv("readings.csv")
    flags = ["--areas", str(districts), "--above", "11", "--samples", "3", "--timezone", "Europe/Rome", "--grid"]
    assert main(["reconstruct", str(design), "readings.csv", "-o", "map.nc", *flags]) == 0
    result = xr.load_dataset("map.nc")
    expected = reconstruct(
        network, "readings.csv", areas=districts, above=11, samples=3, tables={"timezone": "Europe/Rome"}
    )
    np.testing.assert_allclose(result["samples"].values.reshape(3, 96, 42), expected["samples"], rtol=1e-6)
    rows, days = read_csv("map.areas.csv"), read_csv("map.areas.daily.csv")
    assert (rows[0]["area"], rows[0]["local_time"], days[0]["day"]) == ("=Old town", "Europe/Rome", "2020-06-05")
    assert float(rows[1]["nights_above_high"]) == expected.area_nights_above_high[1] and len(days) == 8
    assert float(days[5]["minimum_low"]) == pytest.approx(float(expected.area_minimum_low[1, 1]))
    assert "'=Old town" in (tmp_path / "map.areas.csv").read_text()


@pytest.mark.parametrize("part", [np.s_[:1, :], np.s_[:, :1], np.s_[::24, :]])
def test_the_smallest_tables_give_areas_and_samples(network, readings, districts, part):
    result = reconstruct(network, readings.iloc[part], areas=districts, above=11, samples=2)
    assert (result.area_mean_low < result.area_mean_high).all() and np.isfinite(result["samples"]).all()


def test_areas_need_no_memory_for_the_draws_of_cells(network, readings, tmp_path):
    layer = write_layer(tmp_path / "all.geojson", [box(0, 0, 7, 6)], name=["all"])
    reconstruct(network, readings, areas=layer)
    tracemalloc.start()
    reconstruct(network, readings, areas=layer, above=11)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400 * 96 * 42 * 4


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"above": 20}, "`above` is about areas"),
        ({"samples": 2.5}, "Give a whole number"),
        ({"samples": 10**7}, "would take 161 GB"),
        ({"samples": 2, "model": "paper"}, "paper model gives no joint errors"),
        ({"areas": "lost.gpkg"}, "lost.gpkg"),
    ],
)
def test_what_cannot_be_answered_is_refused(network, readings, options, words):
    with pytest.raises(SensorsiteError, match=words):
        reconstruct(network, readings, **options)


def test_samples_keep_to_a_variables_bounds(network, readings):
    bounded = network.stating(bounds=[12.0, None])
    assert reconstruct(bounded, readings, samples=5)["samples"].min() == 12
