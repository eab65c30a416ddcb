"""Many gridded files as one stream: checked to be one domain, ordered in time, each time taken from one file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.core.cells import distance_km
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.grids.clock import REAL_CALENDARS, parse_stamp, simulation_start
from sensorsite.data.grids.gridfile import FileRequest, NoFramesError, opened
from sensorsite.data.grids.selection import select_cells
from sensorsite.data.limits import check_size
from sensorsite.data.store import Header
from sensorsite.data.stream import Runner, Stream
from sensorsite.data.timeline import last_of_each, snap, step_despite_repeats
from sensorsite.data.units import Frames, convert, field_units, infer_units, note_inferred


@dataclass(frozen=True, eq=False)
class Scan:
    """The little that is kept of each file, of which there may be tens of thousands."""

    request: FileRequest
    variable: str
    units: str
    times: Times
    calendar: str
    run_start: np.datetime64
    simulation_start: np.datetime64
    domain: int | None
    shape: tuple[int, int]
    landmarks: Floats
    tolerance_km: float
    synthetic: bool

    def describe_grid(self) -> str:
        domain = "" if self.domain is None else f"domain {self.domain}, "
        return f"{self.request.path} ({domain}{self.shape[0]} x {self.shape[1]} cells)"


def scan_file(request: FileRequest) -> Scan | None:
    try:
        with opened(request) as file:
            attrs = file.dataset.attrs
            return Scan(
                request,
                file.name,
                str(file.variable.attrs.get("units", "")).strip(),
                file.clock.times,
                file.clock.calendar,
                parse_stamp(attrs.get("START_DATE")),
                simulation_start(file.dataset),
                int(attrs["GRID_ID"]) if "GRID_ID" in attrs else None,
                file.grid.shape,
                file.grid.landmarks,
                file.grid.tolerance_km,
                str(attrs.get("synthetic", "")).lower() not in ("", "0", "false", "no"),
            )
    except NoFramesError:
        return None


def grid_offset_km(first: Scan, other: Scan) -> float:
    """How far apart two files' grids lie: 0 within rounding, and infinite for another domain, shape or spacing."""
    if first.shape != other.shape or not np.isclose(first.tolerance_km, other.tolerance_km, rtol=0.2):
        return np.inf
    offset = float(distance_km(first.landmarks, other.landmarks).max())
    if offset <= first.tolerance_km:
        return 0.0
    return offset if first.domain == other.domain else np.inf


def check_alike(first: Scan, other: Scan) -> None:
    offset = grid_offset_km(first, other)
    if offset == np.inf:
        raise SensorsiteError(
            f"paths: mixed domains; {first.describe_grid()} and {other.describe_grid()} lie on different grids. "
            "Narrow the glob to one domain, such as wrfout_d03_*."
        )
    if offset:
        raise SensorsiteError(
            f"{other.request.path}: its grid lies {offset:.3g} km from that of {first.request.path}, so this is a "
            "moving nest or the files mix two domains. Stations stand still: give the files of one fixed domain."
        )
    if first.variable.lower() != other.variable.lower():
        raise SensorsiteError(
            f"{other.request.path}: holds {other.variable} where {first.request.path} holds {first.variable}.",
            Advice("Set {}, and list only files that have it.", Setting("variable")),
        )


def _scan_all(requests: Sequence[FileRequest], run: Runner, notes: Notes) -> list[Scan]:
    scans: list[Scan] = []
    n_frames = 0
    for request, scan in zip(requests, run(partial(scan_file, request) for request in requests), strict=True):
        if scan is None or np.isnat(scan.times).all():
            notes.add(f"Skipped {Path(request.path).name}, which has no frames on real dates.")
            continue
        scans.append(scan)
        check_alike(scans[0], scan)
        n_frames += len(scan.times)
        check_size(request.path, n_frames, 1)
    if not scans:
        raise SensorsiteError(f"{requests[0].path}: has no frames. Give files that hold some output.")
    return scans


def _lateness(scan: Scan) -> tuple[Any, ...]:
    """A restart moves START_DATE on. Without it, the file that begins later is taken for the later run's."""
    first = np.nanmin(scan.times)
    return first if np.isnat(scan.run_start) else scan.run_start, first, scan.request.path


def _after_spin_up(scans: Sequence[Scan], file: Ints, times: Times, hours: float, notes: Notes) -> Ints:
    starts = np.array([scan.simulation_start for scan in scans], dtype="datetime64[s]")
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


def _read_raw(request: FileRequest, frames: Ints, row: Ints, column: Ints) -> Floats:
    with opened(request) as file:
        return file.read(frames, row, column)


def _read_block(pieces: Sequence[tuple[FileRequest, str, Ints, Ints]], name: str, row: Ints, column: Ints) -> Frames:
    n_frames = sum(len(frames) for _, _, frames, _ in pieces)
    values, zero, rejected = np.empty((n_frames, len(row))), np.empty(n_frames, dtype=bool), 0
    for request, units, frames, positions in pieces:
        piece = convert(request.path, name, _read_raw(request, frames, row, column), units)
        values[positions], zero[positions], rejected = piece.values, piece.zero, rejected + piece.rejected
    return Frames(values, zero, rejected)


def _file_units(scans: Sequence[Scan], given: str | None, row: Ints, column: Ints, notes: Notes) -> list[str]:
    units = [given or scan.units for scan in scans]
    if "" in units:
        # The last frame, because the first may be unset.
        scan = [scan for scan in scans if not scan.units][-1]
        sample = _read_raw(scan.request, np.array([len(scan.times) - 1]), row, column)
        if inferred := infer_units(scan.request.path, scan.variable, sample):
            note_inferred(notes, scan.variable, inferred)
        units = [text or inferred for text in units]
    for scan, text in zip(scans, units, strict=True):
        if field_units(text) != field_units(units[0]):
            raise SensorsiteError(
                f"{scan.request.path}: {scan.variable} is in {text!r}, but in {units[0]!r} in {scans[0].request.path}. "
                "Convert the files to the same units.",
                Advice("If only the labels differ, set {}.", Setting("units")),
            )
    return units


def _note_calendars(scans: Sequence[Scan], times: Times, notes: Notes) -> None:
    for calendar in sorted({scan.calendar for scan in scans} - set(REAL_CALENDARS)):
        notes.add(f"Dates of the {calendar} calendar are read as the real dates of the same name.")
    if unreal := int(np.isnat(times).sum()):
        notes.add(f"Dropped {counted(unreal, 'frame')} on dates that do not exist, such as 30 February.")


def _one_per_time(scans: Sequence[Scan], file: Ints, frame: Ints, times: Times, probe: Any, notes: Notes) -> Ints:
    """Of frames at the same time, the later run's; but not its first frame, where that is unset."""
    rank = file.copy()
    _, inverse, repeats = np.unique(times, return_inverse=True, return_counts=True)
    for index in np.flatnonzero((repeats[inverse] > 1) & (frame == 0)):
        if not np.nan_to_num(probe(scans[file[index]].request, frame[index : index + 1])).any():
            rank[index] = -1
            notes.add(f"The repeat of {times[index]} that begins a run is all zero, so the other frame is kept.")
    chosen = last_of_each(times, rank)
    if (repeated := chosen[repeats > 1]).size:
        notes.add(
            f"{counted(len(repeated), 'time')} repeated, as after a restart ({some(times[repeated], 3)}); kept the "
            f"later run's, from {some(dict.fromkeys(Path(scans[i].request.path).name for i in file[repeated]), 3)}."
        )
    return chosen


def join_scans(scans: Sequence[Scan], source: Mapping[str, Any], notes: Notes) -> Stream:
    """The stream of scanned files that lie on one grid."""
    scans = sorted(scans, key=_lateness)
    earliest = min(scans, key=lambda scan: np.nanmin(scan.times))
    with opened(earliest.request) as first:
        cells, row, column = select_cells(first, source.get("region") or {}, source.get("geo_em"))

    file = np.repeat(np.arange(len(scans)), [len(scan.times) for scan in scans])
    frame = np.concatenate([np.arange(len(scan.times)) for scan in scans])
    times = np.concatenate([scan.times for scan in scans])
    _note_calendars(scans, times, notes)
    file, frame, times = (array[~np.isnat(times)] for array in (file, frame, times))
    times = snap(times, step_despite_repeats(times), notes)
    if hours := source.get("spin_up_hours"):
        kept = _after_spin_up(scans, file, times, hours, notes)
        file, frame, times = file[kept], frame[kept], times[kept]
    check_size(earliest.request.path, len(np.unique(times)), len(cells))
    chosen = _one_per_time(scans, file, frame, times, partial(_read_raw, row=row, column=column), notes)
    file, frame, times = file[chosen], frame[chosen], times[chosen]
    units = _file_units(scans, source.get("units"), row, column, notes)

    def block(span: slice) -> partial[Frames]:
        positions = {i: np.flatnonzero(file[span] == i) for i in dict.fromkeys(file[span].tolist())}
        pieces = [(scans[i].request, units[i], frame[span][at], at) for i, at in positions.items()]
        return partial(_read_block, pieces, earliest.variable, row, column)

    synthetic = any(scan.synthetic for scan in scans)
    return Stream(Header(times, cells, field_units(units[0]), earliest.variable, synthetic, {}), block)


def open_season(paths: Sequence[str], source: Mapping[str, Any], run: Runner, notes: Notes) -> Stream:
    requests = [FileRequest(path, source.get("variable"), source.get("geo_em")) for path in paths]
    return join_scans(_scan_all(requests, run, notes), source, notes)
