"""What a scientist does at a prompt: print, plot, go back to xarray, try sites of their own, and make mistakes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fields import grid_cells, weather_field
from matplotlib import pyplot
from planned import write_zones

import sensorsite
from sensorsite import SensorsiteError, design_network, evaluate_network, network_from_sites
from sensorsite.core.cells import Cells
from sensorsite.data.demo import write_demo

FIELD = weather_field(grid_cells())
TRAIN, TEST = FIELD.during(["2020-06-01", "2020-06-03"]), FIELD.during(["2020-06-04"] * 2)
QUICK = {"models": ["empirical"]}
STATIONS = Cells(FIELD.cells.latitude, FIELD.cells.longitude, names=np.array([f"<b>{i:02}" for i in range(42)]))


@pytest.fixture(scope="module")
def network():
    return design_network(TRAIN, 12, models=["empirical", "hybrid"])


@pytest.fixture(autouse=True)
def no_figure_stays_open():
    yield
    pyplot.close("all")


def test_all_print_briefly_and_say_what_matters(network):
    scores = evaluate_network(network, TEST)
    said = {
        "72, from 2020-06-01 00:00 to 2020-06-03 23:00 UTC": TRAIN,
        f"{network.info['expected_rmse']['empirical']:.3f} °C (empirical)": network,
        f"{scores['hybrid'].rmse:.3f} °C": scores,
        f"{scores['hybrid'].coverage_90:.1%}": scores["hybrid"],
    }
    for words, thing in said.items():
        assert len(repr(thing)) < 900 and str(thing) == repr(thing)
        assert all(words in form and "SYNTHETIC DATA" in form for form in (repr(thing), thing._repr_html_()))
    assert repr(network).endswith("and 2 more") and network._repr_html_().count("<tr>") == 4 + 1 + 12
    assert isinstance(scores, dict) and isinstance(TRAIN, sensorsite.Field) and repr(TRAIN.cells) == "<42 cells>"


def test_names_stay_text_in_html():
    named = replace(TRAIN, cells=STATIONS, variable="<script>")
    for html in (named._repr_html_(), network_from_sites(named, ["<b>07"], **QUICK)._repr_html_()):
        assert "&lt;script&gt;" in html and "<script>" not in html and "<b>07" not in html


def test_each_plots_itself_on_new_axes_or_on_given_ones(tmp_path):
    constraints = {"exclude": write_zones(tmp_path / "park.geojson", {"Park": (7.0, 45.0, 7.06, 45.05)})}
    design_network(TRAIN, 3, constraints=constraints, **QUICK).save(tmp_path / "design")
    network = sensorsite.load_network(tmp_path / "design")
    scores, given = network.evaluate(TEST), pyplot.subplots()[1]
    shown = [
        (TRAIN.plot(), TRAIN.values.mean(axis=0)),
        (TRAIN.plot("2020-06-02T03:00"), TRAIN.values[27]),
        (network.plot(ax=given), TRAIN.values.mean(axis=0)),
        (scores.plot(), scores["empirical"].per_cell["rmse"]),
    ]
    for axes, values in shown:
        np.testing.assert_allclose(axes.collections[0].get_array()[0, ::2], values)
        axes.figure.canvas.draw()
    assert shown[2][0] is given and [patch.get_label() for patch in given.patches] == ["Excluded"]
    np.testing.assert_allclose(given.lines[-1].get_xydata(), TRAIN.cells.xy[network.to_dataframe()["site"]])


def test_the_grid_comes_back_with_each_value_at_its_own_place(tmp_path):
    write_demo(tmp_path / "run", size="tiny")
    file, city = (
        xr.load_dataset(next((tmp_path / "run").iterdir())),
        sensorsite.open_field(tmp_path / "run", region={"urban": True}),
    )
    grid = city.to_xarray()
    cut = file.isel(south_north=grid["row"].values, west_east=grid["column"].values)
    np.testing.assert_allclose(grid, (cut["T2"] - 273.15).where(cut["LU_INDEX"] == 13), atol=1e-4)
    np.testing.assert_allclose(grid["latitude"], cut["XLAT"][0], atol=1e-4)

    holed = replace(FIELD, values=FIELD.values[:, 5:], cells=FIELD.cells.select(slice(5, None)))
    assert (
        holed.to_xarray().sel(time="2020-06-01T02", latitude=45.04, longitude=7.028, method="nearest")
        == FIELD.values[2, 15]
    )
    stations = replace(FIELD, cells=STATIONS)
    assert stations.to_xarray().sel(station="<b>03")[1] == FIELD.values[1, 3]
    for field in (city, holed, stations):
        again = sensorsite.open_field(field.to_xarray())
        np.testing.assert_array_equal(again.values, field.values)
        np.testing.assert_allclose(again.cells.vectors, field.cells.vectors)
        assert (again.units, again.variable, again.synthetic, *again.times) == ("°C", "T2", True, *field.times)


def test_given_sites_in_any_form_score_as_the_designed_network_does(network, tmp_path, caplog):
    frame, expected = network.to_dataframe(), network.evaluate(TEST)["empirical"].rmse
    pairs = frame[["latitude", "longitude"]]
    pairs.to_csv(tmp_path / "sites.csv", index=False)
    for sites in (
        frame,
        network.sites,
        frame["site"],
        pairs.to_numpy(),
        list(map(tuple, pairs.values)),
        tmp_path / "sites.csv",
    ):
        given = network_from_sites(TRAIN.to_xarray(), sites, **QUICK)
        assert evaluate_network(given, TEST.to_xarray())["empirical"].rmse == pytest.approx(expected)
        assert network.estimate_rmse(sites) == pytest.approx(given.info["expected_rmse"]["empirical"])
    assert given.info["strategy"] == "given" and not caplog.text


def test_given_sites_get_every_model_and_map_readings(tmp_path):
    network_from_sites(TRAIN, [3, 20, 38], sensor_noise=0.1).save(tmp_path)
    assert set(sensorsite.load_network(tmp_path).evaluate(TEST)) == {"paper", "empirical", "hybrid"}
    readings = pd.DataFrame(TEST.values[:, [3, 20, 38]], pd.Index(TEST.times, name="time"), [3, 20, 38])
    ours, theirs = (sensorsite.reconstruct(tmp_path, readings, simulation=one) for one in (TEST, TEST.to_xarray()))
    np.testing.assert_allclose(theirs["mean"], ours["mean"])


def test_weights_in_any_form(network):
    weights = np.arange(42.0)
    on_grid = replace(TEST, values=np.tile(weights, (24, 1))).to_xarray().mean("time")
    table = pd.DataFrame({"latitude": FIELD.cells.latitude, "longitude": FIELD.cells.longitude, "weight": weights})
    expected = np.sqrt(np.average(network.evaluate(TEST)["empirical"].per_cell["rmse"] ** 2, weights=weights))
    for given in (list(weights), tuple(weights), pd.Series(weights), xr.DataArray(weights), on_grid.T, table[::-1]):
        assert evaluate_network(network, TEST, weights=given)["empirical"].weighted_rmse == pytest.approx(expected)
    as_list, as_array = (design_network(TRAIN, 3, weights=given, **QUICK) for given in (list(weights), weights))
    assert as_list.info == as_array.info


def test_the_same_quantity_is_scored_under_another_name_and_in_other_units(network):
    expected = network.evaluate(TEST)["empirical"].rmse
    kelvin = replace(TEST, values=TEST.values + 273.15, units="K")
    for test in (replace(TEST, variable="t2m"), replace(TEST, variable="value", units=""), kelvin):
        assert network.evaluate(test)["empirical"].rmse == pytest.approx(expected)


def test_a_whole_number_of_any_type_is_a_size():
    assert [len(design_network(TRAIN, n, **QUICK).sites) for n in (3.0, np.int64(3))] == [3, 3]


MISTAKES = {
    "42 cells": lambda _: design_network(TRAIN, 3, weights=[1, 2]),
    "one number for each": lambda _: design_network(TRAIN, 3, weights=["a"] * 42),
    "give one number": lambda _: design_network(TRAIN, 3, weights={"a": 1}),
    "0 or more, and": lambda _: design_network(TRAIN, 3, weights=[np.inf] * 42),
    "`n` is of type str": lambda _: design_network(TRAIN, "six"),
    "`n` is nan": lambda _: design_network(TRAIN, np.nan),
    "`n` is 3.7": lambda _: design_network(TRAIN, 3.7),
    "`n` is True": lambda _: design_network(TRAIN, True),
    "`seed` is 0.5": lambda _: design_network(TRAIN, 3, seed=0.5),
    r"the field is wind_speed \(m/s\), but this network maps T2 \(°C\)": lambda network: network.evaluate(
        replace(TEST, variable="wind_speed", units="m/s")
    ),
    r"the field is value \(hPa\)": lambda network: network.evaluate(replace(TEST, variable="value", units="hPa")),
    r"the field is ff \(no units\)": lambda network: network.evaluate(replace(TEST, variable="ff", units="")),
    r"the field is d2m \(°C\)": lambda network: evaluate_network(network, replace(TEST, variable="d2m")),
    r"the field is heat_index": lambda network: evaluate_network(network, replace(TEST, variable="heat_index")),
    "`seed` is -1": lambda _: design_network(TRAIN, 3, seed=-1),
    "train: a ndarray is no field": lambda _: design_network(TRAIN.values, 3),
    "`constraints` is of type int": lambda _: design_network(TRAIN, 3, constraints=5),
    "readings: a int": lambda _: design_network(TRAIN, 3, observations=5),
    "`network` is of type Field": lambda network: evaluate_network(TEST, network),
    "test: a str is no field": lambda network: network.evaluate("test.nc"),
    "extreme_error: nan": lambda network: network.evaluate(TEST, extreme_error=np.nan),
    "`folder` is of type NoneType": lambda network: network.save(None),
    "`folder` is of type Network": sensorsite.load_network,
    "`design` is of type Field": lambda _: sensorsite.reconstruct(TEST, "readings.csv"),
    "paths: a int": lambda _: sensorsite.open_field(5),
    "paths: a NoneType": lambda _: sensorsite.open_field([None]),
    "the data frame: no header row names a known column": lambda _: sensorsite.open_field(pd.DataFrame({"a": [1]})),
    "`region` is of type list": lambda _: sensorsite.open_field("a.nc", region=[7, 45, 8, 46]),
    "Did you mean `variable`": lambda _: sensorsite.open_field("a.nc", varible="T2"),
    "None is not a range": lambda _: FIELD.during(None),
    "holds 24 times": lambda _: FIELD.plot("2020-06-02"),
    "`ax` is of type str": lambda network: network.plot(ax="left"),
    "there are none": lambda _: network_from_sites(TRAIN, []),
    "2.5 is no site": lambda _: network_from_sites(TRAIN, [2.5]),
    "not a site of this field": lambda _: network_from_sites(TRAIN, [42]),
    "sites: stations number 1 and number 2 stand in the same cell": lambda _: network_from_sites(TRAIN, [4, 4]),
    "look swapped": lambda _: network_from_sites(TRAIN, [(7.05, 45.05)]),
}


@pytest.mark.parametrize("words", MISTAKES)
def test_bad_input_raises_the_package_s_own_error(network, words):
    with pytest.raises(SensorsiteError, match=words):
        MISTAKES[words](network)
