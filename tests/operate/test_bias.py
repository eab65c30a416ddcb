"""A synthetic simulation with a planted bias, through the Python API."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from fields import grid_cells

from sensorsite import SensorsiteError, simulator_bias, verify_simulations
from sensorsite.models.error.random_field import draw_error
from sensorsite.plots.bias_map import bias_map


@pytest.fixture(scope="module")
def lasting(truth):
    x, y = (truth.cells.xy / truth.cells.xy.std()).T
    return 1.5 + 0.8 * np.sin(x) - 0.5 * y


@pytest.fixture(scope="module")
def simulation(truth, lasting):
    varying = 0.4 * draw_error(truth.hours, truth.cells.xy, space=1.5, time=3.0, seed=1)
    return replace(truth, values=truth.values + lasting + varying)


def test_a_planted_bias_is_recovered_and_corrected(network, truth, readings, simulation, lasting):
    gappy = readings.mask(np.random.default_rng(0).random(readings.shape) < 0.2)
    result = simulator_bias(network, gappy, simulation)
    error, std = result.lasting_bias.values - lasting, result.lasting_bias_std.values
    assert (abs(error) < 3 * std).all() and np.sqrt(np.mean(error**2)) < 0.7 * lasting.std()
    assert std[network.places.cell].max() < np.delete(std, network.places.cell).min()
    left = result.corrected.values - truth.values
    assert np.sqrt(np.mean(left**2)) < 0.3 * np.sqrt(np.mean((simulation.values - truth.values) ** 2))
    assert np.mean(abs(left) < 1.645 * result.bias_std.values) > 0.85
    np.testing.assert_allclose(result.corrected + result.bias, simulation.values)


def test_a_perfect_simulation_has_no_bias(network, truth, readings):
    result = simulator_bias(network, readings, truth)
    assert abs(result.bias).max() < 1e-6 and result.bias_std.max() < 0.01


def test_cells_are_matched_by_place_and_readings_by_time(network, readings, simulation):
    expected = simulator_bias(network, readings[10:50], simulation)
    assert expected.sizes["time"] == 40
    wider = grid_cells(rows=8)
    order = np.random.default_rng(0).permutation(len(wider))
    values = np.pad(simulation.values, ((0, 0), (0, 14)), constant_values=99)[:, order]
    early = readings[10:50].shift(-7, freq="min")
    result = simulator_bias(network, early, replace(simulation, cells=wider.select(order), values=values))
    np.testing.assert_allclose(result.corrected, expected.corrected)


def test_what_cannot_be_compared_is_refused(network, readings, simulation):
    part = replace(simulation, cells=simulation.cells.select(slice(21)), values=simulation.values[:, :21])
    for table, field, words in [
        (readings.shift(30, freq="D"), simulation, "shares 0 times .* time zone"),
        (readings.iloc[:, :2], simulation, "in 2 cells"),
        (readings, part, "21 of the design's 42"),
        (readings, replace(simulation, units="m s-1", variable="U10"), "U10 is in m s-1"),
    ]:
        with pytest.raises(SensorsiteError, match=words):
            simulator_bias(network, table, field)


def test_files_are_read_for_the_variable_of_the_design_and_must_cover_its_region(network, truth, readings, tmp_path):
    dims, celsius = ("time", "lat", "lon"), truth.values.reshape(96, 6, 7)
    coords = {"time": truth.times, "lat": truth.cells.latitude[::7], "lon": truth.cells.longitude[:7]}
    run = xr.Dataset({"T2": (dims, celsius, {"units": "degC"}), "TSK": (dims, celsius + 4, {"units": "degC"})}, coords)
    run.to_netcdf(tmp_path / "run.nc")
    skin = network.stating(variable="TSK")
    np.testing.assert_allclose(simulator_bias(skin, readings, tmp_path / "run.nc").lasting_bias, 4, atol=1e-3)
    run.assign_coords(lat=run.lat + 5).to_netcdf(tmp_path / "north.nc")
    with pytest.raises(SensorsiteError, match=r"north\.nc: has no cell in the design's region"):
        simulator_bias(network, readings, tmp_path / "north.nc")


def test_each_station_s_bias_is_that_of_verify_and_colours_its_marker(network, readings, simulation, tmp_path):
    gappy = readings.mask(np.random.default_rng(0).random(readings.shape) < 0.2)
    result, places = simulator_bias(network, gappy, simulation), tmp_path / "places.csv"
    network.to_dataframe().reset_index()[["site", "latitude", "longitude"]].to_csv(places, index=False)
    verified = verify_simulations(gappy, {"run": simulation}, stations=places)
    np.testing.assert_allclose(verified.bias_by_station[0].sel(station=result.station), result.station_bias)
    figure = bias_map(network.cells, (), result.lasting_bias.values, result.lasting_bias_std.values, result)
    cells, markers = figure.axes[0].collections[-2:]
    np.testing.assert_array_equal(markers.get_array(), result.station_bias)
    assert markers.norm is cells.norm and markers.cmap is cells.cmap and cells.norm.vmax >= result.station_bias.max()
