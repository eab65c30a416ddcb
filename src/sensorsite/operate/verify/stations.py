"""The readings that runs are verified against, with each station's place, less what the user leaves out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import to_hours
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, some
from sensorsite.data.tables.history import with_histories, without_date
from sensorsite.data.tables.measure import Wanted
from sensorsite.data.tables.opening import read_table
from sensorsite.data.tables.readings import Readings, Source, name_of, read_readings, without_place
from sensorsite.data.tables.stations import names_in, station_key
from sensorsite.operate.exclusions import Exclude, exclusions
from sensorsite.operate.matching import read_listed


def _without(source: str, readings: Readings, aliases: Sequence[Sequence[str]], exclude: Exclude) -> Readings:
    """Leave out the stations and periods to `exclude`, by any of a station's `aliases`, and the silent stations."""
    names = [{name for text in own for name in (text, without_place(without_date(text)))} for own in aliases]
    values, hours = readings.values.copy(), to_hours(readings.times)
    for one in exclusions(exclude, readings.labels):
        if not any(named := [one.key in map(station_key, own) for own in names]):
            raise SensorsiteError(
                f"{source}: has no station {one.named} to exclude. Its stations are {some(readings.labels, 20)}. "
                "Dates follow an @, as in NAME@2020-06-01/2020-06-30."
            )
        for first, last in one.spans or [(-np.inf, np.inf)]:
            values[np.outer((hours >= first) & (hours <= last), named)] = np.nan
    if not (kept := np.flatnonzero(np.isfinite(values).any(axis=0))).size:
        raise SensorsiteError(f"{source}: every value is missing or excluded. Give at least one reading.")
    places: dict[str, Any] = {"latitude": readings.latitude[kept], "longitude": readings.longitude[kept]}
    return replace(readings, labels=[readings.labels[i] for i in kept], values=values[:, kept], **places)


def read_stations(
    observations: Source,
    wanted: Wanted,
    stations: PathLike | None,
    exclude: Exclude,
    tables: Mapping[str, Any] | None,
    notes: Notes,
) -> Readings:
    """Read the readings. A station's place comes from the table of `stations`, or else from the readings."""
    listing = None if stations is None else read_table(stations, tables, notes)
    wanted = replace(wanted, stations=[*names_in(listing), *wanted.stations])
    readings, listed = read_readings(observations, tables, wanted, stations, notes), {}
    if listing is not None:
        readings, listing, _ = with_histories(readings, listing, notes)
        listed = read_listed(listing, readings.labels, notes)
    places, aliases = np.column_stack([readings.latitude, readings.longitude]), []
    for i, label in enumerate(readings.labels):
        if (row := listed.get(label)) and np.isfinite(row.latitude):
            places[i] = row.latitude, row.longitude
        aliases.append([label, *(row.labels if row else ())])
    readings = replace(readings, latitude=places[:, 0], longitude=places[:, 1])
    return _without(name_of(observations), readings, aliases, exclude)
