"""Each station predicted from the others, and the rule that flags one which disagrees with the rest (docs/field.md)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells
from sensorsite.core.field import to_hours
from sensorsite.core.progress import tracked
from sensorsite.models.interface import Mapper
from sensorsite.operate.deployment import Deployment

NEIGHBOURS = 24
"""A station is predicted from at most this many others, the nearest."""
MIN_STATIONS = 4
MOST_FAULTS = 5
LEVEL = 0.05
"""Of each comparison with the other stations, for all stations and windows together."""
SCATTER_RATIO = 3.0
MODEL_READINGS = 3
"""The model's own standard deviation counts as this many readings toward a station's scatter."""
SUSPECTS = 3
STUCK_READINGS = 6
HOPELESS = 0.2
"""The search ends at a suspect whose statistic is below this share of its limit."""


@dataclass(frozen=True, eq=False)
class LeaveOneOut:
    mapper: Mapper
    cells: Cells
    deployment: Deployment
    _known: dict[tuple[int, ...], Floats] = field(default_factory=dict)

    def _one(self, station: int, pool: Sequence[int]) -> Floats:
        deployment, xy = self.deployment, self.cells.xy
        site, others = deployment.stations[station].site, [i for i in pool if i != station]
        if not others or np.isnan(deployment.values[:, station]).all():
            return np.full((2, len(deployment.times)), np.nan)
        others.sort(key=lambda i: np.linalg.norm(xy[deployment.stations[i].site] - xy[site]))
        if (key := (station, *others[:NEIGHBOURS])) not in self._known:
            sensors, readings = deployment.by_cell(key[1:])
            guess = self.mapper.condition(sensors, to_hours(deployment.times), readings)(np.array([site]))
            error = np.where(np.isnan(readings).all(axis=1), np.nan, deployment.values[:, station] - guess.mean[:, 0])
            self._known[key] = np.stack([error, np.hypot(guess.std[:, 0], deployment.stations[station].noise)])
        return self._known[key]

    def errors(self, stations: Sequence[int], pool: Sequence[int]) -> Floats:
        """The readings minus their prediction from the rest of `pool`, and the standard deviation that the model
        expects of that: (2, times, stations). There is no error at a time when no other station reads.
        """
        each = tracked(stations, len(stations), "Predicting each station from the others")
        return np.stack([self._one(station, pool) for station in each], axis=-1)


class Fault(NamedTuple):
    """`excess` is the test's statistic over its limit. A shift lasts from time number `first` to `last`."""

    excess: float
    kind: str
    size: float
    first: int = 0
    last: int = -1


class _Record:
    """Some stations' errors by day. A station's `scatter` is that about its daily means, which no offset raises."""

    def __init__(self, errors: Floats, starts: Ints) -> None:
        seen, error = np.isfinite(errors[0]), np.nan_to_num(errors[0])
        self.edges = np.append(starts, len(error))
        self.count, self.total = (np.add.reduceat(a, starts, dtype=float) for a in (seen, error))
        readings = self.count.sum(axis=0)
        within = np.maximum(np.add.reduceat(error**2, starts) - self.total**2 / np.maximum(self.count, 1), 0)
        expected = np.where(seen, errors[1] ** 2, 0).sum(axis=0) / np.where(readings > 0, readings, np.nan)
        freedom = np.maximum(self.count - 1, 0)
        # The days on which a fault begins and ends must not hide it, so none counts for more than four usual ones.
        ranked = np.sort(within / np.where(freedom > 0, freedom, np.nan), axis=0)
        usual = ranked[((freedom > 0).sum(axis=0) - 1) // 2, np.arange(len(readings))]
        within = np.fmin(within, 4 * usual * freedom).sum(axis=0)
        self.scatter = np.sqrt((within + MODEL_READINGS * expected) / (freedom.sum(axis=0) + MODEL_READINGS))
        self.expected = np.sqrt(expected)

    def offsets(self) -> Iterator[tuple[int, Floats]]:
        """For each length in days, (windows, stations): first the whole record's mean error, then for each run of
        days its mean error less that of the other days. NaN where a station has too few readings.
        """
        days, count, total = len(self.count), self.count.sum(axis=0), self.total.sum(axis=0)
        yield days, (total / np.where(count > 0, count, np.nan))[None]
        counts, totals = (np.pad(a.cumsum(axis=0), ((1, 0), (0, 0))) for a in (self.count, self.total))
        usual = count / np.maximum((self.count > 0).sum(axis=0), 1)
        for length in np.unique(np.geomspace(1, max(1, days // 2), 8).round().astype(int)):
            n, inside = counts[length:] - counts[:-length], totals[length:] - totals[:-length]
            n[np.minimum(n, count - n) < np.maximum(length * usual / 2, 1)] = np.nan
            yield int(length), inside / n - (total - inside) / (count - n)


def _against(suspect: _Record, rest: _Record, smallest: float) -> Fault:
    """The strongest case against one station."""
    faults, scatter, heard = [Fault(0.0, "", 0.0)], float(suspect.scatter[0]), np.isfinite(rest.scatter)
    if heard.sum() < 2 or np.isnan(scatter):
        return faults[0]
    # A station that follows its neighbours closely by the hour may still differ from them as lastingly as any other.
    scale = max(scatter, float(np.median(rest.scatter[heard])))
    for test, ((length, own), (_, theirs)) in enumerate(zip(suspect.offsets(), rest.offsets(), strict=True)):
        window, stations = int(np.argmax(np.nan_to_num(np.abs(own)))), np.isfinite(theirs).any(axis=0).sum()
        size = float(own[window, 0])
        # Weather alone moves a day's mean error by up to three scatters, and a longer mean by less.
        if stations > 1 and abs(size) > max(smallest, (1 + 2 / np.sqrt(length)) * scatter):
            # One station's windows are more alike than two stations', so they add only the root of their number.
            windows = len(rest.count) / length
            limit = -stdtrit(stations * np.sqrt(windows), LEVEL / 2 / (stations + 1) / windows)
            spread = np.sqrt(np.nanmean((theirs / rest.scatter) ** 2)) + 1e-9
            span = int(rest.edges[window]), int(rest.edges[window + length]) - 1
            faults.append(Fault(abs(size) / scale / spread / limit, "shift" if test else "offset", size, *span))
    if scatter > smallest:
        by_model = suspect.expected[0] * np.median((rest.scatter / rest.expected)[heard])
        faults.append(Fault(scatter / SCATTER_RATIO / max(by_model, rest.scatter[heard].max()), "scatter", scatter))
    return max(faults)


def _stuck(deployment: Deployment, starts: Ints, smallest: float) -> dict[int, Fault]:
    """Stations that repeat one value all day while most others move by twice the smallest fault."""
    usable, ends = deployment.usable, np.append(starts[1:], len(deployment.times)) - 1
    values = deployment.values[:, usable]
    swing = np.fmax.reduceat(values, starts) - np.fmin.reduceat(values, starts)
    heard = np.add.reduceat(np.isfinite(values), starts, dtype=np.intp) >= STUCK_READINGS
    lively = 2 * (heard & (swing > 2 * smallest)).sum(axis=1) > heard.sum(axis=1) - 1
    faults = {}
    for column, frozen in enumerate((heard & (swing == 0) & lively[:, None]).T):
        if frozen.any() and heard[frozen].sum(axis=1).max() > 1:
            faults[int(usable[column])] = Fault(np.inf, "stuck", 0.0, int(starts[frozen][0]), int(ends[frozen][-1]))
    return faults


def find_faults(loo: LeaveOneOut, smallest: float) -> dict[int, Fault]:
    """The flagged stations. `smallest` is the least error that counts as a fault.

    A fault also shows in its neighbours' errors, so a suspect is judged against the rest predicted without it. Two
    faults can hide each other, so, as in Rosner's test for outliers, a suspect that passes is set aside all the same.
    """
    hours = to_hours(loo.deployment.times)
    day = max(24.0, 6 * float(np.median(np.diff(hours)))) if len(hours) > 1 else 24.0
    starts = np.unique((hours - hours[0]) // day, return_index=True)[1]
    # Rain may well stay at zero, so only a variable with a known smallest fault can be stuck.
    stuck = _stuck(loo.deployment, starts, smallest) if smallest else {}
    everyone = [i for i in loo.deployment.usable.tolist() if i not in stuck]

    def judge(station: int, pool: list[int], apart: bool) -> Fault:
        rest = [i for i in pool if i != station]
        own, theirs = loo.errors([station], rest), loo.errors(rest, rest if apart else pool)
        return _against(_Record(own, starts), _Record(theirs, starts), smallest)

    def worst(aside: list[int]) -> tuple[float, int]:
        pool = [i for i in everyone if i not in aside]
        rough = {station: judge(station, pool, apart=False).excess for station in pool}
        suspects = [i for i in sorted(pool, key=lambda i: -rough[i])[:SUSPECTS] if rough[i] > max(rough.values()) / 2]
        best = max(((judge(i, pool, apart=True).excess, i) for i in suspects), default=(0.0, -1))
        # Where leaving out one station explains nothing, the plain errors are the better guide.
        return best if best[0] > 1 or not suspects else (min(rough[suspects[0]], 1.0), suspects[0])

    aside: list[int] = []
    flagged: list[int] = []
    while len(aside) < min(MOST_FAULTS, len(everyone) // 3, len(everyone) - MIN_STATIONS + 1):
        excess, station = worst(aside)
        if excess < HOPELESS:
            break
        aside.append(station)
        if excess > 1:
            flagged = list(aside)
    # The earlier ones were chosen with faults still among the rest, when a station between two can look worst.
    for _ in flagged[1:]:
        flagged = [*flagged[1:], worst(flagged[1:])[1]]
    sound = [i for i in everyone if i not in flagged]
    return stuck | {i: fault for i in flagged if i >= 0 and (fault := judge(i, sound, apart=True)).excess > 1}
