"""Gridded precipitation as the amount in each step, whatever periods the files give it for."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.derived.accumulation import ROUNDING_MM, Totals, totals_in
from sensorsite.data.derived.ingredients import scale_from
from sensorsite.data.derived.windows import SHORTEST_MONTH_S, Terms, Windows
from sensorsite.data.grids.periods import UNSTATED
from sensorsite.data.grids.season import Season, of_frames
from sensorsite.data.stream import Stream
from sensorsite.data.times.timeline import describe_step, usual_step
from sensorsite.data.values.frames import Frames
from sensorsite.data.values.scales import Scale

WRF_TOTALS = ("RAINNC", "RAINC", "RAINSH", "I_RAINNC", "I_RAINC")
HOUR, DAY = 3600, 86400
LONG_AGO = -(2**60)
"""The start of a running total whose files do not say when it began."""


def _seconds(times: Times) -> Ints:
    return np.where(np.isnat(times), LONG_AGO, times.astype("datetime64[s]").astype(np.int64))


def _is_monthly(step: int) -> bool:
    return SHORTEST_MONTH_S <= step <= 31 * DAY


def _of_frames(season: Season, part: str) -> np.ndarray:
    return of_frames(season.scans, season.file, season.frame, part)


def _runs(season: Season) -> Ints:
    """Find when each frame's forecast or simulation began. A restart keeps that time, also in a nest."""
    issued = _of_frames(season, "issued")
    simulations = np.array([scan.simulation_start for scan in season.scans], dtype="datetime64[s]")[season.file]
    return _seconds(np.where(np.isnat(issued) | (issued == season.times).all(), simulations, issued))


def _stated_starts(season: Season, step: int) -> Ints | None:
    """Find where the files say that each period starts, if they say so of any."""
    ends, seconds, emptied = _seconds(season.times), _of_frames(season, "seconds"), _of_frames(season, "emptied")
    if emptied.all():
        began = np.where((runs := _runs(season)) == LONG_AGO, 0, runs)
        return np.maximum(ends - 1 - (ends - 1 - began) % emptied, runs)
    return ends - np.where(seconds == UNSTATED, step, seconds) if (seconds > 0).any() else None


def _month_seconds(times: Times) -> Ints:
    months = times.astype("datetime64[M]")
    return _seconds(months + 1) - _seconds(months)


def _as_rate(season: Season, seconds: int) -> Setting:
    units = "mm" if scale_from(season.header.units, "rain") == Scale() else season.header.units or "mm"
    return Setting("units", f"{units}/{'day' if seconds == DAY else 'h'}")


def _doubt_era5(season: Season, step: int, notes: Notes) -> None:
    """Warn of ERA5's amounts at a longer step than their own, since nothing in a NetCDF file shows if it was summed."""
    name, units = season.header.variable, season.header.units
    if name == "tp" and units == "m" and step > HOUR:
        own, words = (DAY, "day, in its monthly means") if _is_monthly(step) else (HOUR, "hour")
        notes.add(
            f"{name} is taken as the amount in each step of {describe_step(step)}, but ERA5 gives that of one {words}. "
            "Unless these were summed, most of the rain is missing: give every hour.",
            Advice(
                "Or set {} to let each value stand for its whole step, or {} if they are sums.",
                _as_rate(season, own),
                Setting("units", units),
            ),
        )


def _no_step(season: Season, starts: Ints, step: int) -> SensorsiteError:
    name, path = season.header.variable, season.scans[0].request.path
    lengths = np.setdiff1d(_seconds(season.times) - starts, [0])
    if not step or len(lengths) != 1 or (starts == LONG_AGO).any():
        return SensorsiteError(
            f"{path}: {name} is a running total, and no time has the step before it. Give consecutive times."
        )
    rate = Advice("Or set {} to let each stand for its whole step.", _as_rate(season, int(lengths[0])))
    return SensorsiteError(
        f"{path}: {name} holds amounts over {describe_step(int(lengths[0]))}, which do not add up to the step of "
        f"{describe_step(step)} between its times. Give periods that follow one another.",
        *([rate] if lengths[0] in (HOUR, DAY) else []),
        Advice("To read the amounts as they are, set {}.", Setting("variable", name)),
    )


def _weighted_sums(read: Callable[[], Frames], sums: Sequence[tuple[Ints, Floats]]) -> Frames:
    """Add up frames. Each of the `sums` has their positions among those that are read, and their weights."""
    frames = read()
    values = np.array([(weights[:, None] * frames.values[at]).sum(axis=0) for at, weights in sums])
    return Frames(values, np.array([frames.zero[at].all() for at, _ in sums]), frames.rejected)


def _summed(season: Season, steps: dict[int, Terms], factors: Floats) -> Stream:
    terms = [np.array(one).T for one in steps.values()]

    def block(span: slice | Ints) -> partial[Frames]:
        wanted = [terms[at] for at in np.arange(len(terms))[span]]
        needed = np.unique(np.concatenate([frames for frames, _ in wanted]))
        sums = [(np.searchsorted(needed, frames), signs * factors[frames]) for frames, signs in wanted]
        return partial(_weighted_sums, season.read(needed), sums)

    return Stream(replace(season.header, times=np.array(list(steps), dtype="datetime64[s]")), block)


def _totals(key: str, season: Season, stated: Ints | None, scale: Scale) -> Totals | None:
    """Tell whether an amount is a running total whose files do not give its true periods."""
    if key != "rain":
        return Totals.RUN if key in WRF_TOTALS else None
    if stated is not None and len(np.unique(_seconds(season.times) - stated)) > 1:
        return None
    totals = totals_in(season.stream, ROUNDING_MM * scale.degree)
    # Totals since midnight are unmistakable, and ERA5-Land's may be labelled with the hour of ERA5's amounts.
    return totals if stated is None or totals is Totals.DAY else None


def step_of(season: Season) -> int:
    """Find the step in seconds, which for a single time is its shortest period, or 0 if it states none."""
    seconds = _of_frames(season, "seconds")
    return usual_step(season.header.times) or int(min(seconds[seconds > 0], default=0))


def amounts_in_steps(key: str, season: Season, scale: Scale, notes: Notes, *, units_given: bool) -> Stream:
    """Give the stream of an ingredient of precipitation whose values `scale` turns into the amount in each step."""
    name, units, ends, step = season.header.variable, season.header.units, _seconds(season.times), step_of(season)
    is_rate = scale_from(units, "rain") is None and scale_from(units, "rain", 1) is not None
    stated, runs = _stated_starts(season, step), _runs(season)
    totals = None if is_rate else _totals(key, season, stated, scale)
    if totals is not None:
        notes.state("Totals", f"{name} is accumulated {totals}")
        starts = runs = (ends - 1) // DAY * DAY if totals is Totals.DAY else runs
    elif stated is not None:
        notes.state("Totals", f"{name} covers the periods that the files state, and each step has the time of its end")
        starts = stated
    else:
        factors = np.ones(len(ends))
        if _is_monthly(step) and is_rate:
            factors = _month_seconds(season.times) / step
        elif _is_monthly(step) and not units_given and _of_frames(season, "per_day").all():
            notes.state("Totals", f"{name} is a mean for each day, and is multiplied by the days of its month")
            factors = _month_seconds(season.times) / DAY
        elif not (is_rate or units_given):
            _doubt_era5(season, step, notes)
        return _summed(season, {int(ends[frame]): [(frame, 1)] for frame in season.chosen}, factors)

    windows = Windows(starts, ends, runs, [*season.kept, *season.chosen])
    steps, lost = windows.steps(step) if step else ({}, [])
    if is_rate and not steps:
        notes.add(f"The periods of {name} do not add up to its step, so each rate is taken to last for the whole step.")
        return season.stream
    if not steps:
        raise _no_step(season, starts, step)
    if lost:
        notes.add(
            f"Dropped {counted(len(lost), 'frame')} without the total of the step before, or other periods that add up "
            f"to the step of {describe_step(step)}: {some(np.array(lost, dtype='datetime64[s]'), 3)}."
        )
    return _summed(season, steps, (ends - starts) / step if is_rate else np.ones(len(ends)))
