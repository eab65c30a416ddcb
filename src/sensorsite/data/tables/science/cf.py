"""Station series in NetCDF, Zarr or xarray as a long table: a row for each station and time."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr

from sensorsite.core.arrays import Ints
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes, some
from sensorsite.data.grids.clock import read_clock
from sensorsite.data.grids.formats import decoded, outside_valid_range, text_values
from sensorsite.data.tables.headings import ELEVATIONS, role_of, simplify
from sensorsite.data.tables.science.columns import number_column, text_column, time_column
from sensorsite.data.tables.science.flags import flags_of, is_flag, meanings
from sensorsite.data.tables.science.geometry import Geometry, geometry_of, rows_of, spread
from sensorsite.data.tables.table import Column, Layout, Table
from sensorsite.data.values.scales import conversion
from sensorsite.data.values.temperatures import obvious_air

NAME = "CF station series"
NAMING_ATTRIBUTES = ("station_id", "station_name", "station", "site_name")
NETCDF_FILL = 9.9e36
"""NetCDF leaves a little more than this wherever a number was never written."""
_DATES = re.compile(r"[._ -]+(19|20)\d\d([._-]?\d\d){0,2}([._T-]?\d{4,6})?(?![^\W_])")
Rows = Mapping[str, Ints]


def _positions(variable: xr.Variable, rows: Rows) -> Ints:
    """Give each row's position among the variable's flattened entries."""
    positions = np.zeros_like(next(iter(rows.values())))
    for dim in spread(variable):
        positions = positions * variable.sizes[dim] + rows[dim]
    return positions


def _numbers(variable: xr.Variable, rows: Rows) -> np.ndarray:
    values = np.ravel(decoded(variable).values)
    values = values if values.dtype.kind == "f" else values.astype(float)
    wrong = outside_valid_range(variable, values.astype(float)) | (np.abs(values.astype(float)) > NETCDF_FILL)
    return np.where(wrong, np.nan, values)[_positions(variable, rows)]


def _texts(heading: str, variable: xr.Variable, rows: Rows) -> Column:
    if variable.dtype.kind in "fiu":
        return number_column(heading, np.ravel(variable.values)[_positions(variable, rows)])
    return text_column(heading, text_values(variable, spread(variable)), _positions(variable, rows))


def _clock_attributes(variable: xr.Variable) -> dict[str, Any]:
    return {k: v for k, v in variable.attrs.items() if k in ("units", "calendar", "long_name", "time_zone", "timezone")}


def _times(source: str, dataset: xr.Dataset, name: str, rows: Rows) -> tuple[Column, Rows]:
    """Give the column of times, and the rows that have one. The others only pad an array."""
    variable = dataset.variables[name]
    if variable.dtype.kind not in "fiu":
        return _texts("time", variable, rows), rows
    numbers = np.ravel(decoded(variable).values).astype(float)[_positions(variable, rows)]
    written = np.abs(numbers) < 9e18  # xarray writes a missing time as the least integer
    distinct, codes = np.unique(numbers[written], return_inverse=True)
    axis = xr.Variable("row", distinct, _clock_attributes(variable))
    clock = read_clock(source, xr.Dataset({name: axis}), axis) if distinct.size else None
    if clock is None:
        raise SensorsiteError(f"{source}: {name} holds no times. Give it CF units such as 'hours since 2021-07-01'.")
    times = clock.times[codes]
    kept = np.flatnonzero(written)[~np.isnat(times)]
    return time_column(times[~np.isnat(times)]), {dim: along[kept] for dim, along in rows.items()}


def _until_end(source: str, dataset: xr.Dataset, name: str, notes: Notes) -> int:
    """Give the seconds from each time to the end of its bounds, or 0 without any."""
    variable = dataset.variables[name]
    bounds = dataset.variables.get(variable.attrs.get("bounds", ""))
    if bounds is None or bounds.shape != (*variable.shape, 2) or bounds.dtype.kind not in "fiu":
        return 0
    starts, ends = np.ravel(decoded(variable).values), np.ravel(decoded(bounds).values.max(axis=-1))
    known = np.abs(starts - ends) < NETCDF_FILL / 10
    axis = xr.Variable("row", np.append(starts[known], ends[known]), _clock_attributes(variable))
    if not known.any() or (clock := read_clock(source, xr.Dataset({name: axis}), axis)) is None:
        return 0
    seconds = np.diff(clock.times.reshape(2, -1), axis=0) / np.timedelta64(1, "s")
    if np.nanmax(seconds) - np.nanmin(seconds) <= 1:
        return round(np.nanmax(seconds))
    notes.state("Amounts", "at their own times, since their bounds differ in length")
    return 0


def _role(name: str) -> str:
    return (role_of(name) or ("", 0))[0]


def _stations(source: str, dataset: xr.Dataset, fitting: Mapping[str, xr.Variable], rows: Rows, along: str) -> Column:
    """Name each row's station: as CF marks it, by a variable's name, by its number, or after the file."""
    marked = [name for name, variable in fitting.items() if variable.attrs.get("cf_role") == "timeseries_id"]
    named = sorted((name for name in fitting if _role(name) in ("site", "name")), key=lambda n: _role(n) != "site")
    named.sort(key=lambda name: fitting[name].dtype.kind in "fiu" and name in dataset.dims)  # a mere count comes last
    if found := [*marked, *named, *([along] if along in fitting else [])]:
        return _texts("station", fitting[found[0]], rows)
    if along:
        return number_column("station", rows[along])
    stated = (str(dataset.attrs[key]).strip() for key in NAMING_ATTRIBUTES if key in dataset.attrs)
    return text_column("station", [next(filter(None, stated), PurePath(source).stem)], 0 * next(iter(rows.values())))


def _places(dataset: xr.Dataset, geometry: Geometry, fitting: Mapping[str, xr.Variable], rows: Rows) -> list[Column]:
    columns = []
    for axis, name in (("latitude", geometry.latitude), ("longitude", geometry.longitude)):
        short = axis[:3]
        ends = {str(dataset.attrs.get(f"geospatial_{short}_{end}", "")) for end in ("min", "max")}
        stated = dataset.attrs.get(axis, dataset.attrs.get(short, ends.pop() if len(ends) == 1 else ""))
        if name is not None and name in fitting:
            columns.append(number_column(axis, _numbers(fitting[name], rows)))
        elif str(stated) and len(rows) == 1:
            columns.append(text_column(axis, [str(stated)], 0 * next(iter(rows.values()))))
    for name, variable in fitting.items():
        high = simplify(name) in ELEVATIONS or variable.attrs.get("standard_name") in ("surface_altitude", "altitude")
        if high and variable.dtype.kind in "fiu" and (scale := conversion(str(variable.attrs.get("units", "m")), "m")):
            return [*columns, number_column("elevation", scale.convert(_numbers(variable, rows).astype(float)), "m")]
    return columns


def _measured(dataset: xr.Dataset, name: str, rows: Rows, notes: Notes) -> Column:
    """Make a variable's column, without the values that its flags rule out."""
    variable = dataset.variables[name]
    told = (str(variable.attrs.get(key, "")) for key in ("standard_name", "long_name", "cell_methods"))
    values = _numbers(variable, rows)
    column = number_column(name, values, str(variable.attrs.get("units", "")), ", ".join(filter(None, told)))
    for key in flags_of(dataset, name):
        flag = dataset.variables[key]
        if not set(spread(flag)) <= set(rows):
            continue
        flags = np.ravel(flag.values)[_positions(flag, rows)]
        found = list(meanings(flags, flag.attrs, dataset.attrs))
        if bad := [meaning.where for meaning in found if meaning.is_bad]:
            column = column.without(np.any(bad, axis=0))
        unknown = [meaning.words for meaning in found if meaning.is_unknown and meaning.where.any()]
        if unknown or (not found and len(np.unique(flags)) > 1):
            what = f"as {some(unknown)}" if unknown else "without `flag_meanings`"
            notes.add(f"Kept the values of {name} that {key} flags {what}. If they are bad, remove them.")
    return column


def series_table(source: str, dataset: xr.Dataset, options: Mapping[str, Any], notes: Notes) -> Table:
    """Lay out an undecoded dataset with the columns time, station, latitude, longitude and one for each variable."""
    if (geometry := geometry_of(dataset, single=True)) is None:
        raise SensorsiteError(
            f"{source}: holds no station series (its dimensions are {some(dataset.sizes, 8) or 'none'}). Give "
            "variables along time, or along time and station, with a CF time coordinate."
        )
    time, rows = _times(source, dataset, geometry.time, rows_of(source, dataset, geometry))
    fitting = {str(name): one for name, one in dataset.variables.items() if set(spread(one)) <= set(rows) and one.size}
    timed = spread(dataset.variables[geometry.time])
    along = next((dim for dim in rows if dim not in timed), geometry.dims[0] if len(timed) == 2 else "")
    fitting.pop(geometry.link or "", None)
    where = [_stations(source, dataset, fitting, rows, along), *_places(dataset, geometry, fitting, rows)]
    measured = [
        _measured(dataset, name, rows, notes)
        for name, variable in fitting.items()
        if variable.dtype.kind in "fiu" and set(spread(variable)) == set(geometry.dims) and name not in dataset.dims
        if _role(name) in ("", "value") and not is_flag(variable) and " since " not in str(variable.attrs.get("units"))
        if name not in (geometry.latitude, geometry.longitude) and simplify(name) not in ELEVATIONS
        if "cf_role" not in variable.attrs
    ]
    if not measured:
        raise SensorsiteError(
            f"{source}: has no variable along just {' and '.join(geometry.dims)}. If its variables have several "
            "heights or members, cut one out first, as with ncks -d."
        )
    air = obvious_air({column.name: column.about for column in measured}) or ""
    layout = Layout(NAME, air=air, row="reading", until_end=_until_end(source, dataset, geometry.time, notes))
    return Table(source, [time, *where, *measured], np.arange(1, len(time.codes) + 1), ",", options, layout)


def joined_by_name(tables: Sequence[Table]) -> list[Table]:
    """Make one station of files that are named alike but for their dates, and that give the same place."""
    groups: dict[str, list[Table]] = {}
    for table in tables:
        if table.layout.name == NAME and table.columns[1].texts == [stem := PurePath(table.source).stem]:
            groups.setdefault(_DATES.sub("", stem), []).append(table)
    renamed = {}
    for name, group in groups.items():
        places = {tuple(c.texts[0] for c in map(table.find, ("latitude", "longitude")) if c) for table in group}
        if len(places) == 1 and places != {()}:
            for table in group:
                time, station, *others = table.columns
                renamed[table] = replace(table, columns=[time, replace(station, texts=[name]), *others])
    return [renamed.get(table, table) for table in tables]
