"""A field that is read a block of frames at a time, and what is learned of it on the way."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes, counted, some
from sensorsite.core.quantity import TEMPERATURE, quantity_of
from sensorsite.data.store import Header, frames_per_chunk
from sensorsite.data.values.frames import Frames

Task = Callable[[], Any]
Runner = Callable[[Iterable[Task]], Iterator[Any]]


@dataclass(frozen=True, eq=False)
class Stream:
    """`block(frames)` gives a task that reads those frames, here or on a dask worker."""

    header: Header
    block: Callable[[slice | Ints], Callable[[], Frames]]

    @property
    def spans(self) -> list[slice]:
        """One span of frames for each chunk of the store."""
        n_times, size = len(self.header.times), frames_per_chunk(len(self.header.cells))
        return [slice(start, min(start + size, n_times)) for start in range(0, n_times, size)]


def _call(task: Task) -> Any:
    # A bad file is a result, so that a worker logs no traceback and the first such file in order is the one named.
    try:
        return task()
    except SensorsiteError as error:
        return error


def _run_batches(scheduler: Any, size: int, tasks: Iterable[Task]) -> Iterator[Any]:
    """Results in order. Only one batch of tasks and results exists at a time, which keeps memory flat."""
    import dask

    remaining = iter(tasks)
    while batch := [dask.delayed(partial(_call, task), pure=False)() for task in islice(remaining, size)]:
        for result in dask.compute(*batch, scheduler=scheduler):
            if isinstance(result, SensorsiteError):
                raise result
            yield result


@contextmanager
def runner(address: str | None = None) -> Iterator[Runner]:
    """Run tasks in this process, or on the workers of a dask.distributed scheduler."""
    if not address:
        yield partial(_run_batches, "synchronous", 1)
        return
    from distributed import Client

    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SensorsiteError(
            f"No dask scheduler answers at {address} ({error}). Start it, or remove it from the config."
        ) from error
    with client:
        yield partial(_run_batches, client, max(8, 4 * sum(client.nthreads().values())))


@dataclass(frozen=True, eq=False)
class Survey:
    """Each cell's range, and for each frame its number of values, a checksum and whether it is all zero."""

    low: Floats
    high: Floats
    counts: Ints
    checksums: Ints
    zero: Bools
    rejected: int

    @classmethod
    def of(cls, frames: Frames) -> "Survey":
        values = np.ascontiguousarray(frames.values)
        checksums = np.array([zlib.crc32(frame.data) for frame in values])
        counts = (~np.isnan(values)).sum(axis=1)
        return cls(np.fmin.reduce(values), np.fmax.reduce(values), counts, checksums, frames.zero, frames.rejected)

    def then(self, later: "Survey") -> "Survey":
        return Survey(
            np.fmin(self.low, later.low),
            np.fmax(self.high, later.high),
            np.concatenate([self.counts, later.counts]),
            np.concatenate([self.checksums, later.checksums]),
            np.concatenate([self.zero, later.zero]),
            self.rejected + later.rejected,
        )


def _usable_frames(header: Header, survey: Survey, notes: Notes) -> Bools:
    keep = survey.counts > 0
    # 0 K has already become NaN. A first frame of 0 °C everywhere is unset too, but one of no rain is true.
    if survey.zero[0] and keep[0]:
        keep[0] = quantity_of(header.units) is not TEMPERATURE or header.cells.names is not None
        if keep[0]:
            notes.add(
                f"The first frame ({header.times[0]}) is all zero.",
                Advice("If it is unset, skip it with {}.", Setting("spin_up_hours")),
            )
    if (zero := survey.zero & ~keep).any():
        notes.add(
            f"Dropped {counted(int(zero.sum()), 'all-zero frame')}, as WRF may write for the first frame of a run: "
            f"{some(header.times[zero], 3)}."
        )
    if (empty := ~keep & ~zero).any():
        notes.add(f"Dropped {counted(int(empty.sum()), 'frame')} without any value: {some(header.times[empty], 3)}.")
    return keep


def review(header: Header, survey: Survey, notes: Notes) -> tuple[Header, Ints, Ints]:
    """Note what looks wrong. Returns the final header, and the frames and cells that it keeps."""
    if survey.rejected:
        notes.add(f"Took {counted(survey.rejected, 'fill or impossible value')} of {header.variable} as missing.")
    frames = np.flatnonzero(_usable_frames(header, survey, notes))
    cells = np.flatnonzero(~np.isnan(survey.low))
    if not frames.size:
        raise SensorsiteError(
            f"{some(header.attrs['inputs'], 1)}: {header.variable} is missing or zero at every time in every cell of "
            "the region, so the region is empty. Check the files.",
            Advice("Or choose another {} or {}.", Setting("region"), Setting("variable")),
        )
    if dropped := len(header.cells) - len(cells):
        notes.add(
            f"Dropped {counted(dropped, 'station' if header.cells.row is None else 'cell')} with no value at all."
        )
    times = header.times[frames]
    frozen = (np.diff(survey.checksums[frames]) == 0) & ~survey.zero[frames][1:] & (survey.counts[frames][1:] > 3)
    if frozen.any():
        notes.add(
            f"{counted(int(frozen.sum()), 'frozen frame')}, the same as the one before in every cell: "
            f"{some(times[1:][frozen], 3)}. Check the run."
        )
    if len(frames) > 1 and (constant := np.flatnonzero(survey.low[cells] == survey.high[cells])).size:
        notes.add(
            f"{counted(len(constant), 'constant cell')}, with one value at all times: site {some(constant)}.",
            Advice("If that is water or a mask, leave it out with {}.", Setting("region")),
        )
    missing = len(frames) * len(cells) - int(survey.counts[frames].sum())
    if missing:
        notes.add(f"{counted(missing, 'value')} ({missing / (len(frames) * len(cells)):.1%}) missing.")
    attrs = {**header.attrs, "has_gaps": missing > 0, "notes": list(notes), "understood": notes.understood}
    return replace(header, times=times, cells=header.cells.select(cells), attrs=attrs), frames, cells
