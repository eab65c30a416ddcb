"""The checks of a measured field before anything is designed on it, and what a user is told of faults in records."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from sensorsite.checks.episodes import Kind, for_people, summary_of
from sensorsite.checks.medians import Clock
from sensorsite.checks.reference import Reference
from sensorsite.checks.verdict import Verdict, check_readings
from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.errors import Advice, Message, Setting
from sensorsite.core.field import Field
from sensorsite.core.notes import Notes, counted, some
from sensorsite.core.quantity import quantity_of

GROUP = 200
"""More stations than this are checked in groups of neighbours."""
FAULTY_SHARE = 1 / 3
"""A station is faulty if it has faults on this share of its days."""
KEEP = Advice("If they are real, set {}.", Setting("keep_flagged", True))


def _groups(xy: Floats, stations: Ints) -> list[Ints]:
    if len(stations) <= GROUP:
        return [stations]
    along = stations[np.argsort(xy[stations, np.argmax(np.ptp(xy[stations], axis=0))], kind="stable")]
    return [group for half in np.array_split(along, 2) for group in _groups(xy, half)]


def check_in_groups(
    values: Floats, xy: Floats, clock: Clock, reference: Callable[[Ints], Reference], units: str, any_level: float
) -> Verdict:
    """Check readings whose stations' means are yet to be learned. `reference` gives that of some stations."""
    episodes, prediction = [], np.full(values.shape, np.nan)
    for group in _groups(xy, np.flatnonzero(np.isfinite(values).any(axis=0))):
        found = check_readings(values[:, group], clock, reference(group), quantity_of(units), any_level=any_level)
        episodes += [one._replace(station=int(group[one.station])) for one in found.episodes]
        prediction[:, group] = found.prediction
    return Verdict(episodes, prediction)


def worst_in_words(verdict: Verdict, names: Sequence[str], hours: Floats, units: str, most: int = 3) -> list[str]:
    """Tell the faults of the stations that have the most flagged readings, in a sentence for each."""
    counts = (verdict.flags > 0).sum(axis=0)
    worst = np.argsort(-counts, kind="stable")[: min(most, np.count_nonzero(counts))]
    own = {i: [one for one in verdict.episodes if one.station == i] for i in worst}
    return [f"{names[i]} {for_people(summary_of(episodes, hours, units))}." for i, episodes in own.items()]


@dataclass(frozen=True, eq=False)
class Screening:
    """What is left out of a training field: `readings` by their flat places in it, and the faulty `stations`.

    `told` has the warnings, which the report repeats.
    """

    readings: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    stations: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    told: Sequence[str] = ()

    def applied(self, train: Field) -> Field:
        if not self.readings.size:
            return train
        values = train.values.copy()
        values.flat[self.readings] = np.nan
        return self.without_stations(replace(train, values=values))

    def without_stations(self, period: Field) -> Field:
        """Leave the faulty stations out of any period."""
        if not self.stations.size:
            return period
        return replace(period, values=np.where(np.isin(range(len(period.cells)), self.stations), np.nan, period.values))

    def to_arrays(self) -> dict[str, Any]:
        return {f"faulty_{name}": np.array(value) for name, value in vars(self).items() if len(value)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        readings, stations, told = (arrays.get(f"faulty_{one.name}", np.empty(0, np.intp)) for one in fields(cls))
        return cls(readings, stations, told.tolist())


def _faulty_stations(verdict: Verdict, train: Field, clock: Clock) -> Ints:
    lasting = (verdict.flags > 0) & (verdict.flags != Kind.SPIKE)
    starts = np.flatnonzero(np.diff(clock.date, prepend=-1))
    flagged, heard = (np.logical_or.reduceat(one, starts).sum(axis=0) for one in (lasting, np.isfinite(train.values)))
    return np.flatnonzero((flagged >= FAULTY_SHARE * heard) & (flagged > 0))


def screen(train: Field, settings: Mapping[str, Any]) -> Screening:
    """Check a field of stations that was measured. If the study does not say, it loses only its faulty stations."""
    cells, measured = train.cells, settings.get("measured")
    if cells.names is None or measured is False:
        return Screening()
    clock, names = Clock.of(train.hours, cells.longitude), cells.names.tolist()
    verdict = check_in_groups(
        train.values, cells.xy, clock, lambda own: Reference.of_places(cells.xy[own], train.hours), train.units, np.inf
    )
    stations = _faulty_stations(verdict, train, clock)
    verdict = replace(verdict, episodes=[one for one in verdict.episodes if measured or one.station in stations])
    if not (flagged := verdict.flags > 0).any():
        return Screening()
    count = f"{counted(int(flagged.sum()), 'reading')} of {train.variable} in the training period"
    where = some(cells.names[flagged.any(axis=0)].tolist(), 8)
    sentences: list[str | Advice] = [*worst_in_words(verdict, names, train.hours, train.units, max(3, len(stations)))]
    if settings.get("keep_flagged"):
        sentences.insert(0, f"Kept {count} that the checks flag, at {where}.")
    else:
        faulty = f"These are faulty on a third of their days, and wholly left out: {some(cells.names[stations], 20)}."
        sentences = [
            f"Left out {count} that the checks flag, at {where}.",
            *sentences,
            *[faulty] * bool(stations.size),
            KEEP,
        ]
    Notes().add(*sentences)
    told = [str(Message(sentences))]
    return Screening(told=told) if settings.get("keep_flagged") else Screening(np.flatnonzero(flagged), stations, told)
