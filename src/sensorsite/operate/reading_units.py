"""Readings in the units of the model that maps them, or a refusal where they plainly are not."""

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.field import to_hours
from sensorsite.core.notes import Notes, counted, some
from sensorsite.core.quantity import TEMPERATURE
from sensorsite.data.tables.readings import Readings
from sensorsite.data.values.frames import convert
from sensorsite.data.values.seasons import FAR_FROM_TRAINING, seasonal_change, why_not_celsius
from sensorsite.network.fitted import Network
from sensorsite.operate.deployment import Deployment

OTHER_UNITS = 20.0
"""Standard deviations from the training mean. Readings so far off and a third off its size are in other units."""


def _climate(network: Network, deployment: Deployment) -> tuple[Floats, Floats]:
    """Each usable station's mean and standard deviation in the training period: its map from no reading at all."""
    sensors, model = network.sensors, network.models[network.best_model]
    posterior = model.condition(sensors, to_hours(deployment.times[:1]), np.full((1, len(sensors)), np.nan))
    predictive = posterior(np.array([deployment.stations[i].site for i in deployment.usable]))
    return predictive.mean[0], predictive.std[0]


def _expected(network: Network, deployment: Deployment, medians: Floats, stated: bool) -> Floats:
    """(stations, 2) the range of each one's median: its training mean, plus the season or what all stations share."""
    means = _climate(network, deployment)[0]
    shared = float(np.quantile(medians - means, 0.5, method="lower"))
    latitude, trained = float(np.mean(network.cells.latitude)), network.training_times
    coolest, warmest = seasonal_change(latitude, trained.days if trained else None, deployment.times)
    plausible = stated or shared < warmest + FAR_FROM_TRAINING
    return means[:, None] + ([shared, shared] if plausible else np.array([coolest, warmest]))


def _check_level(network: Network, deployment: Deployment, values: Floats) -> None:
    """Of a quantity that stays near one level, as pressure does, readings far from that level are in other units."""
    mean, std = map(float, map(np.median, _climate(network, deployment)))
    median = float(np.nanmedian(values[:, deployment.usable]))
    if abs(mean) > OTHER_UNITS * std and abs(median - mean) > max(OTHER_UNITS * std, abs(mean) / 3):
        raise SensorsiteError(
            f"{deployment.source}: the readings are around {median:.4g}, where the design's {network.record.variable} "
            f"is around {mean:.4g} {network.record.units or '(in no stated units)'}, so they seem to be in other "
            "units. Convert them, or state the units of both.",
            Advice("Those of the readings go in {}.", Setting("units")),
        )


def in_model_units(network: Network, deployment: Deployment, readings: Readings, notes: Notes, *, sure: bool) -> Floats:
    """Convert the readings. Only if the user is `sure` of their units may a station's lie far from what is expected."""
    source, wanted, advice = deployment.source, network.quantity.units, Advice("Or correct {}.", Setting("units"))
    scale = readings.scale_to(wanted, source, f"the design maps {network.record.variable}", advice)
    values = scale.convert(deployment.values.copy())
    if network.quantity is not TEMPERATURE:
        if not (readings.units and wanted):
            _check_level(network, deployment, values)
        return values

    usable = deployment.usable
    medians = np.nanmedian(values[:, usable], axis=0)
    expected = [None] * len(usable) if sure else list(_expected(network, deployment, medians, readings.stated))
    doubts = [why_not_celsius(median, usual) for median, usual in zip(medians, expected, strict=True)]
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
    frames = convert(source, "the value", values[:, usable], wanted, wanted)
    if frames.rejected:
        notes.add(f"Took {counted(frames.rejected, 'fill or impossible value')} as missing.")
    values[:, usable] = frames.values
    return values
