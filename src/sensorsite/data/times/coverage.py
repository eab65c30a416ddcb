"""Whether a field's times cover a study's periods."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from sensorsite.core.arrays import Times
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import period_mask
from sensorsite.core.notes import counted, some
from sensorsite.core.periods import describe, parse_period
from sensorsite.data.times.timeline import describe_step, gaps, usual_step

log = logging.getLogger(__name__)

MIN_TRAINING_TIMES = 3


def check_period(times: Times, name: str, period: Sequence[Any], source: str) -> None:
    """Refuse a `train` or `test` period that holds too little; warn of one that ends over a day beyond the data."""
    span, slack = f"{times[0]} to {times[-1]} UTC", np.timedelta64(1, "D")
    count = period_mask(times, period, f"{source}: {name}").sum()
    if name == "train" and count < MIN_TRAINING_TIMES:
        raise SensorsiteError(
            f"{source}: train holds {count} time(s), too few to learn from; give it at least {MIN_TRAINING_TIMES}. "
            f"The data run from {span}."
        )
    for start, end in parse_period(period):
        if np.datetime64(start) < times[0] - slack or np.datetime64(end) > times[-1] + slack:
            log.warning("%s: only part of %s is used; the data run from %s", name, describe((start, end)), span)
    for gap in gap_notes(times, name, period):
        log.warning("%s", gap)


def gap_notes(times: Times, name: str, period: Sequence[Any]) -> list[str]:
    """The gaps inside a period. What lies between two periods, or between two ranges of one, is not missed."""
    step = usual_step(times)
    inside = (
        times[(times >= np.datetime64(start)) & (times <= np.datetime64(end))] for start, end in parse_period(period)
    )
    breaks = [gap for part in inside for gap in gaps(part, step)]
    found = f"{name}: the {describe_step(step)} series has {counted(len(breaks), 'gap')}: {some(breaks, 3)}."
    return [found] if breaks else []
