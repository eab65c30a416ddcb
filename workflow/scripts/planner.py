import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from inputs import read_problem
from results import Results, save_figures

from sensorsite.core.files import write_text
from sensorsite.evaluate.estimate import Estimator
from sensorsite.evaluate.leeway import leeway
from sensorsite.models.registry import KERNEL_MODEL
from sensorsite.network.folder import read_network
from sensorsite.plots.zone_maps import next_sensor_map, zone_map
from sensorsite.plots.zones import Zones
from sensorsite.report.answers import zones_sentence
from sensorsite.report.planner import planner_data


def main(
    *,
    field: Path,
    siting: Path,
    covariance: list[Path],
    design: Path,
    settings: dict[str, Any],
    zones: Path,
    next_sensor: Path,
    data: Path,
    figures: list[Path],
) -> None:
    results, network = Results(field, settings), read_network(design.parent)
    problem = read_problem(field, siting, settings, covariance, None, "cpu").with_covariance()
    problem = replace(problem, kernel=network.models.get(KERNEL_MODEL))  # type: ignore[arg-type]
    assert problem.covariance is not None
    estimator, basemap = Estimator.of(network, problem.covariance.prior, problem.weights), results.basemap
    found = leeway(problem, estimator)
    shapes = Zones(basemap.backdrop, problem.places, network.sites, found)
    write_text(zones, shapes.moves_geojson())
    write_text(next_sensor, shapes.next_geojson())
    save_figures({"zones": zone_map(basemap, shapes), "next_sensor": next_sensor_map(basemap, shapes)}.items(), figures)
    live = planner_data(estimator, problem.places, found, basemap.backdrop, results.labels)
    write_text(data, json.dumps(live | {"zonesNote": zones_sentence(found.fitted, found.moves)}))
