import numpy as np
import pytest
from fields import toy_field, write_field
from scipy import stats

from sensorsite.core import arrays
from sensorsite.design.registry import STRATEGIES
from sensorsite.evaluate.metrics import LEVELS
from sensorsite.evaluate.summary import summarise
from sensorsite.models.paper.mixtures import NormalPlusStudent, PoissonLogNormal
from sensorsite.models.predictive import Normal
from sensorsite.plots import curves, experiments, series
from sensorsite.plots.extracts import series_at, time_mean
from sensorsite.plots.style import save_figure, strategy_style


def run(strategy, n, rmse, **more):
    return {"model": "paper", "strategy": strategy, "n": n, "rmse": rmse, "npll": -rmse, **more}


def test_comparison_draws_medians_and_ranges_in_the_strategys_colour(labels):
    metrics = [run("uniform", n, rmse / n) for n in (4, 8) for rmse in (8, 40, 16)] + [run("mes", 8, 0.5)]
    rmse, npll = curves.comparison(summarise(metrics, ["paper"], [4, 8], ["uniform", "mes"]), labels).axes
    assert [line.get_ydata().tolist() for line in rmse.lines] == [[4, 2], [0.5]]
    assert [line.get_xdata().round().tolist() for line in rmse.lines] == [[4, 8], [8]]
    assert [segment[:, 1].tolist() for segment in rmse.collections[0].get_segments()] == [[2, 10], [1, 5]]
    assert npll.lines[0].get_ydata().tolist() == [-4, -2]
    assert [line.get_color() for line in rmse.lines] == [STRATEGIES[name].colour for name in ("uniform", "mes")]
    assert rmse.get_ylabel() == "Test RMSE (°C)"


def test_every_strategy_has_its_own_marker():
    assert len({strategy_style(name)["marker"] for name in STRATEGIES}) == len(STRATEGIES)


@pytest.mark.filterwarnings("error")
def test_figures_are_drawn_from_little_or_nothing(labels, tmp_path):
    one_step = np.ones((1, 1))
    for figure in (
        curves.comparison(summarise([run("lhs", 1, 0.5)], ["paper"], [1], ["lhs", "mes"]), labels),
        curves.comparison(summarise([], ["paper"], [3], ["mes"]), labels),
        curves.sensors_needed_curve([], labels),
        curves.wrong_simulator_curves([], labels),
        series.time_series(np.array(["2020-01-01"], "M8[s]"), one_step, Normal(one_step, one_step), [0], labels),
    ):
        save_figure(figure, [tmp_path / "figure.png"])


def test_calibration_states_the_area_between_curve_and_diagonal(labels):
    (axes,) = curves.calibration_curves({"paper": LEVELS**2}, labels).axes
    assert axes.get_title() == f"Paper model: area {1 / 2 - 1 / 3:.3f}"


def test_the_least_size_that_reaches_the_target_is_ringed(labels):
    rows = [
        {"n": n, "model": "paper", "expected_rmse": 1 / n, "target_rmse": 0.3, "reaches_target": n > 3}
        for n in (1, 3, 4, 9)
    ]
    lines = {line.get_label(): line for line in curves.sensors_needed_curve(rows, labels).axes[0].lines}
    assert lines["Reached with 4 sensors"].get_xydata().tolist() == [[4, 0.25]]
    assert list(lines["Target: 0.3 °C"].get_ydata()) == [0.3, 0.3]


def test_simulator_error_bars_are_one_standard_deviation(labels):
    noisy = [run("mil", 9, rmse, variance=v, space=1.0, time=36.0) for v in (4, 1) for rmse in (v, 2 * v, 6 * v)]
    axes = experiments.simulator_error_curves([run("uniform", 9, 5.0), *noisy], labels).axes[0]
    line, _, (bars,) = axes.containers[0]
    assert line.get_xydata().tolist() == [[1, 3], [4, 12]]
    np.testing.assert_allclose(bars.get_segments()[0][:, 1], [3 - 7**0.5, 3 + 7**0.5])
    assert [list(line.get_ydata()) for line in axes.lines if line.get_label() == "Uniform"] == [[5, 5]]


@pytest.mark.parametrize("level", [0.05, 0.95])
def test_intervals_come_from_each_likelihoods_own_distribution(level):
    mean, none = np.array([[0.2, 3.0, 40.0]]), np.full((1, 3), 1e-10)
    for predictive, expected in (
        (Normal(mean, 2 * mean), stats.norm(mean, 2 * mean)),
        (NormalPlusStudent(mean, none, 4.0, 3.0), stats.t(3, mean, 2)),
        (PoissonLogNormal(np.log(mean), none), stats.poisson(mean)),
    ):
        np.testing.assert_allclose(series.quantile(predictive, level), expected.ppf(level), atol=1e-3)


def test_example_cells_have_no_sensor_and_span_the_errors():
    rmse = np.array([0.0, np.nan, *np.arange(11.0, 0, -1)])
    assert rmse[series.example_cells(rmse, [0])].tolist() == [2, 6, 10]
    assert series.example_cells(np.array([0.1, np.nan]), [0]).tolist() == [0]


def test_the_window_suits_the_time_step_and_avoids_breaks():
    def window(hours):
        return series.example_window(np.datetime64("2020-01-01T00:00:00") + np.array(hours) * np.timedelta64(1, "h"))

    assert window(range(272)) == slice(100, 172)
    assert window(range(0, 2400, 24)) == slice(35, 65)
    assert window([*range(20), *range(9000, 9050)]) == slice(20, 70)


def test_time_series_show_the_field_and_its_error(labels):
    field = toy_field(hours=48)
    truth = field.values[:, :2]
    truth[5, 1] = np.nan
    predictive = Normal(np.nan_to_num(truth) - [0.5, 2], np.ones_like(truth))
    _, top, _, bottom = series.time_series(field.times, truth, predictive, [7, 9], labels).axes
    assert top.get_title() == "B: site 9"
    np.testing.assert_array_equal(top.lines[0].get_ydata(), truth[:, 1])
    np.testing.assert_allclose(bottom.lines[1].get_ydata(), np.where(np.arange(48) == 5, np.nan, 2))
    np.testing.assert_allclose(np.abs(bottom.collections[0].get_paths()[0].vertices[:, 1]), 1.64485, atol=1e-5)


def test_extracts_agree_with_the_whole_field(tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK_VALUES", 42 * 20)
    field, period = toy_field(), ["2020-06-02", "2020-06-03"]
    field.values[::3, 1] = field.values[:, 2] = np.nan
    write_field(field, tmp_path / "field.zarr")
    part = field.during(period)
    time, cell = np.nonzero(np.isfinite(part.values))
    terms = np.hstack([np.eye(42)[cell], np.eye(48)[time] - 1 / 48])
    expected = np.where(np.arange(42) == 2, np.nan, np.linalg.lstsq(terms, part.values[time, cell])[0][:42])
    np.testing.assert_allclose(time_mean(tmp_path / "field.zarr", period), expected, rtol=1e-6)
    times, values = series_at(tmp_path / "field.zarr", period, np.array([5, 1]))
    np.testing.assert_array_equal(times, part.times)
    np.testing.assert_array_equal(values, part.values[:, [5, 1]])
