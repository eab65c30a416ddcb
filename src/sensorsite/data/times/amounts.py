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
