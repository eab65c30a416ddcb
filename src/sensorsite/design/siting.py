"""From a study's `existing`, `constraints` and `weights` to the places that sensors may take."""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.core.files import PathLike, load_arrays, save_arrays
from sensorsite.core.ground import zones_from_arrays, zones_to_arrays
from sensorsite.core.notes import Notes
from sensorsite.design.places import Places
from sensorsite.design.screening import Screening, screen

log = logging.getLogger(__name__)

FORMAT, VERSION = "sensorsite siting", 3
"""Version 3 may hold what the checks leave out of a measured field."""


@dataclass(frozen=True, eq=False)
class Siting:
    """The places, and each cell's weight (mean 1) if the study has weights, and what the checks leave out."""

    places: Places
    weights: Floats | None = None
    screening: Screening = field(default_factory=Screening)

    def save(self, path: PathLike) -> None:
        arrays = {f.name: getattr(self.places, f.name) for f in fields(Places) if f.name != "zones"}
        arrays |= zones_to_arrays(self.places.zones) | self.screening.to_arrays()
        save_arrays(path, FORMAT, VERSION, arrays if self.weights is None else arrays | {"weights": self.weights})

    @classmethod
    def load(cls, path: PathLike) -> Self:
        arrays = load_arrays(path, FORMAT, VERSION)
        weights = arrays.pop("weights", None)
        plain = {name: a if a.ndim else a.item() for name, a in arrays.items() if name != "zones"}
        plain = {name: value for name, value in plain.items() if not name.startswith("faulty_")}
        return cls(Places(**plain, zones=zones_from_arrays(arrays)), weights, Screening.from_arrays(arrays))


def read_siting(train: Field, study: Mapping[str, Any]) -> Siting:
    """`study` holds the keys of the stage `siting`, all optional."""
    cells, noise, tables = train.cells, study.get("sensor_noise") or 0.0, study.get("tables")
    constraints = {key: value for key, value in (study.get("constraints") or {}).items() if value is not None}
    if "candidates" in constraints:
        places = replace(_listed(constraints["candidates"], cells, noise, tables), listed=True)
    else:
        places = replace(Places.everywhere(cells, noise), cost=np.full(len(cells), np.nan))
    # A cell with no training value (a station that never reported) cannot be judged as a site, nor can a faulty one.
    screening = screen(train, study)
    places = places.select(np.isfinite(screening.applied(train).values).sum(axis=0)[places.cell] > 0)
    places = _priced(_within_polygons(places, cells, constraints), cells, constraints, tables)
    places = replace(
        places, min_distance_km=constraints.get("min_distance_km", 0.0), budget=constraints.get("budget", np.inf)
    )
    if study.get("existing") is not None:
        places = places.joined(_existing(study["existing"], cells, noise, tables))
    return Siting(places, cell_weights(study.get("weights"), cells, tables), screening)


def _listed(path: PathLike, cells: Cells, noise: float, tables: Any) -> Places:
    from sensorsite.data.tables.sites import read_sites
    from sensorsite.data.twins import own_cells

    table = read_sites(path, cells, tables)
    xy, rating = cells.to_km(table.latitude, table.longitude), np.where(np.isnan(table.noise), noise, table.noise)
    cell = own_cells(cells, table.name.tolist(), table.cell)
    name = table.name
    if cells.names is not None:  # a site without a name was given that of the nearest station
        name = np.where(name == cells.names[table.cell], cells.names[cell], name)
    return Places(cell, table.latitude, table.longitude, xy, name, rating, table.cost)


def _existing(path: PathLike, cells: Cells, noise: float, tables: Any) -> Places:
    existing = _listed(path, cells, noise, tables)
    shared, counts = np.unique(existing.cell, return_counts=True)
    if counts.max() > 1:
        twins = np.flatnonzero(existing.cell == shared[counts.argmax()])
        source = path if isinstance(path, str | os.PathLike) else "sites"
        names = " and ".join(str(existing.name[i]) or f"number {i + 1}" for i in twins)
        raise SensorsiteError(
            f"{source}: stations {names} stand in the same cell, where the simulation cannot tell them apart. "
            "Keep the best of them in the table."
        )
    return existing


def _within_polygons(places: Places, cells: Cells, constraints: Mapping[str, Any]) -> Places:
    for key in ("allow", "exclude"):
        if key in constraints:
            from sensorsite.data.gis.outlines import constraint_zones
            from sensorsite.data.gis.polygons import inside, read_polygons

            polygons = read_polygons(constraints[key], notes := Notes())
            kept = inside(polygons, places.latitude, places.longitude, notes) == (key == "allow")
            if not kept.any():
                earlier = [f"`{name}`" for name in ("candidates", "allow") if name in constraints and name != key]
                left_by = f" left by {' and '.join(earlier)}" if earlier else ""
                raise SensorsiteError(
                    f"{constraints[key]}: `{key}` rules out all {len(places)} places{left_by}. Check that the polygons "
                    "are in longitude, latitude order and lie where you mean them to."
                )
            places = replace(places.select(kept), zones=(*places.zones, *constraint_zones(key, polygons, cells, notes)))
    return places


def _priced(places: Places, cells: Cells, constraints: Mapping[str, Any], tables: Any) -> Places:
    """A candidate's own cost stands; `costs` (a number, or a table by cell) covers the other places."""
    cost, costs = places.cost, constraints.get("costs")
    if isinstance(costs, int | float):
        cost = np.where(np.isnan(cost), costs, cost)
    elif costs is not None:
        from sensorsite.data.gis.cell_values import read_cell_values

        cost = np.where(
            np.isnan(cost), read_cell_values(costs, cells, "cost", tables, combine="mean")[places.cell], cost
        )
    if "budget" in constraints and not (cost >= 0).all():
        first = np.flatnonzero(~(cost >= 0))
        raise SensorsiteError(
            f"constraints: a `budget` needs a cost of 0 or more at every place, but {len(first)} of {len(cost)} have "
            f"none (the first at {places.latitude[first[0]]:.4f}, {places.longitude[first[0]]:.4f}). Give "
            "`candidates` a `cost` column, or set `costs` to a table or to one number."
        )
    return replace(places, cost=np.nan_to_num(cost))


def _is_placed(source: Any) -> bool:
    """Whether weights say where they lie, as a file, a data frame and a map in xarray do, or are only in order."""
    if hasattr(source, "coords"):
        return len(source.dims) > 1 or bool(set(source.coords) - set(source.dims))
    return isinstance(source, str | os.PathLike) or hasattr(source, "columns")


def cell_weights(source: Any, cells: Cells, tables: Any = None) -> Floats | None:
    if source is None:
        return None
    name = source if isinstance(source, str | os.PathLike) else "weights"
    if _is_placed(source):
        from sensorsite.data.gis.cell_values import read_cell_values

        weights = read_cell_values(source, cells, "weight", tables, combine="sum")
    else:
        try:
            weights = np.array(source, dtype=float)
        except (TypeError, ValueError):
            weights = np.empty(0)
    if weights.shape != (len(cells),):
        raise SensorsiteError(f"weights: give one number for each of the {len(cells):,} cells, a table or a map.")
    if missing := int(np.isnan(weights).sum()):
        log.warning("%s: %d of %d cells have no weight and count for nothing", name, missing, len(cells))
    weights = np.nan_to_num(weights, posinf=-1)
    if weights.min() < 0 or weights.max() == 0:
        raise SensorsiteError(f"{name}: give each cell a weight of 0 or more, and at least one cell more than 0.")
    return weights / weights.mean()
