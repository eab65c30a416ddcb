"""Stations' amounts of rain on a common step. Each amount is for the time since its station's report before."""

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Bools, Floats, Times
from sensorsite.core.errors import Advice, Setting
from sensorsite.core.notes import Notes
from sensorsite.data.times.alignment import HOUR, own_step
from sensorsite.data.times.timeline import describe_step

RATE = "mm/s"
FALLS = 0.02
"""A running total falls in less than this share of its steps that change it, and amounts in about half."""
FALLS_WHEN_WET = 0.25
"""A running total falls after less than this share of its values above 0."""


def _seconds(times: Times) -> np.ndarray:
    return times.astype("datetime64[s]").astype(np.int64)


def routine_reports(times: Times) -> Bools:
    """Mark an airport's reports at its usual minute, or the last of several. The others repeat part of its rain."""
    minute = _seconds(times) % HOUR // 60
    counts = np.bincount(minute[~np.isnat(times)], minlength=60)
    # An archive may hold a station from before and after it changed its minute, so neighbours count together.
    near = np.sum([np.roll(counts, shift) for shift in range(-3, 4)], axis=0)
    usual = np.flatnonzero((near >= 0.8 * near.max()) & (counts >= 0.2 * counts.max()))
    last = max(usual, key=lambda own: (own - 1) % 60)
    return np.abs((minute - last + 30) % 60 - 30) <= (3 if len(usual) < 10 else 0)


def from_rates(times: Times, rates: Floats, notes: Notes) -> Floats:
    """Turn a station's rates in mm/s into the amount of each of its own steps."""
    if not (step := own_step(_seconds(times[~np.isnat(times)]))):
        return np.full(len(rates), np.nan)
    notes.state("Amounts", f"each rate is taken to hold for {describe_step(step)}")
    return rates * step


def is_within_hour(times: Times) -> bool:
    """Tell whether a station mostly reports several times an hour."""
    return 0 < own_step(_seconds(times[~np.isnat(times)])) <= HOUR / 2


def at_end(starts: Times, seconds: int) -> Times:
    """Give the ends of periods that last so many `seconds`, or else one step of the station's."""
    return starts + np.timedelta64(seconds or own_step(_seconds(starts[~np.isnat(starts)])), "s")


def from_totals(times: Times, values: Floats) -> tuple[Floats | None, bool]:
    """Give a gauge's amounts if its values can be running totals, and tell whether they plainly are.

    A total holds or grows once rain has fallen, and falls only at the time of day of its reset.
    """
    seconds, row = np.unique(_seconds(times), return_inverse=True)
    totals, step = pd.Series(values).groupby(row).last().to_numpy(), own_step(seconds)
    if not 0 < step <= 3 * HOUR:
        return None, False
    before = np.append(np.nan, np.where(np.diff(seconds) < 1.5 * step, totals[:-1], np.nan))
    fell, wet, clock = totals < before, before > 0, (seconds + step // 2) % (24 * HOUR) // step
    if len(set(clock[fell])) > 2 or fell.sum() > 1 + FALLS_WHEN_WET * wet.sum():  # summer time makes two
        return None, False
    due = np.isin(clock, clock[fell])
    daily = not (due & wet & (totals == before)).sum() > fell.sum() / 2 and len(set(clock[fell])) == 1
    amounts = np.where(fell | (due & daily), totals, totals - before).round(6)
    return amounts[row], bool(wet.sum() >= 24 and (wet & (totals > before)).sum() >= 3)


def summed_to_step(times: Times, kept: Bools, amounts: Floats, step: int, notes: Notes) -> Floats:
    """Give each of a station's rows that is `kept` the sum of the `step` seconds that end with it, or NaN."""
    valued = ~np.isnat(times)
    seconds = _seconds(times[valued])
    own = own_step(seconds)
    if not own or not step or 0.75 * step < own < 1.25 * step:
        return amounts
    if own > step or step % own:
        notes.add(
            f"Amounts over {describe_step(own)} do not add up to the step of {describe_step(step)}, and are left out.",
            Advice("Set {} to a multiple of their period.", Setting("tables.step_minutes")),
        )
        return np.full(len(amounts), np.nan)
    series = pd.Series(amounts[valued], pd.to_datetime(seconds, unit="s")).groupby(level=0).last()
    changes = series.dropna().diff()
    if (changes > 0).sum() > 10 and (changes < 0).sum() < FALLS * (changes != 0).sum():
        return amounts  # a running total, which is warned of later
    sums = series.rolling(pd.Timedelta(seconds=step - own // 2), min_periods=step // own).sum()
    found = sums.reindex(pd.DatetimeIndex(times)).to_numpy()
    notes.state("Amounts", f"summed from {describe_step(own)} to {describe_step(step)}")
    if (np.isnan(found) & kept & ~np.isnan(amounts)).any():
        notes.add(f"Some steps of {describe_step(step)} lack a part of their amount, and are taken as missing.")
    return found
