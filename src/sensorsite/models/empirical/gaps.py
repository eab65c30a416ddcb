"""The Gaussian of the missing readings given the others: its precision, and the covariance at each time.

With V_t for the rows of the series' modes at the sensors that are missing at time t, the precision has the blocks

    D_t = V_t diag(diagonal_t) V_tᵀ      at each time
    U_t = V_t diag(after_t) V_(t+1)ᵀ     between it and the next
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.models.empirical.chain import solve_chain
from sensorsite.models.empirical.sweep import Sweep

CACHED_VALUES = 2**16
"""Arrays of this size stay in the processor's cache, and need no fresh memory from the system."""


def cached_blocks(count: int, values_each: int) -> list[slice]:
    """Split some items so that an array with `values_each` for each item of a block stays near `CACHED_VALUES`."""
    step = max(1, CACHED_VALUES // max(1, values_each))
    return [slice(start, start + step) for start in range(0, count, step)]


@dataclass(frozen=True, eq=False)
class Gaps:
    """Some `times` at which readings are missing, and the (times, K, K) `covariance` of the values put in their place.

    `sensors` is (times, K). Where fewer than K are missing, the others have a covariance of 0.
    """

    times: Ints
    sensors: Ints
    covariance: Floats


GapSource = Callable[[], Iterable[Gaps]]


@dataclass(frozen=True, eq=False)
class Bridged:
    """All the `Gaps` of some readings. Iteration may compute them afresh, so use each and let it go."""

    parts: Sequence[GapSource]

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __iter__(self) -> Iterator[Gaps]:
        for part in self.parts:
            yield from part()


@dataclass(frozen=True, eq=False)
class GapPrecision:
    """The precision over whole runs of `times`. `diagonal` and `after` have a row for each `kind` of time.

    `after` is 0 at the end of a run, and `pull` is the precision times the means, as (times, sensors). Both ways of
    solving give the means in the order of `np.nonzero(missing)`.
    """

    modes: Floats
    diagonal: Floats
    after: Floats
    times: Ints
    kind: Ints
    missing: Bools
    pull: Floats

    def select(self, rows: Bools) -> "GapPrecision":
        if rows.all():
            return self
        by_time = self.times[rows], self.kind[rows], self.missing[rows], self.pull[rows]
        return GapPrecision(self.modes, self.diagonal, self.after, *by_time)

    def padded(self) -> tuple[Floats, GapSource]:
        """Solve all times at once, with each block padded to the size of the largest."""
        counts = self.missing.sum(axis=1)
        size = counts.max()
        sensors = np.argsort(~self.missing, axis=1, kind="stable")[:, :size].copy()
        real = np.arange(size) < counts[:, None]
        padding, following = np.eye(size) * ~real[:, None], np.roll(sensors, -1, axis=0)
        diagonal, upper = np.empty((2, *padding.shape))
        for part in cached_blocks(len(counts), size * len(self.modes)):
            rows, kind = self.modes[sensors[part]], self.kind[part]
            diagonal[part] = (rows * self.diagonal[kind, None]) @ rows.mT
            upper[part] = (rows * self.after[kind, None]) @ self.modes[following[part]].mT
        diagonal *= real[..., None] & real[:, None]
        upper *= real[..., None] & np.roll(real, -1, axis=0)[:, None]
        pull = np.take_along_axis(self.pull, sensors, axis=1) * real
        mean, covariance, _ = solve_chain(diagonal + padding, upper, pull[..., None])
        gaps = [Gaps(self.times, sensors, covariance - padding)]
        return mean[real, 0], lambda: gaps

    def swept(self) -> tuple[Floats, GapSource]:
        """Solve the times one by one, each at its own size."""
        counts, sensor, pull = self.missing.sum(axis=1), np.nonzero(self.missing)[1], self.pull[self.missing]
        starts = counts.cumsum() - counts
        edges = [*starts.tolist(), len(sensor), len(sensor)]
        modes, diagonal, after, times, kind = self.modes, self.diagonal, self.after, self.times, self.kind

        def block(i: int) -> tuple[Floats, Floats, Floats]:
            first, middle, last = edges[i : i + 3]
            both = modes.take(sensor[first:last], axis=0)
            rows, following = both[: middle - first], both[middle - first :]
            return (rows * diagonal[kind[i]]) @ rows.T, (rows * after[kind[i]]) @ following.T, pull[first:middle]

        def gaps() -> Iterator[Gaps]:
            for alike, covariance in sweep:
                yield Gaps(times[alike], sensor[starts[alike, None] + np.arange(covariance.shape[1])], covariance)

        sweep = Sweep(counts, block)
        return sweep.means, gaps
