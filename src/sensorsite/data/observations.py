"""A study's `observations`: real stations' records, laid on the cells of a simulated field."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field, to_hours, within
from sensorsite.core.notes import Notes, counted, offering, some
from sensorsite.core.quantity import TEMPERATURE, quantity_of
from sensorsite.data.sun import Cycle, check_phases, check_sun, daily_cycles
from sensorsite.data.tables.measure import Modelled, Wanted
from sensorsite.data.tables.readings import Readings, Source, name_of, read_readings
from sensorsite.data.tables.sites import why_outside
from sensorsite.data.tables.stations import rows_by_key, station_key
from sensorsite.data.times.timeline import Step, readings_at
from sensorsite.data.twins import cells_of_stations
from sensorsite.data.values.frames import convert
from sensorsite.data.values.seasons import seasonal_change, why_not_celsius
from sensorsite.data.values.temperatures import is_air_temperature

MIN_STATIONS = 3
MIN_TIMES = 6
"""A station counts toward `MIN_STATIONS` once it has this many readings."""
IMPLAUSIBLE_BIAS, IMPLAUSIBLE_ERROR = 15.0, 25.0
"""In units of the quantity's usual error: how far from the simulation a station's median, and one reading, can be."""
IMPLAUSIBLE_RATIO = 30.0
"""Readings of any other quantity are in other units if they are this many times the simulation's size, or as small."""
NAME_UNITS = "Give the columns time, station, latitude and longitude, and one with units, such as `temperature (K)`."


@dataclass(frozen=True, eq=False)
class Observed:
    """The stations inside the region, by name, with the `cell` of each. `values` is (times, stations).

    `stated` is whether the table gave its units. `clock` has, for each station, the warning that its clock seems wrong,
    or "". Only people read those, so they may rest on the test period too.
    """

    source: str
    labels: list[str]
    cell: Ints
    latitude: Floats
    longitude: Floats
    times: Times
    values: Floats
    stated: bool
    clock: Sequence[str] = ()

    def at_times_of(self, field: Field) -> Floats:
        """The readings at the field's times, (times, stations), with NaN where a station has none."""
        readings = readings_at(field.times, self.times, self.values)
        return self.plausible(readings, field.values[:, self.cell], field.units)

    def plausible(self, readings: Floats, simulated: Floats, units: str) -> Floats:
        """Leave out the stations and the single readings that no simulator's error explains."""
        if not (error_unit := quantity_of(units).error_unit):
            return readings
        errors = pd.DataFrame(readings - simulated) / error_unit
        known = errors.count() > 0
        biased = errors.loc[:, known].median().reindex(errors.columns).abs() > IMPLAUSIBLE_BIAS
        if biased.sum() > known.sum() / 2:
            raise SensorsiteError(
                f"{self.source}: most stations read far from the simulation, which is in {units}, so they seem to be "
                f"in other units. {NAME_UNITS}"
            )
        wrong = (errors.abs() > IMPLAUSIBLE_ERROR).to_numpy() | (np.isfinite(readings) & biased.to_numpy())
        if wrong.any():
            Notes().add(
                f"{self.source}: left out {counted(int(wrong.sum()), 'reading')} implausibly far from the simulation, "
                f"at {some(np.array(self.labels)[wrong.any(axis=0)])}. Check those sensors and their units."
            )
        return np.where(wrong, np.nan, readings)

    def check_level(self, times: Times, readings: Floats, train: Field) -> None:
        """Refuse readings of any season that are far from the simulation's usual values."""
        simulated = pd.Series(train.values[:, self.cell].ravel())
        if quantity_of(train.units) is TEMPERATURE:
            change = seasonal_change(float(train.cells.latitude.mean()), train.times, times)
            median = float(np.nanmedian(readings))
            if doubt := why_not_celsius(median, None if self.stated else simulated.mean() + np.array(change)):
                raise SensorsiteError(
                    f"{self.source}: the readings (around {median:.3g}) {doubt}, so they seem to be in other units "
                    f"than the simulation's {train.units}. {NAME_UNITS}"
                )
            return
        ours, theirs = simulated.abs().mean(), np.nanmean(np.abs(readings))
        if max(ours, theirs) > IMPLAUSIBLE_RATIO * min(ours, theirs):
            raise SensorsiteError(
                f"{self.source}: the readings are about {theirs:.3g} where the simulation's {train.variable} is "
                f"{ours:.3g} {train.units}, so they seem to be in other units. Convert them to the simulation's."
            )

    def to_learn_from(self, train: Field, held_out: Sequence[Any] = ()) -> "Observed":
        """Keep the plausible readings of all times outside the period that is `held_out`."""
        kept = np.isfinite(self.values).any(axis=1) & ~within(self.times, held_out)
        if not kept.any():
            raise SensorsiteError(
                f"{self.source}: has no reading outside the test period, which nothing may learn from. Its times run "
                f"from {self.times[0]} to {self.times[-1]} UTC. Give readings of other times, and check their "
                "time zone."
            )
        times = self.times[kept]
        simulated = pd.DataFrame(train.values[:, self.cell], train.times).reindex(times).to_numpy()
        values = self.plausible(self.values[kept], simulated, train.units)
        self.check_level(times, values, train)
        if (cells := len(set(self.cell[np.isfinite(values).sum(axis=0) >= MIN_TIMES]))) < MIN_STATIONS:
            raise SensorsiteError(
                f"{self.source}: has {MIN_TIMES} or more readings outside the test period in only "
                f"{counted(cells, 'cell')} of the region, too few to learn the simulator's error from. Give "
                f"stations in at least {MIN_STATIONS}, or state the error as `simulation_error`."
            )
        return replace(
            self, times=times, values=convert(self.source, train.variable, values, *[train.units] * 2).values
        )


def station_positions(source: str, readings: Readings, cells: Cells) -> Floats:
    """Give (stations, 2) from the table, or else from the field's own station of that name. NaN where neither says."""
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


def with_clocks_checked(observed: Observed, field: Field, notes: Notes) -> Observed:
    """Check the daily cycle against the sun's, and each station's against that of its cell."""
    if not is_air_temperature(field.variable, field.units):
        return replace(observed, clock=[""] * len(observed.labels))
    source, hours, values = observed.source, to_hours(observed.times), observed.values
    of_all = "" if field.synthetic else check_sun(source, hours, values, observed.longitude, notes, tables=True)
    cycles = (Cycle.of(daily_cycles(*one)) for one in ((hours, values), (field.hours, field.values[:, observed.cell])))
    own = check_phases(source, observed.labels, next(cycles), next(cycles), "the field's")
    return replace(observed, clock=[of_all or own.get(label, "") for label in observed.labels])


def stations_inside(
    source: str, labels: Sequence[str], positions: Floats, cells: Cells, notes: Notes, run: str = ""
) -> tuple[Ints, Ints]:
    """Give the numbers of the stations among the cells, in the order of their names, and the cell of each.

    The cells are a study's region, or else those of the `run` of that name.
    """
    region, remedy = (f"run {run}", "give a run that covers it") if run else ("the region", "widen the study's region")
    names, placed = np.array(labels), np.flatnonzero(np.isfinite(positions).all(axis=1))
    if len(placed) < len(names):
        notes.add(f"{source}: left out the stations without coordinates: {some(np.delete(names, placed))}.")
    cell, km = cells_of_stations(cells, names[placed].tolist(), *positions[placed].T)
    inside = km <= cells.reach_km
    if not inside.any():
        latitude, longitude = positions[placed[0]]
        why = why_outside(cells, latitude, longitude, remedy)
        raise SensorsiteError(f"{source}: has no station in {region}; {names[placed[0]]} at {why}")
    if not inside.all():
        outside = names[placed[~inside]]
        notes.add(f"{source}: left out {counted(len(outside), 'station')} outside {region}: {some(outside)}.")
    order = np.argsort(names[placed[inside]])
    return placed[inside][order], cell[inside][order]


def read_observations(source: Source, field: Field, tables: Mapping[str, Any] | None) -> Observed:
    """Read the records of the stations inside the field's cells. The others are left out with a note."""
    name, cells, notes = name_of(source), field.cells, Notes()
    names = [] if cells.names is None else cells.names.tolist()
    with offering("tables"):  # the study's `variable` and `units` are the simulation's
        modelled = Modelled(field.variable, field.units, Step.of(field.times))
        readings = read_readings(source, tables, Wanted(modelled=modelled, stations=names, roving=True), notes=notes)
    scale = readings.scale_to(field.units, name, f"the simulation's {field.variable}")
    readings = replace(readings, values=scale.convert(readings.values))
    positions = station_positions(name, readings, cells)
    kept, cell = stations_inside(name, readings.labels, positions, cells, notes)
    labels, where = [readings.labels[i] for i in kept], (cell, positions[kept, 0], positions[kept, 1])
    observed = Observed(name, labels, *where, readings.times, readings.values[:, kept], readings.stated)
    with offering("tables"):
        return with_clocks_checked(observed, field, notes)
