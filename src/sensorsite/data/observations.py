"""A study's `observations`: real stations' records, laid on the cells and the times of a simulated field."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.core.cells import STATION_RADII, Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.core.notes import Notes, counted, offering, some
from sensorsite.core.quantity import quantity_of
from sensorsite.data.tables.readings import Readings, Source, name_of, read_readings
from sensorsite.data.tables.series import Modelled, Wanted
from sensorsite.data.tables.sites import why_outside
from sensorsite.data.tables.stations import rows_by_key, station_key
from sensorsite.data.times.timeline import Step, readings_at

MIN_STATIONS = 3
MIN_TIMES = 6
"""A station counts once it shares this many times with the simulation."""
IMPLAUSIBLE_BIAS, IMPLAUSIBLE_ERROR = 15.0, 25.0
"""In units of the quantity's usual error: how far from the simulation a station's median, and one reading, can be."""
IMPLAUSIBLE_RATIO = 30.0
"""Readings of any other quantity are in other units if they are this many times the simulation's size, or as small."""
NAME_UNITS = "Give the columns time, station, latitude and longitude, and one with units, such as `temperature (K)`."


@dataclass(frozen=True, eq=False)
class Observed:
    """The stations inside the region, by name, with the `cell` of each. `values` is (times, stations)."""

    source: str
    labels: list[str]
    cell: Ints
    latitude: Floats
    longitude: Floats
    times: Times
    values: Floats

    def at_times_of(self, field: Field) -> Floats:
        """The readings at the field's times, (times, stations), with NaN where a station has none."""
        readings = readings_at(field.times, self.times, self.values)
        if error_unit := quantity_of(field.units).error_unit:
            errors = pd.DataFrame(readings - field.values[:, self.cell]) / error_unit
            return self._plausible(readings, errors, field.units)
        return readings

    def _check_magnitude(self, readings: Floats, train: Field) -> None:
        """For a quantity whose usual error is not known."""
        simulated = train.values[:, self.cell]
        both = np.isfinite(readings + simulated)
        ours, theirs = np.abs(simulated[both]).mean(), np.abs(readings[both]).mean()
        if not quantity_of(train.units).error_unit and max(ours, theirs) > IMPLAUSIBLE_RATIO * min(ours, theirs):
            raise SensorsiteError(
                f"{self.source}: the readings are about {theirs:.3g} where the simulation's {train.variable} is "
                f"{ours:.3g} {train.units}, so they seem to be in other units. Convert them to the simulation's."
            )

    def _plausible(self, readings: Floats, errors: pd.DataFrame, units: str) -> Floats:
        """Without the stations and the single readings that no simulator's error explains."""
        known = errors.count() > 0
        biased = errors.loc[:, known].median().reindex(errors.columns).abs() > IMPLAUSIBLE_BIAS
        if biased.sum() > known.sum() / 2:
            raise SensorsiteError(
                f"{self.source}: most stations read far from the simulation, which is in {units}, so they seem to be "
                f"in other units. {NAME_UNITS}"
            )
        wrong = ((errors.abs() > IMPLAUSIBLE_ERROR) | (errors.notna() & biased)).to_numpy()
        if wrong.any():
            Notes().add(
                f"{self.source}: left out {counted(int(wrong.sum()), 'reading')} implausibly far from the simulation, "
                f"at {some(np.array(self.labels)[wrong.any(axis=0)])}. Check those sensors and their units."
            )
        return np.where(wrong, np.nan, readings)

    def errors_by_cell(self, train: Field) -> tuple[Ints, Floats]:
        """The cells with enough readings of the training times, and those readings minus the simulation."""
        readings = self.at_times_of(train)
        errors = pd.DataFrame((readings - train.values[:, self.cell]).T).groupby(self.cell).mean()
        if not errors.notna().any(axis=None):
            raise SensorsiteError(
                f"{self.source}: shares no time with the training period. That runs from {train.times[0]} to "
                f"{train.times[-1]} UTC, and the readings from {self.times[0]} to {self.times[-1]}. Give readings "
                "of the simulated hours, and check their time zone."
            )
        self._check_magnitude(readings, train)
        errors = errors[errors.count(axis="columns") >= MIN_TIMES]
        if len(errors) < MIN_STATIONS:
            raise SensorsiteError(
                f"{self.source}: has {MIN_TIMES} or more readings of the training period in only "
                f"{counted(len(errors), 'cell')} of the region, too few to learn the simulator's error from. Give "
                f"stations in at least {MIN_STATIONS}, or state the error as `simulation_error`."
            )
        return errors.index.to_numpy(), errors.to_numpy().T


def _positions(source: str, readings: Readings, cells: Cells) -> Floats:
    """(stations, 2) from the table, or else from the field's own station of that name. NaN where neither says."""
    positions = np.column_stack([readings.latitude, readings.longitude])
    named = {} if cells.names is None else rows_by_key([cells.names.tolist()], readings.labels)
    for station, label in enumerate(readings.labels):
        if np.isnan(positions[station]).any() and (rows := named.get(station_key(label))):
            positions[station] = cells.latitude[rows[0]], cells.longitude[rows[0]]
    if np.isnan(positions).any(axis=1).all():
        raise SensorsiteError(
            f"{source}: does not say where its stations are ({some(readings.labels)}). Give it the columns time, "
            "station, latitude, longitude and value."
        )
    return positions


def read_observations(source: Source, field: Field, tables: Mapping[str, Any] | None) -> Observed:
    """Read the records of the stations inside the field's cells. The others are left out with a note."""
    name, cells, notes = name_of(source), field.cells, Notes()
    names = [] if cells.names is None else cells.names.tolist()
    with offering("tables"):  # the study's `variable` and `units` are the simulation's
        wanted = Wanted(modelled=Modelled(field.variable, field.units, Step.of(field.times)), stations=names)
        readings = read_readings(source, tables, wanted)
    scale = readings.scale_to(field.units, name, f"the simulation's {field.variable}")
    readings = replace(readings, values=scale.convert(readings.values))
    labels, positions = np.array(readings.labels), _positions(name, readings, cells)
    placed = np.flatnonzero(np.isfinite(positions).all(axis=1))
    if len(placed) < len(labels):
        notes.add(f"{name}: left out the stations without coordinates: {some(np.delete(labels, placed))}.")
    cell, km = cells.nearest(*positions[placed].T)
    # A field of scattered points says nothing of the land between them.
    inside = km <= (STATION_RADII * cells.radius_km if cells.row is not None else cells.spacing_km / 2)
    if not inside.any():
        raise SensorsiteError(
            f"{name}: has no station in the region; {labels[placed[0]]} at {why_outside(cells, *positions[placed[0]])}"
        )
    if not inside.all():
        outside = labels[placed[~inside]]
        notes.add(f"{name}: left out {counted(len(outside), 'station')} outside the region: {some(outside)}.")
    order = np.argsort(labels[placed[inside]])
    kept = placed[inside][order]
    latitude, longitude = positions[kept].T
    return Observed(
        name, labels[kept].tolist(), cell[inside][order], latitude, longitude, readings.times, readings.values[:, kept]
    )
