"""A station network as a study's input: each station is a cell."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sensorsite.core.cells import Cells
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.grids.selection import select_points
from sensorsite.data.limits import check_table
from sensorsite.data.store import Header
from sensorsite.data.stream import Stream
from sensorsite.data.tables.readings import Readings, gather
from sensorsite.data.tables.stations import StationList
from sensorsite.data.tables.table import read_table, read_tables
from sensorsite.data.units import Frames


def _locate(path: str, readings: Readings, source: Mapping[str, Any], notes: Notes) -> Cells:
    places = np.column_stack([readings.latitude, readings.longitude])
    if source.get("stations"):
        table = read_table(source["stations"], source.get("tables"), notes)
        listed = StationList(table, readings.labels, need_places=True)
        for station, label in enumerate(readings.labels):
            if label in listed.row and np.isfinite(place := listed.places[listed.row[label]]).all():
                places[station] = place
    if np.isnan(places).any(axis=1).all():
        where = (
            f"none of its stations is in {source['stations']}" if source.get("stations") else "it has no coordinates"
        )
        raise SensorsiteError(
            f"{path}: {where} (they are {some(readings.labels)}). Add latitude and longitude columns.",
            Advice("Or set {} to a table of these stations with their latitude and longitude.", Setting("stations")),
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
        notes.add(f"Dropped {counted(len(lost), 'station')} without coordinates: {some(lost, 10)}.")
    kept = np.flatnonzero(placed)
    kept = kept[select_points(paths[0], source.get("region") or {}, cells.select(kept))]
    kept = kept[np.lexsort((np.array(readings.labels)[kept], cells.longitude[kept], cells.latitude[kept]))]
    if shared := len(kept) - len(np.unique(cells.vectors[kept], axis=0)):
        notes.add(f"{counted(shared, 'station')} with the very coordinates of another. Check the table.")
    start = readings.times[0] + np.timedelta64(round(3600 * (source.get("spin_up_hours") or 0)), "s")
    times, values = readings.times[readings.times >= start], readings.values[readings.times >= start]
    if not times.size:
        raise SensorsiteError(f"spin_up_hours: leaves no time; the readings end at {readings.times[-1]}. Remove it.")

    def block(span: slice) -> partial[Frames]:
        return partial(Frames, values[span][:, kept], np.zeros(len(times[span]), dtype=bool), 0)

    return Stream(Header(times, cells.select(kept), readings.units, readings.variable, False, {}), block)
