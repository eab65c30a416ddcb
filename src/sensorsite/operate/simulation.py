"""A simulation of the readings' own hours, matched to a design's cells, for `reconstruct` and `bias`."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.core.cells import EARTH_RADIUS_KM, Cells
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.field import Field
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, counted, offering, some
from sensorsite.data.derived.recipes import derived_name
from sensorsite.data.files.paths import expand_paths
from sensorsite.data.grids.grid import eastward
from sensorsite.data.grids.in_memory import is_xarray
from sensorsite.data.grids.selection import EmptyRegionError, describe_extent
from sensorsite.data.observations import MIN_TIMES
from sensorsite.data.sources import open_field
from sensorsite.data.tables.headings import simplify
from sensorsite.data.times.timeline import readings_at
from sensorsite.data.values.scales import Scale, conversion, is_temperature
from sensorsite.data.values.temperatures import Kind, kind_of
from sensorsite.models.interface import Background, Sensors, usable_times
from sensorsite.network.fitted import Network
from sensorsite.operate.clocks import check_clocks_beside
from sensorsite.operate.deployment import Deployment

Simulation = PathLike | Iterable[PathLike] | Field | xr.Dataset | xr.DataArray

REMEDY = "Give a simulation that covers the whole region on the design's grid or a finer one; regrid a coarser one."


def _surroundings(cells: Cells) -> dict[str, Any] | None:
    """A region a little larger than the cells, so that no more of a wide domain is read than is needed."""
    margin = np.degrees(2 * cells.radius_km / EARTH_RADIUS_KM)
    south, north = cells.latitude.min() - margin, cells.latitude.max() + margin
    if max(-south, north) > 80:
        return None
    west, east = cells.longitude[eastward(cells.longitude)[[0, -1]]]
    margin /= np.cos(np.radians(max(-south, north)))
    width = (east - west) % 360 + 2 * margin
    return (
        None
        if width > 180
        else {"bbox": [round(float(x), 5) for x in (west - margin, south, west - margin + width, north)]}
    )


def _read(network: Network, source: str, paths: Any, variable: str | None, in_readings: bool) -> Field:
    """The `variable`, unless only the readings have one of that name; else the design's, or the obvious temperature."""
    region = _surroundings(network.cells)
    if derived_name(network.record.variable) and (variable is None or in_readings):  # no temperature stands in for it
        variable = network.record.variable
    elif variable is None or in_readings:
        for name in filter(None, (variable, network.record.variable)):
            with suppress(SensorsiteError):
                return open_field(paths, variable=name, region=region)
        variable = None
    try:
        return open_field(paths, variable=variable, region=region)
    except EmptyRegionError as error:
        extent = describe_extent(network.cells.latitude, network.cells.longitude)
        raise SensorsiteError(f"{source}: has no cell in the design's region ({extent}). {REMEDY}") from error


def open_simulation(
    network: Network, simulation: Simulation, variable: str | None, readings: Deployment, notes: Notes
) -> tuple[str, Field, Ints]:
    """The simulation's name, its field, and which of its cells stands for each of the design's."""
    cells, source = network.cells, "the simulation"
    in_readings = variable is not None and simplify(variable) == simplify(readings.variable)
    if not isinstance(simulation, Field):
        paths: Any = simulation if is_xarray(simulation) else expand_paths(simulation)
        source = source if is_xarray(paths) else some(paths, 1)
        with offering("variable"):  # `units` and `tables` are those of the readings
            simulation = _read(network, source, paths, variable, in_readings)
    elif variable is not None and not in_readings and variable.lower() != simulation.variable.lower():
        notes.add(f"Neither the readings nor the simulation has a variable {variable}, so that name has no effect.")
    units, kinds = network.record.units, {kind_of(simulation.variable), kind_of(network.record.variable)}
    scale = conversion(simulation.units, units) if simulation.units and units else Scale()
    if variable is None and len(kinds - {None, Kind.UNSPECIFIED}) > 1:
        raise SensorsiteError(
            f"{source}: has no {network.record.variable}, and its {simulation.variable} is something else.",
            Advice("Name the right one in {}.", Setting("variable")),
        )
    if scale is None or is_temperature(simulation.units) != is_temperature(units):
        raise SensorsiteError(
            f"{source}: {simulation.variable} is in {simulation.units or 'no units'}, but the design maps "
            f"{network.record.variable} in {network.record.units or 'no units'}.",
            Advice("Name the right one in {}.", Setting("variable")),
        )
    if scale != Scale():
        simulation = replace(simulation, values=scale.convert(simulation.values), units=units)
    theirs, ours = f"{simulation.variable} ({simulation.units})", f"{network.record.variable} ({units})"
    if theirs.lower() != ours.lower():
        notes.add(f"The simulation's {theirs} is taken for the design's {ours}.")
    index, km = simulation.cells.nearest(cells.latitude, cells.longitude)
    if (far := np.flatnonzero(km > 1.01 * cells.radius_km)).size:
        raise SensorsiteError(
            f"{source}: has no cell within {cells.radius_km:.3g} km of {len(far)} of the design's {len(cells)} (the "
            f"first at {cells.latitude[far[0]]:.4f}, {cells.longitude[far[0]]:.4f}). {REMEDY}"
        )
    if km.max() > 0.1 * cells.radius_km:
        notes.add(f"The simulation is on another grid. Each cell takes the nearest of it, up to {km.max():.2g} km off.")
    check_clocks_beside(network, readings, simulation, index)
    return source, simulation, index


def check_shared_times(shared: int, source: str, field: Field, readings: Deployment) -> None:
    if shared < MIN_TIMES:
        raise SensorsiteError(
            f"{source}: shares {counted(shared, 'time')} with {readings.source}, and {MIN_TIMES} are needed. It "
            f"runs from {field.times[0]} to {field.times[-1]} UTC, and the readings from {readings.times[0]} to "
            f"{readings.times[-1]}. Give a simulation of the same hours, and check the readings' time zone."
        )


def frames_for(times: Times, field: Field) -> Ints:
    """For each of the readings' times, the number of the simulation's frame that stands for it, or -1."""
    numbers = np.arange(len(field.times), dtype=float)[:, None]
    return np.nan_to_num(readings_at(times, field.times, numbers)[:, 0], nan=-1).astype(np.intp)


def background_for(
    sensors: Sensors, readings: Floats, deployment: Deployment, source: str, field: Field, index: Ints
) -> Background:
    """The simulation at the readings' times and the design's cells, with NaN at the times that it lacks."""
    frames = frames_for(deployment.times, field)

    def background(cells: slice | Ints) -> Floats:
        return np.where(frames[:, None] >= 0, field.values[np.ix_(frames, index[cells])], np.nan)

    read, usable = np.isfinite(readings).any(axis=1), usable_times(readings, background(sensors.cell))
    check_shared_times(int((read & (frames >= 0)).sum()), source, field, deployment)
    if usable.sum() < MIN_TIMES:
        raise SensorsiteError(
            f"{source}: has a value at every station that reads at only {counted(int(usable.sum()), 'time')}, and "
            f"{MIN_TIMES} are needed. Fill its gaps, or exclude the stations that it lacks."
        )
    if lacking := int((read & ~usable).sum()):
        Notes().add(
            f"{source}: lacks {lacking:,} of the {read.sum():,} times, wholly or at a station, so "
            "those are mapped without it."
        )
    return background
