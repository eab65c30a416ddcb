"""A network's errors, from a field, sites and weights in any form that a notebook may give."""

from dataclasses import replace
from typing import Any

import numpy as np

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.core.notes import Notes, counted
from sensorsite.data.derived.recipes import derived_like
from sensorsite.data.further import on_cells
from sensorsite.data.values.scales import Scale, conversion
from sensorsite.data.values.temperatures import Kind, kind_of
from sensorsite.design.siting import cell_weights
from sensorsite.evaluate.estimate import Estimator
from sensorsite.evaluate.metrics import ScoresByModel, score_network
from sensorsite.models.interface import Sensors
from sensorsite.network.fitted import Network
from sensorsite.notebook.given import as_field, as_table


def _in_units_of(network: Network, test: Field) -> Field:
    """Convert a field to the network's units. Refuse one whose units or name show that it is another quantity."""
    ours = network.record
    scale = conversion(test.units, ours.units) if test.units and ours.units else Scale()
    kinds = {kind_of(name) or derived_like(name) for name in (test.variable, ours.variable)}
    if scale is None or len(kinds - {None, Kind.UNSPECIFIED}) > 1:
        mapped = " and ".join([f"{ours.variable} ({ours.units or 'no units'})", *network.also])
        raise SensorsiteError(
            f"test: the field is {test.variable} ({test.units or 'no units'}), but this network maps {mapped}. Open "
            "that variable, or design a network with this one under `also`."
        )
    return test if scale == Scale() else replace(test, values=scale.convert(test.values), units=ours.units)


def evaluate(network: Network, test: Any, weights: Any, extreme_error: float) -> ScoresByModel:
    test = as_field(test, "test")
    network = network.further(test.variable) or network
    test = _in_units_of(network, test)
    if network.record.importance is not None:  # a further variable may lack some of the stations
        test = on_cells(test, network.cells)
    if not extreme_error >= 0:
        raise SensorsiteError(f"extreme_error: {extreme_error} is no size of an error. Give one of 0 or more.")
    if network.learned and (shared := int(np.isin(test.hours, network.learned.records.hours).sum())):
        Notes().add(f"The network has learned from real readings of {counted(shared, 'time')} that it is scored on.")
    return score_network(network, test, weights=cell_weights(weights, test.cells), extreme_error=extreme_error)


def estimate_rmse(network: Network, sites: Any, weights: Any) -> float:
    from sensorsite.data.tables.sites import read_sites

    if network.covariance is None:
        raise SensorsiteError("estimate_rmse: this network lacks the field's covariance. Use the default `models`.")
    table = read_sites(as_table(sites), network.cells)
    sensors = Sensors(table.cell, np.where(np.isnan(table.noise), np.median(network.places.noise), table.noise))
    return Estimator.of(network, network.covariance.prior, cell_weights(weights, network.cells)).rmse(sensors)
