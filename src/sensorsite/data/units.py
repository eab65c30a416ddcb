"""Temperatures to °C, and the values that no temperature can have. Other variables keep their own units."""

import re
from typing import NamedTuple

import numpy as np

from sensorsite.core.arrays import Bools, Floats
from sensorsite.core.errors import SensorsiteError

ABSOLUTE_ZERO = -273.15
TYPICAL = (-90.0, 65.0)  # °C: where the median of any frame lies
POSSIBLE = (-120.0, 110.0)  # °C: where any single value lies, a sunlit roof's included
SENTINELS = (-99999.0, -32768.0, -32767.0, -9999.9, -9999.0, -999.99, -999.9, -999.0)
TEMPERATURE_SENTINELS = (-99.99, -99.9, -99.0, 999.0, 999.9, 9999.0, 9999.9, 32767.0, 99999.0)
HUGE = 1e19  # NetCDF's, CMIP's and WRF's fill values all lie above
# Names of near-surface air temperature in lower case, the least doubtful first.
TEMPERATURE_NAMES = (
    *("t2", "t2m", "2t", "tas", "t_2m", "temperature_2m", "tmp_2maboveground", "tmp2m", "var_2t", "air_temperature"),
    *("air_temp", "airtemp", "temperature", "temperatur", "temperatura", "temp", "tair", "t_air", "tmean", "tavg"),
    *("air", "ta", "tg", "t"),
)
_SCALES = {"k": "K", "kelvin": "K", "c": "°C", "celsius": "°C", "centigrade": "°C", "f": "°F", "fahrenheit": "°F"}


class Frames(NamedTuple):
    """Values ready for use, which frames held nothing but zeros, and how many values were fill or impossible."""

    values: Floats
    zero: Bools
    rejected: int


def temperature_scale(units: str) -> str | None:
    """K, °C or °F for any usual spelling of them; None for other units."""
    text = units.replace("℃", "C").replace("℉", "F").lower()
    return _SCALES.get(re.sub(r"degrees?|deg|[°º˚_.\s]|^o(?=[cf]$)|(?<=kelvin)s", "", text))


def field_units(units: str) -> str:
    """The units that values in `units` have once they are read."""
    return "°C" if temperature_scale(units) else units


def infer_units(source: str, variable: str, values: Floats) -> str:
    """The scale of a temperature that comes without units, where its size tells; "" for any other variable."""
    usable = values[(values != 0) & (np.abs(values) < 900)]
    if variable.lower() not in TEMPERATURE_NAMES or not usable.size:
        return ""
    median = float(np.median(usable))
    if TYPICAL[0] <= median + ABSOLUTE_ZERO <= TYPICAL[1]:
        return "K"
    if TYPICAL[0] <= median <= 42 and np.quantile(usable, 0.95) <= 50:
        return "°C"
    raise SensorsiteError(
        f"{source}: {variable} has no units, and its values (around {median:.4g}) are neither kelvin nor °C. "
        "Give the study's `units`, such as `units: degF`."
    )


def convert(source: str, variable: str, raw: Floats, units: str) -> Frames:
    """Bring (frames, cells) to `field_units(units)`, with NaN for fill values that the file does not declare."""
    scale = temperature_scale(units)
    values = np.array(raw, dtype=np.float64)
    present = ~np.isnan(values)
    marks = np.array(SENTINELS + (TEMPERATURE_SENTINELS if scale else ()), dtype=np.float32)
    with np.errstate(over="ignore"):
        sentinel = np.isin(values.astype(np.float32), marks)
    rejected = sentinel | (np.abs(values) > HUGE)
    values[rejected] = np.nan
    blank = values == 0
    if scale is not None:
        if scale != "°C":
            values = values + ABSOLUTE_ZERO if scale == "K" else (values - 32) / 1.8
        # WRF writes 0 K where it has not yet worked a value out.
        unset = np.abs(values - ABSOLUTE_ZERO) < 0.01
        blank |= unset
        values[unset] = np.nan
        _check_plausible(source, variable, raw, values, units)
        rejected |= (values < POSSIBLE[0]) | (values > POSSIBLE[1]) | (unset & ~(blank | ~present).all(axis=1)[:, None])
        values[rejected] = np.nan
    return Frames(values, blank.any(axis=1) & (blank | ~present).all(axis=1), int(rejected.sum()))


def _check_plausible(source: str, variable: str, raw: Floats, celsius: Floats, units: str) -> None:
    known = ~np.isnan(celsius)
    if ((celsius < TYPICAL[0]) | (celsius > TYPICAL[1])).sum() > known.sum() / 2:
        raise SensorsiteError(
            f"{source}: {variable} is labelled {units} but runs from {raw[known].min():.4g} to {raw[known].max():.4g}, "
            "which is implausible for a temperature. Give the true units in the study's `units` (K, degC or degF); for "
            'a difference or an anomaly write `units: "K difference"`, which is not converted.'
        )
