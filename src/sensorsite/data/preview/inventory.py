"""Sort a heap of files into what one study can use, and what else is there."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes, counted, some
from sensorsite.core.progress import tracked
from sensorsite.data.derived.accumulation import warn_of_totals
from sensorsite.data.derived.gridded import holdings_of, ingredient_files, ingredients_among, open_derived
from sensorsite.data.derived.recipes import derivable, derived_name
from sensorsite.data.derived.tabular import ingredients_of
from sensorsite.data.files.kinds import file_format
from sensorsite.data.grids.formats import open_dataset
from sensorsite.data.grids.gridfile import FileRequest, opened
from sensorsite.data.grids.scan import Scan, check_alike, grid_offset_km, scan_file
from sensorsite.data.grids.season import join_scans
from sensorsite.data.grids.selection import EmptyRegionError, select_cells
from sensorsite.data.grids.variables import all_variables, field_variables, is_geo_em, variable_in
from sensorsite.data.stream import Stream, runner
from sensorsite.data.tables.measure import value_columns
from sensorsite.data.tables.opening import read_tables
from sensorsite.data.tables.science.routing import are_series
from sensorsite.data.tables.station_network import open_stations
from sensorsite.data.tables.time_columns import has_times
from sensorsite.data.values.temperatures import Kind, kind_of

WRF_WORKING_FILES = ("wrfinput", "wrfrst", "wrfbdy", "wrflowinp", "wrffdda", "met_em")
PROJECTIONS = {1: "Lambert conformal", 2: "polar stereographic", 3: "Mercator", 6: "latitude-longitude"}


@dataclass(eq=False)
class Inventory:
    """`source` holds a study's keys. `masks` counts the cells that `land` and `urban` would keep, where they work."""

    source: dict[str, Any]
    stream: Stream
    variables: list[str]
    grid: str
    notes: Notes
    land_use: str = ""
    masks: dict[str, int] = field(default_factory=dict)
    from_tables: bool = False
    derivable: dict[str, list[str]] = field(default_factory=dict)


def _is_static(path: str) -> bool:
    with open_dataset(path) as dataset:
        cells = any(name in dataset.variables for name in ("clat", "latCell"))  # ICON's and MPAS's grid files
        return is_geo_em(dataset) or (cells and not variable_in([dataset], None))


def _likely_variable(path: str) -> str | None:
    """Find the first variable that reads as a field, or None where the temperature is obvious."""
    with open_dataset(path) as dataset:
        names = [] if variable_in([dataset], None) else field_variables(dataset)
        names.sort(key=lambda name: (name != "TSK", -dataset.variables[name].size))
    for name in names:
        with suppress(SensorsiteError):
            scan_file(FileRequest(path, name, whole=True))
            return name
    return None


def _scan(path: str, statics: Sequence[str], variable: str | None = None) -> Scan | None:
    """With no help if that works, else with the coordinates of each static file in turn."""
    errors = []
    for geo_em in (None, *statics):
        try:
            return scan_file(FileRequest(path, variable, geo_em, whole=True))
        except SensorsiteError as error:
            errors.append(error)
    raise errors[0]


def _scan_what_reads(paths: Sequence[str], variable: str | None, notes: Notes) -> tuple[list[Scan], list[str]]:
    """The scans of files with a field, and the static files. Only if no file reads is the first failure raised."""
    scans: list[Scan | None] = []
    statics, failed, errors = [], [], []
    for path in tracked(paths, len(paths), "Opening the files"):
        try:
            scans.append(scan_file(FileRequest(path, variable, whole=True)))
        except SensorsiteError:
            failed.append(path)
    for path in failed:
        with suppress(SensorsiteError):
            statics += [path] if _is_static(path) else []
    guess = not scans and variable is None
    for path in (path for path in failed if path not in statics or len(statics) == len(paths)):
        try:
            scans.append(_scan(path, statics, _likely_variable(path) if guess else variable))
        except SensorsiteError as error:
            errors.append(error)
    found = [scan for scan in scans if scan is not None and not np.isnat(scan.times).all()]
    if not found:
        raise errors[0] if errors else SensorsiteError(f"{paths[0]}: has no frames. Give files that hold some output.")
    for failure in errors[:10]:
        notes.add(f"Left out {failure}")
    return found, statics


def _best_group(scans: Sequence[Scan], notes: Notes) -> list[Scan]:
    """Files of one grid, variable and format: the finest grid's, then the longest record, then the quickest to read."""
    groups: list[list[Scan]] = []
    kinds = {scan.request.path: (file_format(scan.request.path), scan.variable) for scan in scans}
    for scan in scans:
        same = (g for g in groups if kinds[g[0].request.path] == kinds[scan.request.path])
        if (group := next((g for g in same if not grid_offset_km(g[0], scan)), None)) is None:
            groups.append(group := [])
        group.append(scan)

    def merit(group: list[Scan]) -> tuple[Any, ...]:
        n_times = len(np.unique(np.concatenate([scan.times for scan in group])))
        return n_times > 3, -round(group[0].tolerance_km, 3), n_times, kinds[group[0].request.path][0] != "grib"

    best = max(groups, key=merit)
    for group in (group for group in groups if group is not best):
        offset = grid_offset_km(best[0], group[0])
        if 0 < offset < np.inf:  # a moving nest, of which no part will do
            check_alike(best[0], group[0])
        why = "another domain" if offset else "another format or variable"
        notes.add(f"Left out {counted(len(group), 'file')} of {why}, such as {group[0].describe_grid()}.")
    return best


def _gridded(paths: Sequence[str], settings: Mapping[str, Any], notes: Notes) -> Inventory:
    found, statics = _scan_what_reads(paths, settings.get("variable"), notes)
    scans = _best_group(found, notes)
    request = scans[0].request
    source: dict[str, Any] = {**settings, "paths": [scan.request.path for scan in scans]}
    source |= {"variable": scans[0].variable, "geo_em": request.geo_em}
    if source.pop("tables", None):
        notes.add("The flags for tables have no effect, since these files are not tables.")
    stream = join_scans(scans, source, notes)
    if "variable" not in settings and (other := kind_of(scans[0].variable, scans[0].description)) in (
        Kind.DEW_POINT,
        Kind.OTHER,
    ):
        notes.add(f"These files have no obvious air temperature. {scans[0].variable} is a {other.value}.")
    masks: dict[str, int] = {}
    with opened(request) as file:
        for key in ("land", "urban"):
            for geo_em in [source["geo_em"]] if source["geo_em"] else (None, *statics):
                try:
                    masks[key] = len(select_cells(file, {key: True}, geo_em, notes)[0])
                except EmptyRegionError:
                    masks[key] = 0
                except SensorsiteError:
                    continue
                source["geo_em"] = geo_em
                break
        grid, attrs = file.grid, file.dataset.attrs
        kind = "latitude-longitude" if grid.rectilinear else PROJECTIONS.get(int(attrs.get("MAP_PROJ", 0)), "projected")
        steps = " x ".join(f"{step:.3g}" for step in grid.steps_km)
        text = f"{grid.shape[0]} rows x {grid.shape[1]} columns, {kind}, {steps} km"
        text = text if grid.names is None else counted(len(grid.names), "point")
        inventory = Inventory(source, stream, all_variables(file.dataset), text, notes, attrs.get("MMINLU", ""), masks)
    inventory.derivable = derivable(ingredients_among([holdings_of(request.path, None)]))
    return inventory


def _gridded_or_derived(paths: Sequence[str], settings: Mapping[str, Any], notes: Notes) -> Inventory:
    """A derived variable's files are sorted by its first ingredient, and then joined by those of the others."""
    name, files = derived_name(settings.get("variable")), []
    for path in paths if name else ():
        with suppress(SensorsiteError):
            files.append(holdings_of(path, name))
    if name is None or not files or any(file.has_variable for file in files):
        inventory = _gridded(paths, settings, notes)
        warn_of_totals(inventory.stream, notes)
        return inventory
    (first, own), *others = ingredient_files(name, files).values()
    apart = {path for _, holding in others for path in holding} - set(own)
    inventory = _gridded([path for path in paths if path not in apart], {"variable": first}, notes)
    inventory.source |= {**settings, "paths": sorted([*inventory.source["paths"], *apart])}
    files = [file for file in files if file.path in inventory.source["paths"]]
    with runner() as run:
        inventory.stream = open_derived(name, files, inventory.source, run, notes)
    inventory.derivable = derivable(ingredients_among(files))
    return inventory


def _tabular(paths: Sequence[str], settings: Mapping[str, Any], notes: Notes) -> Inventory:
    readings, variables, found = [], [], {}
    places: list[str] = []
    for path in paths:
        if (table := next(read_tables(path, settings.get("tables"), notes), None)) is None:
            continue
        if has_times(table) or len(paths) == 1:
            readings.append(path)
            variables = [column.heading for column in value_columns(table)]
            found = ingredients_of(table, value_columns(table))
        elif table.find("latitude") and not places:
            places.append(path)
        else:
            notes.add(f"Left out {path}, which has no times.")
    source: dict[str, Any] = {**settings, "paths": readings or list(paths), "stations": places[0] if places else None}
    stream = open_stations(source["paths"], source, notes)
    if "value" not in settings.get("tables", {}).get("columns", {}):
        source["variable"] = stream.header.variable
    warn_of_totals(stream, notes)
    grid = counted(len(stream.header.cells), "station")
    return Inventory(source, stream, variables, grid, notes, from_tables=True, derivable=derivable(found))


def _format_or_broken(path: str) -> str:
    try:
        return file_format(path)
    except SensorsiteError:
        return "broken"


def take_inventory(paths: Sequence[str], settings: Mapping[str, Any]) -> Inventory:
    notes = Notes(logging.DEBUG)  # the summary shows them
    tables = [path for path in paths if _format_or_broken(path) == "table"]
    if len(tables) == len(paths) or are_series(paths, settings):
        return _tabular(paths, settings, notes)
    aside = {*tables, *(path for path in paths if _format_or_broken(path) == "geotiff")}
    aside = aside if len(aside) < len(paths) else set(tables)
    if any(Path(path).name.lower().startswith("wrfout") for path in paths):
        aside |= {path for path in paths if Path(path).name.startswith(WRF_WORKING_FILES)}
    if aside:
        notes.add(f"Left out what is not model output: {some(sorted(Path(path).name for path in aside))}.")
    return _gridded_or_derived([path for path in paths if path not in aside], settings, notes)
