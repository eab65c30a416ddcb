"""The faults that show in a station's own series: stuck values, noise, and silence."""

from collections.abc import Iterator

import numpy as np

from sensorsite.checks.departures import Rules
from sensorsite.checks.episodes import Episode, Kind
from sensorsite.checks.medians import Clock, grouped_median, median
from sensorsite.core.arrays import Bools, Floats, Ints

STUCK_READINGS, ALONE_READINGS = 6, 8
"""A stuck sensor repeats a value this often while the others move, or that often and for a day without any others."""
NOISY_RATIO, NOISY_READINGS = 4.0, 10


def runs(marked: Bools) -> list[Ints]:
    """Give the positions in each run of marks."""
    where = np.flatnonzero(marked)
    return np.split(where, np.flatnonzero(np.diff(where) > 1) + 1) if where.size else []


def silences(lacking: Bools, clock: Clock) -> Iterator[Episode]:
    """Find where a station is `lacking` its readings for a day, or all of them."""
    for station, missing in enumerate(lacking.T):
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
        for first, end in edges[np.diff(edges)[:, 0] >= min(clock.rows(1), len(missing))]:
            yield Episode(station, Kind.SILENT, np.arange(first, end))


def stuck_values(values: Floats, clock: Clock, rules: Rules) -> Iterator[Episode]:
    """Find the runs of one value. Calm air and saturation may last, so a variable's natural limits are spared."""
    ends = np.nanmin(values), np.nanmax(values)
    extremes = [end for end in ends if not rules.temperature or (values == end).any(axis=0).sum() > 1]
    for station, series in enumerate(values.T):
        rows = np.flatnonzero(np.isfinite(series))
        starts = np.flatnonzero(np.diff(series[rows], prepend=np.nan, append=np.nan) != 0)
        for k in np.flatnonzero(np.diff(starts) >= STUCK_READINGS):
            run = rows[starts[k] : starts[k + 1]]
            others = np.delete(values[run], station, axis=1)
            others = median(others - median(others), 1)
            moved = np.fmax.reduce(others) - np.fmin.reduce(others)
            is_long = np.ptp(clock.hours[run]) + clock.step >= 24 and len(run) >= ALONE_READINGS
            lively = moved > 2 * rules.smallest or (is_long and not moved < rules.smallest)
            if lively and (is_long or rules.temperature) and series[run[0]] not in extremes:
                yield Episode(station, Kind.STUCK, run, 0.0)


def _white_noise(values: Floats, days: Ints) -> Floats:
    """Estimate it by days. A value less the mean of its neighbours in time has 1.5 times its variance."""
    rough = np.pad(np.abs(np.diff(values, 2, axis=0)) / 2, ((1, 1), (0, 0)), constant_values=np.nan)[: len(values)]
    return 1.4826 / 1.5**0.5 * grouped_median(rough, days, NOISY_READINGS)


def noisy_days(values: Floats, errors: Floats, clock: Clock, rules: Rules) -> Iterator[Episode]:
    """Find the days on which a station jumps about far more than is usual, and no other explains its `errors`."""
    days = clock.blocks(max(1, 2 * NOISY_READINGS / clock.rows(1)))
    noise = np.minimum(_white_noise(values - median(values, 1)[:, None], days), _white_noise(errors, days))
    usual = np.fmin(median(noise), 2 * median(median(noise)))
    limit = np.fmax(NOISY_RATIO * np.fmax(usual, median(noise, 1)[:, None]), rules.smallest)
    for station in np.flatnonzero((noise > limit).any(axis=0)).tolist():
        for run in runs(noise[:, station] > limit[:, station] / 2):
            if (noise[run, station] > limit[run, station]).any():
                rows = np.flatnonzero(np.isin(days, run) & np.isfinite(values[:, station]))
                yield Episode(station, Kind.NOISY, rows, float(np.median(noise[run, station])))
