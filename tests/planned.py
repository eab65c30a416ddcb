"""A small synthetic study with all that the `planner` job works out for it, made without the workflow."""

import json
from dataclasses import dataclass
from functools import cached_property

from sensorsite.core.field import Field
from sensorsite.design.problem import Problem
from sensorsite.design.siting import read_siting
from sensorsite.evaluate.estimate import Estimator
from sensorsite.evaluate.leeway import leeway
from sensorsite.network.build import build_network
from sensorsite.plots.basemap import Basemap
from sensorsite.plots.words import StudyLabels
from sensorsite.plots.zones import Zones
from sensorsite.report.planner import planner_data


def write_zones(path, boxes):
    """`boxes` gives each name its west, south, east and north."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [[[w, s], [e, s], [e, n], [w, n], [w, s]]]},
        }
        for name, (w, s, e, n) in boxes.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return str(path)


@dataclass
class Planned:
    train: Field
    n: int
    study: dict

    def __post_init__(self):
        siting = read_siting(self.train, self.study)
        self.problem = Problem(self.train, siting.places, siting.weights).with_covariance()
        self.network = build_network(self.problem, "mil_empirical", self.n, 0, ["empirical"])
        self.estimator = Estimator.of(self.network, self.problem.covariance.prior, siting.weights)
        self.labels = StudyLabels("study", "T2", "°C", self.train.synthetic)
        self.basemap = Basemap(self.train.cells, self.labels, siting.places.zones)

    @cached_property
    def zones(self):
        found = leeway(self.problem, self.estimator)
        return Zones(self.basemap.backdrop, self.problem.places, self.network.sites, found)

    @property
    def data(self):
        return planner_data(self.estimator, self.problem.places, self.zones.leeway, self.basemap.backdrop, self.labels)

    def estimate(self, sites):
        return self.network.estimate_rmse(sites, weights=self.problem.weights)
