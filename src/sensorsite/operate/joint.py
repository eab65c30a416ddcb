"""What a user asks of a map beyond its mean and `std`: joint samples, and answers for areas (docs/areas.md)."""

from dataclasses import replace
from functools import cache
from numbers import Integral
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.field import to_hours
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes
from sensorsite.data.files import limits
from sensorsite.models.interface import Posterior
from sensorsite.models.joint.memory import Memory
from sensorsite.models.joint.parts import errors_of
from sensorsite.models.joint.sampling import AreaErrors, draw_errors
from sensorsite.network.fitted import Network
from sensorsite.operate.map_files import Layer, Maps, described


class Asked(NamedTuple):
    """`reconstruct`'s arguments of these names, and the `timezone` of its `tables`."""

    samples: int | None = None
    areas: PathLike | None = None
    above: float | None = None
    local_time: str | None = None
    timezone: str | None = None

    def checked(self) -> "Asked":
        if self.samples is not None and (not isinstance(self.samples, Integral) or self.samples < 0):
            raise SensorsiteError(Advice("{} is {}. Give a whole number.", Setting("samples"), str(self.samples)))
        if self.above is not None and not np.isfinite(self.above):
            raise SensorsiteError(Advice("{} is {}. Give a number.", Setting("above"), str(self.above)))
        for name in ("above", "local_time") if self.areas is None else ():
            if getattr(self, name) is not None:
                raise SensorsiteError(Advice("{} is about areas. Give them with {}.", Setting(name), Setting("areas")))
        return self


def interval_factor(posterior: Posterior) -> float:
    """Give the number of standard deviations on either side of the mean that hold 90% of the map's distribution."""
    freedom = getattr(posterior(np.arange(1)), "freedom", None)
    return float(ndtri(0.95) if freedom is None else stdtrit(freedom, 0.95) * (1 - 2 / freedom) ** 0.5)


def with_joint_answers(maps: Maps, network: Network, posterior: Posterior, sound_errors: Floats, asked: Asked) -> Maps:
    """Add what is asked. `sound_errors` are the stations' leave-one-out errors, which show the errors' memory."""
    if not asked.samples and asked.areas is None:
        return maps
    if (errors := errors_of(posterior)) is None:
        raise SensorsiteError(
            f"The {maps.frame.attrs['model']} model gives no joint errors, which samples and areas need. Map with "
            "hybrid or empirical, from a design that has one among its `models`."
        )
    times = maps.frame["time"].to_numpy()
    memory = Memory.fit(to_hours(times), sound_errors, centred=errors.lasting is not None)
    if asked.areas is not None:
        from sensorsite.data.gis.districts import read_districts
        from sensorsite.operate.areas import DRAWS, Days, area_variables, local_zone

        districts = read_districts(asked.areas, network.cells, Notes())
        zone = local_zone(asked.local_time, asked.timezone, network.cells.longitude)
        days, factor = Days.of(times, zone, errors.estimate.prior.step), maps.frame.attrs["interval_factor"]
        drawn = AreaErrors(errors, memory, DRAWS)
        found = area_variables(network, posterior, drawn, districts, days, asked.above, factor)
        frame = maps.frame.assign(found).assign_attrs(found.attrs, local_time=str(zone))
        maps = replace(maps, frame=frame, outlines=[one.outline for one in districts])
    if not (count := int(asked.samples or 0)):
        return maps
    if (values := count * len(times) * len(network.cells)) > limits.MAX_VALUES:
        raise SensorsiteError(
            f"{count:,} samples would take {4 * values / 1e9:,.0f} GB. Ask for fewer, or map a shorter period.",
            Advice("For means over areas, {} needs none.", Setting("areas")),
        )
    draws, plain = cache(lambda: draw_errors(errors, memory, count)), maps.compute

    def compute(cells: Ints) -> dict[str, Floats]:
        samples = draws()[:, :, cells] + posterior(cells).mean.astype(np.float32)
        return {**plain(cells), "samples": network.within_bounds(samples)}

    numbers = "sample", np.arange(count, dtype=np.int32), {"long_name": "number of the draw"}
    layer = Layer(described(network, f"{network.record.variable}, joint draws of the map"), sampled=True)
    frame = maps.frame.assign_coords(sample=numbers)
    return replace(maps, frame=frame, layers={**maps.layers, "samples": layer}, compute=compute)
