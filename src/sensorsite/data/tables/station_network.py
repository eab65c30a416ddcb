"""A station network as a study's input: each station is a cell."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes, count, some
from sensorsite.data.grids.selection import select_points
from sensorsite.data.limits import check_table
from sensorsite.data.store import Header
from sensorsite.data.stream import Stream
from sensorsite.data.tables.readings import Readings, gather
from sensorsite.data.tables.table import Table, read_table, read_tables
from sensorsite.data.units import Frames


def _key(label: str) -> str:
    """A spreadsheet drops a code's leading zeros."""
    return label.lstrip("0") if label.isdigit() else label.casefold()


def look_up(table: Table, labels: Sequence[str]) -> Floats:
    """(labels, 2) latitude and longitude from a table of stations, by code or by name; NaN for those it lacks."""
    coordinates = table.coordinates()
    keys = [column for column in (table.find("site"), table.find("name")) if column is not None]
    if coordinates is None or not keys:
        raise SensorsiteError(
            f"{table.source}: needs the columns station, latitude and longitude. Its columns are: {table.headings}."
        )
    places = np.column_stack(coordinates)
    # Where a table has several kinds of code, the one that the readings use is the one that matches most.
    wanted = set(map(_key, labels))
    keys += [column for column in table.columns if column.heading.lower().endswith(("id", "code"))]
    column = max(keys, key=lambda column: len(wanted & set(map(_key, column.texts))))
    found: dict[str, Floats] = {}
    for row, label in enumerate(column.values):
        earlier = found.setdefault(_key(label), places[row])
        if _key(label) in wanted and not np.allclose(earlier, places[row], rtol=0, atol=1e-3, equal_nan=True):
            raise table.error(row, f"station {label} comes twice, at two places. Keep one row.")
    return np.array([found.get(_key(label), [np.nan, np.nan]) for label in labels])


def _locate(path: str, readings: Readings, source: Mapping[str, Any], notes: Notes) -> Cells:
    places = np.column_stack([readings.latitude, readings.longitude])
    if source.get("stations"):
        listed = look_up(read_table(source["stations"], source.get("tables"), notes), readings.labels)
        places = np.where(np.isnan(listed).any(axis=1, keepdims=True), places, listed)
    if np.isnan(places).any(axis=1).all():
        where = (
            f"none of its stations is in {source['stations']}" if source.get("stations") else "it has no coordinates"
        )
        raise SensorsiteError(
            f"{path}: {where} (they are {some(readings.labels)}). Add latitude and longitude columns, or set the "
            "study's `stations` to a table of these stations with their latitude and longitude."
        )
    return Cells(places[:, 0], places[:, 1], names=np.array(readings.labels, dtype=str))


def open_stations(paths: Sequence[str], source: Mapping[str, Any], notes: Notes) -> Stream:
    if source.get("stations"):  # a glob or a folder may take in the table of coordinates
        paths = [path for path in paths if Path(path).resolve() != Path(source["stations"]).resolve()] or paths
    check_table(some(paths, 1), sum(Path(path).stat().st_size for path in paths))
    tables = (table for path in paths for table in read_tables(path, source.get("tables"), notes))
    readings = gather(tables, source.get("variable"), source.get("units"), notes)
    cells = _locate(paths[0], readings, source, notes)
    placed = ~np.isnan(cells.latitude + cells.longitude)
    if lost := [label for label, known in zip(readings.labels, placed, strict=True) if not known]:
        notes.add(f"Dropped {count(len(lost), 'station')} without coordinates: {some(lost, 10)}.")
    kept = np.flatnonzero(placed)
    kept = kept[select_points(paths[0], source.get("region") or {}, cells.select(kept))]
    kept = kept[np.lexsort((np.array(readings.labels)[kept], cells.longitude[kept], cells.latitude[kept]))]
    if shared := len(kept) - len(np.unique(cells.vectors[kept], axis=0)):
        notes.add(f"{count(shared, 'station')} with the very coordinates of another. Check the table.")
    start = readings.times[0] + np.timedelta64(round(3600 * (source.get("spin_up_hours") or 0)), "s")
    times, values = readings.times[readings.times >= start], readings.values[readings.times >= start]
    if not times.size:
        raise SensorsiteError(f"spin_up_hours: leaves no time; the readings end at {readings.times[-1]}. Remove it.")

    def block(span: slice) -> partial[Frames]:
        return partial(Frames, values[span][:, kept], np.zeros(len(times[span]), dtype=bool), 0)

    return Stream(Header(times, cells.select(kept), readings.units, readings.variable, False, {}), block)
