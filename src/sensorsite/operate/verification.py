"""A study's simulation and its map against the real stations in its `observations` (docs/reality.md)."""

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Floats
from sensorsite.core.csv_files import Row
from sensorsite.core.field import Field
from sensorsite.core.progress import tracked
from sensorsite.data.observations import Observed
from sensorsite.network.fitted import Network
from sensorsite.operate.deployment import Deployment, Station
from sensorsite.operate.pairs import Pairs

NORMAL_90 = 1.6449
NEIGHBOURS = 24
"""A station is mapped from at most this many others, the nearest."""


def _left_out(network: Network, observed: Observed, test: Field, readings: Floats) -> Floats:
    """Each station's error and its standard deviation, (2, times, stations), when those in other cells map it."""
    stations = [
        Station(label, cell, -1, np.nan, np.nan, 0.0)
        for label, cell in zip(observed.labels, observed.cell, strict=True)
    ]
    deployment = Deployment(observed.source, stations, test.times, readings, np.zeros(len(stations), dtype=bool))
    mapper, usable, xy = network.models[network.model_for_readings], deployment.usable, network.cells.xy[observed.cell]
    found = np.empty((2, *readings.shape))
    for i in tracked(range(len(stations)), len(stations), "Mapping each station from the others"):
        others = usable[observed.cell[usable] != observed.cell[i]]
        nearest = others[np.argsort(np.linalg.norm(xy[others] - xy[i], axis=1), kind="stable")[:NEIGHBOURS]]
        found[..., i] = deployment.error_of_map(mapper, readings[:, i], i, nearest)
    return found


def against_stations(network: Network, observed: Observed, train: Field, test: Field) -> list[Row]:
    """A row for each station: the simulation's error over both periods, and the map's in the test period."""
    readings = [observed.at_times_of(period) for period in (train, test)]
    simulated = np.vstack([period.values[:, observed.cell] for period in (train, test)])
    simulation = Pairs(simulated, np.vstack(readings)).by_station()
    error, std = map(pd.DataFrame, _left_out(network, observed, test, readings[1]))
    table = pd.DataFrame(
        {
            "name": observed.labels,
            "site": observed.cell,
            "latitude": observed.latitude,
            "longitude": observed.longitude,
            "readings": simulation.pairs,
            "simulation_bias": simulation.bias,
            "simulation_rmse": simulation.rmse,
            "test_readings": error.count(),
            "loo_rmse": (error**2).mean() ** 0.5,
            "loo_coverage_90": (error.abs() <= NORMAL_90 * std).sum() / error.count(),
            "model": network.model_for_readings,
            "synthetic": train.synthetic,
        }
    )
    if any(observed.clock):
        table["clock"] = observed.clock
    return list(table.to_dict("records"))
