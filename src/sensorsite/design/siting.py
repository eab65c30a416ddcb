"""From a study's `existing`, `constraints` and `weights` to the places that sensors may take."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.core.files import PathLike, load_arrays, save_arrays
from sensorsite.core.notes import Notes
from sensorsite.design.places import Places

log = logging.getLogger(__name__)

FORMAT, VERSION = "sensorsite siting", 1


@dataclass(frozen=True, eq=False)
class Siting:
    """The places, and each cell's weight (mean 1) if the study has weights."""

    places: Places
    weights: Floats | None = None

    def save(self, path: PathLike) -> None:
        arrays = {f.name: getattr(self.places, f.name) for f in fields(Places)}
        save_arrays(path, FORMAT, VERSION, arrays if self.weights is None else arrays | {"weights": self.weights})

    @classmethod
    def load(cls, path: PathLike) -> Self:
        arrays = load_arrays(path, FORMAT, VERSION)
        weights = arrays.pop("weights", None)
        return cls(Places(**{name: a if a.ndim else a.item() for name, a in arrays.items()}), weights)


def read_siting(train: Field, study: Mapping[str, Any]) -> Siting:
    """`study` holds a config's keys `existing`, `sensor_noise`, `constraints`, `weights` and `tables`, all optional."""
    cells, noise, tables = train.cells, study.get("sensor_noise") or 0.0, study.get("tables")
    constraints = {key: value for key, value in (study.get("constraints") or {}).items() if value is not None}
    if "candidates" in constraints:
        places = _listed(constraints["candidates"], cells, noise, tables)
    else:
        places = replace(Places.everywhere(cells, noise), cost=np.full(len(cells), np.nan))
    # A cell with no training value (a station that never reported) cannot be judged as a site.
    places = places.select(np.isfinite(train.values).sum(axis=0)[places.cell] > 0)
    places = _priced(_within_polygons(places, constraints), cells, constraints, tables)
    places = replace(
        places, min_distance_km=constraints.get("min_distance_km", 0.0), budget=constraints.get("budget", np.inf)
    )
    if study.get("existing") is not None:
        places = places.joined(_existing(study["existing"], cells, noise, tables))
    return Siting(places, cell_weights(study.get("weights"), cells, tables))


def _listed(path: PathLike, cells: Cells, noise: float, tables: Any) -> Places:
    from sensorsite.data.tables.sites import read_sites

    table = read_sites(path, cells, tables)
    xy, rating = cells.to_km(table.latitude, table.longitude), np.where(np.isnan(table.noise), noise, table.noise)
    return Places(table.cell, table.latitude, table.longitude, xy, table.name, rating, table.cost)


def _existing(path: PathLike, cells: Cells, noise: float, tables: Any) -> Places:
    existing = _listed(path, cells, noise, tables)
    shared, counts = np.unique(existing.cell, return_counts=True)
    if counts.max() > 1:
        twins = np.flatnonzero(existing.cell == shared[counts.argmax()])
        names = " and ".join(str(existing.name[i]) or f"number {i + 1}" for i in twins)
        raise SensorsiteError(
            f"{path}: stations {names} stand in the same cell, where the simulation cannot tell them apart. "
            "Keep the best of them in the table."
        )
    return existing


def _within_polygons(places: Places, constraints: Mapping[str, Any]) -> Places:
    for key in ("allow", "exclude"):
        if key in constraints:
            from sensorsite.data.gis.polygons import inside

            kept = inside(constraints[key], places.latitude, places.longitude, Notes()) == (key == "allow")
            if not kept.any():
                earlier = [f"`{name}`" for name in ("candidates", "allow") if name in constraints and name != key]
                left_by = f" left by {' and '.join(earlier)}" if earlier else ""
                raise SensorsiteError(
                    f"{constraints[key]}: `{key}` rules out all {len(places)} places{left_by}. Check that the polygons "
                    "are in longitude, latitude order and lie where you mean them to."
                )
            places = places.select(kept)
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


def cell_weights(source: PathLike | Floats | None, cells: Cells, tables: Any = None) -> Floats | None:
    if source is None:
        return None
    if isinstance(source, np.ndarray):
        weights, source = source.astype(float), "weights"
    else:
        from sensorsite.data.gis.cell_values import read_cell_values

        weights = read_cell_values(source, cells, "weight", tables, combine="sum")
    if missing := int(np.isnan(weights).sum()):
        log.warning("%s: %d of %d cells have no weight and count for nothing", source, missing, len(cells))
    weights = np.nan_to_num(weights)
    if weights.shape != (len(cells),) or weights.min() < 0 or weights.max() == 0:
        raise SensorsiteError(f"{source}: give each cell a weight of 0 or more, and at least one cell more than 0.")
    return weights / weights.mean()
