"""The UTC time of each frame of a file, from a CF time coordinate or from WRF's, MPAS's or PALM's own."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import cftime
import numpy as np
import xarray as xr

from sensorsite.core.arrays import Times
from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files.limits import check_size
from sensorsite.data.grids.formats import decoded, text_values
from sensorsite.data.tables.zones import known_zone, parse_zone, split_zone

NEVER = np.datetime64("NaT", "s")
REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
TIME_NAMES = ("times", "time", "valid_time", "xtime")
_STAMP = re.compile(r"(\d{4})-(\d\d?)-(\d\d?)(?:[_T ](\d\d?)[:_](\d\d)(?:[:_](\d\d))?)?")


@dataclass(frozen=True, eq=False)
class Clock:
    """`times` is flat over `dims`, of which a single frame may have none and a forecast two.

    A date that only the file's calendar has, such as 30 February, is NaT. `name` is the variable that the
    times are from, and `origin` says that in words.
    """

    name: str
    dims: tuple[str, ...]
    times: Times
    origin: str
    calendar: str = "standard"

    @property
    def has_real_dates(self) -> bool:
        return self.calendar in REAL_CALENDARS


def parse_stamp(text: Any) -> np.datetime64:
    """The first date in a text such as 2015-03-02_06:00:00, or NaT."""
    match = _STAMP.search(str(text))
    return _moment(*(int(part or 0) for part in match.groups())) if match else NEVER


def _moment(*parts: Any) -> np.datetime64:
    """Year, month, day and so on, to the nearest second; NaT for a date that does not exist."""
    try:
        return np.datetime64(datetime(*parts) + timedelta(milliseconds=500), "s")
    except ValueError:
        return NEVER


def _as_times(moments: list[np.datetime64]) -> Times:
    return np.array(moments, dtype="datetime64[s]")


def simulation_start(dataset: xr.Dataset) -> np.datetime64:
    """When a WRF simulation began. A restart keeps this, and moves only START_DATE. NaT where the file does not say."""
    attrs = dataset.variables["XTIME"].attrs if "XTIME" in dataset.variables else {}
    texts = (dataset.attrs.get("SIMULATION_START_DATE"), attrs.get("description"), attrs.get("units"))
    return next((start for start in map(parse_stamp, texts) if not np.isnat(start)), NEVER)


def _from_text(path: str, name: str, variable: xr.Variable, dims: tuple[str, ...]) -> Clock:
    texts = text_values(variable, dims)
    for number, text in enumerate(texts):
        if not _STAMP.match(text) or text.startswith("0000"):
            raise SensorsiteError(
                f"{path}: frame {number + 1} has {name} = {text!r}, which is not a time; the file may be truncated. "
                "Cut that frame off, or leave the file out."
            )
    times = _as_times([parse_stamp(text) for text in texts])
    for number, text in enumerate(texts):
        if zone := _STAMP.sub("", text, count=1).lstrip(".0123456789 "):
            times[number] -= np.timedelta64(parse_zone(zone).utcoffset(times[number].astype(object)) or 0, "s")
    return Clock(name, dims, times, f"{name}, in UTC unless it names a zone")


def _without_zone(units: str, attrs: Mapping[Any, Any]) -> tuple[str, np.timedelta64]:
    """Time units without their zone, which cftime reads in only some spellings, and that zone's offset from UTC."""
    units = re.sub(r"(?<=\d)_(?=\d)", " ", units)
    # cftime ignores an hour that has no minutes.
    units = re.sub(r"(since +-?\d+-\d+-\d+)[T ,]+(\d\d?)(?:\.0*)?(?![\d:.])", r"\1 \2:00", units)
    match = re.fullmatch(r"(.*since +-?\d+-\d+-\d+(?:[T ,]+\d\d?(?::\d\d?){0,2}(?:\.\d*)?)?) *(.*)", units)
    if match is None:
        return units, np.timedelta64(0, "s")
    described = split_zone(str(attrs.get("long_name", "")))[1]
    attribute = attrs.get("time_zone", attrs.get("timezone"))
    said = match[2] or str(attribute or (described if known_zone(described) else "UTC"))
    zone = parse_zone(f"+{said}" if said[:1].isdigit() else said)
    start = parse_stamp(match[1]).astype(object)
    offset = zone.utcoffset(start if isinstance(start, datetime) else None)
    return match[1].replace(",", ""), np.timedelta64(offset or timedelta(0), "s")


def _after_months(start: Any, months: float) -> Any:
    """Count whole months by the calendar, and the rest as a share of the next month. A 31st becomes a month's last."""

    def after(whole: int) -> Any:
        year, month = divmod(12 * start.year + start.month - 1 + whole, 12)
        first = start.replace(year=year, month=month + 1, day=1)
        return first.replace(day=min(start.day, first.daysinmonth))

    whole = int(np.floor(months))
    return after(whole) + (after(whole + 1) - after(whole)) * float(months - whole)


def dates_of(numbers: Any, units: str, calendar: str) -> np.ndarray:
    """Turn numbers in CF's time units into a flat array of cftime's dates, in the zone of those units."""
    numbers = np.asarray(numbers, dtype=np.float64).ravel()
    if not np.all(np.abs(numbers) < 1e19):
        raise ValueError("some are missing, so the file may be truncated")
    if units.startswith("day as"):  # CDO's absolute time axis: 20150302.25
        days = [cftime.datetime(n // 10000, n // 100 % 100, n % 100, calendar=calendar) for n in map(int, numbers)]
        return np.array([day + timedelta(seconds=round(n % 1 * 86400)) for day, n in zip(days, numbers, strict=True)])
    if units.startswith("nanoseconds"):
        numbers, units = numbers / 1e9, units.removeprefix("nano")
    units = _without_zone(units, {})[0]
    if match := re.match(r"(?i)(?:calendar[ _])?(month|year)s? +(since.*)", units):
        start = cftime.num2date(0, f"days {match[2]}", calendar)
        return np.array([_after_months(start, n * (12 if match[1].lower() == "year" else 1)) for n in numbers])
    return np.asarray(cftime.num2date(numbers, units, calendar)) if numbers.size else numbers


def _from_numbers(path: str, name: str, variable: xr.Variable, dims: tuple[str, ...], units: str) -> Clock:
    numbers = decoded(variable).values
    calendar = str(variable.attrs.get("calendar", "standard")).lower()
    origin = f"{name}, in {units}" + ("" if calendar in REAL_CALENDARS else f" of the {calendar} calendar")
    try:
        dates, zone = dates_of(numbers, units, calendar), _without_zone(units, variable.attrs)[1]
    except (ValueError, OverflowError) as error:
        raise SensorsiteError(
            f"{path}: cannot read the times in {name}, with units {units!r} ({error}). "
            "Give it CF units such as 'hours since 2015-03-02 00:00:00'."
        ) from error
    moments = [_moment(d.year, d.month, d.day, d.hour, d.minute, d.second, d.microsecond) for d in dates]
    return Clock(name, dims, _as_times(moments) - zone, origin, calendar)


def time_units(dataset: xr.Dataset, name: str) -> str | None:
    units = str(dataset.variables[name].attrs.get("units", "")).strip()
    if re.search(r"\w since +-?\d|^day as %Y%m%d", units):
        return units
    if name.lower() == "time" and "origin_time" in dataset.attrs and units in ("s", "seconds"):  # PALM
        return f"seconds since {dataset.attrs['origin_time']}"
    start = simulation_start(dataset) if name == "XTIME" else NEVER
    return None if np.isnat(start) else f"minutes since {start}"


def read_clock(path: str, dataset: xr.Dataset, variable: xr.Variable) -> Clock | None:
    """The times of a variable's frames, or None where the file has none."""
    candidates = []
    for key, other in dataset.variables.items():
        name, dims = str(key), tuple(str(dim) for dim in other.dims if dim in variable.dims)
        text = other.dtype.kind in "SUOT" and name.lower() in TIME_NAMES
        fits = len(dims) <= 2 and all(size == 1 or dim in dims for dim, size in other.sizes.items())
        if text or (fits and other.dtype.kind in "fiu" and time_units(dataset, name)):
            n_frames = int(np.prod([other.sizes[dim] for dim in dims]))
            issued = other.attrs.get("standard_name") == "forecast_reference_time" or "ref" in name.lower()
            named = name.lower() in TIME_NAMES or name in dims
            named = named or other.attrs.get("standard_name") == "time"
            # XTIME is single precision, so Times is the more exact.
            rank = (not named, -n_frames, issued, not text, name != "valid_time", name == "XTIME")
            candidates.append((rank, name, dims, n_frames, text))
    if not candidates:
        return None
    _, name, dims, n_frames, text = min(candidates)
    check_size(path, n_frames, 1)
    if text:
        return _from_text(path, name, dataset.variables[name], dims)
    return _from_numbers(path, name, dataset.variables[name], dims, time_units(dataset, name) or "")
