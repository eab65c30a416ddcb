"""A table of readings matched to a design: which station each series is, where it stands, and in what units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from sensorsite.core.cells import STATION_RADII, distance_km
from sensorsite.core.errors import Advice, MissingVariableError, SensorsiteError, Setting
from sensorsite.core.field import to_hours
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, counted, offering, some
from sensorsite.data.tables.history import with_histories, without_date
from sensorsite.data.tables.measure import Modelled, Wanted
from sensorsite.data.tables.opening import read_table
from sensorsite.data.tables.readings import Source, name_of, read_readings, without_place
from sensorsite.data.tables.sites import why_outside
from sensorsite.data.tables.stations import StationList, names_in, rows_by_key, station_key
from sensorsite.data.tables.table import Table
from sensorsite.data.twins import ONE_PLACE_KM, cells_of_stations
from sensorsite.network.fitted import Network
from sensorsite.operate.clocks import check_clocks
from sensorsite.operate.deployment import Deployment, Station
from sensorsite.operate.exclusions import Exclude, exclusions
from sensorsite.operate.reading_units import in_model_units

Observations: TypeAlias = Source
Result = TypeVar("Result")
SECOND = 1 / 3600


class _Listed(NamedTuple):
    """A row of a table of stations, NaN where it is silent. `labels` are its number and name."""

    labels: list[str]
    latitude: float = np.nan
    longitude: float = np.nan
    noise: float = np.nan


def read_listed(table: Table, labels: Sequence[str], notes: Notes) -> dict[str, _Listed]:
    """Give the row that a table of stations has for each of the readings' labels that it lists."""
    listed, ratings = StationList(table, labels, need_places=False), table.ratings(checked=False)
    if not listed.row:
        raise SensorsiteError(
            f"{table.source}: lists none of the readings' stations ({some(labels)}). Name them alike."
        )
    table.note_unused([*listed.used, *map(table.find, ("site", "name", "noise"))], notes)
    listed.require_agreement(ratings, "with two ratings")
    for label, row in listed.row.items():
        if ratings[row] < 0 or np.isnan(listed.places[row]).sum() == 1:
            raise table.error(row, f"station {label} has a negative noise or half a position. Correct it.")
    latitude, longitude = listed.places.T
    return {
        label: _Listed(listed.aliases(label), latitude[row], longitude[row], ratings[row])
        for label, row in listed.row.items()
    }


def _locate(network: Network, source: str, label: str, given: _Listed, planned: list[int]) -> Station:
    places, cells, placed = network.places, network.cells, np.isfinite(given.latitude + given.longitude)
    if len(planned) != 1 and not placed:
        known = [f"{cell} ({name})" if name else cell for cell, name in zip(places.cell, places.name, strict=True)]
        raise SensorsiteError(
            f"{source}: station {label!r} names {len(planned) or 'none'} of the design's sites, which are "
            f"{some(known, 20)}. Name it by its `site` in sites.csv, or give its latitude and longitude in the "
            "readings.",
            Advice("Or give them in a {} table, or leave it out with {}.", Setting("stations"), Setting("exclude")),
        )
    if len(planned) == 1:
        i, site = planned[0], int(places.cell[planned[0]])
        station = Station(label, site, site, places.latitude[i], places.longitude[i], places.noise[i])
    else:
        station = Station(label, -1, -1, np.nan, np.nan, float(np.median(places.noise)))
    if placed:
        cell, km = cells_of_stations(cells, [label], np.array([given.latitude]), np.array([given.longitude]))
        if km[0] > STATION_RADII * cells.radius_km:
            raise SensorsiteError(f"{source}: station {label} at {why_outside(cells, given.latitude, given.longitude)}")
        site = int(cell[0])
        if station.site >= 0 and distance_km(cells.vectors[station.site], cells.vectors[site]) <= ONE_PLACE_KM:
            site = station.site
        station = station._replace(site=site, latitude=given.latitude, longitude=given.longitude)
    return station if np.isnan(given.noise) else station._replace(noise=given.noise)


@offering("stations", "units", "exclude", "tables", "variable")
def deploy(
    network: Network,
    observations: Observations,
    *,
    stations: PathLike | None,
    units: str | None,
    exclude: Exclude | str | int,
    tables: Mapping[str, Any] | None,
    variable: str | None,
    simulated: bool,
    further: bool = False,
    roving: bool = False,
) -> Deployment:
    """A station's position comes from `stations`, else from the readings, else from the design.

    One without any is left out, unless only the design's sites could place it: then its name is likely a mistake.

    Beside a `simulated` field, `variable` may be that field's name alone, which the readings then need not have. The
    ratings in `stations` are for the first variable, and not for a `further` one. Stations that are `roving` may move,
    and those outside the region are left out, as they are beside a field of stations.
    """
    source = name_of(observations)
    notes, places = Notes(), network.places
    listing, trained = None if stations is None else read_table(stations, tables, notes), network.training_times
    modelled = Modelled(network.record.variable, network.record.units, trained.step if trained else None)
    cells = network.cells
    measured = [] if cells.names is None else cells.names.tolist()
    names = [*names_in(listing), *places.name.tolist(), *places.cell.astype(str).tolist(), *measured]
    wanted = Wanted(variable, units, modelled, names, simulated, further or bool(network.also), further, roving)
    readings = read_readings(observations, tables, wanted, stations, notes)
    spans: dict[str, tuple[float, float]] = {}
    if listing is not None:
        readings, listing, spans = with_histories(readings, listing, notes)
    listed = {} if listing is None else read_listed(listing, readings.labels, notes)
    listed = {label: row._replace(noise=np.nan) if further else row for label, row in listed.items()}
    plan = rows_by_key([places.cell.astype(str).tolist(), places.name.tolist()], readings.labels)
    unwanted = exclusions(exclude, [*readings.labels, *names])

    in_field = rows_by_key([measured], readings.labels)
    by_place = bool(measured) or np.isfinite([*readings.latitude, *(row.latitude for row in listed.values())]).any()

    found, columns, excluded, known = list[Station](), list[int](), [], set(plan)
    off_duty: list[tuple[int, float, float]] = []
    outside, unplaced = dict[str, SensorsiteError](), dict[str, SensorsiteError]()
    for column, label in enumerate(readings.labels):
        given, origin = listed.get(label, _Listed([])), str(stations)
        if np.isnan(given.latitude):
            given = given._replace(latitude=readings.latitude[column], longitude=readings.longitude[column])
            origin = source
        keys = [station_key(name) for text in (label, *given.labels) for name in (text, without_date(text))]
        planned = next((plan[key] for key in keys if key in plan), [])
        if not planned and np.isnan(given.latitude) and (own := next(filter(None, map(in_field.get, keys)), None)):
            given = given._replace(latitude=cells.latitude[own[0]], longitude=cells.longitude[own[0]])
        keys += [station_key(without_place(label))] * roving
        keys += [key for key, rows in plan.items() if rows == planned]
        known.update(keys)
        left_out = any(one.key in keys and one.spans is None for one in unwanted)
        try:
            found.append(_locate(network, origin, label, given, planned))
        except SensorsiteError as refusal:
            if not left_out and np.isfinite(readings.values[:, column]).any():
                placed = np.isfinite(given.latitude + given.longitude)
                if not ((roving or measured) if placed else (by_place and not planned)):
                    raise
                (outside if placed else unplaced)[label] = refusal
            continue
        start, end = spans.get(label, (-np.inf, np.inf))
        idle = [
            (-np.inf, start - SECOND),
            (end, np.inf),
            *(s for one in unwanted if one.key in keys for s in one.spans or ()),
        ]
        off_duty += [(len(columns), *span) for span in idle]
        columns.append(column)
        excluded.append(left_out)
    if (outside or unplaced) and not found:
        raise next(iter((outside or unplaced).values()))
    if unplaced:
        notes.add(
            f"{source}: left out {counted(len(unplaced), 'station')} without coordinates: {some(unplaced, 10)}.",
            Advice("To use such a station, give its place in {}.", Setting("stations")),
        )
    if outside:
        notes.add(f"{source}: left out {counted(len(outside), 'station')} outside the region: {some(list(outside))}.")
    if strangers := [one.named for one in unwanted if one.key not in known]:
        raise SensorsiteError(
            f"{source}: has no station {some(strangers)} to exclude. Its stations are {some(readings.labels, 20)}. "
            "Dates follow an @, as in NAME@2020-06-01/2020-06-30."
        )

    taken = {site for station in found for site in (station.planned_site, station.site)}
    for i in np.flatnonzero(~np.isin(places.cell, list(taken))):
        found.append(_locate(network, source, str(places.name[i] or places.cell[i]), _Listed([]), [int(i)]))
    absent = len(found) - len(columns)
    values = np.pad(readings.values[:, columns], ((0, 0), (0, absent)), constant_values=np.nan)
    excluded += [False] * absent
    deployment = Deployment(source, found, readings.times, values, np.array(excluded), readings.variable, off_duty)
    deployment = deployment.without(deployment.is_off_duty(to_hours(readings.times)))
    if not deployment.usable.size:
        raise MissingVariableError(f"{source}: every value is missing or excluded. Give at least one reading.")
    if moved := [s.label for s in found if s.planned_site not in (-1, s.site)]:
        notes.add(f"{counted(len(moved), 'station')} off the planned cell, read at the nearest one: {some(moved)}.")
    deployment = replace(deployment, values=in_model_units(network, deployment, readings, notes, sure=bool(units)))
    check_clocks(network, deployment, notes, simulated=simulated)
    return deployment


def for_each_variable(
    network: Network, variable: str | None, work: Callable[..., Result], if_lacking: str
) -> dict[str, Result]:
    """Do some `work` for each of a design's variables that the readings hold, or for the further one that is named.

    It gets that variable's network, its name in the readings, and for a further one what to change in `deploy`'s
    options. The first variable's result stands under "", and the others' under their folders.
    """
    if chosen := network.further(variable or ""):
        return {"": work(chosen, None)}
    found, lacks = {}, {}
    for folder, one in {"": network, **dict(zip(network.record.also, network.also.values(), strict=False))}.items():
        try:
            found[folder] = work(one, None, units=None, further=True) if folder else work(one, variable)
        except MissingVariableError as error:
            lacks[folder] = error
    if not found or (variable and "" in lacks):
        raise lacks[""]
    for folder, lack in lacks.items():
        Notes().add(f"{folder or network.record.variable} {if_lacking}. {lack}")
    return found
