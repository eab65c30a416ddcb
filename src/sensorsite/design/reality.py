"""From a study's `observations`, `simulation_error` and `simulated` to what is known of its simulator's error."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sensorsite.core.field import Field
from sensorsite.core.notes import Notes
from sensorsite.data.values.temperatures import is_air_temperature
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.simulator_error import Evidence, SimulatorError

MAX_STATIONS = 150
"""Of more stations than this, an even share teaches the same."""


def simulator_error(train: Field, covariance: EmpiricalGP, settings: Mapping[str, Any]) -> SimulatorError:
    """Find the error from those three `settings` and `tables`. Only readings of the training times are used."""
    assumed = SimulatorError.assumed(
        covariance.prior.contrast**0.5,
        air_temperature=is_air_temperature(train.variable, train.units),
        simulated=settings.get("simulated", True),
        stated=settings.get("simulation_error"),
    )
    if settings.get("observations") is None:
        return assumed
    if assumed.evidence is Evidence.MEASURED:
        Notes().add("With `simulated: false` there is no simulator error to learn from the `observations`.")
        return assumed
    from sensorsite.data.observations import read_observations
    from sensorsite.models.hybrid.records import learn_from_records

    cells, errors = read_observations(settings["observations"], train, settings.get("tables")).errors_by_cell(train)
    kept = np.linspace(0, len(cells) - 1, min(len(cells), MAX_STATIONS)).round().astype(int)
    return learn_from_records(covariance.prior, assumed, cells[kept], errors[:, kept])
