"""A derived variable from gridded files: a stream for each ingredient, joined block by block."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes, counted, some
from sensorsite.core.progress import tracked
from sensorsite.data.derived.accumulation import NOISE_MM
from sensorsite.data.derived.amounts import WRF_TOTALS, amounts_in_steps, step_of
from sensorsite.data.derived.ingredients import INGREDIENTS, candidates_in, in_own_units, scale_from, scale_of
from sensorsite.data.derived.recipes import DERIVED, derive, missing_ingredients, recipe_for
from sensorsite.data.grids.formats import open_parts
from sensorsite.data.grids.season import join_season, scan_season
from sensorsite.data.grids.variables import description_of, field_variables, is_wrf, variable_in
from sensorsite.data.stream import Runner, Stream
from sensorsite.data.values.frames import Frames
from sensorsite.data.values.scales import Scale
from sensorsite.data.values.temperatures import obvious_air

WRF_RAIN = {"RAINNC": WRF_TOTALS, "PREC_ACC_NC": ("PREC_ACC_NC", "PREC_ACC_C")}
"""The parts of WRF's rain, by the one that a recipe names. The second of each is the convective part."""
Formula = Callable[[Mapping[str, Floats]], Floats]


class Holdings(NamedTuple):
    """Whether a file has the variable that is asked for, what it has to derive one from, and the size of WRF's bucket.

    `described` and `units` are those of the variables that may be ingredients, among them the `air` temperature.
    """

    path: str
    has_variable: bool
    air: str | None
    described: dict[str, str]
    units: dict[str, str]
    bucket_mm: float


def _holdings(path: str, parts: Sequence[xr.Dataset], variable: str | None) -> Holdings:
    variables = {name: part.variables[name] for part in parts for name in field_variables(part)}
    if is_wrf(parts[0]):  # its U, V and QVAPOR are of the model's levels
        variables = {name: found for name, found in variables.items() if found.ndim <= 3}
    units = {name: str(one.attrs.get("units", "")) for name, one in variables.items()}
    described, air = {name: description_of(one) for name, one in variables.items()}, variable_in(parts, None)
    fitting = {air, *chain(*candidates_in(described, units).values())}
    described, units = ({name: one[name] for name in one if name in fitting} for one in (described, units))
    bucket = max(float(np.ravel(parts[0].attrs.get("BUCKET_MM", 0))[0]), 0.0)
    return Holdings(path, variable_in(parts, variable) is not None, air, described, units, bucket)


def holdings_of(path: str, variable: str | None) -> Holdings:
    with open_parts(path) as parts:
        return _holdings(path, parts, variable)


def survey_files(paths: Sequence[str], source: Mapping[str, Any], run: Runner) -> list[Holdings]:
    if "in_memory" in source:
        return [_holdings(paths[0], [source["in_memory"].dataset], source.get("variable"))]
    tasks = (partial(holdings_of, path, source.get("variable")) for path in paths)
    return list(tracked(run(tasks), len(paths), "Looking for the variable"))


def _candidates(files: Sequence[Holdings]) -> dict[str, list[str]]:
    """Name the variables that fit each ingredient best, in whichever of the files they lie."""
    described = {name: told for file in files for name, told in file.described.items()}
    found = candidates_in(described, {name: units for file in files for name, units in file.units.items()})
    if airs := {file.air: described.get(file.air, "") for file in files if file.air}:
        found["air"] = [best] if (best := obvious_air(airs)) else list(airs)
    return found


def ingredients_among(files: Sequence[Holdings]) -> dict[str, str]:
    return {key: names[0] for key, names in _candidates(files).items()}


def ingredient_files(name: str, files: Sequence[Holdings]) -> dict[str, tuple[str, list[str]]]:
    """For each ingredient that a derived variable takes, its name and the files that hold it."""
    found, source = ingredients_among(files), some([file.path for file in files], 1)
    if (recipe := recipe_for(name, found)) is None:
        raise missing_ingredients(source, name, found)
    for key, rivals in _candidates(files).items():
        if key in recipe and len(rivals) > 1:
            raise SensorsiteError(
                f"{source}: {rivals[0]} and {rivals[1]} could both be {INGREDIENTS[key].words}. Give files, or an "
                "xarray object, with only the one that is meant.",
                Advice("Or read one as it is, as in {}.", Setting("variable", rivals[0])),
            )
    recipe = {part: found[part] for key in recipe for part in WRF_RAIN.get(key, [key]) if part in found}
    return {
        key: (variable, [file.path for file in files if variable in (file.air, *file.described)])
        for key, variable in recipe.items()
    }


def _rain(increments: Mapping[str, Floats], bucket_mm: float, source: str) -> Floats:
    """The sum of the totals' increments. WRF takes a bucket from a total that exceeds it, and counts that in I_NAME.

    A total that otherwise falls by more than packing explains has begun anew at an unknown time, so that whole step
    is missing.
    """
    amounts = []
    for key, increment in increments.items():
        if key.startswith("I_"):
            continue
        buckets = increments.get(f"I_{key}")
        if buckets is not None and not bucket_mm and (buckets > 0).any():
            raise SensorsiteError(
                f"{source}: I_{key} counts buckets of rain, but the attribute BUCKET_MM with their size is missing. "
                "Put the namelist's bucket_mm back, as with ncatted."
            )
        amounts.append(increment + bucket_mm * (increment < -NOISE_MM if buckets is None else buckets))
    reset = np.any([(amount < -NOISE_MM).any(axis=1) for amount in amounts], axis=0)
    return np.where(reset[:, None], np.nan, np.maximum(np.sum(amounts, axis=0), 0))


def _derived_block(
    formula: Formula, parts: Mapping[str, tuple[Callable[[], Frames], Scale]], *, is_rain: bool, first: bool
) -> Frames:
    read = {key: task() for key, (task, _) in parts.items()}
    values = formula({key: in_own_units(key, read[key].values, scale) for key, (_, scale) in parts.items()})
    if is_rain:
        zero = (np.nan_to_num(values) == 0).all(axis=1) & ~np.isnan(values).all(axis=1)
        zero[0] &= not first  # a dry start is no sign of an unset frame
    else:  # WRF leaves its first frame at zero
        zero = np.all([frames.zero for frames in read.values()], axis=0)
        values[zero] = np.nan
    return Frames(values, zero, sum(frames.rejected for frames in read.values()))


def _ingredient(
    key: str, variable: str, paths: Sequence[str], source: Mapping[str, Any], run: Runner, notes: Notes
) -> tuple[Stream, Scale]:
    """Open its stream, of each step's amount if it is rain. A study's `units` count for the ingredients they fit."""
    given = source.get("units")
    source = {**source, "variable": variable, "units": given if given and scale_from(given, key, 1) else None}
    is_rain = key == "rain" or any(key in parts for parts in WRF_RAIN.values())
    season = join_season(scan_season(paths, source, run, notes, amounts=is_rain), source, notes)
    sample, step = season.read(season.chosen[-1:]), step_of(season) if is_rain else 0
    scale = scale_of(key, paths[0], variable, season.header.units, lambda: sample().values, notes, step)
    if not is_rain:
        return season.stream, scale
    return amounts_in_steps(key, season, scale, notes, units_given=bool(source["units"])), scale


def _shared_frames(name: str, streams: Sequence[Stream], source: str, notes: Notes) -> list[Ints]:
    """Each stream's frames at the times that all have."""
    headers = [stream.header for stream in streams]
    for header in headers[1:]:
        ours, theirs = headers[0].cells.vectors, header.cells.vectors
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, 0, 1e-5):
            raise SensorsiteError(
                f"{source}: {headers[0].variable} and {header.variable} lie on different grids, so {name} cannot be "
                "derived from them. Give the files of one domain."
            )
    shared = reduce(np.intersect1d, [header.times for header in headers])
    every = reduce(np.union1d, [header.times for header in headers])
    if not shared.size:
        names = " and ".join(header.variable for header in headers)
        raise SensorsiteError(f"{source}: {names} share no time, so {name} cannot be derived. Give the same period.")
    for header in (header for header in headers if len(header.times) < len(every)):
        lacking = np.setdiff1d(every, header.times)
        notes.add(f"{name} lacks {counted(len(lacking), 'time')} without {header.variable}: {some(lacking, 3)}.")
    return [np.searchsorted(header.times, shared) for header in headers]


def open_derived(name: str, files: Sequence[Holdings], source: Mapping[str, Any], run: Runner, notes: Notes) -> Stream:
    """The ingredients may lie in different files, as they do in the downloads of a reanalysis."""
    needed, path = ingredient_files(name, files), some([file.path for file in files], 1)
    notes.state("Derived", f"{name} from {', '.join(variable for variable, _ in needed.values())}")
    for grid_scale, convective, *_ in WRF_RAIN.values():
        if grid_scale in needed and convective not in needed:
            notes.add(
                f"The files lack {convective}, so any rain from a convection scheme is missing from the precipitation."
            )
    if source.get("units") and not any(scale_from(source["units"], key, 1) for key in needed):
        notes.add(Advice(f"{{}} has no effect, since it fits nothing that {name} is made of.", Setting("units")))
    parts = {key: _ingredient(key, *where, source, run, notes) for key, where in needed.items()}
    streams = [stream for stream, _ in parts.values()]
    frames = _shared_frames(name, streams, path, notes)
    formula: Formula = partial(derive, name)
    if is_rain := name == "precipitation":
        formula = partial(_rain, bucket_mm=max(file.bucket_mm for file in files), source=path)

    def block(span: slice | Ints) -> partial[Frames]:
        rows = zip(parts.items(), frames, strict=True)
        tasks = {key: (stream.block(own[span]), scale) for (key, (stream, scale)), own in rows}
        return partial(_derived_block, formula, tasks, is_rain=is_rain, first=frames[0][span][0] == frames[0][0])

    first, synthetic = streams[0].header, any(stream.header.synthetic for stream in streams)
    times, units = first.times[frames[0]], DERIVED[name].units
    return Stream(replace(first, times=times, units=units, variable=name, synthetic=synthetic), block)
