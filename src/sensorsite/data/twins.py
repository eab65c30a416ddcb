"""Stations of a measured field that stand in one place, which only their names can tell apart."""

from collections.abc import Sequence

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells, distance_km
from sensorsite.data.tables.stations import station_key

ONE_PLACE_KM = 0.001


def own_cells(cells: Cells, labels: Sequence[str], nearest: Ints) -> Ints:
    """Give each station, of the cells in the place of its `nearest`, the one of its name, or else a free one."""
    found = np.array(nearest)
    if cells.names is None:
        return found
    twins = [np.flatnonzero(distance_km(cells.vectors, cells.vectors[cell]) <= ONE_PLACE_KM) for cell in nearest]
    taken, unnamed = set[int](), []
    for i in (i for i in range(len(found)) if len(twins[i]) > 1):
        named = [c for c in twins[i] if station_key(str(cells.names[c])) == station_key(labels[i]) and c not in taken]
        if named:
            found[i] = named[0]
            taken.add(int(named[0]))
        else:
            unnamed.append(i)
    for i in unnamed:
        found[i] = next((cell for cell in (found[i], *twins[i]) if cell not in taken), found[i])
        taken.add(found[i])
    return found


def cells_of_stations(cells: Cells, labels: Sequence[str], latitude: Floats, longitude: Floats) -> tuple[Ints, Floats]:
    """Give the cell that each station reads, and its distance in km."""
    nearest, km = cells.nearest(latitude, longitude)
    return own_cells(cells, labels, nearest), km
