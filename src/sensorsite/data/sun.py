"""Whether a clock is right, by the hour at which the air temperature's daily cycle peaks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.core.errors import Advice, Message, Setting
from sensorsite.core.notes import Notes, some

REAL_PEAKS = (12.6, 15.0)
"""The local solar hours between which the first harmonic peaks in nine real sets. Most lie near `USUAL_PEAK`."""
USUAL_PEAK = 14.2
FROM_SUN = 3.5
"""Hours from the middle of that range at which a clock is doubted. A set in the range that is 5 h off lies beyond."""
FROM_REFERENCE = 3.0
WEEK, FEW_DAYS = 7, 2
WEAKEST, WEAKEST_AT_ONE_PLACE, STRONG = 0.5, 1.0, 3.0
"""Amplitudes in °C. Weaker cycles, as over the sea, peak at any hour. Less than a week must show a strong one."""
SAMPLED_CELLS, SAMPLED_VALUES = 64, 2_000_000


class Cycle(NamedTuple):
    """The mean daily cycle of each series, as A exp(2πi peak / 24), with its standard error and its number of days."""

    mean: np.ndarray
    error: Floats
    days: Ints

    @classmethod
    def of(cls, daily: np.ndarray) -> "Cycle":
        """Average (days, series) harmonics, which are NaN for days with too few readings."""
        days = np.isfinite(daily).sum(axis=0)
        mean = np.nansum(daily, axis=0) / np.maximum(days, 1)
        variance = np.nansum(np.abs(daily - mean) ** 2, axis=0) / np.maximum(days - 1, 1)
        return cls(mean, np.sqrt(variance / np.maximum(days, 1)), days)

    @property
    def peak(self) -> Floats:
        return np.angle(self.mean) * 12 / np.pi % 24

    def is_clear(self, weakest: float, weakest_in_few_days: float) -> Bools:
        size = np.abs(self.mean)
        brief = (self.days >= FEW_DAYS) & (size >= np.maximum(weakest_in_few_days, 5 * self.error))
        return brief | ((self.days >= WEEK) & (size >= np.maximum(weakest, 3 * self.error)))


def daily_cycles(hours: Floats, values: Floats) -> np.ndarray:
    """Fit a + b cos ωt + c sin ωt to each day of (times, series) values, and give b + ic, or NaN if it is unsure."""
    day = (hours - hours[0]) // 24
    starts, known = np.flatnonzero(np.diff(day, prepend=-1)), np.isfinite(values)
    count = np.add.reduceat(known.astype(float), starts)

    def mean(term: np.ndarray) -> np.ndarray:
        return np.add.reduceat(np.where(known, term, 0), starts) / np.maximum(count, 1)

    turn = np.exp(2j * np.pi * (hours % 24) / 24)[:, None]
    centre, values = mean(turn), np.where(known, values, 0)
    # The normal equations for z = b + ic are 2 Cov(y, turn) = z Var(turn) + conj(z) Cov(turn, turn).
    seen, variance, skew = mean(values * turn) - mean(values) * centre, 1 - abs(centre) ** 2, mean(turn**2) - centre**2
    determinant = variance**2 - abs(skew) ** 2  # 1 for readings all round the clock
    fitted = 2 * (seen * variance - seen.conj() * skew) / np.maximum(determinant, 0.5)
    return np.where((count >= 4) & (determinant >= 0.5), fitted, np.nan)


def solar_cycle(hours: Floats, values: Floats, longitude: Floats) -> Cycle:
    """Find the one cycle that all places share, in local solar hours."""
    daily = daily_cycles(hours, values) * np.exp(2j * np.pi * longitude / 360)
    shared = Cycle.of(daily.T)
    return Cycle.of(np.where(shared.days > 0, shared.mean, np.nan)[:, None])


def sampled_cells(n_times: int, n_cells: int) -> Ints:
    """Choose enough of a field's cells to show its cycle, spread evenly among them."""
    count = min(n_cells, SAMPLED_CELLS, max(1, SAMPLED_VALUES // max(1, n_times)))
    return ((np.arange(count) + 0.5) * n_cells / count).astype(np.intp)


def _apart(hours: Floats | float) -> Floats:
    return (np.asarray(hours) + 12) % 24 - 12


def zone_is_assumed(notes: Notes) -> bool:
    """Tell from a reader's notes whether it took times for UTC only because nothing gave their zone."""
    return "no zone" in notes.understood.get("Times", "")


def _warn(notes: Notes, *sentences: str | Advice) -> str:
    notes.add(*sentences)
    return str(Message(sentences))


def check_sun(source: str, hours: Floats, values: Floats, longitude: Floats, notes: Notes, *, tables: bool) -> str:
    """Warn if air temperatures peak far from the early afternoon, and give that warning, or "".

    `notes` are those of their reading. It takes a week to tell, unless their zone was only assumed.
    """
    assumed, cycle = zone_is_assumed(notes), solar_cycle(hours, values, longitude)
    peak = float(cycle.peak[0])
    if not cycle.is_clear(WEAKEST, STRONG if assumed else np.inf)[0]:
        return ""
    if abs(_apart(peak - sum(REAL_PEAKS) / 2)) < FROM_SUN:
        return ""
    offset = round(float(_apart(peak - USUAL_PEAK)))
    zone = Setting("tables.timezone", f"{offset:+03d}:00")
    if not tables:
        remedy: str | Advice = "If the files are in local time, put that offset in the units of their times."
    elif assumed:
        remedy = Advice("If they are local times, set {}, or the name of their zone.", zone)
    else:
        remedy = Advice("Check the zone that the times state, or else {}.", Setting("tables.timezone"))
    return _warn(
        notes,
        f"{source}: the clock seems wrong. The temperature peaks at {peak:.1f} h local solar time, where real air "
        f"peaks at {REAL_PEAKS[0]} to {REAL_PEAKS[1]} h, so the times as read are likely about {abs(offset)} h "
        f"{'ahead of' if offset > 0 else 'behind'} UTC ({zone.value}).",
        remedy,
    )


def check_phases(source: str, labels: Sequence[str], ours: Cycle, theirs: Cycle, whose: str) -> dict[str, str]:
    """Warn of the stations that peak hours from the cycle of their own cells. Give that warning for each of them."""
    clear = ours.is_clear(WEAKEST_AT_ONE_PLACE, STRONG) & theirs.is_clear(WEAKEST_AT_ONE_PLACE, WEAKEST_AT_ONE_PLACE)
    offsets = _apart(ours.peak - theirs.peak)
    odd = np.flatnonzero(clear & (np.abs(offsets) >= FROM_REFERENCE)).tolist()
    if not odd:
        return {}
    each = some([f"{labels[i]} ({offsets[i]:+.0f} h)" for i in odd], 8)
    warning = _warn(
        Notes(),
        f"{source}: the clock seems wrong at {len(odd)} of {len(labels)} stations, whose daily cycle peaks later (+) "
        f"or earlier (-) than {whose} there: {each}. Give each time its offset from UTC.",
        Advice("If all are in one local time, set {}.", Setting("tables.timezone")),
    )
    return {labels[i]: warning for i in odd}
