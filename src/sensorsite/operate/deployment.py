"""A table of readings matched to a design: which station each series is, where it stands, and in what units."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Bools, Floats, Ints, Times
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, count, some
from sensorsite.data.tables.headings import split_units
from sensorsite.data.tables.readings import read_readings
from sensorsite.data.tables.sites import STATION_REACHES, why_outside
from sensorsite.data.tables.table import read_table
from sensorsite.data.units import temperature_scale
from sensorsite.models.interface import Sensors
from sensorsite.network.fitted import Network
from sensorsite.operate.reading_units import in_model_units

Observations: TypeAlias = PathLike | pd.DataFrame


class Station(NamedTuple):
    """`site` is the cell that it reads, and `planned_site` the one in sites.csv, or -1."""

    label: str
    site: int
    planned_site: int
    latitude: float
    longitude: float
    noise: float


class _Listed(NamedTuple):
    """A row of a table of stations, NaN where it is silent. `labels` are its number and name."""

    labels: list[str]
    latitude: float = np.nan
    longitude: float = np.nan
    noise: float = np.nan


@dataclass(frozen=True, eq=False)
class Deployment:
    """`values` is (times, stations). Planned stations that the table lacks are here too, with only gaps."""

    source: str
    stations: list[Station]
    times: Times
    values: Floats
    excluded: Bools

    @property
    def usable(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.values).any(axis=0) & ~self.excluded)

    def by_cell(self, chosen: Iterable[int]) -> tuple[Sensors, Floats]:
        """The chosen stations as a model takes them. Those that share a cell are averaged, the better rated more."""
        groups: dict[int, list[int]] = {}
        for i in chosen:
            groups.setdefault(self.stations[i].site, []).append(i)
        noise, values = np.empty(len(groups)), np.full((len(self.times), len(groups)), np.nan)
        for k, members in enumerate(groups.values()):
            rating, read = np.array([self.stations[i].noise for i in members]), self.values[:, members]
            weight = rating**-2 if rating.all() else np.ones(len(members))
            weight /= weight.sum()
            noise[k], total = np.linalg.norm(weight * rating), np.isfinite(read) @ weight
            np.divide(np.nan_to_num(read) @ weight, total, out=values[:, k], where=total > 0)
        return Sensors(np.array(list(groups), dtype=np.intp), noise), values


def _key(label: str) -> str:
    """Spreadsheets drop a number's leading zeros, data frames make it a float, and people mix letter case."""
    number = label.strip().removesuffix(".0")
    return str(int(number)) if number.isdecimal() else " ".join(label.casefold().split())


def _lookup(columns: Sequence[Sequence[str]], labels: Sequence[str]) -> dict[str, list[int]]:
    """The rows that each key names. Where a name is another row's number, the column that fits `labels` best wins."""
    wanted = set(map(_key, labels))
    rows: dict[str, list[int]] = {}
    for column in sorted(columns, key=lambda column: len(wanted & set(map(_key, column)))):
        found: dict[str, list[int]] = {}
        for row, text in enumerate(column):
            found.setdefault(_key(text), []).append(row)
        rows |= found
    return {key: found for key, found in rows.items() if key}


def _read_listed(path: PathLike, labels: Sequence[str], tables: Any, notes: Notes) -> dict[str, _Listed]:
    table = read_table(path, tables, notes)
    keys = [column.values.tolist() for column in (table.find("site"), table.find("name")) if column is not None]
    coordinates, rating = table.coordinates(), table.find("noise")
    if not keys or (coordinates is None and (table.find("latitude") or table.find("longitude"))):
        raise SensorsiteError(
            f"{path}: needs the columns name (or site), latitude and longitude. Its columns are: {table.headings}."
        )
    unknown = np.full(len(table.lines), np.nan)
    latitude, longitude = coordinates or (unknown, unknown)
    noise = unknown if rating is None else table.numbers(rating)
    if rating is not None and temperature_scale(split_units(rating.heading)[1]) == "°F":
        noise = noise / 1.8
    rows, listed = _lookup(keys, labels), {}
    for label in labels:
        for row in rows.get(_key(label), []):
            if label in listed:
                raise table.error(row, f"station {label} comes twice. Keep one row.")
            if noise[row] < 0 or np.isnan(latitude[row]) != np.isnan(longitude[row]):
                raise table.error(row, f"station {label} has a negative noise or half a position. Correct it.")
            listed[label] = _Listed([column[row] for column in keys], latitude[row], longitude[row], noise[row])
    if not listed:
        raise SensorsiteError(f"{path}: lists none of the readings' stations ({some(labels)}). Name them alike.")
    return listed


def _locate(network: Network, source: str, label: str, given: _Listed, planned: list[int]) -> Station:
    places, cells, placed = network.places, network.cells, np.isfinite(given.latitude + given.longitude)
    if len(planned) != 1 and not placed:
        known = [f"{cell} ({name})" if name else cell for cell, name in zip(places.cell, places.name, strict=True)]
        raise SensorsiteError(
            f"{source}: station {label!r} names {len(planned) or 'none'} of the design's sites, which are "
            f"{some(known, 20)}. Name it by its `site` in sites.csv, or give its latitude and longitude in the "
            "readings or in a `stations` table, or `exclude` it."
        )
    if len(planned) == 1:
        i, site = planned[0], int(places.cell[planned[0]])
        station = Station(label, site, site, places.latitude[i], places.longitude[i], places.noise[i])
    else:
        station = Station(label, -1, -1, np.nan, np.nan, float(np.median(places.noise)))
    if placed:
        cell, km = cells.nearest(given.latitude, given.longitude)
        if km > STATION_REACHES * cells.reach_km:
            raise SensorsiteError(f"{source}: station {label} at {why_outside(cells, given.latitude, given.longitude)}")
        station = station._replace(site=int(cell), latitude=given.latitude, longitude=given.longitude)
    return station if np.isnan(given.noise) else station._replace(noise=given.noise)


def deploy(
    network: Network,
    observations: Observations,
    *,
    stations: PathLike | None,
    units: str | None,
    exclude: Iterable[str | int] | str | int,
    tables: Mapping[str, Any] | None,
) -> Deployment:
    """A station's position comes from `stations`, else from the readings, else from the design."""
    source = "the data frame" if isinstance(observations, pd.DataFrame) else os.fspath(observations)
    notes, places = Notes(), network.places
    readings = read_readings(observations, tables, units=units)
    listed = {} if stations is None else _read_listed(stations, readings.labels, tables, notes)
    plan = _lookup([places.cell.astype(str).tolist(), places.name.tolist()], readings.labels)
    unwanted = {_key(str(name)): name for name in ([exclude] if isinstance(exclude, str | int) else exclude)}

    found, columns, excluded, known = [], [], [], set(plan)
    for column, label in enumerate(readings.labels):
        given, origin = listed.get(label, _Listed([])), str(stations)
        if np.isnan(given.latitude):
            given = given._replace(latitude=readings.latitude[column], longitude=readings.longitude[column])
            origin = source
        keys = [_key(text) for text in (label, *given.labels)]
        planned = next((plan[key] for key in keys if key in plan), [])
        keys += [key for key, rows in plan.items() if rows == planned]
        known.update(keys)
        left_out = not unwanted.keys().isdisjoint(keys)
        try:
            found.append(_locate(network, origin, label, given, planned))
        except SensorsiteError:
            if not left_out and np.isfinite(readings.values[:, column]).any():
                raise
            continue
        columns.append(column)
        excluded.append(left_out)
    if strangers := [name for key, name in unwanted.items() if key not in known]:
        raise SensorsiteError(
            f"{source}: has no station {some(strangers)} to exclude. Its stations are {some(readings.labels, 20)}."
        )

    taken = {site for station in found for site in (station.planned_site, station.site)}
    for i in np.flatnonzero(~np.isin(places.cell, list(taken))):
        found.append(_locate(network, source, str(places.name[i] or places.cell[i]), _Listed([]), [int(i)]))
    absent = len(found) - len(columns)
    values = np.pad(readings.values[:, columns], ((0, 0), (0, absent)), constant_values=np.nan)
    deployment = Deployment(source, found, readings.times, values, np.array(excluded + [False] * absent))
    if not deployment.usable.size:
        raise SensorsiteError(f"{source}: every value is missing or excluded. Give at least one reading.")
    if moved := [s.label for s in found if s.planned_site not in (-1, s.site)]:
        notes.add(f"{count(len(moved), 'station')} off the planned cell, read at the nearest one: {some(moved)}.")
    return replace(deployment, values=in_model_units(network, deployment, readings.units, notes, sure=bool(units)))
