"""A file's values in their quantity's own units, without fill values and impossible ones."""

from typing import NamedTuple

import numpy as np

from sensorsite.core.arrays import Bools, Floats
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes
from sensorsite.core.quantity import CELSIUS, KELVIN, TEMPERATURE, Quantity, quantity_of, quantity_read_from

SENTINELS = (-99999.0, -32768.0, -32767.0, -9999.9, -9999.0, -999.99, -999.9, -999.0)
TEMPERATURE_SENTINELS = (-99.99, -99.9, -99.0, 999.0, 999.9, 9999.0, 9999.9, 32767.0, 99999.0)
HUGE = 1e19  # NetCDF's, CMIP's and WRF's fill values all lie above
# Names of near-surface air temperature in lower case, the least doubtful first.
TEMPERATURE_NAMES = (
    *("t2", "t2m", "2t", "tas", "t_2m", "temperature_2m", "tmp_2maboveground", "tmp2m", "var_2t", "air_temperature"),
    *("air_temp", "airtemp", "temperature", "temperatur", "temperatura", "temp", "tair", "t_air", "tmean", "tavg"),
    *("air", "ta", "tg", "t"),
)
DAILY_EXTREMES = ("tmin", "tmax", "tasmin", "tasmax", "t2min", "t2max", "mn2t", "mx2t")


class Frames(NamedTuple):
    """Values ready for use, which frames held nothing but zeros, and how many values were fill or impossible."""

    values: Floats
    zero: Bools
    rejected: int


def temperature_scale(units: str) -> str | None:
    """K, °C or °F for any usual way to write them; None for other units."""
    return TEMPERATURE.scale_of(units).symbol if quantity_read_from(units) is TEMPERATURE else None


def is_air_temperature(variable: str, units: str) -> bool:
    """By its name, since the ground, the sea and the dew point have temperatures too."""
    name = "_".join(variable.lower().split())
    return quantity_of(units) is TEMPERATURE and name in (*TEMPERATURE_NAMES, *DAILY_EXTREMES, "value")


def field_units(units: str) -> str:
    """The units that values in `units` have once they are read."""
    return quantity_read_from(units).units


def infer_units(source: str, variable: str, values: Floats) -> str:
    """The scale of a temperature that comes without units, where its size tells; "" for any other variable."""
    usable = values[(values != 0) & (np.abs(values) < 900)]
    if variable.lower() not in TEMPERATURE_NAMES or not usable.size:
        return ""
    median = float(np.median(usable))
    if TEMPERATURE.is_typical(KELVIN.convert(median)):
        return KELVIN.symbol
    if TEMPERATURE.is_typical(median) and median <= 42 and np.quantile(usable, 0.95) <= 50:  # more could be °F
        return CELSIUS.symbol
    raise SensorsiteError(
        f"{source}: {variable} has no units, and its values (around {median:.4g}) are neither kelvin nor "
        f"{CELSIUS.symbol}. State the units in the file.",
        Advice("Or set them, as in {}.", Setting("units", "degF")),
    )


def note_inferred(notes: Notes, variable: str, units: str) -> None:
    notes.add(f"{variable} has no units; its values look like {units}.", Advice("If not, set {}.", Setting("units")))


def convert(source: str, variable: str, raw: Floats, units: str) -> Frames:
    """Bring (frames, cells) to `field_units(units)`, with NaN for fill values that the file does not declare."""
    quantity = quantity_read_from(units)
    values = np.array(raw, dtype=np.float64)
    present = ~np.isnan(values)
    marks = np.array(SENTINELS + (TEMPERATURE_SENTINELS if quantity is TEMPERATURE else ()), dtype=np.float32)
    with np.errstate(over="ignore"):
        sentinel = np.isin(values.astype(np.float32), marks)
    rejected = sentinel | (np.abs(values) > HUGE)
    values[rejected] = np.nan
    blank = values == 0
    values = quantity.scale_of(units).convert(values)
    if quantity is TEMPERATURE:
        # WRF writes 0 K where it has not yet worked a value out.
        unset = np.abs(values - KELVIN.convert(0.0)) < 0.01
        blank |= unset
        values[unset] = np.nan
        rejected |= unset & ~(blank | ~present).all(axis=1)[:, None]
    _check_plausible(source, variable, raw, values, units, quantity)
    rejected |= (values < quantity.possible[0]) | (values > quantity.possible[1])
    values[rejected] = np.nan
    return Frames(values, blank.any(axis=1) & (blank | ~present).all(axis=1), int(rejected.sum()))


def _check_plausible(source: str, variable: str, raw: Floats, values: Floats, units: str, quantity: Quantity) -> None:
    known = ~np.isnan(values)
    if ((values < quantity.typical[0]) | (values > quantity.typical[1])).sum() > known.sum() / 2:
        raise SensorsiteError(
            f"{source}: {variable} is labelled {units} but runs from {raw[known].min():.4g} to {raw[known].max():.4g}, "
            f"which is implausible for a {quantity.name}. Correct the label.",
            Advice(
                "Or give the true units in {} (K, degC or degF); for a difference or an anomaly write {}, which is not "
                "converted.",
                Setting("units"),
                Setting("units", "K difference"),
            ),
        )
