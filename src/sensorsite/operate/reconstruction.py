"""From the stations' readings to a map with its uncertainty, and a check of each station (docs/field.md)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import xarray as xr

from sensorsite.checks.verdict import MIN_STATIONS
from sensorsite.core.arguments import checked_arguments
from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.field import Field, to_hours
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.files.limits import check_size
from sensorsite.data.times.timeline import usual_step
from sensorsite.models.interface import RealMapper, learned_by
from sensorsite.models.registry import MODELS
from sensorsite.network.fitted import DESIGN_ARGUMENT, Network
from sensorsite.network.folder import read_whole_network
from sensorsite.operate.deployment import Deployment
from sensorsite.operate.exclusions import Exclude
from sensorsite.operate.faults import errors_left_out, judge, verdict_variables
from sensorsite.operate.joint import Asked, interval_factor, with_joint_answers
from sensorsite.operate.map_files import Layer, Maps, described, frame
from sensorsite.operate.matching import Observations, deploy, for_each_variable
from sensorsite.operate.simulation import Simulation, background_for, open_simulation

FORMAT = ("sensorsite map", 1)
LONGEST_BREAK = (86400, 3)
"""A break in the readings is mapped too if it lasts at most this many seconds, or this many steps."""


def _without_breaks(deployment: Deployment) -> Deployment:
    """Add the times at which no station has a row. Longer breaks, as between two seasons, stay."""
    times, step = deployment.times, usual_step(deployment.times)
    seconds = np.diff(times).astype("timedelta64[s]").astype(np.int64)
    if not step or (seconds % step).any():
        return deployment
    steps = np.append(np.where(seconds - step <= max(LONGEST_BREAK[0], LONGEST_BREAK[1] * step), seconds // step, 1), 1)
    check_size(deployment.source, int(steps.sum()), len(deployment.stations))
    kept = steps.cumsum() - steps
    filled = np.repeat(times, steps) + (np.arange(steps.sum()) - np.repeat(kept, steps)) * np.timedelta64(step, "s")
    values = np.full((len(filled), len(deployment.stations)), np.nan)
    values[kept] = deployment.values
    return replace(deployment, times=filled, values=values)


def _checked_model(design: Any, network: Network, model: str | None, simulation: Simulation | None) -> str:
    model, source = model or network.model_for_readings, "The network" if design is network else f"{design}:"
    if model not in network.models:
        raise SensorsiteError(f"{source} holds no model {model!r}. Choose from: {', '.join(network.models)}.")
    if simulation is not None and not MODELS[model].for_real_readings:
        able = " or ".join(name for name, entry in MODELS.items() if entry.for_real_readings)
        raise SensorsiteError(
            f"The {model} model cannot use a simulation of the same hours. Map with the {able} model, from a design "
            "that has it among its `models`, or leave the simulation out."
        )
    return model


def _reconstruction(
    network: Network,
    observations: Observations,
    model: str,
    exclude_flagged: bool,
    asked: Asked,
    simulation: Simulation | None,
    variable: str | None,
    **reading: Any,
) -> Maps:
    """One variable's map, not yet computed. `reading` is for `deploy`."""
    name = network.record.variable
    deployment = _without_breaks(
        deploy(network, observations, variable=variable, simulated=simulation is not None, **reading)
    )
    check_size(deployment.source, len(deployment.times), len(network.cells))
    notes = Notes()
    try:
        simulated = None if simulation is None else open_simulation(network, simulation, variable, deployment, notes)
    except SensorsiteError as refusal:
        if not reading.get("further"):
            raise SensorsiteError(*refusal.args) from refusal  # and not as a variable that the readings lack
        simulated = None
        notes.add(f"{name} is mapped without the simulation: {refusal}")

    verdict = judge(network, deployment)
    flagged = verdict.flags > 0
    kept = deployment.without(flagged & exclude_flagged)
    if not kept.usable.size:
        raise SensorsiteError(f"{deployment.source}: every reading seems faulty. Check the column that was read.")
    if len(deployment.usable) < MIN_STATIONS:
        notes.add(f"With fewer than {MIN_STATIONS} stations none can be told to be faulty, unless it is stuck.")
    if flagged.any() and not exclude_flagged:
        labels = some([deployment.stations[i].label for i in np.flatnonzero(flagged.any(axis=0))])
        notes.add(
            f"The map includes {counted(int(flagged.sum()), 'flagged reading')} ({labels}).",
            Advice("To leave them out, set {}.", Setting("exclude_flagged")),
        )

    title = f"{name} mapped from station readings"
    synthetic = network.record.synthetic or (simulated is not None and simulated[1].synthetic)
    small = frame(network, deployment, deployment.times, FORMAT, title, synthetic)
    mapper, hours = network.models[model], to_hours(deployment.times)
    errors = errors_left_out(deployment, verdict, mapper)
    small = small.assign(verdict_variables(network, deployment, verdict, errors, kept.usable))
    small = small.assign_attrs(model=model, exclude_flagged=np.int32(exclude_flagged))

    sensors, readings = kept.by_cell(kept.usable)
    if simulated is None:
        posterior = mapper.condition(sensors, hours, readings)
    else:
        background = background_for(sensors, readings, deployment, *simulated)
        posterior = cast(RealMapper, mapper).condition(sensors, hours, readings, background)

    def compute(cells: Ints) -> dict[str, Floats]:
        predictive = posterior(cells)
        return {"mean": network.within_bounds(predictive.mean), "std": predictive.std}

    layers = {
        "mean": Layer(described(network, f"{name}, predictive mean", ancillary_variables="std")),
        "std": Layer(described(network, f"{name}, predictive standard deviation", difference=True)),
    }
    bounds = zip(("least_value", "greatest_value"), network.record.bounds or (), strict=False)
    small = small.assign_attrs({name: bound for name, bound in bounds if bound is not None})
    small = small.assign_attrs(learned_by(posterior), interval_factor=interval_factor(posterior))
    maps = Maps(small, network.cells, layers, compute, network.places.zones, deployment.values)
    return with_joint_answers(maps, network, posterior, np.where(flagged | deployment.excluded, np.nan, errors), asked)


def reconstructions(
    design: PathLike | Network,
    observations: Observations,
    model: str | None,
    exclude_flagged: bool,
    simulation: Simulation | None = None,
    variable: str | None = None,
    asked: Asked | None = None,
    **reading: Any,
) -> dict[str, Maps]:
    """`reconstruct`, but with the maps not yet computed: the first variable's under "", and others by their folders."""
    network = design if isinstance(design, Network) else read_whole_network(design)
    arguments = (observations, _checked_model(design, network, model, simulation), exclude_flagged)
    first = (asked or Asked()).checked()._replace(timezone=(reading.get("tables") or {}).get("timezone"))

    def mapped(one: Network, name: str | None, **options: Any) -> Maps:
        background = None if options and isinstance(simulation, Field) else simulation  # a field is of one variable
        own = first._replace(above=None) if options else first  # and so is a limit
        return _reconstruction(one, *arguments, own, background, name, **reading | options)

    return for_each_variable(network, variable, mapped, "is not mapped")


def _in_one_dataset(maps: Mapping[str, Maps]) -> xr.Dataset:
    """A further variable's names begin with its own, as in `wind_speed_mean`."""
    datasets = [(prefix, one.to_dataset()) for prefix, one in maps.items()]
    named = [
        found.rename({name: f"{key}_{name}" for name in (*found.data_vars, "episode") if key})
        for key, found in datasets
    ]
    return named[0] if len(named) == 1 else xr.merge(named, join="outer", compat="override", combine_attrs="override")


@checked_arguments(design=DESIGN_ARGUMENT)
def reconstruct(
    design: PathLike | Network,
    observations: Observations,
    *,
    model: str | None = None,
    simulation: Simulation | None = None,
    variable: str | None = None,
    stations: PathLike | None = None,
    units: str | None = None,
    exclude: Exclude = (),
    exclude_flagged: bool = False,
    samples: int | None = None,
    areas: PathLike | None = None,
    above: float | None = None,
    local_time: str | None = None,
    tables: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Map the field from the stations' readings, and check each station against the others.

    Args:
        design: A design folder, or a `Network`.
        observations: The readings (docs/data.md): a file, a folder, a glob, a list, a data frame or an xarray object.
        model: The name of the model that maps. By default `hybrid`, or else the one that did best in training.
        simulation: A simulation of the readings' own hours, as a `Field` or anything that `open_field` reads. The map
            leans on it as far as the readings bear it out.
        variable: The name of the design's variable in the readings, or in the simulation, where it has another there.
            The name of one of the design's further variables maps that one alone.
        stations: A table of where stations really stand, with `name` or `site`, `latitude`, `longitude` and `noise`.
        units: The readings' units. By default, those in the table's heading, or else the design's.
        exclude: The names or site numbers of stations to leave out. For only a period, write
            `"Park@2020-06-01/2020-06-30"`, or give a mapping such as `{"Park": ["2020-06-01", "2020-06-30"]}`.
        exclude_flagged: Whether to leave the readings that are flagged as faulty out of the map.
        samples: The number of joint draws of the map to add, as `samples` on (sample, time, site).
        areas: A GIS layer of polygons. Each gets its mean and its daily minimum and maximum, with 90% intervals.
        above: A limit, in the design's units, above which to count each area's hours and nights.
        local_time: The zone of the areas' days, such as `Europe/Berlin`. By default, the readings' or the sun's.
        tables: Any of the keys of `tables` in config/README.md, to settle what a table leaves ambiguous.

    Returns:
        `mean` and `std` on (time, site), and each reading's `flag`, and the episodes of faults. docs/field.md lists the
        variables. Each further variable that the readings hold adds the same, as in `wind_speed_mean`.

    Example:
        >>> result = sensorsite.reconstruct("my_design", "readings.csv")
        >>> result["mean"].shape, int(result["flagged"].sum())
        ((48, 40), 0)
    """
    reading = {"stations": stations, "units": units, "exclude": exclude, "tables": tables}
    asked = Asked(samples, areas, above, local_time)
    maps = reconstructions(design, observations, model, exclude_flagged, simulation, variable, asked, **reading)
    return _in_one_dataset(maps)
