"""The kinds of fault, an episode of one, and the words that tell it."""

import re
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sensorsite.core.arrays import Floats, Ints


class Kind(IntEnum):
    """The values of a map's `flag`. A silent station has no reading to flag."""

    SILENT = -1
    SOUND = 0
    SPIKE = 1
    STUCK = 2
    STEP = 3
    DRIFT = 4
    HOURS = 5
    OFFSET = 6
    NOISY = 7


class Episode(NamedTuple):
    """A fault of one `station` in some `rows` of the times, which increase.

    Its `size` is the usual error, that at the end of a drift or at the worst hour, or the scatter of a noisy sensor.
    """

    station: int
    kind: Kind
    rows: Ints
    size: float = np.nan


def _hours_of_day(hours: Floats) -> str:
    """Name the shortest span of the clock that holds these times."""
    used = np.unique((hours % 24).astype(int))
    last = int(np.argmax(np.diff(used, append=used[0] + 24)))
    return f"from {used[(last + 1) % len(used)]:02}:00 to {used[last]:02}:59 UTC"


def in_words(episode: Episode, hours: Floats, units: str) -> str:
    """Tell what the station does, as a clause that follows its name or "it"."""
    ends = np.round(3600 * hours[episode.rows[[0, -1]]]).astype("datetime64[s]")
    first, last = np.datetime_as_string(ends, "m")
    when = f"at {first}" if first == last else f"from {first} to {last}"
    size = f"{abs(episode.size):.2g}" if abs(episode.size) < 10 else f"{abs(episode.size):.0f}"
    size = f"{size} {units}".strip()
    off = f"{size} {'higher' if episode.size > 0 else 'lower'} than the others imply"
    return {
        Kind.SILENT: f"is silent: it has no reading {when}",
        Kind.SPIKE: f"jumps {off} {when}",
        Kind.STUCK: f"repeats one value {when}, as a stuck sensor does",
        Kind.STEP: f"reads {off} {when}",
        Kind.DRIFT: f"drifts {when}, until it reads {off}",
        Kind.HOURS: f"reads up to {off} {_hours_of_day(hours[episode.rows])} on {first[:10]} to {last[:10]}",
        Kind.OFFSET: f"reads {off}, on average, in all its readings {when}",
        Kind.NOISY: f"scatters by {size} {when}, as a noisy sensor does",
    }[episode.kind]


def summary_of(episodes: list[Episode], hours: Floats, units: str) -> str:
    """Tell one station's longest fault, or else its longest silence, and count its other faults."""
    faults = [one for one in episodes if one.kind is not Kind.SILENT]
    if not episodes:
        return ""
    main = in_words(max(faults or episodes, key=lambda one: len(one.rows)), hours, units)
    return main + f", and has {len(faults) - 1} more fault{'s' * (len(faults) > 2)}" * (len(faults) > 1)


def for_people(text: str) -> str:
    """Write the times in some words as people do, with their zone."""
    text = re.sub(r"(\d)T(\d\d:\d\d)", r"\1 \2", text)
    return re.sub(r"(-\d\d \d\d:\d\d)(?! to \d)", r"\1 UTC", text)
