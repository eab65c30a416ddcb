"""Runs and readings side by side, on the times and stations that all of them share."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.core.cells import Cells
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.field import Field, period_mask
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, counted, offering, some
from sensorsite.data.derived.ingredients import is_amount
from sensorsite.data.derived.recipes import derived_name, usual_variable
from sensorsite.data.observations import Observed, station_positions, stations_inside, with_clocks_checked
from sensorsite.data.tables.headings import simplify
from sensorsite.data.tables.measure import Modelled, Wanted
from sensorsite.data.tables.readings import Readings, Source, name_of
from sensorsite.data.times.timeline import Step, describe_step, readings_at, usual_step
from sensorsite.operate.exclusions import Exclude
from sensorsite.operate.pairs import Pairs
from sensorsite.operate.verify.runs import Run, open_runs, period_of, shared_times
from sensorsite.operate.verify.sampling import Sample, sample
from sensorsite.operate.verify.stations import read_stations

DAY_S = 23 * 3600
"""A step this long is a day, whatever daylight saving does."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """The readings as a field of stations, and each run's sample. All have their gaps in the same places."""

    observed: Field
    runs: Mapping[str, Sample]

    @property
    def pairs(self) -> list[Pairs]:
        return [Pairs(run.values, self.observed.values) for run in self.runs.values()]


def _check_name(source: str, variable: str | None, readings: Readings, runs: Sequence[Run]) -> None:
    """Refuse a `variable` that named nothing, since the user then meant something else than what was found."""
    first, found = runs[0].header, [readings.variable, *(run.header.variable for run in runs)]
    if not variable or derived_name(variable) or usual_variable(variable, first.units):
        return
    if simplify(variable) not in map(simplify, found):
        raise SensorsiteError(
            f"{source}: has no {variable}, and neither has any run. Correct the name, or leave it out to compare its "
            f"{readings.variable} with their {first.variable}."
        )


def _shared_stations(source: str, readings: Readings, runs: Sequence[Run], notes: Notes) -> tuple[Observed, list[Ints]]:
    """Keep the stations that lie inside every run, and give their nearest cells in each."""
    named = next((run.header.cells for run in runs if run.header.cells.names is not None), runs[0].header.cells)
    if named.names is None and np.isnan(readings.latitude + readings.longitude).all():
        raise SensorsiteError(
            f"{source}: does not say where its stations are ({some(readings.labels)}). Give it the columns latitude "
            "and longitude.",
            Advice("Or give those in a {} table.", Setting("stations")),
        )
    places = station_positions(source, readings, named)
    inside = [stations_inside(source, readings.labels, places, run.header.cells, notes, run.name) for run in runs]
    order = inside[0][0]
    kept = order[np.isin(order, reduce(np.intersect1d, [numbers for numbers, _ in inside]))]
    if not kept.size:
        each = [
            f"{run.name} has {some([readings.labels[i] for i in numbers], 3)}"
            for run, (numbers, _) in zip(runs, inside, strict=True)
        ]
        raise SensorsiteError(f"{source}: no station lies in every run ({'; '.join(each)}). Give runs of one region.")
    labels, where = [readings.labels[i] for i in kept], (np.arange(len(kept)), places[kept, 0], places[kept, 1])
    observed = Observed(source, labels, *where, readings.times, readings.values[:, kept], readings.stated)
    return observed, [cell[np.isin(numbers, kept)] for numbers, cell in inside]


def _check_steps(observed: Observed, runs: Sequence[Run], modelled: Modelled, notes: Notes) -> None:
    """Refuse amounts of unequal periods, and warn of daily readings beside a run of shorter steps."""
    steps = {"the readings": usual_step(observed.times)} | {f"run {r.name}": usual_step(r.header.times) for r in runs}
    known = {name: step for name, step in steps.items() if step}
    said = ", ".join(f"{describe_step(step)} in {name}" for name, step in known.items())
    if is_amount(modelled.variable, modelled.units) and len(set(known.values())) > 1:
        raise SensorsiteError(
            f"{observed.source}: the amounts of {modelled.variable} are of unequal steps ({said}). Sum them to one "
            "step first."
        )
    if known and min(known.values()) < DAY_S <= max(known.values()):
        notes.add(
            f"The steps differ ({said}), and only values of the same moment are compared. If the daily ones are means "
            "or extremes, reduce the others to those first."
        )


def _plausible(observed: Observed, readings: Floats, runs: Sequence[Field], notes: Notes) -> Floats:
    """Check the readings' units and clocks, and leave out those that are far from every run."""
    simulated = np.stack([run.values for run in runs])
    closest = np.nan_to_num(np.abs(simulated - readings), nan=np.inf).argmin(axis=0)
    readings = observed.plausible(readings, np.take_along_axis(simulated, closest[None], axis=0)[0], runs[0].units)
    with_clocks_checked(observed, runs[0], notes)
    return readings


def _on_shared(observed: Field, samples: Mapping[str, Sample], source: str, notes: Notes) -> Comparison:
    """Keep the pairs that the readings and all runs have, and the times and stations that have any."""
    shared = np.isfinite(observed.values) & np.all([np.isfinite(run.values) for run in samples.values()], axis=0)
    if not shared.any():
        raise SensorsiteError(
            f"{source}: has no reading at a time and station at which every run has a value. Check the runs for gaps "
            "and masks, and the stations' places."
        )
    rows, columns = shared.any(axis=1), shared.any(axis=0)
    assert observed.cells.names is not None
    if (idle := observed.cells.names[~columns]).size:
        notes.add(f"{source}: left out {counted(len(idle), 'station')} with no time that all runs share: {some(idle)}.")

    def cut(values: Floats) -> Floats:
        return np.where(shared, values, np.nan)[rows][:, columns]

    return Comparison(
        replace(
            observed, values=cut(observed.values), times=observed.times[rows], cells=observed.cells.select(columns)
        ),
        {
            name: Sample(cut(run.values), run.km[columns], run.cover[columns], run.heat_island[rows])
            for name, run in samples.items()
        },
    )


def _read_at(times: Times, observed: Observed) -> tuple[Times, Floats]:
    """Give those of the runs' `times` that have readings, and these readings."""
    values = readings_at(times, observed.times, observed.values)
    if not (read := np.isfinite(values).any(axis=1)).any():
        raise SensorsiteError(
            f"{observed.source}: shares no time with the runs. Its readings are of {period_of(observed.times)}, and "
            f"the runs of {period_of(times)}. Give readings of the simulated hours, and check their time zone."
        )
    return times[read], values[read]


def compare(
    observations: Source,
    simulations: Mapping[str, Any],
    *,
    variable: str | None,
    period: Sequence[Any] | None,
    stations: PathLike | None,
    units: str | None,
    exclude: Exclude,
    tables: Mapping[str, Any] | None,
) -> Comparison:
    """Read the stations, and each run at their cells and times. The first run's variable and units count."""
    source, notes = name_of(observations), Notes()
    with ExitStack() as files, offering("variable", "stations", "units", "exclude", "tables", "run"):
        runs = open_runs(simulations, variable, files)
        first, times = runs[0].header, shared_times(runs)
        times = times if period is None else times[period_mask(times, period)]
        modelled = Modelled(derived_name(variable) or first.variable, first.units, Step.of(times))
        names = [name for run in runs if run.header.cells.names is not None for name in run.header.cells.names.tolist()]
        wanted = Wanted(variable, units, modelled, names, optional=True, roving=True)
        readings = read_stations(observations, wanted, stations, exclude, tables, notes)
        _check_name(source, variable, readings, runs)
        scale = readings.scale_to(first.units, source, f"the runs' {first.variable}")
        readings = replace(readings, values=scale.convert(readings.values))
        observed, nearest = _shared_stations(source, readings, runs, notes)
        times, values = _read_at(times, observed)
        _check_steps(observed, runs, modelled, notes)
        samples = {run.name: sample(run, observed, cell, times) for run, cell in zip(runs, nearest, strict=True)}

        cells = Cells(observed.latitude, observed.longitude, names=np.array(observed.labels))
        synthetic = any(run.header.synthetic for run in runs)
        field = Field(values, times, cells, first.units or readings.units, modelled.variable, synthetic)
        simulated = [replace(field, values=run.values) for run in samples.values()]
        if not (readings.stated and first.units):
            observed.check_level(times, values, simulated[0])
        field = replace(field, values=_plausible(observed, values, simulated, notes))
        return _on_shared(field, samples, source, notes)
