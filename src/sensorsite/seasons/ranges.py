"""The seasons of a study, which are the ranges of its periods, and the scores in each, by day and by night."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sensorsite.core.arrays import Bools, Times
from sensorsite.core.cells import Cells
from sensorsite.core.field import to_hours, within
from sensorsite.core.periods import parse_period

ALL, DAY, NIGHT = "all", "day", "night"
LONGEST_STEP = np.timedelta64(12, "h")
"""Values that are further apart than this do not tell day from night."""


def seasons_of(period: Sequence[Any]) -> dict[str, list[str]]:
    """Give each range of a period by its name, which leaves out the hours where whole days are meant."""
    found = {}
    for start, end in parse_period(period):
        first, last = f"{start:%Y-%m-%d %H:%M}".removesuffix(" 00:00"), f"{end:%Y-%m-%d %H:%M}".removesuffix(" 23:59")
        found[f"{first} to {last}"] = [start.isoformat(), end.isoformat()]
    return found


def is_sunlit(times: Times, cells: Cells) -> Bools:
    """Tell when the sun is up at the region's centre: sin φ sin δ + cos φ cos δ cos h > 0.

    φ is the latitude, δ the sun's declination and h its hour angle in mean solar time, which errs by up to 16 minutes.
    """
    latitude, longitude = np.radians(cells.to_degrees(np.zeros(2)))
    day = (times - times.astype("datetime64[Y]")) / np.timedelta64(1, "D")
    declination = -np.radians(23.44) * np.cos(2 * np.pi * (day + 10) / 365.25)
    angle = 2 * np.pi * (to_hours(times) - 12) / 24 + longitude
    return np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(angle) > 0


def parts_of(period: Sequence[Any], times: Times, cells: Cells) -> Iterator[tuple[str, str, Bools]]:
    """Give each season with each of its parts that holds any of the `times`, and those times."""
    parts = {ALL: np.ones(len(times), dtype=bool)}
    if len(times) > 1 and np.median(np.diff(times)) <= LONGEST_STEP:
        parts |= {DAY: (sunlit := is_sunlit(times, cells)), NIGHT: ~sunlit}
    for season, span in seasons_of(period).items():
        inside = within(times, span)
        yield from ((season, name, inside & part) for name, part in parts.items() if (inside & part).any())
