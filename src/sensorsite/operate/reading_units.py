"""Readings in the units of the model that maps them, or a refusal where they plainly are not."""

from typing import TYPE_CHECKING

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import to_hours
from sensorsite.core.notes import Notes, count, some
from sensorsite.data.units import ABSOLUTE_ZERO, TYPICAL, convert
from sensorsite.network.fitted import Network

if TYPE_CHECKING:
    from sensorsite.operate.deployment import Deployment

FAR_FROM_TRAINING = 20.0
"""°C. Readings that lie this far above the training mean, and less than half as far if taken as °F, look like °F."""


def _training_mean(network: Network, deployment: "Deployment") -> float:
    """What the model expects at its sensors when it has no reading."""
    sensors, model = network.sensors, next(iter(network.models.values()))
    posterior = model.condition(sensors, to_hours(deployment.times[:1]), np.full((1, len(sensors)), np.nan))
    return float(posterior(sensors.cell).mean.mean())


def _doubt(median: float, expected: float | None) -> str | None:
    if TYPICAL[0] <= median + ABSOLUTE_ZERO <= TYPICAL[1]:
        return "look like kelvin"
    if not TYPICAL[0] <= median <= 32 + 1.8 * TYPICAL[1]:
        return "are no temperatures"
    above = 0.0 if expected is None else median - expected
    nearer = expected is not None and abs((median - 32) / 1.8 - expected) < above / 2
    return "look like °F" if median > TYPICAL[1] or (above > FAR_FROM_TRAINING and nearer) else None


def in_model_units(network: Network, deployment: "Deployment", units: str, notes: Notes, *, sure: bool) -> Floats:
    """`units` are those of the readings, or "". Only if the user is `sure` of them may they be far from training."""
    source, wanted, values = deployment.source, network.info["units"], deployment.values.copy()
    if "°C" in (units, wanted) and units and wanted and units != wanted:
        raise SensorsiteError(
            f"{source}: the readings are in {units}, but the design maps {network.info['variable']} in {wanted}. "
            "Give readings of that variable, or correct `units`."
        )
    if wanted != "°C":
        if units and wanted and units != wanted:
            notes.add(f"{source}: the readings are in {units} and the design in {wanted}; they are taken as alike.")
        return values

    expected, usable = None if sure else _training_mean(network, deployment), deployment.usable
    medians = np.nanmedian(values[:, usable], axis=0)
    doubts = [_doubt(median, expected) for median in medians]
    if first := next(filter(None, doubts), None):
        odd = [k for k, doubt in enumerate(doubts) if doubt == first]
        whose = "" if all(doubts) else f" of {some([deployment.stations[usable[k]].label for k in odd])}"
        remedy = "Correct the table, or `exclude` such a station. If they are right, " if whose else "To settle it, "
        raise SensorsiteError(
            f"{source}: the readings{whose} (around {np.median(medians[odd]):.4g}) {first}, but the design maps °C. "
            f"{remedy}set `units` to K, degF or degC."
        )
    frames = convert(source, "the value", values[:, usable], "°C")
    if frames.rejected:
        notes.add(f"Took {count(frames.rejected, 'fill or impossible value')} as missing.")
    values[:, usable] = frames.values
    return values
