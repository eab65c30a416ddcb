"""The runs that are verified: each opened as a stream of the same variable, with the times that all have."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from sensorsite.core.arguments import KINDS
from sensorsite.core.arrays import Ints, Times
from sensorsite.core.errors import Advice, MissingVariableError, SensorsiteError, Setting
from sensorsite.core.field import Field
from sensorsite.core.notes import Notes, rewording, some
from sensorsite.data.derived.recipes import derived_like, derived_name
from sensorsite.data.sources import open_stream
from sensorsite.data.store import Header
from sensorsite.data.stream import Stream
from sensorsite.data.values.frames import Frames
from sensorsite.data.values.scales import Scale, conversion
from sensorsite.data.values.temperatures import Kind, is_air_temperature, is_something_else, kind_of

SETTINGS = ("variable", "units", "geo_em", "spin_up_hours", "stations", "region", "tables")
"""What a run that is given as a dict may have beside its `paths`."""


class RunNotes(Notes):
    """Notes that say which run they are of."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name

    def add(self, *sentences: str | Advice) -> None:
        super().add(f"Run {self.name}:", *sentences)


@contextmanager
def about_run(name: str) -> Iterator[Notes]:
    """Name the run in this block's errors and notes, and advise its own settings, such as `run.units`."""
    try:
        with rewording(lambda setting: replace(setting, key=f"run.{setting.key}")):
            yield RunNotes(name)
    except SensorsiteError as error:
        error.args = (f"Run {name}:", *error.args)
        raise


@dataclass(frozen=True, eq=False)
class Run:
    """A simulation by its `name`. Its `scale` takes its values to the units that all runs are compared in."""

    name: str
    stream: Stream
    scale: Scale

    @property
    def header(self) -> Header:
        return self.stream.header


def _as_source(given: Any) -> dict[str, Any]:
    """Check a run's settings, and give them with its `paths`."""
    if not isinstance(given, dict):
        return {"paths": given}
    if "paths" not in given or given.keys() - {"paths", *SETTINGS}:
        raise SensorsiteError(f"its keys are {some(given) or 'none'}. Give paths, and any of {', '.join(SETTINGS)}.")
    source = {key: value for key, value in given.items() if key == "paths" or value is not None}
    for key in source.keys() & SETTINGS:
        if not isinstance(source[key], KINDS[key].types):
            raise SensorsiteError(f"`{key}` is of type {type(source[key]).__name__}. Give {KINDS[key].words}.")
    if isinstance(source["paths"], Field) and len(source) > 1:
        raise SensorsiteError("a Field is read already. Give its settings to open_field.")
    return source


def _stream_of(field: Field) -> Stream:
    def block(frames: slice | Ints) -> partial[Frames]:
        return partial(Frames, field.values[frames], np.zeros(len(field.times[frames]), dtype=bool), 0)

    return Stream(Header(field.times, field.cells, field.units, field.variable, field.synthetic, {}), block)


def _is_other_than(wanted: str, found: Header) -> bool:
    """Tell whether a variable is plainly not the one that is wanted, as the air's temperature is not the soil's."""
    kinds = {kind_of(wanted), kind_of(found.variable)} - {None, Kind.UNSPECIFIED}
    no_temperature = not kind_of(wanted) and bool(is_something_else(wanted) or derived_name(wanted))
    return len(kinds) > 1 or (no_temperature and kinds == {Kind.AIR})


def _open(source: Mapping[str, Any], wanted: str | None, files: ExitStack, notes: Notes) -> Stream:
    """Open the variable that is `wanted`, or else the same thing under its usual name, or else the obvious one."""

    def attempt(variable: str | None) -> Stream:
        if isinstance(source["paths"], Field):
            return _stream_of(source["paths"])
        return files.enter_context(open_stream({**source, "variable": variable}, notes))

    if "variable" in source or wanted is None:
        return attempt(source.get("variable"))
    try:
        stream = attempt(wanted)
    except MissingVariableError:
        if derived_name(wanted):
            raise
        with suppress(MissingVariableError):
            stream = attempt(derived_like(wanted))
            if not _is_other_than(wanted, stream.header):
                if not (kind_of(wanted) or derived_like(wanted)):  # nothing says that the two are the same
                    notes.add(f"It has no {wanted}, so its {stream.header.variable} is taken for that.")
                return stream
        raise
    if _is_other_than(wanted, stream.header):
        raise SensorsiteError(f"holds {stream.header.variable}, which is not {wanted}. Give runs of one variable.")
    return stream


def _name_for(first: Header) -> str:
    """Name the first run's variable for the others. Its own name for the air's temperature may mislead in them."""
    return "air_temperature" if is_air_temperature(first.variable, first.units) else first.variable


def _scale(ours: Header, first: Header) -> Scale:
    """Find the scale to the first run's units. Where one run has units, all must."""
    if ours.units == first.units:
        return Scale()
    if not (ours.units and first.units and (scale := conversion(ours.units, first.units))):
        raise SensorsiteError(
            f"{ours.variable} is in {ours.units or 'no units'}, but the first run's {first.variable} in "
            f"{first.units or 'no units'}. Give runs of one variable.",
            Advice("Or say what a run holds, with {} and {}.", Setting("variable"), Setting("units")),
        )
    return scale


def open_runs(simulations: Mapping[str, Any], variable: str | None, files: ExitStack) -> list[Run]:
    """Open each run, to be read while `files` is open. Without a `variable`, the first run says what is verified."""
    runs: list[Run] = []
    for name, given in simulations.items():
        with about_run(name) as notes:
            stream = _open(_as_source(given), variable or (_name_for(runs[0].header) if runs else None), files, notes)
            runs.append(Run(name, stream, _scale(stream.header, (runs[0] if runs else stream).header)))
    return runs


def period_of(times: Times) -> str:
    """Give the first and the last time in words."""
    return " to ".join(np.datetime_as_string(times[[0, -1]], "m")).replace("T", " ") + " UTC"


def shared_times(runs: list[Run]) -> Times:
    """Give the times that every run has, or refuse runs that share none."""
    times = reduce(np.intersect1d, [run.header.times for run in runs])
    if not times.size:
        periods = some([f"{run.name} runs from {period_of(run.header.times)}" for run in runs], 4, "; ")
        raise SensorsiteError(
            f"The runs share no time: {periods}. Give runs of the same hours, and all files of one run under one name."
        )
    return times
