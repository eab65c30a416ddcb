"""Stations' readings on one common step, whichever minute each station reports at."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Bools, Ints, Times
from sensorsite.core.errors import Advice, Setting
from sensorsite.core.notes import Notes, counted
from sensorsite.data.times.timeline import ROUND_STEPS_S, SAME_TIME_S, Step, describe_step

HOUR = 3600
_USUAL_STEPS_S = np.array([1, 2, 5, 10, 15, 20, 30, *ROUND_STEPS_S, *(HOUR * hours for hours in (2, 3, 6, 12, 24))])


def own_step(seconds: Ints) -> int:
    """The interval at which one station mostly reports, despite drift, gaps and extra reports; 0 for a single time."""
    steps = pd.Series(np.diff(np.unique(seconds)))
    if steps.empty:
        return 0
    distinct, codes = np.unique(steps, return_inverse=True)
    nearest = _USUAL_STEPS_S[np.abs(np.log(distinct[:, None] / _USUAL_STEPS_S)).argmin(axis=1)]
    exact, usual = int(steps.mode().max()), int(pd.Series(nearest[codes]).mode().max())
    return exact if (steps == exact).mean() > 0.5 and exact % 60 == 0 and abs(exact / usual - 1) > 0.02 else usual


def _network_step(own: Ints, rows: pd.DataFrame, *, free: bool) -> int:
    """The step that at least half of the stations can fill.

    Whole hours need no longer step than one, unless the step is `free` and the stations report in different hours.
    """
    known = np.sort(own[own > 0])
    if not known.size:
        return 1
    step = int(max(known[0], min(known[len(known) // 2], HOUR)))
    hours = rows["seconds"] + Step(HOUR).shift(rows["seconds"].to_numpy())
    staggered = hours.nunique() > 1.25 * (1 + (hours.max() - hours.min()) / step) and step <= 24 * HOUR
    shared = hours.nunique() <= 1.25 * hours.groupby(rows["station"]).nunique().max()
    regular = rows.groupby("station").size().median() > 3  # fewer readings may just be what gaps have left
    return step if step % HOUR or (free and staggered and regular and not shared) else HOUR


def _shifts(step: Step, rows: pd.DataFrame, own: Ints) -> Ints:
    """What takes each row to its step. A station that reports halfway between two always goes the same way."""
    seconds = rows["seconds"].to_numpy()
    turns = pd.Series(np.exp(-2j * np.pi * step.shift(seconds) / step.seconds))
    usual = turns.groupby(rows["station"].to_numpy()).transform("mean").to_numpy()
    halfway = (np.abs(usual) > 0.9) & (np.abs(np.angle(usual)) > 2 * np.pi / 3) & (own > 0.75 * step.seconds)
    late = np.where(halfway, np.round(np.angle(usual) / (2 * np.pi) * step.seconds), 0).astype(np.int64)
    return step.shift(seconds - late) - late


def _placed(step: Step, rows: pd.DataFrame) -> Step:
    """`step` if most stations report close to it, and else the same interval at the time when they do report."""
    shift = step.shift(rows["seconds"].to_numpy())
    offsets = pd.Series(np.abs(shift)).groupby([rows["station"].to_numpy(), rows["seconds"].to_numpy() + shift]).min()
    if offsets.groupby(level=0).median().median() <= min(SAME_TIME_S, step.seconds / 3):
        return step
    turn = np.angle(np.exp(2j * np.pi * (rows["seconds"].to_numpy() % step.seconds) / step.seconds).sum())
    unit = 60 if step.seconds % 60 == 0 else 1
    return Step(step.seconds, unit * round(turn / (2 * np.pi) * step.seconds / unit))


def _nearest_rows(step: Step, rows: pd.DataFrame, own: Ints, shift: Ints) -> Bools:
    """The rows that stand for a step: a station's nearest, and of two that are as near the earlier."""
    seconds, station = rows["seconds"].to_numpy(), rows["station"].to_numpy()
    doubt = pd.Series(2 * np.abs(shift) + (shift < 0))
    nearest = doubt == doubt.groupby([station, seconds + shift]).transform("min")
    # A station that reports more often than the step stands for no step beyond its record, or deep inside a gap.
    first, last = (rows.groupby("station")["seconds"].transform(end).to_numpy() for end in ("min", "max"))
    within = (seconds + shift >= first - own / 2) & (seconds + shift <= last + own / 2)
    close = within & (np.abs(shift) <= np.maximum(own / 2, SAME_TIME_S))
    return nearest.to_numpy() & (close | (own == 0) | (own > 0.75 * step.seconds))


def align(
    times: Times,
    station: Ints,
    valued: Bools,
    step: Step | None,
    notes: Notes,
    *,
    fixed: bool = False,
    amounts: bool = False,
) -> Times:
    """Each row's time on the common step, or NaT for a row that is left out.

    The `step` is a design's or a simulation's. Unless it is `fixed`, the stations' own counts where that is longer.
    Only the rows that are `valued` decide; the others stay if they lie on the step.
    Rows of `amounts` that are left out are summed later.
    """
    seconds, timed = times.astype("datetime64[s]").astype(np.int64), ~np.isnat(times)
    deciding = np.flatnonzero(timed & valued)
    if not deciding.size:
        return times
    rows = pd.DataFrame({"station": station[deciding], "seconds": seconds[deciding]})
    own = rows.groupby("station")["seconds"].agg(lambda series: own_step(series.to_numpy()))
    length = (
        step.seconds
        if step and fixed
        else max(step.seconds if step else 1, _network_step(own.to_numpy(), rows, free=step is None))
    )
    as_it_is = Step(length, int(seconds[deciding[0]]))
    if step is None and as_it_is.origin % 60 == 0 and not as_it_is.shift(seconds[deciding]).any():
        step = as_it_is
    step = _placed(Step(length, step.origin if step else 0), rows)
    shift = step.shift(np.where(timed, seconds, step.origin))
    kept = timed & (shift == 0)
    each = own[rows["station"]].to_numpy()
    shift[deciding] = _shifts(step, rows, each)
    kept[deciding] = _nearest_rows(step, rows, each, shift[deciding])
    moved, left_out, name = np.abs(shift[kept]), int((~kept[deciding]).sum()), describe_step(step.seconds)
    if moved.any():
        furthest = describe_step(int(moved.max()))
        notes.add(f"Rounded {counted(int((moved > 0).sum()), 'time')} to the step of {name}, by up to {furthest}.")
    if left_out and not amounts:
        notes.add(
            f"Kept each station's reading nearest to each step of {name}, and left out {counted(left_out, 'reading')} "
            "between the steps. None is averaged or summed.",
            Advice("For another step, set {}.", Setting("tables.step_minutes")),
        )
    return np.where(kept, (seconds + shift).astype("datetime64[s]"), np.datetime64("NaT", "s"))


def is_aligned(valued: Sequence[Times], every: Sequence[Times], step: Step | None, *, fixed: bool) -> bool:
    """Tell, without a table of all rows, that `align` would change nothing: each series keeps to one short step."""
    lengths = {own_step(times.astype("datetime64[s]").astype(np.int64)) for times in valued if len(times)}
    if len(lengths) != 1 or not 0 < (length := lengths.pop()) <= HOUR or any(np.isnat(times).any() for times in every):
        return False
    if step and (step.seconds > length or (fixed and step.seconds != length)):
        return False
    wanted = Step(length, step.origin if step else 0)
    return not any(wanted.shift(times.astype("datetime64[s]").astype(np.int64)).any() for times in every)
