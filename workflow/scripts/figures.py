"""The jobs that draw a study's figures, and prepare its live planner."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib import import_module

import numpy as np
from matplotlib.figure import Figure

from sensorsite.core.field import to_hours
from sensorsite.core.files import write_text
from sensorsite.core.means import cell_means
from sensorsite.core.notes import counted
from sensorsite.data.gis.towns import nearest_town
from sensorsite.evaluate.estimate import Estimator
from sensorsite.evaluate.leeway import leeway
from sensorsite.evaluate.summary import grouped, summarise
from sensorsite.models.registry import KERNEL_MODEL
from sensorsite.network.folder import read_design
from sensorsite.plots import curves, maps, series
from sensorsite.plots.basemap import Basemap
from sensorsite.plots.extracts import series_at, time_mean
from sensorsite.plots.style import save_figure
from sensorsite.plots.zone_maps import next_sensor_map, zone_map
from sensorsite.plots.zones import Zones
from sensorsite.report.answers import zones_sentence
from sensorsite.report.planner import planner_data
from sensorsite.study.outputs import figure_files
from sensorsite.study.stored import Stored
from sensorsite.study.study import Design

Figures = Iterator[tuple[str, Figure]]


def warm_up(jax: str) -> None:
    """Load a warm process's libraries, on a core that would idle while the field is read. No rule runs this."""
    for module in ("sensorsite.models.paper.inference.jax_engine", "scipy.optimize") if jax else ():
        import_module(module)
    nearest_town(0, 0)


def basemap_of(work: Stored) -> Basemap:
    return Basemap(work.header.cells, work.labels, work.siting.places.zones)


def save(work: Stored, figures: Iterable[tuple[str, Figure]]) -> None:
    for name, figure in figures:
        save_figure(figure, [work.folder / file for file in figure_files([name])])


def _main_figures(work: Stored) -> Figures:
    settings, labels, metrics, basemap = work.settings, work.labels, work.metrics, basemap_of(work)
    (record, sites), scores = read_design(work.place()), work.scores(work.recommended)
    model, sensors_text = record.best_model, counted(record.n, "sensor")
    summary = summarise(metrics, settings["models"], settings["sensors"], settings["strategies"])
    yield "comparison", curves.comparison(summary, labels)
    if pairs := work.rows("tables/differences.csv"):
        yield "differences", curves.differences(pairs, model, record.strategy, labels)
    yield "calibration", curves.calibration_curves({m: scores[m].calibration for m in settings["models"]}, labels)

    checked = work.siting.screening.readings.size
    mean = cell_means(lambda: [work.train.values]) if checked else time_mean(work.store, settings["train"])
    yield "network", maps.network_map(basemap, mean, sites, sensors_text)
    yield "laplacian", maps.laplacian_map(basemap, mean)

    network, rmse = work.network(models=[model]), scores[model].per_cell["rmse"]
    sensors = network.sensors
    examples = series.example_cells(rmse, sensors.cell)
    yield "rmse_map", maps.rmse_map(basemap, rmse, sites, examples, f"{sensors_text}, mapped with the {model} model")
    times, values = series_at(work.store, settings["test"], np.append(sensors.cell, examples))
    readings, truth = np.hsplit(values, [len(sensors)])
    readings[:, np.isin(sensors.cell, work.siting.screening.stations)] = np.nan
    readings = network.readings_of(readings, model, sensors)
    predictive = network.models[model].condition(sensors, to_hours(times), readings)(examples)
    yield "time_series", series.time_series(times, truth, predictive, examples, labels, network.within_bounds)

    by_size = grouped((row for row in metrics if (row["strategy"], row["model"]) == (record.strategy, model)), "n")
    best = [Design.of(min(group, key=lambda row: row["expected_rmse"])) for group in by_size.values()]
    scored = [(work.sites(design), work.scores(design)[model]) for design in best]
    extremes = [(rows, score.per_cell["extreme_fraction"], score.extreme_fraction) for rows, score in scored]
    yield "extreme_errors", maps.extreme_error_maps(basemap, extremes)

    if starts := [design for design in work.study.designs if (design.strategy, design.n) == ("mil", record.n)]:
        yield "starts", maps.start_arrows(basemap, {design.seed: work.sites(design) for design in starts})


def main_figures(work: Stored) -> None:
    save(work, _main_figures(work))


def planning_figures(work: Stored) -> None:
    drawers = {"sensors_needed": curves.sensors_needed_curve, "wrong_simulator": curves.wrong_simulator_curves}
    save(work, ((name, draw(work.rows(f"tables/{name}.csv"), work.labels)) for name, draw in drawers.items()))


def planner(work: Stored) -> None:
    """Work out the zones, the map of a further sensor and the live planner's data, from the training period alone."""
    network, basemap = work.network(), basemap_of(work)
    problem = work.problem(work.study.has_covariance).with_covariance()
    problem = replace(problem, kernel=network.models.get(KERNEL_MODEL))  # type: ignore[arg-type]
    assert problem.covariance is not None
    estimator = Estimator.of(network, problem.covariance.prior, problem.weights)
    found = leeway(problem, estimator)
    shapes = Zones(basemap.backdrop, problem.places, network.sites, found)
    write_text(work.folder / "maps/zones.geojson", shapes.moves_geojson())
    write_text(work.folder / "maps/next_sensor.geojson", shapes.next_geojson())
    save(work, {"zones": zone_map(basemap, shapes), "next_sensor": next_sensor_map(basemap, shapes)}.items())
    live = planner_data(estimator, problem.places, found, basemap.backdrop, work.labels)
    live["zonesNote"] = zones_sentence(found.fitted, found.moves)
    write_text(work.folder / "models/planner.json", json.dumps(live))
