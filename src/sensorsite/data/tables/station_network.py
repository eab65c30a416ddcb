"""A station network as a study's input: each station is a cell."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sensorsite.core.arrays import Ints
from sensorsite.core.cells import Cells
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.ground import Ground
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.grids.selection import select_points
from sensorsite.data.store import Header
from sensorsite.data.stream import Stream
from sensorsite.data.tables.history import with_histories
from sensorsite.data.tables.measure import Wanted
from sensorsite.data.tables.opening import read_table
from sensorsite.data.tables.readings import Readings, Source, files_of, name_of, read_readings
from sensorsite.data.tables.stations import StationList, names_in
from sensorsite.data.tables.table import Table
from sensorsite.data.values.frames import Frames


def _locate(path: str, readings: Readings, table: Table | None, notes: Notes) -> Cells:
    places = np.column_stack([readings.latitude, readings.longitude])
    height, title = map(list, zip(*readings.about.values(), strict=True))
    notes.state("Places", f"from {Path(table.source).name}" if table else "from the readings")
    if table is not None:
        listed = StationList(table, readings.labels, need_places=True)
        table.note_unused([*listed.used, table.elevation], notes)
        heights = table.heights()
        for station, label in enumerate(readings.labels):
            if (row := listed.row.get(label)) is not None:
                places[station] = listed.places[row] if np.isfinite(listed.places[row]).all() else places[station]
                height[station] = heights[row] if np.isfinite(heights[row]) else height[station]
                title[station] = table.title(row) or title[station]
    if np.isnan(places).any(axis=1).all():
        where = f"none of its stations is in {table.source}" if table else "it has no coordinates"
        raise SensorsiteError(
            f"{path}: {where} (they are {some(readings.labels)}). Add latitude and longitude columns.",
            Advice("Or set {} to a table of these stations with their latitude and longitude.", Setting("stations")),
        )
    ground = Ground(
        cell_height=np.array(height) if np.isfinite(height).any() else None,
        cell_title=np.array(title) if any(title) else None,
    )
    return Cells(places[:, 0], places[:, 1], names=np.array(readings.labels, dtype=str), ground=ground)


def open_stations(paths: Source, source: Mapping[str, Any], notes: Notes) -> Stream:
    name = next(iter(files_of(paths)), None) or name_of(paths)
    listing = read_table(source["stations"], source.get("tables"), notes) if source.get("stations") else None
    several = {key: bool(source.get(key)) for key in ("among", "further")}
    wanted = Wanted(source.get("variable"), source.get("units"), None, names_in(listing), **several)
    readings = read_readings(paths, source.get("tables"), wanted, beside=source.get("stations"), notes=notes)
    if listing is not None:
        readings, listing, _ = with_histories(readings, listing, notes)
    cells = _locate(name, readings, listing, notes)
    if source.get("geo_em"):
        notes.add(Advice("{} has no effect on tables of readings.", Setting("geo_em")))
    placed = ~np.isnan(cells.latitude + cells.longitude)
    if lost := [label for label, known in zip(readings.labels, placed, strict=True) if not known]:
        notes.add(f"Dropped {counted(len(lost), 'station')} without coordinates: {some(lost, 10)}.")
    kept = np.flatnonzero(placed)
    kept = kept[select_points(name, source.get("region") or {}, cells.select(kept), notes)]
    kept = kept[np.lexsort((np.array(readings.labels)[kept], cells.longitude[kept], cells.latitude[kept]))]
    if shared := len(kept) - len(np.unique(cells.vectors[kept], axis=0)):
        notes.add(f"{counted(shared, 'station')} with the very coordinates of another. Check the table.")
    start = readings.times[0] + np.timedelta64(round(3600 * (source.get("spin_up_hours") or 0)), "s")
    times, values = readings.times[readings.times >= start], readings.values[readings.times >= start]
    if not times.size:
        raise SensorsiteError(f"spin_up_hours: leaves no time; the readings end at {readings.times[-1]}. Remove it.")

    def block(span: slice | Ints) -> partial[Frames]:
        return partial(Frames, values[span][:, kept], np.zeros(len(times[span]), dtype=bool), 0)

    return Stream(Header(times, cells.select(kept), readings.units, readings.variable, False, {}), block)
