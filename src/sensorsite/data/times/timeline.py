"""Frames from many files as one increasing series of times."""

from typing import NamedTuple, Self

import numpy as np

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.core.field import to_hours
from sensorsite.core.notes import Notes, counted, some

MAX_SHIFT_S = 300
SAME_TIME_S = 1200
"""A reading this near to a simulated time stands for it. Airports report up to a quarter of an hour early."""
ROUND_STEPS_S = (3600, 1800, 1200, 900, 720, 600, 360, 300, 240, 180, 120, 60)


class Step(NamedTuple):
    """The times that lie a whole number of `seconds` from `origin`, which counts seconds from 1970."""

    seconds: int
    origin: int = 0

    @classmethod
    def of(cls, times: Times) -> Self:
        """The longest step that holds all these times."""
        seconds = times.astype("datetime64[s]").astype(np.int64)
        step = int(np.gcd.reduce(np.diff(seconds))) or 1
        return cls(step, int(seconds[0] % step))

    def shift(self, seconds: Ints) -> Ints:
        """What takes each time to the nearest step. A time halfway goes to the later one."""
        return self.seconds // 2 - (seconds - self.origin + self.seconds // 2) % self.seconds


def usual_step(times: Times) -> int:
    """The median step between distinct times, in seconds; 0 for a single time."""
    steps = np.sort(np.diff(np.unique(times)).astype("timedelta64[s]").astype(np.int64))
    return int(steps[(len(steps) - 1) // 2]) if steps.size else 0


def describe_step(seconds: int) -> str:
    size, unit = next((s, u) for s, u in ((86400, "d"), (3600, "h"), (60, "min"), (1, "s")) if seconds % s == 0)
    return f"{seconds // size} {unit}"


def snap(times: Times, step: int, notes: Notes) -> Times:
    """Move times that an adaptive time step put slightly off the output interval back onto it."""
    seconds = times.astype("datetime64[s]").astype(np.int64)
    if step == 0 or (step % 60 == 0 and seconds[0] % 60 == 0 and not ((seconds - seconds[0]) % step).any()):
        return times
    whole_minutes = 60 * max(1, round(step / 60))
    first_minute = seconds.min() // 60 * 60
    for unit, origin in [*((unit, 0) for unit in ROUND_STEPS_S), (whole_minutes, first_minute)]:
        shift = (origin - seconds + unit // 2) % unit - unit // 2
        if unit <= 1.25 * step and np.abs(shift).max() <= min(MAX_SHIFT_S, unit / 4):
            if shift.any():
                notes.add(
                    f"Rounded {counted(int(np.count_nonzero(shift)), 'time')} to the output interval, "
                    f"by up to {np.abs(shift).max()} s."
                )
            return (seconds + shift).astype("datetime64[s]")
    return times


def step_despite_repeats(times: Times) -> int:
    """Like `usual_step`, but blind to the few seconds between a frame and its repeat in a restarted run."""
    steps = np.sort(np.diff(np.unique(times)).astype(np.int64))
    if not steps.size:
        return 0
    steps = steps[steps > min(MAX_SHIFT_S, steps[len(steps) * 3 // 4] / 5)]
    return int(steps[(len(steps) - 1) // 2])


def last_of_each(times: Times, rank: Ints) -> Ints:
    """For each distinct time in order, the index of the entry with the highest rank; of equals, the last."""
    order = np.lexsort((rank, times))
    return order[np.append(times[order][1:] != times[order][:-1], True)]


def gaps(times: Times, step: int | None = None) -> list[str]:
    """The breaks in a series, as text. The `step` is by default its usual one."""
    step = step or usual_step(times)
    wide = np.flatnonzero(np.diff(times).astype(np.int64) > 1.5 * step)
    return [f"{times[i]} to {times[i + 1]}" for i in wide]


def note_gaps(times: Times, notes: Notes) -> None:
    if breaks := gaps(times):
        notes.add(
            f"The {describe_step(usual_step(times))} series has {counted(len(breaks), 'gap')}: {some(breaks, 3)}."
        )


def readings_at(wanted: Times, times: Times, values: Floats) -> Floats:
    """Each station's nearest reading to each `wanted` time, or NaN if none is within `SAME_TIME_S` and half a step."""
    tolerance = min(SAME_TIME_S, (usual_step(wanted) - 1) // 2 if len(wanted) > 1 else SAME_TIME_S)
    found, hours = np.full((len(wanted), values.shape[1]), np.nan), to_hours(wanted)
    for station, series in enumerate(values.T):
        if (seen := np.isfinite(series)).any():
            own = to_hours(times[seen])
            nearest = np.searchsorted((own[1:] + own[:-1]) / 2, hours)
            close = np.round(3600 * np.abs(own[nearest] - hours)) <= tolerance
            found[close, station] = series[seen][nearest[close]]
    return found
