"""The checks of a deployed network's readings, and what a map file says of them (docs/checks.md)."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from sensorsite.checks.episodes import Kind, for_people, in_words, summary_of
from sensorsite.checks.medians import Clock
from sensorsite.checks.own_series import silences
from sensorsite.checks.reference import Reference
from sensorsite.checks.verdict import Verdict, check_readings
from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.field import to_hours
from sensorsite.models.interface import Mapper
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.simulator_error import Evidence
from sensorsite.network.fitted import Network
from sensorsite.operate.deployment import Deployment
from sensorsite.operate.map_files import described

FEW_STATIONS = 8
"""Of a network this small each station matters much, and `loo_error` is that of the map made again without it."""


def _reference(network: Network, sites: Ints, hours: Floats) -> Reference:
    """Take all that the design knows of these cells. The paper's model knows only their correlation."""
    if network.covariance is None:
        xy = network.cells.xy[sites]
        own = network.models[network.best_model]
        covariance = own.scale**2 * own.correlation(xy, xy) if isinstance(own, PaperGP) else None
        return Reference.of_places(xy, hours, covariance)
    error = network.record.simulator_error
    lasting, measured = (error.lasting, error.evidence is Evidence.MEASURED) if error else (0.0, False)
    return Reference.of_model(
        network.covariance.prior, sites, hours, lasting, measured=measured, learned=network.learned
    )


def judge(network: Network, deployment: Deployment) -> Verdict:
    """Check every reading that is not excluded, and find the stations' silences."""
    sites, hours = np.array([station.site for station in deployment.stations]), to_hours(deployment.times)
    clock, reference = Clock.of(hours, network.cells.longitude[sites]), _reference(network, sites, hours)
    reference = replace(reference, past=np.where(deployment.is_off_duty(reference.past_hours), np.nan, reference.past))
    verdict = check_readings(deployment.values, clock, reference, network.quantity, trusted=~deployment.excluded)
    silent = silences(np.isnan(deployment.values) & ~deployment.is_off_duty(hours) & ~deployment.excluded, clock)
    return replace(verdict, episodes=sorted([*verdict.episodes, *silent], key=lambda one: (one.station, one.rows[0])))


def errors_left_out(deployment: Deployment, verdict: Verdict, mapper: Mapper) -> Floats:
    """Give each reading less its prediction from the other stations' sound readings, as (times, stations)."""
    sound = deployment.without(verdict.flags > 0)
    if len(usable := sound.usable) > FEW_STATIONS:
        return deployment.values - verdict.prediction
    each = (sound.error_of_map(mapper, own, i, usable[usable != i])[0] for i, own in enumerate(deployment.values.T))
    return np.column_stack(list(each))


def _episodes(network: Network, deployment: Deployment, verdict: Verdict) -> dict[str, Any]:
    hours, episodes = to_hours(deployment.times), verdict.episodes
    labels = [deployment.stations[one.station].label for one in episodes]
    clauses = (for_people(in_words(one, hours, network.record.units)) for one in episodes)
    texts = [f"Station {label} {clause}." for label, clause in zip(labels, clauses, strict=True)]
    first, last = (deployment.times[[one.rows[end] for one in episodes]] for end in (0, -1))
    counts = np.array([len(one.rows) * (one.kind > Kind.SOUND) for one in episodes], dtype=np.int32)
    size = described(network, "usual error, or the last of a drift, or the scatter of noise", difference=True)
    leap = {"units_metadata": "leap_seconds: none"}
    columns = {
        "station": (np.array(labels, dtype=str), {"long_name": "station of the episode"}),
        "kind": (np.array([one.kind.name.lower() for one in episodes], dtype=str), {"long_name": "kind of fault"}),
        "start": (first, {"long_name": "first time of the episode", **leap}),
        "end": (last, {"long_name": "last time of the episode", **leap}),
        "size": (np.array([one.size for one in episodes], dtype=float), size),
        "readings": (counts, {"long_name": "readings that the episode flags"}),
        "text": (np.array(texts, dtype=str), {"long_name": "the episode in words"}),
    }
    return {f"episode_{name}": ("episode", *column) for name, column in columns.items()}


def verdict_variables(
    network: Network, deployment: Deployment, verdict: Verdict, errors: Floats, used: Iterable[int]
) -> dict[str, Any]:
    """Give a map file's variables of the checks, with the stations' leave-one-out `errors`."""
    stations, seen, hours = range(errors.shape[1]), np.isfinite(errors).sum(axis=0), to_hours(deployment.times)
    bias, square = (np.nansum(errors**power, axis=0) / np.where(seen > 0, seen, np.nan) for power in (1, 2))
    own = ([one for one in verdict.episodes if one.station == i] for i in stations)
    reasons = np.array([summary_of(episodes, hours, network.record.units) for episodes in own], dtype=object)
    kinds = [kind for kind in Kind if kind >= Kind.SOUND]

    def about(long_name: str) -> dict[str, str]:
        return described(network, long_name, difference=True)

    def coded(long_name: str, meanings: list[str]) -> dict[str, Any]:
        values = np.arange(len(meanings), dtype=np.int8)
        return {"long_name": long_name, "flag_values": values, "flag_meanings": " ".join(meanings)}

    flagged, is_used = verdict.flags.any(axis=0).astype(np.int8), np.isin(stations, list(used)).astype(np.int8)
    return _episodes(network, deployment, verdict) | {
        "flag": (("time", "station"), verdict.flags, coded("fault of the reading", [k.name.lower() for k in kinds])),
        "loo_error": (("time", "station"), errors, about("reading minus its prediction from the other stations")),
        "loo_bias": ("station", bias, about("mean of the leave-one-out error")),
        "loo_rmse": ("station", np.sqrt(square), about("root mean square of the leave-one-out error")),
        "used": ("station", is_used, coded("whether the map uses any of the station's readings", ["no", "yes"])),
        "flagged": ("station", flagged, coded("whether any of the station's readings is flagged", ["no", "yes"])),
        "reason": ("station", reasons, {"long_name": "the station's longest fault, or else its longest silence"}),
    }
