"""Which frames count where a season is made of several runs: restarts, overlapping cold starts and late nests."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.grids.gridfile import FileRequest
from sensorsite.data.grids.scan import Scan
from sensorsite.data.times.timeline import last_of_each


def precedence(scan: Scan) -> tuple[Any, ...]:
    """Sorts last the file whose frame counts at a time that several have.

    Of two cold starts that is the earlier, which has spun up by then. Within one simulation it is the later restart,
    which moves START_DATE on; without that, the file that begins later.
    """
    first = np.nanmin(scan.times)
    maturity = -np.inf if np.isnat(scan.cold_start) else -float(scan.cold_start.astype(np.int64))
    return maturity, first if np.isnat(scan.run_start) else scan.run_start, first, scan.request.path


def _own_starts(scans: Sequence[Scan]) -> Times:
    """When each file's domain began. A nest that opens late has its parent's SIMULATION_START_DATE."""
    starts = np.array([scan.simulation_start for scan in scans], dtype="datetime64[s]")
    openings: dict[Any, Any] = {}
    for scan in scans:
        if scan.is_nest and scan.run_start >= scan.simulation_start:
            openings[scan.simulation_start] = min(scan.run_start, openings.get(scan.simulation_start, scan.run_start))
    return np.array([openings.get(start, start) for start in starts], dtype="datetime64[s]")


def after_spin_up(scans: Sequence[Scan], file: Ints, times: Times, hours: float, notes: Notes) -> Ints:
    """The frames that lie `hours` or more after their own run's start. `file` numbers the scan of each."""
    starts = _own_starts(scans)
    starts[np.isnat(starts)] = times.min()
    kept = np.flatnonzero(times >= starts[file] + np.timedelta64(round(3600 * hours), "s"))
    if not kept.size:
        raise SensorsiteError(
            f"spin_up_hours: {hours:g} h from the simulation's start ({starts.min()}) leaves no frame; the data end at "
            f"{times.max()}. Lower it."
        )
    dropped = counted(len(times) - len(kept), "frame")
    notes.add(f"Dropped {dropped} of spin-up, in the {hours:g} h after the start ({some(np.unique(starts), 3)}).")
    return kept


def one_per_time(
    scans: Sequence[Scan],
    file: Ints,
    frame: Ints,
    times: Times,
    read: Callable[[FileRequest, Ints], Floats],
    notes: Notes,
) -> Ints:
    """Of frames at the same time, that of the last of the `scans`; but not its first frame, where that is unset."""
    rank = file.copy()
    _, inverse, repeats = np.unique(times, return_inverse=True, return_counts=True)
    for index in np.flatnonzero((repeats[inverse] > 1) & (frame == 0)):
        if not np.nan_to_num(read(scans[file[index]].request, frame[index : index + 1])).any():
            rank[index] = -1
            notes.add(f"The repeat of {times[index]} that begins a run is all zero, so the other frame is kept.")
    chosen = last_of_each(times, rank)
    start = np.array([scan.cold_start for scan in scans], dtype="datetime64[s]")[file]
    cold = np.bincount(inverse, start > start[chosen][inverse]) > 0
    for repeated, cause, kept in (
        (chosen[cold], "where cold starts overlap", "the earlier run's, which has spun up"),
        (chosen[(repeats > 1) & ~cold], "as after a restart", "the later run's"),
    ):
        if repeated.size:
            files = some(dict.fromkeys(Path(scans[i].request.path).name for i in file[repeated]), 3)
            notes.add(
                f"{counted(len(repeated), 'time')} repeated, {cause} ({some(times[repeated], 3)}); kept {kept}, "
                f"from {files}."
            )
    return chosen
