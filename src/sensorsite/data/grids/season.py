"""Many gridded files as one stream: checked to be one domain, ordered in time, each time taken from one file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes, counted
from sensorsite.core.progress import tracked
from sensorsite.data.files.kinds import file_format
from sensorsite.data.files.limits import check_size
from sensorsite.data.grids.clock import REAL_CALENDARS
from sensorsite.data.grids.gridfile import FileRequest, GridFile, opened
from sensorsite.data.grids.runs import after_spin_up, one_per_time, precedence
from sensorsite.data.grids.scan import Scan, check_alike, scan_file
from sensorsite.data.grids.selection import select_cells
from sensorsite.data.grids.surroundings import read_ground
from sensorsite.data.store import Header
from sensorsite.data.stream import Runner, Stream
from sensorsite.data.tables.zones import known_zone
from sensorsite.data.times.timeline import snap, step_despite_repeats
from sensorsite.data.values.frames import Frames, checked_label, common_units, convert, infer_units, note_overruled

FORMAT_NAMES = {"netcdf": "NetCDF", "zarr": "Zarr", "grib": "GRIB", "npz": "the paper's npz", "zip": "zipped grids"}


@dataclass(frozen=True, eq=False)
class Season:
    """All frames of some files, of which each has the number of its `file`, its `frame` there and its time.

    `kept` are those after the spin-up, and `chosen` has one of these for each time of the `header`. `read` gives a
    task that reads any of them.
    """

    header: Header
    scans: Sequence[Scan]
    file: Ints
    frame: Ints
    times: Times
    kept: Ints
    chosen: Ints
    read: Callable[[Ints], Callable[[], Frames]]

    @property
    def stream(self) -> Stream:
        return Stream(self.header, lambda span: self.read(self.chosen[span]))


def scan_season(
    paths: Sequence[str], source: Mapping[str, Any], run: Runner, notes: Notes, *, amounts: bool = False
) -> list[Scan]:
    whole = not any((source.get("region") or {}).values())
    requests = [
        FileRequest(path, source.get("variable"), source.get("geo_em"), whole, source.get("in_memory"), amounts)
        for path in paths
    ]
    scans: list[Scan] = []
    n_frames = 0
    found = tracked(run(partial(scan_file, request) for request in requests), len(requests), "Opening the files")
    for request, scan in zip(requests, found, strict=True):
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


def _read_raw(request: FileRequest, frames: Ints, row: Ints, column: Ints) -> Floats:
    with opened(request) as file:
        return file.read(frames, row, column)


def _read_block(
    pieces: Sequence[tuple[FileRequest, str, Ints, Ints]], name: str, held: str, row: Ints, column: Ints
) -> Frames:
    n_frames = sum(len(frames) for _, _, frames, _ in pieces)
    values, zero, rejected = np.empty((n_frames, len(row))), np.empty(n_frames, dtype=bool), 0
    for request, units, frames, positions in pieces:
        piece = convert(request.path, name, _read_raw(request, frames, row, column), units, held)
        values[positions], zero[positions], rejected = piece.values, piece.zero, rejected + piece.rejected
    return Frames(values, zero, rejected)


def _file_units(scans: Sequence[Scan], given: str | None, row: Ints, column: Ints, notes: Notes) -> list[str]:
    for scan in scans:
        note_overruled(scan.variable, scan.units, given, notes)
    units = [given or checked_label(scan.request.path, scan.variable, scan.units) for scan in scans]
    if "" in units:
        # The last frame, because the first may be unset.
        scan = [scan for scan, text in zip(scans, units, strict=True) if not text][-1]
        sample = _read_raw(scan.request, np.array([len(scan.times) - 1]), row, column)
        inferred = infer_units(scan.request.path, scan.variable, sample, notes, scan.description)
        units = [text or inferred for text in units]
    return units


def _describe(first: GridFile, source: Mapping[str, Any], geo_em_gave_ground: bool, notes: Notes) -> None:
    notes.state("Format", "xarray" if "in_memory" in source else FORMAT_NAMES[file_format(first.path)])
    notes.state("Places", first.grid.origin)
    if first.grid.doubt:
        notes.add(first.grid.doubt)
    notes.state("Times", first.clock.origin)
    for key in first.dataset.attrs.keys() & {"time_zone", "timezone"}:
        if known_zone(zone := str(first.dataset.attrs[key])) != UTC:
            notes.add(f"The files' attribute {key} ({zone}) is ignored, since a time's zone belongs in its units.")
    region = source.get("region") or {}
    used = first.borrowed_grid or region.get("land") or region.get("urban") or geo_em_gave_ground
    if source.get("geo_em") and not used:
        notes.add(Advice("{} has no effect: it adds no coordinates, terrain or land use.", Setting("geo_em")))
    if source.get("stations"):
        notes.add(Advice("{} has no effect, since the files are not tables of readings.", Setting("stations")))


def _note_calendars(scans: Sequence[Scan], times: Times, notes: Notes) -> None:
    for calendar in sorted({scan.calendar for scan in scans} - set(REAL_CALENDARS)):
        notes.add(f"Dates of the {calendar} calendar are read as the real dates of the same name.")
    if unreal := int(np.isnat(times).sum()):
        notes.add(f"Dropped {counted(unreal, 'frame')} on dates that do not exist, such as 30 February.")


def of_frames(scans: Sequence[Scan], file: Ints, frame: Ints, part: str) -> np.ndarray:
    """Give one part of the `Periods` of some frames of amounts."""
    parts = [np.broadcast_to(getattr(scan.periods, part), len(scan.times)) for scan in scans]
    return np.concatenate(parts)[np.cumsum([0, *map(len, parts)])[file] + frame]


def _one_per_end(scans: Sequence[Scan], file: Ints, frame: Ints, times: Times, kept: Ints) -> Ints:
    """Keep one of the periods that end together in one forecast of one file, since these are no repeats."""
    if not any(scan.periods and (scan.periods.seconds > 0).any() for scan in scans):
        return kept
    issued = of_frames(scans, file, frame, "issued")
    keys = np.column_stack([file, times.astype(np.int64), issued.astype(np.int64)])[kept[::-1]]
    return np.sort(kept[::-1][np.unique(keys, axis=0, return_index=True)[1]])


def join_season(scans: Sequence[Scan], source: Mapping[str, Any], notes: Notes) -> Season:
    """Join scanned files that lie on one grid."""
    scans = sorted(scans, key=precedence)
    earliest = min(scans, key=lambda scan: np.nanmin(scan.times))
    with opened(earliest.request) as first:
        cells, row, column = select_cells(first, source.get("region") or {}, source.get("geo_em"), notes)
        ground, geo_em_gave_ground = read_ground(first, source.get("geo_em"), cells, row, column)
        cells = replace(cells, ground=ground)
        _describe(first, source, geo_em_gave_ground, notes)

    file = np.repeat(np.arange(len(scans)), [len(scan.times) for scan in scans])
    frame = np.concatenate([np.arange(len(scan.times)) for scan in scans])
    times = np.concatenate([scan.times for scan in scans])
    _note_calendars(scans, times, notes)
    file, frame, times = (array[~np.isnat(times)] for array in (file, frame, times))
    times = snap(times, step_despite_repeats(times), notes)
    hours = source.get("spin_up_hours")
    kept = after_spin_up(scans, file, times, hours, notes) if hours else np.arange(len(times))
    check_size(earliest.request.path, len(np.unique(times[kept])), len(cells))
    raw = partial(_read_raw, row=row, column=column)
    rivals = _one_per_end(scans, file, frame, times, kept)
    chosen = rivals[one_per_time(scans, file[rivals], frame[rivals], times[rivals], raw, notes)]
    units = _file_units(scans, source.get("units"), row, column, notes)
    labels = sorted(zip(scans, units, strict=True), key=lambda pair: pair[0] is not earliest)
    held = common_units(earliest.variable, [(scan.request.path, text) for scan, text in labels], notes)

    def read(index: Ints) -> partial[Frames]:
        positions = {i: np.flatnonzero(file[index] == i) for i in dict.fromkeys(file[index].tolist())}
        pieces = [(scans[i].request, units[i], frame[index][at], at) for i, at in positions.items()]
        return partial(_read_block, pieces, earliest.variable, held, row, column)

    header = Header(times[chosen], cells, held, earliest.variable, any(scan.synthetic for scan in scans), {})
    return Season(header, scans, file, frame, times, kept, chosen, read)


def join_scans(scans: Sequence[Scan], source: Mapping[str, Any], notes: Notes) -> Stream:
    """Give the stream of scanned files that lie on one grid."""
    return join_season(scans, source, notes).stream
