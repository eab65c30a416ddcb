"""Tables that place things on a field's cells: existing sensors and candidate sites."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import STATION_RADII, Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes
from sensorsite.data.tables.headings import simplify
from sensorsite.data.tables.opening import read_table
from sensorsite.data.tables.table import Table


@dataclass(frozen=True, eq=False)
class SiteTable:
    """One entry per row, with its nearest `cell`. `name` is "", and `noise` and `cost` are NaN, where not given."""

    cell: Ints
    latitude: Floats
    longitude: Floats
    name: NDArray[np.str_]
    noise: Floats
    cost: Floats

    def __len__(self) -> int:
        return len(self.cell)


def positions(table: Table, cells: Cells) -> tuple[Floats, Floats]:
    """Each row's coordinates, or else those of the cell that its `site` number names."""
    if (coordinates := table.coordinates()) is not None:
        for row in np.flatnonzero(np.isnan(coordinates[0] + coordinates[1]))[:1]:
            raise table.error(row, "has no latitude or no longitude. Fill it in, or remove the row.")
        return coordinates
    column = table.named("site") or (table.find("site") or table.find("name") if cells.names is not None else None)
    if column is None or table.find("latitude") or table.find("longitude"):
        raise SensorsiteError(
            f"{table.source}: needs the columns latitude and longitude, or site. Its columns are: {table.headings}."
        )
    names = {} if cells.names is None else {str(name): site for site, name in enumerate(cells.names)}

    def site(text: str) -> int:
        if text in names:
            return names[text]
        if not text.isdecimal() or int(text) >= len(cells):
            raise ValueError(f"is not a site of this field (0 to {len(cells) - 1}). Give latitude and longitude")
        return int(text)

    index = np.array(table.parse(column, site))[column.codes]
    return cells.latitude[index], cells.longitude[index]


def why_outside(cells: Cells, latitude: float, longitude: float, otherwise: str = "widen the study's region") -> str:
    """The cause and the remedy for a point that lies off the cells."""
    place = f"latitude {latitude:g}, longitude {longitude:g}"
    cause = f"{place} is outside the domain, {cells.nearest(latitude, longitude)[1]:.1f} km from the nearest cell."
    for guess, remedy in (
        ((longitude, latitude), "Latitude and longitude look swapped: swap them."),
        ((latitude, -longitude), "The longitude seems to have the wrong sign: west is negative."),
        ((-latitude, longitude), "The latitude seems to have the wrong sign: south is negative."),
    ):
        if cells.nearest(*guess)[1] <= STATION_RADII * cells.radius_km:
            return f"{cause} {remedy}"
    return f"{cause} Correct or remove the row, or {otherwise}."


def read_sites(
    path: PathLike | pd.DataFrame, cells: Cells, tables: Mapping[str, Any] | None = None, notes: Notes | None = None
) -> SiteTable:
    """Read `latitude,longitude` (or `site`), with optional `name`, `noise` and `cost`."""
    notes = Notes() if notes is None else notes
    table = read_table(path, tables, notes)
    latitude, longitude = positions(table, cells)
    label = table.find("name") or table.find("site")
    numbered = label is not None and simplify(label.heading) == "site" and all(map(str.isdecimal, label.texts))
    names = np.full(len(latitude), "") if label is None or numbered else label.values
    cell, km = cells.nearest(latitude, longitude)
    if cells.names is not None:
        names = np.where((names == "") & (km < 0.001), cells.names[cell], names)
    for row in np.flatnonzero(km > STATION_RADII * cells.radius_km)[:1]:
        raise table.error(row, f"{names[row] or 'the site'} at {why_outside(cells, latitude[row], longitude[row])}")
    table.note_unused(map(table.find, ("latitude", "longitude", "site", "name", "noise", "cost")), notes)
    return SiteTable(cell, latitude, longitude, names, table.ratings(), table.amounts(table.find("cost")))
