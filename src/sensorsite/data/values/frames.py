"""A file's values in their quantity's own units, without fill values and impossible ones."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensorsite.core.arrays import Bools, Floats
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes
from sensorsite.core.quantity import TEMPERATURE, Quantity
from sensorsite.data.values.scales import KELVIN, Scale, conversion, is_defined, quantity_read_from
from sensorsite.data.values.temperatures import Kind, kind_of, units_in_name

SENTINELS = (-99999.0, -32768.0, -32767.0, -9999.9, -9999.0, -999.99, -999.9, -999.0)
TEMPERATURE_SENTINELS = (-99.99, -99.9, -99.0, 999.0, 999.9, 9999.0, 9999.9, 32767.0, 99999.0)
HUGE = 1e19  # NetCDF's, CMIP's and WRF's fill values all lie above
SURFACE_KELVIN = (200.0, 345.0)
"""A variable that nothing describes may be in kelvin if all but a hundredth at either end lies in this range."""
MAY_BE_TEMPERATURE = re.compile(r"t|(var|field|data|band|unknown)\W?\d*$", re.IGNORECASE)
"""Radiation, heights and directions can lie in that range too, so only names like these are then converted."""
NO_UNITS = ("1", "-", "unknown", "none", "n/a", "?")


class Frames(NamedTuple):
    """Values ready for use, which frames held nothing but zeros, and how many values were fill or impossible."""

    values: Floats
    zero: Bools
    rejected: int


def checked_label(source: str, variable: str, units: str) -> str:
    """The units that a file states, or "" where it gives a temperature a mere placeholder."""
    if not units or kind_of(variable) not in (Kind.AIR, Kind.DEW_POINT):
        return units
    if units.lower() in NO_UNITS:
        return ""
    if not (is_defined(units) or re.search("diff|anom|delta", units.lower())):
        raise SensorsiteError(
            f"{source}: {variable} is in {units!r}, which are no known units. Correct the label.",
            Advice("Or give the true ones, as in {}.", Setting("units", "0.1 degC")),
        )
    return units


def _scale_by_size(source: str, variable: str, description: str, values: Floats, notes: Notes) -> str:
    usable = values[(values != 0) & (np.abs(values) < 900)]
    if not usable.size:
        return ""
    low, median, high = np.quantile(usable, [0.01, 0.5, 0.99])
    if kind_of(variable, description) is None:
        most = usable.size > np.isfinite(values).sum() / 2
        if description or not most or not SURFACE_KELVIN[0] <= low <= high <= SURFACE_KELVIN[1]:
            return ""
        if not MAY_BE_TEMPERATURE.match(variable):
            advice = Advice("If it is a temperature, set {}.", Setting("units", "K"))
            notes.add(f"{variable} has no units, and stays as it is, though its values could be kelvin.", advice)
            return ""
    # As kelvins, these would run all the way from polar cold to warmth.
    tenths = low < min(220, high - 60) and not (usable % 1).any() and len(np.unique(usable)) > 20
    if TEMPERATURE.is_typical(KELVIN.convert(median)) and not tenths:
        return "K"
    if TEMPERATURE.is_typical(median) and median <= 42 and np.quantile(usable, 0.95) <= 50:  # more could be °F
        return TEMPERATURE.units
    raise SensorsiteError(
        f"{source}: {variable} has no units, and its values (around {median:.4g}) are neither kelvin nor "
        f"{TEMPERATURE.units}. State the units in the file.",
        Advice("Or set them, as in {}.", Setting("units", "0.1 degC" if tenths and high > 130 else "degF")),
    )


def infer_units(source: str, variable: str, values: Floats, notes: Notes, description: str = "") -> str:
    """The scale of a temperature that comes without units, where its name or size tells; "" for any other variable."""
    if stated := units_in_name(variable):
        return stated
    if units := _scale_by_size(source, variable, description, values, notes):
        notes.add(
            f"{variable} has no units; its values look like {units}.", Advice("If not, set {}.", Setting("units"))
        )
    return units


def common_units(variable: str, labels: Sequence[tuple[str, str]], notes: Notes) -> str:
    """Find the units that values are held in when each (source, units) of `labels` gives some: the first one's."""
    first, held = labels[0], quantity_read_from(labels[0][1]).units
    for source, units in labels:
        if units != first[1] and not (units and held and conversion(units, held)):
            raise SensorsiteError(
                f"{source}: {variable} is in {units or 'no units'!r}, but in {first[1] or 'no units'!r} in "
                f"{first[0]}, so the files mix units. Label them all alike.",
                Advice("If only the labels differ, set {}.", Setting("units")),
            )
        notes.state("Values", f"{variable} in {units or 'no known units'}" + f", read as {held}" * (units != held))
    return held


def note_overruled(variable: str, stated: str, given: str | None, notes: Notes) -> None:
    if stated and given and not np.allclose(conversion(stated, given) or np.nan, Scale()):
        notes.add(
            f"{variable} is labelled {stated}.", Advice("It is read as {}, since {} says so.", given, Setting("units"))
        )


def convert(source: str, variable: str, raw: Floats, units: str, held: str) -> Frames:
    """Bring (frames, cells) from `units` to the units `held`, with NaN for undeclared fill values."""
    quantity = quantity_read_from(units)
    values = np.array(raw, dtype=np.float64)
    present = ~np.isnan(values)
    marks = np.array(SENTINELS + (TEMPERATURE_SENTINELS if quantity is TEMPERATURE else ()), dtype=np.float32)
    with np.errstate(over="ignore"):
        sentinel = np.isin(values.astype(np.float32), marks)
    rejected = sentinel | (np.abs(values) > HUGE)
    values[rejected] = np.nan
    blank = values == 0
    values = (conversion(units, held) or Scale()).convert(values)
    if quantity is TEMPERATURE:
        rejected |= np.isin(values, (99.9, 99.99))  # which as °F would be real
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
