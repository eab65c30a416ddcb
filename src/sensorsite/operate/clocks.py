"""The stations' clocks, checked against the sun and against the daily cycle of a design or a simulation."""

from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.field import Field, to_hours
from sensorsite.core.notes import Notes
from sensorsite.data.sun import Cycle, check_phases, check_sun, daily_cycles
from sensorsite.data.values.temperatures import is_air_temperature
from sensorsite.network.fitted import Network
from sensorsite.operate.deployment import Deployment


def _sites(deployment: Deployment) -> Ints:
    return np.array([deployment.stations[i].site for i in deployment.usable])


def _compare(deployment: Deployment, hours: Floats, expected: Floats, whose: str) -> None:
    ours = Cycle.of(daily_cycles(to_hours(deployment.times), deployment.values[:, deployment.usable]))
    labels = [deployment.stations[i].label for i in deployment.usable]
    check_phases(deployment.source, labels, ours, Cycle.of(daily_cycles(hours, expected)), whose)


def _training_record(network: Network) -> Any:
    """Give the training field as the design keeps it, or None if none of its models does."""
    priors = (getattr(getattr(model, "gp", None), "prior", None) for model in network.models.values())
    return next((prior.record for prior in priors if prior is not None and hasattr(prior, "record")), None)


def check_clocks(network: Network, deployment: Deployment, notes: Notes, *, simulated: bool) -> None:
    """Check against the sun, and against the design unless the same hours are `simulated`, which tells more."""
    if not is_air_temperature(network.record.variable, network.record.units):
        return
    sites, values = _sites(deployment), deployment.values[:, deployment.usable]
    if not network.record.synthetic:
        longitude = network.cells.longitude[sites]
        check_sun(deployment.source, to_hours(deployment.times), values, longitude, notes, tables=True)
    if not simulated and (record := _training_record(network)) is not None:
        _compare(deployment, record.hours, record.scores @ record.patterns[sites].T, "the design's")


def check_clocks_beside(network: Network, deployment: Deployment, simulation: Field, index: Ints) -> None:
    """Check against a simulation, whose cell `index[site]` stands for each of the design's."""
    if is_air_temperature(network.record.variable, network.record.units):
        _compare(deployment, simulation.hours, simulation.values[:, index[_sites(deployment)]], "the simulation's")
