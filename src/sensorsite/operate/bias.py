"""A simulation against the readings of the same hours: its bias at every cell, and the field corrected for it."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.core.cells import EARTH_RADIUS_KM, Cells, spread_km
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.field import Field, to_hours
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, counted, offering, some
from sensorsite.core.quantity import are_incompatible
from sensorsite.data.grids.grid import eastward
from sensorsite.data.grids.selection import EmptyRegionError, describe_extent
from sensorsite.data.paths import expand_paths
from sensorsite.data.sources import open_field
from sensorsite.data.timeline import usual_step
from sensorsite.models.hybrid.discrepancy import Discrepancy
from sensorsite.models.hybrid.varying_discrepancy import Errors
from sensorsite.network.fitted import FittedNetwork
from sensorsite.network.folder import read_network
from sensorsite.operate.deployment import Deployment
from sensorsite.operate.map_files import Layer, Maps, described, frame
from sensorsite.operate.matching import Observations, deploy

Simulation = PathLike | Iterable[PathLike] | Field

FORMAT = ("sensorsite simulator bias", 1)
REMEDY = "Give a simulation that covers the whole region on the design's grid or a finer one; regrid a coarser one."
MIN_STATIONS = 3
MIN_TIMES = 6
SAME_TIME_S = 600
"""A reading stands for a simulated time that is at most this far off, and less than half a step."""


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


def _read(network: FittedNetwork, paths: list[str], variable: str | None) -> Field:
    """By default the design's variable, or else the files' obvious temperature."""
    region = _surroundings(network.cells)
    if variable is None:
        with suppress(SensorsiteError):
            return open_field(paths, variable=network.info["variable"], region=region)
    try:
        return open_field(paths, variable=variable, region=region)
    except EmptyRegionError as error:
        extent = describe_extent(network.cells.latitude, network.cells.longitude)
        raise SensorsiteError(f"{paths[0]}: has no cell in the design's region ({extent}). {REMEDY}") from error


def _open(
    network: FittedNetwork, simulation: Simulation, variable: str | None, notes: Notes
) -> tuple[str, Field, Ints]:
    """The simulation's name, its field, and which of its cells stands for each of the design's."""
    cells, source = network.cells, "the simulation"
    if not isinstance(simulation, Field):
        paths = expand_paths(simulation)
        with offering("variable"):  # `units` and `tables` are those of the readings
            source, simulation = some(paths, 1), _read(network, paths, variable)
    if are_incompatible(simulation.units, network.info["units"]):
        raise SensorsiteError(
            f"{source}: {simulation.variable} is in {simulation.units or 'no units'}, but the design maps "
            f"{network.info['variable']} in {network.info['units'] or 'no units'}.",
            Advice("Name the right one in {}.", Setting("variable")),
        )
    theirs, ours = f"{simulation.variable} ({simulation.units})", "{variable} ({units})".format_map(network.info)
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
    return source, simulation, index


def _read_at(deployment: Deployment, times: Times) -> Deployment:
    """Each station's nearest reading to each of `times`, where it has one near enough."""
    tolerance = min(SAME_TIME_S, (usual_step(times) - 1) // 2 if len(times) > 1 else SAME_TIME_S)
    values = np.full((len(times), len(deployment.stations)), np.nan)
    for station, series in enumerate(deployment.values.T):
        if (seen := np.isfinite(series)).any():
            own, wanted = to_hours(deployment.times[seen]), to_hours(times)
            nearest = np.searchsorted((own[1:] + own[:-1]) / 2, wanted)
            close = np.round(3600 * np.abs(own[nearest] - wanted)) <= tolerance
            values[close, station] = series[seen][nearest[close]]
    return replace(deployment, times=times, values=values)


def bias_maps(
    design: PathLike | FittedNetwork,
    observations: Observations,
    simulation: Simulation,
    variable: str | None,
    **reading: Any,
) -> Maps:
    """`simulator_bias`, but with the maps not yet computed. `reading` is for `deploy`."""
    network, notes = design if isinstance(design, FittedNetwork) else read_network(design), Notes()
    given, cells, name = deploy(network, observations, **reading), network.cells, network.info["variable"]
    source, field, index = _open(network, simulation, variable, notes)

    deployment = _read_at(given, field.times)
    simulated = field.values[:, index[[station.site for station in deployment.stations]]]
    difference = simulated - deployment.values
    matched = np.flatnonzero(np.isfinite(difference[:, deployment.usable]).any(axis=1))
    if len(matched) < MIN_TIMES:
        raise SensorsiteError(
            f"{source}: shares {counted(len(matched), 'time')} with {given.source}, and {MIN_TIMES} are needed. It "
            f"runs from {field.times[0]} to {field.times[-1]} UTC, and the readings from {given.times[0]} to "
            f"{given.times[-1]}. Give a simulation of the same hours, and check the readings' time zone."
        )
    span = slice(matched[0], matched[-1] + 1)
    # From here on the stations' values are the simulation's errors at them.
    deployment = replace(deployment, times=field.times[span], values=difference[span])
    sensors, values = deployment.by_cell(deployment.usable)
    if len(sensors) < MIN_STATIONS:
        raise SensorsiteError(
            f"{given.source}: has readings of the simulated times in {counted(len(sensors), 'cell')}, which cannot "
            f"show how the bias differs from place to place. Give stations in at least {MIN_STATIONS}."
        )
    errors = Errors(to_hours(deployment.times), cells.xy[sensors.cell], values, sensors.noise)
    discrepancy = Discrepancy.fit(errors, spread_km(cells.xy), 1e-3 * (float(np.nanstd(simulated)) or 1.0))

    def compute(block: Ints) -> dict[str, Floats]:
        lasting, total = discrepancy.at(cells.xy[block])
        return {
            "lasting_bias": lasting.mean,
            "lasting_bias_std": lasting.std,
            "bias": total.mean,
            "bias_std": total.std,
            "corrected": field.values[span, index[block]] - total.mean,
        }

    def about(long_name: str, **more: str) -> dict[str, str]:
        return described(network, long_name, difference=True, **more)

    lasting = f"lasting bias of simulated {name} (simulation minus reality)"
    layers = {
        "lasting_bias": Layer(about(lasting, ancillary_variables="lasting_bias_std"), timed=False),
        "lasting_bias_std": Layer(about("standard deviation of the lasting bias"), timed=False),
        "bias": Layer(about(f"simulated {name} minus reality", ancillary_variables="bias_std")),
        "bias_std": Layer(about("standard deviation of the bias, and so of the corrected field")),
        "corrected": Layer(described(network, f"simulated {name} less its bias", ancillary_variables="bias_std")),
    }
    synthetic = network.info["synthetic"] or field.synthetic
    small = frame(network, deployment, deployment.times, FORMAT, f"Bias of simulated {name}", synthetic)
    readings = small["station_readings"].to_numpy()
    mean = np.nansum(deployment.values, axis=0) / np.where(readings > 0, readings, np.nan)
    used = np.isin(np.arange(len(readings)), deployment.usable).astype(np.int8)
    small["station_bias"] = ("station", mean, about("mean of the simulation minus the station's readings"))
    small["used"] = ("station", used, {"long_name": "whether the maps use the station"})
    varying = discrepancy.varying
    small.attrs |= {"varying_std": varying.std, "varying_hours": varying.memory_hours, "noise_std": varying.noise}
    return Maps(small, cells, layers, compute)


def simulator_bias(
    design: PathLike | FittedNetwork,
    observations: Observations,
    simulation: Simulation,
    *,
    variable: str | None = None,
    stations: PathLike | None = None,
    units: str | None = None,
    exclude: Iterable[str | int] = (),
    tables: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Map a simulation's error against the readings of the same hours, and correct the simulation.

    Args:
        design: A design folder, or a `Network`.
        observations: A file or a data frame with `time,site,value`, or with `time` and a column per station.
        simulation: A `Field`, or any files that `open_field` reads.
        variable: The simulation's variable. By default, the design's, or else the obvious temperature.
        stations: A table of where stations really stand, with `name` or `site`, `latitude`, `longitude` and `noise`.
        units: The readings' units. By default, those in the table's heading, or else the design's.
        exclude: The names or site numbers of stations to leave out.
        tables: Any of `encoding`, `day_first`, `decimal` and `timezone`, to settle what a table leaves ambiguous.

    Returns:
        The simulation minus reality, as `lasting_bias` on (site) and `bias` on (time, site), each with its `_std`,
        and the `corrected` field. docs/field.md lists the variables.

    Example:
        Here the stations read half a degree less than the simulation.

        >>> result = sensorsite.simulator_bias("my_design", "readings.csv", "runs/2013/wrfout_d03_*")
        >>> round(float(result["lasting_bias"].mean()), 1)
        0.5
    """
    reading = {"stations": stations, "units": units, "exclude": exclude, "tables": tables}
    return bias_maps(design, observations, simulation, variable, **reading).to_dataset()
