"""What a file says of the period that each frame of an amount covers."""

from dataclasses import dataclass

import numpy as np

from sensorsite.core.arrays import Ints, Times
from sensorsite.core.errors import SensorsiteError
from sensorsite.data.grids.clock import NEVER, dates_of, time_units
from sensorsite.data.grids.formats import decoded
from sensorsite.data.grids.gridfile import GridFile

UNSTATED = -1


@dataclass(frozen=True, eq=False)
class Periods:
    """The periods of one file's frames.

    Attributes:
        ends: When each ends, which without bounds is the frame's own time.
        seconds: How long each lasts, or `UNSTATED`.
        issued: When the forecast of each began, or NaT.
        emptied: The seconds after which WRF empties this variable, or 0.
        per_day: Whether the values are ECMWF's monthly means of daily amounts.
    """

    ends: Times
    seconds: Ints
    issued: Times
    emptied: int
    per_day: bool


def _whole(seconds: np.ndarray) -> Ints:
    """Round spans of over ten minutes to minutes, since bounds may be in single precision or end at 59 seconds."""
    return np.where(np.abs(seconds) > 600, 60 * np.round(seconds / 60), np.round(seconds)).astype(np.int64)


def _bounds(file: GridFile) -> tuple[Ints, Ints] | None:
    """Read from CF's bounds how many seconds after its time each period ends, and how long it lasts."""
    time, units = file.dataset.variables[file.clock.name], time_units(file.dataset, file.clock.name)
    bounds = file.dataset.variables.get(str(time.attrs.get("bounds")))
    instant = "time: point" in str(file.variable.attrs.get("cell_methods"))
    if bounds is None or not units or instant or bounds.size != 2 * time.size:
        return None
    pairs = decoded(bounds).transpose(*(dim for dim in time.dims if dim in bounds.dims), ...).values.reshape(-1, 2)
    own_units = time_units(file.dataset, time.attrs["bounds"]) or units
    try:
        stamps = dates_of(decoded(time).values, units, file.clock.calendar)
        starts, ends = (dates_of(side, own_units, file.clock.calendar) for side in np.sort(pairs).T)
    except (ValueError, OverflowError) as error:
        raise SensorsiteError(
            f"{file.path}: cannot read the periods of {file.name} in {time.attrs['bounds']} ({error}). Correct those "
            f"bounds, or remove the attribute `bounds` from {file.clock.name}."
        ) from error
    lead, length = (_whole(np.array([span.total_seconds() for span in ends - other])) for other in (stamps, starts))
    return lead, length


def _issued(file: GridFile) -> Times:
    sizes = {dim: file.variable.sizes[dim] for dim in file.clock.dims}
    for name, other in file.dataset.variables.items():
        is_reference = other.attrs.get("standard_name") == "forecast_reference_time" and name != file.clock.name
        if is_reference and set(other.dims) <= set(sizes) and (units := time_units(file.dataset, str(name))):
            numbers = decoded(other).to_base_variable().set_dims(sizes).values
            if np.isfinite(numbers).all() and file.clock.has_real_dates:
                return np.array([date.isoformat() for date in dates_of(numbers, units, "standard")], "datetime64[s]")
    return np.full(len(file.clock.times), NEVER)


def read_periods(file: GridFile) -> Periods:
    """Read the periods of a file's variable. GRIB's step ranges have become CF bounds by then."""
    attrs, times = file.dataset.attrs, file.clock.times
    lead, seconds = _bounds(file) or (np.zeros(len(times), np.int64), np.full(len(times), UNSTATED))
    minutes = np.ravel(attrs.get("PREC_ACC_DT", 0))[0] if file.name.upper().startswith("PREC_ACC") else 0
    per_day = file.variable.attrs.get("GRIB_stepType") == "avgad" or "moda" in str(attrs.get("history", "")).split()
    ends = times + lead.astype("timedelta64[s]")
    return Periods(ends, seconds, _issued(file), max(round(60 * float(minutes)), 0), per_day)
