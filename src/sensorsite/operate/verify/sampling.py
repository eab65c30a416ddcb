"""A run's values at the stations, read a block of times at a time, so that no whole field is ever held."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sensorsite.core.arrays import Bools, Floats, Ints, Times
from sensorsite.core.cells import STATION_RADII, Cells, distance_km, unit_vectors
from sensorsite.core.notes import Notes, counted, some
from sensorsite.core.progress import tracked
from sensorsite.core.quantity import TEMPERATURE, quantity_of
from sensorsite.data.observations import Observed
from sensorsite.data.store import frames_per_chunk
from sensorsite.data.tables.readings import SAME_STATION_KM
from sensorsite.operate.verify.heat_island import WATER, city_and_country, cover_of, urban_minus_rural
from sensorsite.operate.verify.runs import Run, about_run


class Sample(NamedTuple):
    """A run's (times, stations) `values`, with the distance in `km` to each station's cell and that cell's `cover`.

    `heat_island` has the whole grid's urban minus rural cells at each time, or NaN.
    """

    values: Floats
    km: Floats
    cover: NDArray[np.str_]
    heat_island: Floats


def _has_values(run: Run, frames: Ints) -> Bools:
    """Tell which cells of a grid are not masked, by its first, middle and last frame. A table has gaps instead."""
    if run.header.cells.row is None:
        return np.ones(len(run.header.cells), dtype=bool)
    probed = run.stream.block(np.unique(frames[[0, len(frames) // 2, -1]]))()
    return ~np.isnan(np.fmax.reduce(probed.values))


def _on_land(cells: Cells, land: Bools, observed: Observed, nearest: Ints, notes: Notes) -> Ints:
    """Move each station whose `nearest` cell is not `land` to the nearest that is, if that lies close by."""
    cell, labels = nearest.copy(), np.array(observed.labels)
    if land[cell].all() or not land.any():
        return cell
    other, km = cells.select(land).nearest(observed.latitude, observed.longitude)
    moved = ~land[cell] & (km <= STATION_RADII * cells.radius_km)
    cell[moved] = np.flatnonzero(land)[other[moved]]
    for which, what in (
        (moved, "The nearest land cell stands in for it."),
        (~land[cell], "No land cell lies near enough to stand in for it."),
    ):
        if which.any():
            stations = f"{counted(int(which.sum()), 'station')} ({some(labels[which])})"
            notes.add(f"At {stations} the nearest cell is water, or has no values. {what}")
    return cell


def sample(run: Run, observed: Observed, nearest: Ints, times: Times) -> Sample:
    """Read a run at some of its `times`, for stations that lie `nearest` to these of its cells."""
    header, frames = run.header, np.searchsorted(run.header.times, times)
    cells, cover, is_temperature = header.cells, cover_of(header.cells), quantity_of(header.units) is TEMPERATURE
    with about_run(run.name) as notes:
        cell = _on_land(cells, (cover != WATER) & _has_values(run, frames), observed, nearest, notes)
        km = distance_km(unit_vectors(observed.latitude, observed.longitude), cells.vectors[cell])
        far = (cell == nearest) & (km > (1.01 * cells.radius_km if cells.names is None else SAME_STATION_KM))
        if far.any():
            notes.add(
                f"It has no {cells.noun} at {some(np.array(observed.labels)[far])}, so the nearest stands in, up to "
                f"{km[far].max():.1f} km away."
            )

        values, island = np.empty((len(frames), len(cell))), np.full(len(frames), np.nan)
        (urban, rural), rejected = city_and_country(cells, cover), 0
        starts = range(0, len(frames), frames_per_chunk(len(cells)))
        for start in tracked(starts, len(starts), f"Reading {run.name}"):
            span = slice(start, start + starts.step)
            block = run.stream.block(frames[span])()
            values[span], rejected = block.values[:, cell], rejected + block.rejected
            if is_temperature and cells.row is not None:
                # WRF may leave the first frame of a run at zero.
                values[span][block.zero] = np.nan
                island[span] = urban_minus_rural(block.values, urban, rural)
        if rejected:
            notes.add(f"Took {counted(rejected, 'fill or impossible value')} of {header.variable} as missing.")
    return Sample(run.scale.convert(values), km, cover[cell], island)
