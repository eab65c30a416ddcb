"""A study's files as a `Field` in memory, or streamed into a store.

A source is a mapping with `paths` and, optionally, `variable`, `units`, `region`, `geo_em`, `spin_up_hours`,
`stations` and `tables`; docs/data.md describes them. With `among` it is one of a study's several variables, which
only some of the files may hold. With `further` it is not the first of them.
"""

import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.errors import Advice, MissingVariableError, SensorsiteError, Setting
from sensorsite.core.field import Field, to_hours
from sensorsite.core.files import PathLike, atomic
from sensorsite.core.notes import Notes, some
from sensorsite.core.progress import tracked
from sensorsite.data.derived.accumulation import warn_of_totals
from sensorsite.data.derived.gridded import open_derived, survey_files
from sensorsite.data.derived.recipes import derived_name
from sensorsite.data.files.kinds import file_format
from sensorsite.data.files.paths import expand_paths
from sensorsite.data.further import check_distinct, matching_cells
from sensorsite.data.grids.gridfile import close_files
from sensorsite.data.grids.in_memory import in_memory, is_xarray
from sensorsite.data.grids.season import join_scans, scan_season
from sensorsite.data.grids.selection import REGION_KEYS, select_points
from sensorsite.data.store import Header, create_store, is_store, read_frames, read_header, seal_store, write_frames
from sensorsite.data.stream import Runner, Stream, Survey, review, runner
from sensorsite.data.sun import check_sun, sampled_cells
from sensorsite.data.tables.science.routing import are_series, is_series
from sensorsite.data.times.timeline import note_gaps
from sensorsite.data.values.frames import Frames
from sensorsite.data.values.temperatures import is_air_temperature


def _read_stored(path: str, frames: Ints, cells: Ints) -> Frames:
    """A cell of -1 has no values."""
    values = read_frames(path, frames)[:, cells]
    values[:, cells < 0] = np.nan
    return Frames(values, np.zeros(len(frames), dtype=bool), 0)


def _stored(path: str, header: Header, frames: Ints, cells: Ints) -> Stream:
    return Stream(header, lambda span: partial(_read_stored, path, frames[span], cells))


def _open_own_store(path: str, source: Mapping[str, Any], notes: Notes) -> Stream:
    header = read_header(path)
    if (source.get("variable") or "value").lower() not in ("value", header.variable.lower()):
        raise MissingVariableError(f"{path}: has no variable {source['variable']}. It has: {header.variable}.")
    cells = select_points(path, source.get("region") or {}, header.cells, notes)
    notes.state("Format", "a field store")
    frames = np.arange(len(header.times))
    return _stored(path, replace(header, cells=header.cells.select(cells), attrs={}), frames, cells)


def _open_grids(paths: Sequence[str], source: Mapping[str, Any], run: Runner, notes: Notes) -> Stream:
    """A variable that the files hold under a derived one's name is read as it is."""
    derived = derived_name(source.get("variable"))
    if derived or source.get("among"):
        files = survey_files(paths, source, run)
        holding = [file.path for file in files if file.has_variable]
        if derived and not holding:
            return open_derived(derived, files, source, run, notes)
        paths = holding if holding and source.get("among") else paths
    stream = join_scans(scan_season(paths, source, run, notes), source, notes)
    warn_of_totals(stream, notes)
    return stream


def _open_stations(given: Any, source: Mapping[str, Any], notes: Notes) -> Stream:
    from sensorsite.data.tables.readings import name_of
    from sensorsite.data.tables.station_network import open_stations

    stream = open_stations(given, source, notes)
    warn_of_totals(stream, notes)
    attrs = {"inputs": given if isinstance(given, list) else [name_of(given)]}
    return replace(stream, header=replace(stream.header, attrs=attrs))


def _open_stream(source: Mapping[str, Any], run: Runner, notes: Notes) -> tuple[Stream, bool]:
    """Open a source, and tell whether it is read as tables."""
    if unknown := sorted(set(source.get("region") or {}) - set(REGION_KEYS)):
        raise SensorsiteError(f"region: unknown key {unknown[0]}. The keys are {', '.join(REGION_KEYS)}.")
    if isinstance(source["paths"], pd.DataFrame):
        return _open_stations(source["paths"], source, notes), True
    if is_xarray(source["paths"]):
        held = in_memory(source["paths"])
        variable = source.get("variable") or held.variable
        if is_series(held.dataset, source):
            return _open_stations(source["paths"], {**source, "variable": variable}, notes), True
        stream = _open_grids([held.name], {**source, "variable": variable, "in_memory": held}, run, notes)
        return replace(stream, header=replace(stream.header, attrs={"inputs": [held.name]})), False
    paths = expand_paths(source["paths"])
    kinds = {path: file_format(path) for path in paths}
    tables = [path for path in paths if kinds[path] == "table"]
    if len(tables) == len(paths) or (not is_store(paths[0]) and are_series(paths, source)):
        return _open_stations(paths, source, notes), True
    if tables:
        raise SensorsiteError(
            f"{tables[0]}: is not NetCDF, Zarr or GRIB, as the other files are; it may be damaged. "
            "Copy it again, or leave it out."
        )
    if len(paths) == 1 and is_store(paths[0]) and not (source.get("units") or source.get("spin_up_hours")):
        stream = _open_own_store(paths[0], source, notes)
    else:
        stream = _open_grids(paths, source, run, notes)
    return replace(stream, header=replace(stream.header, attrs={"inputs": paths})), False


@contextmanager
def _streaming(source: Mapping[str, Any], scheduler: str | None, notes: Notes) -> Iterator[tuple[Stream, bool, Runner]]:
    geo_em = source.get("geo_em")
    source = {**source, "geo_em": os.fspath(geo_em) if geo_em else None}
    if scheduler:  # a worker has its own working folder
        source["paths"] = [Path(path).absolute() for path in expand_paths(source["paths"])]
        source["geo_em"] = str(Path(geo_em).absolute()) if geo_em else None
    try:
        with runner(scheduler) as run:
            yield *_open_stream(source, run, notes), run
    finally:
        close_files()


@contextmanager
def open_stream(source: Mapping[str, Any], notes: Notes) -> Iterator[Stream]:
    """Open a source whose values are read a block at a time, and close its files afterwards."""
    with _streaming(source, None, notes) as (stream, _, _):
        yield stream


def _sample(header: Header) -> Ints:
    return sampled_cells(len(header.times), len(header.cells))


def _check_clock(header: Header, sample: Floats, tabular: bool, notes: Notes) -> None:
    """Set the daily cycle against the sun's, from the values of the cells that `_sample` names."""
    if not header.synthetic and is_air_temperature(header.variable, header.units):
        source, longitude = some(header.attrs["inputs"], 1), header.cells.longitude[_sample(header)]
        check_sun(source, to_hours(header.times), sample, longitude, notes, tables=tabular)


def open_field(paths: Any, **settings: Any) -> Field:
    """A source, read into memory. `paths` may also be a data frame or an xarray object."""
    source, tables = {"paths": paths, **settings}, settings.get("tables")
    notes = Notes()
    with _streaming(source, None, notes) as (stream, tabular, _):
        if tables and not tabular:
            notes.add(Advice("{} has no effect, since the files are not tables.", Setting("tables")))
        values = np.empty((len(stream.header.times), len(stream.header.cells)))

        def fill(span: slice) -> Survey:
            frames = stream.block(span)()
            values[span] = frames.values
            return Survey.of(frames)

        spans = tracked(stream.spans, len(stream.spans), "Reading the field")
        survey = reduce(Survey.then, map(fill, spans))
        _check_clock(stream.header, values[:, _sample(stream.header)], tabular, notes)
        header, frames, cells = review(stream.header, survey, notes)
    note_gaps(header.times, notes)
    whole = values.shape == (len(frames), len(cells))
    return header.with_values(values if whole else values[np.ix_(frames, cells)])


def _copy_block(read: Callable[[], Frames], path: str, start: int, sample: Ints) -> tuple[Survey, Floats]:
    frames = read()
    write_frames(path, start, frames.values)
    return Survey.of(frames), frames.values[:, sample]


def _write(stream: Stream, path: Path, run: Runner) -> tuple[Survey, Floats]:
    """Write the values, and give their survey and those of a sample of the cells."""
    needed, free = 8 * len(stream.header.times) * len(stream.header.cells), shutil.disk_usage(path.parent).free
    if needed > free:
        raise OSError(f"it needs {needed / 1e9:.2f} GB, and the disk has {free / 1e9:.2f} GB free")
    create_store(path, stream.header)
    cells, samples = _sample(stream.header), []
    tasks = (partial(_copy_block, stream.block(span), str(path), span.start, cells) for span in stream.spans)

    def surveys() -> Iterator[Survey]:
        for survey, sample in tracked(run(tasks), len(stream.spans), "Reading the field"):
            samples.append(sample)
            yield survey

    return reduce(Survey.then, surveys()), np.vstack(samples)


def preprocess(
    source: Mapping[str, Any], store: PathLike, *, scheduler: str | None = None, beside: Header | None = None
) -> None:
    """Stream a source into a store, a block at a time. The store appears whole or not at all.

    `scheduler` is the address of a dask.distributed scheduler, whose workers must see the same files. A further
    variable is stored on the cells of the study's first, which it stands `beside`.
    """
    notes = Notes()
    target = Path(store).absolute()
    if any(Path(path).resolve().is_relative_to(target.resolve()) for path in expand_paths(source["paths"])):
        raise SensorsiteError(f"{store}: is one of its own inputs. Give the study another name, or other `paths`.")
    with _streaming(source, scheduler, notes) as (stream, tabular, run), atomic(target) as folder:
        folder.mkdir()
        written = folder / "all"
        survey, sample = _write(stream, written, run)
        _check_clock(stream.header, sample, tabular, notes)
        header, frames, cells = review(stream.header, survey, notes)
        if beside is not None:
            check_distinct([beside.variable, header.variable])
            index = matching_cells(header.cells, beside.cells, header.variable, notes)
            cells, gaps = np.where(index < 0, -1, cells[index]), header.attrs["has_gaps"] or bool((index < 0).any())
            header = replace(header, cells=beside.cells, attrs={**header.attrs, "has_gaps": gaps, "notes": list(notes)})
        # Only the whole season shows which cells and frames are empty. Copying the rest beats a second pass over
        # the inputs, which are far larger.
        if len(frames) != len(stream.header.times) or not np.array_equal(cells, range(len(stream.header.cells))):
            _write(_stored(str(written), header, frames, cells), folder / "kept", run)
            shutil.rmtree(written)
            written = folder / "kept"
        for entry in list(written.iterdir()):
            entry.rename(folder / entry.name)
        written.rmdir()
        seal_store(folder, header)
