"""A simulation against the readings of the same hours: its bias at every cell, and the field corrected for it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sensorsite.core.arguments import checked_arguments
from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import spread_km
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import to_hours
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, counted
from sensorsite.data.observations import MIN_STATIONS
from sensorsite.data.times.timeline import readings_at
from sensorsite.models.bias.discrepancy import Discrepancy, Mapped
from sensorsite.models.bias.varying import Errors
from sensorsite.network.fitted import DESIGN_ARGUMENT, Network
from sensorsite.network.folder import read_whole_network
from sensorsite.operate.map_files import Layer, Maps, described, frame
from sensorsite.operate.matching import Observations, deploy
from sensorsite.operate.pairs import Pairs
from sensorsite.operate.simulation import Simulation, check_shared_times, open_simulation

FORMAT = ("sensorsite simulator bias", 1)


def bias_maps(
    design: PathLike | Network,
    observations: Observations,
    simulation: Simulation,
    variable: str | None,
    **reading: Any,
) -> Maps:
    """`simulator_bias`, but with the maps not yet put together. `reading` is for `deploy`."""
    network, notes = design if isinstance(design, Network) else read_whole_network(design), Notes()
    if further := network.further(variable or ""):
        network, variable = further, None
    given = deploy(network, observations, variable=variable, simulated=True, **reading)
    cells, name = network.cells, network.record.variable
    source, field, index = open_simulation(network, simulation, variable, given, notes)

    deployment = replace(given, times=field.times, values=readings_at(field.times, given.times, given.values))
    simulated = field.values[:, index[[station.site for station in deployment.stations]]]
    pairs = Pairs(simulated, deployment.values)
    difference = pairs.errors
    matched = np.flatnonzero(np.isfinite(difference[:, deployment.usable]).any(axis=1))
    check_shared_times(len(matched), source, field, given)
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
    mapped = Mapped(discrepancy, cells.xy)

    def compute(block: Ints) -> dict[str, Floats]:
        lasting, total = mapped(block)
        return {
            "lasting_bias": lasting.mean,
            "lasting_bias_std": lasting.std,
            "bias": total.mean,
            "bias_std": total.std,
            "corrected": network.within_bounds(field.values[span, index[block]] - total.mean),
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
    synthetic = network.record.synthetic or field.synthetic
    small = frame(network, deployment, deployment.times, FORMAT, f"Bias of simulated {name}", synthetic)
    mean = pairs.by_station().bias
    used = np.isin(np.arange(len(mean)), deployment.usable).astype(np.int8)
    small["station_bias"] = ("station", mean, about("mean of the simulation minus the station's readings"))
    small["used"] = ("station", used, {"long_name": "whether the maps use the station"})
    varying = discrepancy.varying
    small.attrs |= {"varying_std": varying.std, "varying_hours": varying.memory_hours, "noise_std": varying.noise}
    return Maps(small, cells, layers, compute, network.places.zones)


@checked_arguments(design=DESIGN_ARGUMENT)
def simulator_bias(
    design: PathLike | Network,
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
        observations: The readings (docs/data.md): a file, a folder, a glob, a list, a data frame or an xarray object.
        simulation: A `Field`, or anything that `open_field` reads.
        variable: The name of the design's variable in the readings, or in the simulation, where it has another there.
            The name of one of the design's further variables chooses that one.
        stations: A table of where stations really stand, with `name` or `site`, `latitude`, `longitude` and `noise`.
        units: The readings' units. By default, those in the table's heading, or else the design's.
        exclude: The names or site numbers of stations to leave out.
        tables: Any of the keys of `tables` in config/README.md, to settle what a table leaves ambiguous.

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
