"""A network's errors, from a field, sites and weights in any form that a notebook may give."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.further import on_cells
from sensorsite.data.values.scales import Scale
from sensorsite.design.siting import cell_weights
from sensorsite.evaluate.differences import Errors, difference, too_short
from sensorsite.evaluate.estimate import Estimator
from sensorsite.evaluate.metrics import ScoresByModel, score, score_network
from sensorsite.models.interface import Sensors
from sensorsite.network.fitted import Network
from sensorsite.notebook.given import as_field, as_table


def _matched(network: Network, test: Field) -> tuple[Network, Field]:
    """Give the network's part for the field's variable, and the field in that part's units and cells."""
    network = network.further(test.variable) or network
    if (scale := network.scale_of(test)) is None:
        raise SensorsiteError(
            f"test: the field is {test.variable} ({test.units or 'no units'}), but this network maps {network.mapped}. "
            "Open that variable, or design a network with this one under `also`."
        )
    if scale != Scale():
        test = replace(test, values=scale.convert(test.values), units=network.record.units)
    if network.record.importance is not None:  # a further variable may lack some of the stations
        test = on_cells(test, network.cells)
    if network.learned and (shared := int(np.isin(test.hours, network.learned.records.hours).sum())):
        Notes().add(f"The network has learned from real readings of {counted(shared, 'time')} that it is scored on.")
    return network, test


def evaluate(network: Network, test: Any, weights: Any, extreme_error: float) -> ScoresByModel:
    network, test = _matched(network, as_field(test, "test"))
    if not extreme_error >= 0:
        raise SensorsiteError(f"extreme_error: {extreme_error} is no size of an error. Give one of 0 or more.")
    return score_network(network, test, weights=cell_weights(weights, test.cells), extreme_error=extreme_error)


def compare(networks: Mapping[Any, Network], test: Any, model: str | None, weights: Any) -> pd.DataFrame:
    field, rows, errors = as_field(test, "test"), [], list[Errors]()
    matched = {name: _matched(network, field) for name, network in networks.items()}
    if len(units := {network.record.units for network, _ in matched.values()}) > 1:
        raise SensorsiteError(f"networks: they map in {some(sorted(units))}. Design them all in the same units.")
    learned, weighting = any(network.learned for network, _ in matched.values()), cell_weights(weights, field.cells)
    for name, (network, own) in matched.items():
        used = model or (network.model_for_readings if learned else network.best_model)
        if used not in network.models:
            raise SensorsiteError(f"{name}: holds no model {used!r}. Choose from: {', '.join(network.models)}.")
        try:
            posterior = network.map_of(own, used, noisy=True)
        except SensorsiteError as error:
            raise SensorsiteError(f"{name}:", *error.args) from error
        errors.append(score(posterior, own.values, weights=weighting).errors(own.times))
        found = difference(errors[-1:], errors[:1])
        rows.append({"rmse": errors[-1].rmse, **found.columns, "model": used})
    if warning := too_short(found.days):
        Notes().add(warning)
    return pd.DataFrame(rows, pd.Index(list(networks), name="name", tupleize_cols=False))


def estimate_rmse(network: Network, sites: Any, weights: Any) -> float:
    from sensorsite.data.tables.sites import read_sites

    if network.covariance is None:
        raise SensorsiteError("estimate_rmse: this network lacks the field's covariance. Use the default `models`.")
    table = read_sites(as_table(sites), network.cells)
    sensors = Sensors(table.cell, np.where(np.isnan(table.noise), np.median(network.places.noise), table.noise))
    return Estimator.of(network, network.covariance.prior, cell_weights(weights, network.cells)).rmse(sensors)
