"""The faults that show against the other stations: spikes, steps, drifts, and errors at some hours of the day."""

from collections.abc import Iterator

import numpy as np

from sensorsite.checks.episodes import Episode, Kind
from sensorsite.checks.limits import NIGHT, Limits, hourly_medians, jumps, spell_medians
from sensorsite.checks.medians import Clock, grouped_median, median
from sensorsite.checks.own_series import runs
from sensorsite.core.arrays import Bools, Floats, Ints

SHIFTS = (0.0, 0.5)
WEATHER_DAYS, SUDDEN = 5, 0.6
"""Weather may set one place apart for this many days. A fault's edges make this share of its size in one step."""
SUNLIT_DAYS, ODD_DAYS = 3, 10
"""The least days of an error at some hours: if it is warm and by day, as the sun's is, and otherwise."""
TREND = 0.3
"""A drift's first and last thirds differ by this share of the larger."""
OWN_JUMP, BESIDE_JUMP = 0.5, 0.3
"""A spike stands out from its own series by this share of its error, and the readings beside it err by at most that."""
FAINT = 1 / 3
"""A drift, or a day's error, is followed down to this share of the smallest fault."""


def _reach(gains: Floats, patience: float) -> int:
    """Count the steps that gain most, going no further than where `patience` has been lost."""
    total = np.append(0, gains.cumsum())
    lost = np.flatnonzero(np.maximum.accumulate(total) - total > patience)
    return int(np.argmax(total[: lost[0] if lost.size else None]))


def extent(series: Floats, first: int, end: int, size: float) -> tuple[slice, float]:
    """Find the run around `series[first:end]` that lies nearer to a `size` than to 0, and that size anew.

    The likelihood of a shift by δ grows with Σ (y / δ − 1/2). Each term is bounded, so that no outlier decides.
    """
    for _ in range(2):
        gains = np.nan_to_num(np.clip(series / size, -0.5, 1.5) - 0.5)
        total = np.append(0, gains[first:end].cumsum())
        end = first + max(1, int(np.argmax(total - np.minimum.accumulate(total))))
        first += int(np.argmin(total[: end - first]))
        patience = max(2.0, (end - first) / 6)
        first, end = first - _reach(gains[:first][::-1], patience), end + _reach(gains[end:], patience)
        size = float(np.nan_to_num(median(series[first:end]))) or size
    return slice(first, end), size


def _with_kind(station: int, series: Floats, span: slice, size: float, clock: Clock, smallest: float) -> Episode:
    """Tell a drift from a step or an offset, and follow it back to where it was faint."""
    valued, hours = np.flatnonzero(np.isfinite(series)), clock.hours
    rows = valued[(valued >= span.start) & (valued < span.stop)]
    if len(rows) >= clock.rows(3):
        (start, _, stop), (early, middle, late) = (
            [np.median(part) for part in np.array_split(one[rows], 3)] for one in (hours, series / size)
        )
        if late - early > TREND * late and early < middle < late:
            line = size * (early + (late - early) * (hours - start) / (stop - start))
            rows = valued[
                (valued < span.stop) & ((valued >= span.start) | (line[valued] / size > FAINT * smallest / abs(size)))
            ]
            return Episode(station, Kind.DRIFT, rows, float(line[rows[-1]]))
    if len(rows) >= 0.95 * len(valued):
        return Episode(station, Kind.OFFSET, valued, size)
    return Episode(station, Kind.STEP, rows, size)


def _is_passing_weather(episode: Episode, series: Floats, clock: Clock) -> bool:
    """Tell a short spell that comes and goes gradually. A sensor goes wrong, and right again, from one reading on."""
    first, last = episode.rows[[0, -1]].tolist()
    if episode.kind is not Kind.STEP or clock.step > 3 or last - first >= clock.rows(WEATHER_DAYS):
        return False
    ends = [(first, first - 1), (last, last + 1)]
    edges = [series[inside] - series[outside] for inside, outside in ends if 0 <= outside < len(series)]
    return bool(median(np.array(edges)) / episode.size < SUDDEN)


def spells(errors: Floats, clock: Clock, limits: Limits, smallest: float, gradual: Bools) -> Iterator[Episode]:
    """Grow an episode from each window whose median is beyond its limit, the farthest first.

    At the stations that are marked `gradual`, a short spell counts even if it is not sudden.
    """
    seeds = []
    for days, limit in limits.spells.items():
        for shift in SHIFTS:
            found, blocks = spell_medians(errors, clock, days, shift), clock.blocks(days, shift)
            for block, station in np.argwhere(np.abs(found) > limit).tolist():
                size, ends = found[block, station], np.searchsorted(blocks, [block, block + 1])
                seeds.append((abs(size) / limit[station], station, *ends.tolist(), size))
    taken = np.zeros(errors.shape, dtype=bool)
    for _, station, first, end, size in sorted(seeds, reverse=True):
        if taken[first:end, station].mean() < 0.5:
            span, size = extent(errors[:, station], first, end, size)
            taken[span, station] = taken[first:end, station] = True
            one = _with_kind(station, errors[:, station], span, size, clock, smallest)
            if len(one.rows) and (gradual[station] or not _is_passing_weather(one, errors[:, station], clock)):
                yield one


def _around(profile: Floats, hour: int, least: float) -> Ints:
    """Give the hours next to this one at which a profile stays above `least`. Hours without a value do not end them."""
    below = np.flatnonzero(np.roll(profile, -hour)[1:] <= least) + 1
    return (hour + np.arange(below[-1] - 23, below[0])) % 24 if below.size else np.arange(24)


def odd_hours(errors: Floats, clock: Clock, limits: Limits, smallest: float) -> Iterator[Episode]:
    """Grow an episode from each hour of the day whose median over some days is beyond its limit."""
    seeds = []
    for days, limit in limits.hourly.items():
        for shift in SHIFTS:
            found, blocks = hourly_medians(errors, clock, days, shift), clock.blocks(days, shift)
            for block, hour, station in np.argwhere(np.abs(found) > limit).tolist():
                size, dates = found[block, hour, station], clock.date[blocks == block]
                seeds.append((abs(size) / limit[hour, station], station, hour, dates[0], dates[-1] + 1, size))
    taken = np.zeros((clock.date[-1] + 1, 24, errors.shape[1]), dtype=bool)
    for _, station, hour, first, end, size in sorted(seeds, reverse=True):
        if taken[first:end, hour, station].mean() >= 0.5:
            continue
        table = grouped_median(errors[:, [station]], 24 * clock.date + clock.hour, 1, taken[..., 0].size).reshape(
            -1, 24
        )
        core = _around(median(table[first:end]) / size, hour, 0.5)
        span, size = extent(
            daily := median(table[:, core], 1), first, end, float(median(median(table[first:end, core], 1))) or size
        )
        hours = _around(median(table[span]) / size, hour, max(FAINT, FAINT * smallest / abs(size)))
        taken[span, hours, station] = taken[first:end, core, station] = True
        chosen = (clock.date >= span.start) & (clock.date < span.stop) & np.isin(clock.hour, hours)
        days = SUNLIT_DAYS if size > 0 and not np.isin(core, NIGHT).any() else ODD_DAYS
        if len(hours) <= 16 and np.isfinite(daily[span]).sum() >= days:
            yield Episode(station, Kind.HOURS, np.flatnonzero(chosen & np.isfinite(errors[:, station])), size)


def spikes(errors: Floats, values: Floats, limits: Limits) -> Iterator[Episode]:
    """Find one or two readings that leave the others and their own series at once, and come back at once.

    A shower or a gust of cold air passes more slowly.
    """
    found = jumps(errors)
    far = (np.abs(found) > limits.spike) & (np.abs(errors) > limits.spike)
    for station in np.flatnonzero(far.any(axis=0)).tolist():
        for rows in runs(far[:, station]):
            size, beside = (
                errors[rows, station].mean(),
                [row for row in (rows[0] - 1, rows[-1] + 1) if 0 <= row < len(far)],
            )
            own = values[rows, station].mean() - median(values[beside, station])
            if not (own / size < OWN_JUMP or (errors[beside, station] / size > BESIDE_JUMP).any()):
                yield from (Episode(station, Kind.SPIKE, row, float(errors[row[0], station])) for row in rows[:, None])
