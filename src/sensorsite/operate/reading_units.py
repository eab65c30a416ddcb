"""Readings in the units of the model that maps them, or a refusal where they plainly are not."""

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.field import to_hours
from sensorsite.core.notes import Notes, counted, some
from sensorsite.core.quantity import FAHRENHEIT, KELVIN, TEMPERATURE, are_incompatible
from sensorsite.data.units import convert
from sensorsite.network.fitted import FittedNetwork
from sensorsite.operate.deployment import Deployment

FAR_FROM_TRAINING = 20.0
"""°C. Readings that lie this far above what is expected, and less than half as far if taken as °F, look like °F."""


def _expected(network: FittedNetwork, deployment: Deployment, medians: Floats) -> Floats:
    """Each usable station's training mean, plus what the stations share of a warmer season, if that is plausible."""
    sensors, model = network.sensors, network.models[network.best_model]
    posterior = model.condition(sensors, to_hours(deployment.times[:1]), np.full((1, len(sensors)), np.nan))
    means = posterior(np.array([deployment.stations[i].site for i in deployment.usable])).mean[0]
    shared = float(np.quantile(medians - means, 0.5, method="lower"))
    return means + (shared if 0 < shared < FAR_FROM_TRAINING else 0.0)


def _doubt(median: float, expected: float | None) -> str | None:
    """Why readings with this median cannot be taken for °C, or None if they can."""
    lowest, highest = TEMPERATURE.typical
    if TEMPERATURE.is_typical(KELVIN.convert(median)):
        return "look like kelvin"
    if median < lowest or FAHRENHEIT.convert(median) > highest:
        return "are no temperatures"
    above = 0.0 if expected is None else median - expected
    nearer = expected is not None and abs(FAHRENHEIT.convert(median) - expected) < above / 2
    return f"look like {FAHRENHEIT.symbol}" if median > highest or (above > FAR_FROM_TRAINING and nearer) else None


def in_model_units(network: FittedNetwork, deployment: Deployment, units: str, notes: Notes, *, sure: bool) -> Floats:
    """`units` are those of the readings, or "". Only if the user is `sure` of them may they be far from training."""
    source, wanted, values = deployment.source, network.quantity.units, deployment.values.copy()
    if units and wanted and are_incompatible(units, wanted):
        raise SensorsiteError(
            f"{source}: the readings are in {units}, but the design maps {network.info['variable']} in {wanted}. "
            "Give readings of that variable.",
            Advice("Or correct {}.", Setting("units")),
        )
    if network.quantity is not TEMPERATURE:
        if units and wanted and units != wanted:
            notes.add(f"{source}: the readings are in {units} and the design in {wanted}; they are taken as alike.")
        return values

    usable = deployment.usable
    medians = np.nanmedian(values[:, usable], axis=0)
    expected = [None] * len(usable) if sure else _expected(network, deployment, medians).tolist()
    doubts = [_doubt(median, usual) for median, usual in zip(medians, expected, strict=True)]
    if first := next(filter(None, doubts), None):
        odd = [k for k, doubt in enumerate(doubts) if doubt == first]
        whose = "" if all(doubts) else f" of {some([deployment.stations[usable[k]].label for k in odd])}"
        raise SensorsiteError(
            f"{source}: the readings{whose} (around {np.median(medians[odd]):.4g}) {first}, but the design maps "
            f"{wanted}." + (" Correct the table." if whose else ""),
            *([Advice("Or leave such a station out with {}.", Setting("exclude"))] if whose else []),
            Advice(
                ("If they are right" if whose else "To settle it") + ", set {} to K, degF or degC.", Setting("units")
            ),
        )
    frames = convert(source, "the value", values[:, usable], wanted)
    if frames.rejected:
        notes.add(f"Took {counted(frames.rejected, 'fill or impossible value')} as missing.")
    values[:, usable] = frames.values
    return values
