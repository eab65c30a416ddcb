from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from results import Results, save_figures

from sensorsite.core.csv_files import Row
from sensorsite.core.field import to_hours
from sensorsite.core.notes import counted
from sensorsite.design.registry import STRATEGIES
from sensorsite.evaluate.summary import grouped, summarise
from sensorsite.models.registry import best_model
from sensorsite.network.folder import read_info, read_network
from sensorsite.plots import curves, maps, series
from sensorsite.plots.extracts import series_at, time_mean


def _figures(results: Results, metrics: list[Row], recommended: Path) -> Iterator[tuple[str, Figure]]:
    settings, labels, info = results.settings, results.labels, read_info(recommended)
    basemap, sites, model, scores = (
        results.basemap,
        info["sites"],
        best_model(info["expected_rmse"]),
        results.scores(info),
    )
    summary = summarise(metrics, settings["models"], settings["sensors"], settings["strategies"])
    yield "comparison", curves.comparison(summary, labels)
    yield "calibration", curves.calibration_curves({m: scores[m].calibration for m in settings["models"]}, labels)

    mean = time_mean(results.field, settings["train"])
    title = f"{counted(info['n'], 'sensor')} (strategy: {STRATEGIES[info['strategy']].label})"
    yield "network", maps.network_map(basemap, mean, sites, title)
    yield "laplacian", maps.laplacian_map(basemap, mean)

    network, rmse = read_network(recommended, [model]), scores[model].per_cell["rmse"]
    sensors = network.sensors
    examples = series.example_cells(rmse, sensors.cell)
    title = f"{counted(info['n'], 'sensor')}, mapped with the {model} model"
    yield "rmse_map", maps.rmse_map(basemap, rmse, sites, examples, title)
    times, values = series_at(results.field, settings["test"], np.append(sensors.cell, examples))
    readings, truth = np.hsplit(values, [len(sensors)])
    readings = network.readings_of(readings, model, sensors)
    predictive = network.models[model].condition(sensors, to_hours(times), readings)(examples)
    yield "time_series", series.time_series(times, truth, predictive, examples, labels, network.within_bounds)

    by_size = grouped((row for row in metrics if (row["strategy"], row["model"]) == (info["strategy"], model)), "n")
    runs = [min(group, key=lambda row: row["expected_rmse"]) for group in by_size.values()]
    extremes = [
        (results.info(run)["sites"], results.scores(run)[model].per_cell["extreme_fraction"], run["extreme_fraction"])
        for run in runs
    ]
    yield "extreme_errors", maps.extreme_error_maps(basemap, extremes)

    if runs := [row for row in metrics if (row["strategy"], row["n"], row["model"]) == ("mil", info["n"], model)]:
        yield "starts", maps.start_arrows(basemap, {run["seed"]: results.info(run)["sites"] for run in runs})


def main(*, field: Path, metrics: Path, recommended: Path, settings: dict[str, Any], figures: list[Path]) -> None:
    results = Results(field, settings)
    save_figures(_figures(results, results.first_variable(metrics), recommended.parent), figures)
