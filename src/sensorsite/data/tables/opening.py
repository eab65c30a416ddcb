"""The one place that opens people's tables: text in any known layout, workbooks, archives of these, and GIS points."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from sensorsite.core.encodings import decode
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.files.kinds import vector_format
from sensorsite.data.gis.points import points_table
from sensorsite.data.tables.archives import is_workbook, sheets, table_files
from sensorsite.data.tables.options import checked_options, options_for_places
from sensorsite.data.tables.publishers import read_text
from sensorsite.data.tables.science.files import dataset_table, holds_dataset
from sensorsite.data.tables.science.parquet import MARK as PARQUET
from sensorsite.data.tables.science.parquet import parquet_frame
from sensorsite.data.tables.science.tslist import is_tslist, tslist_table
from sensorsite.data.tables.table import Table
from sensorsite.data.tables.time_columns import has_times

DATA_FRAME = "the data frame"


def _workbook_tables(source: str, data: bytes, options: Mapping[str, Any], notes: Notes, timed: bool) -> list[Table]:
    """Read every sheet of readings if the table is to be `timed`, and else the first sheet without times."""
    texts, tables, errors = dict(sheets(source, data)), {}, []
    for name, text in texts.items():
        try:
            table = read_text(f"{source}: {name}" if len(texts) > 1 else source, text, options, notes)
        except SensorsiteError as error:
            errors.append(error)
        else:
            tables[name] = table.in_layout(table.columns, name=f"{table.layout.name} in a workbook", row="row")
    if not tables:
        raise errors[0] if errors else SensorsiteError(f"{source}: is empty. Give a table with a header row.")
    headed = any(has_times(table, headed=True) for table in tables.values())
    chosen = [name for name, table in tables.items() if has_times(table, headed=headed) == timed] or list(tables)
    chosen = chosen if timed else chosen[:1]
    if others := [name for name in texts if name not in chosen]:
        notes.add(f"{source}: read {some(chosen)}, and ignored {counted(len(others), 'sheet')}: {some(others)}.")
    return [tables[name] for name in chosen]


def read_tables(
    path: PathLike, options: Mapping[str, Any] | None, notes: Notes, *, timed: bool = True
) -> Iterator[Table]:
    """The table in a file, or each table in an archive or a workbook. `timed` is whether readings are expected."""
    path, options = os.fspath(path), checked_options(options)
    if vector_format(path):
        yield points_table(path, options, notes)
        return
    if holds_dataset(path):
        yield dataset_table(path, options, notes)
        return
    for name, data in table_files(path, notes):
        if data.startswith(PARQUET) and b"\x15" in data[:8]:  # as its first page does, and no heading
            table = frame_table(parquet_frame(name, data), options, notes, name)
            yield table.in_layout(table.columns, name=f"{table.layout.name} in Parquet")
        elif is_tslist(data):
            yield from filter(None, [tslist_table(name, data, options, notes)])
        elif is_workbook(data):
            yield from _workbook_tables(name, data, options, notes, timed)
        else:
            text, data = decode(name, data, options.get("encoding"), notes), b""  # a large table is held only once
            yield read_text(name, text, options, notes)


def read_table(path: PathLike | pd.DataFrame, options: Mapping[str, Any] | None, notes: Notes) -> Table:
    """A table of places."""
    if isinstance(path, pd.DataFrame):
        return frame_table(path, options_for_places(options), notes)
    first, *others = read_tables(path, options_for_places(options), notes, timed=False)
    if others:
        raise SensorsiteError(f"{path}: holds {len(others) + 1} tables. Unpack it, and give the one that is meant.")
    return first


def frame_table(frame: Any, options: Mapping[str, Any] | None, notes: Notes, source: str = DATA_FRAME) -> Table:
    """Make a table of a data frame, or of the station series in an xarray object."""
    if not isinstance(frame, pd.DataFrame):
        return dataset_table(frame, checked_options(options), notes)
    indexed = isinstance(frame.index, pd.DatetimeIndex) or any(frame.index.names)
    text = frame.to_csv(index=indexed, index_label=[name or "time" for name in frame.index.names] if indexed else None)
    return read_text(source, text, {"decimal": ".", **checked_options(options)}, notes)
