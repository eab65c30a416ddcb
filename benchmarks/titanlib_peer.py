"""titanlib's checks, on the stations' departures from their training mean at each hour of the day."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import titanlib

from sensorsite import Field
from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.core.cells import spread_km

Check = Callable[[titanlib.Points, Floats], Ints]


def _buddies(radius_m: float, threshold: float, least_std: float, points: titanlib.Points, values: Floats) -> Ints:
    return titanlib.buddy_check(points, values, [radius_m], [3], threshold, -1, 0, least_std, 2)


def _consistency(scale_m: float, threshold: float, noise: float, points: titanlib.Points, values: Floats) -> Ints:
    each, far = np.ones(len(values)), 100 * scale_m
    return titanlib.sct(
        points, values, 4, 100, far, far, 2, 1000, 200, scale_m, 200, *[threshold * each] * 2, noise * each
    )[0]


def candidates(train: Field) -> dict[str, Check]:
    """List the settings of the buddy check and of the spatial consistency test to choose from."""
    metres = 1000 * spread_km(train.cells.xy)
    buddies = product((1.5, 3, 100), (1.5, 2, 2.5, 3, 4), (0.25, 0.5, 0.75, 1))
    tests = product((1, 3), (2, 4, 6, 9), (0.2, 1))
    return {f"buddy_check {one}": partial(_buddies, one[0] * metres, *one[1:]) for one in buddies} | {
        f"sct {one}": partial(_consistency, one[0] * metres, *one[1:]) for one in tests
    }


def flags_of(check: Check, train: Field, sensors: Ints, hours: Floats, readings: Floats) -> Bools:
    """Check each time's (times, sensors) readings."""
    usual = np.array([np.nanmean(train.values[train.hours % 24 == hour][:, sensors], axis=0) for hour in range(24)])
    departures, flags = readings - usual[(hours % 24).astype(int)], np.zeros(readings.shape, dtype=bool)
    for values, found in zip(departures, flags, strict=True):
        if (seen := np.isfinite(values)).sum() > 3:
            cells = sensors[seen]
            points = titanlib.Points(train.cells.latitude[cells], train.cells.longitude[cells], np.zeros(len(cells)))
            found[seen] = np.array(check(points, values[seen])) > 0
    return flags
