"""Each cell's mean over time, allowing for the times that it has missed."""

from collections.abc import Callable, Iterable

import numpy as np

from sensorsite.core.arrays import Floats

MOST_PASSES, TOLERANCE = 50, 1e-4


def _mean(total: Floats, count: Floats) -> Floats:
    return total / np.where(count > 0, count, np.nan)


def cell_means(blocks: Callable[[], Iterable[Floats]]) -> Floats:
    """Fit value = the cell's mean + the time's departure, to (times, cells) blocks that are read once for each pass.

    Without gaps that is the plain mean. With them, a station that missed the cool days does not look warm.
    """
    level: Floats | None = None
    for _ in range(MOST_PASSES):
        total, count, shared = np.zeros(1), np.zeros(1), list[Floats]()
        for values in blocks():
            seen = np.isfinite(values)
            common = np.zeros(len(values)) if level is None else _mean(np.nansum(values - level, 1), seen.sum(1))
            total, count = total + np.nansum(values - common[:, None], axis=0), count + seen.sum(axis=0)
            shared.append(common[seen.any(axis=1)])
        departures = np.concatenate(shared)
        earlier, level = level, _mean(total, count) + departures.sum() / max(len(departures), 1)
        if np.isin(count, (0, len(departures))).all():
            break
        if earlier is not None and np.nanmax(np.abs(level - earlier)) <= TOLERANCE * departures.std():
            break
    assert level is not None
    return level
