"""The areas within which sensors can move, and where one more would help: as shapes, and as GeoJSON."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from sensorsite.core.arrays import Bools
from sensorsite.core.cells import Cells
from sensorsite.core.csv_files import Row, SiteRows
from sensorsite.design.places import Places
from sensorsite.evaluate.leeway import LEVELS, Leeway
from sensorsite.plots.backdrop import Backdrop

INSET = 0.02
"""An area stops short of its cells' edges by this share of their spacing, so that its own edge reads those cells."""
CLEARANCE_KM = 0.005
BANDS = (0.5, 0.75, 0.9)
"""Shares of the most that a further sensor can gain."""


@dataclass(frozen=True, eq=False)
class Zones:
    """Shapes in km on the cells' plane. Among `candidates` or stations they are points, and else areas."""

    backdrop: Backdrop
    places: Places
    sites: SiteRows
    leeway: Leeway

    @property
    def are_points(self) -> bool:
        return self.places.listed or self.backdrop.outlines is None

    @cached_property
    def _constraints(self) -> dict[str, Any]:
        """The allowed and the excluded ground, each with a little to spare."""
        found = {}
        for kind, spare in {"allow": -CLEARANCE_KM, "exclude": CLEARANCE_KM}.items():
            polygons = [shapely.Polygon(z.rings[0], z.rings[1:]) for z in self.backdrop.zones if z.kind == kind]
            if polygons:
                found[kind] = shapely.union_all(shapely.make_valid(polygons, method="structure")).buffer(spare)
        return found

    @cached_property
    def _discs(self) -> Any:
        """Around each sensor, the ground that is too near to it."""
        turn = np.exp(np.linspace(0, 2j * np.pi, 65))
        ring = 1.002 * self.places.min_distance_km * np.column_stack([turn.real, turn.imag])
        centres = (Cells(np.array([site["latitude"]]), np.array([site["longitude"]])) for site in self.sites)
        return shapely.polygons([self.backdrop.cells.to_km(*centre.to_degrees(ring)) for centre in centres])

    def _shape(self, which: Bools, moving: int | None = None) -> Any:
        """All that a sensor at one of these places may take, if it is the sensor `moving` or else a further one."""
        outlines, spacing = self.backdrop.outlines, self.backdrop.cells.spacing_km
        if self.are_points or outlines is None:
            return shapely.multipoints(self.places.xy[which])
        squares = shapely.polygons(outlines[self.places.cell[which]][:, [0, 1, 3, 2]])
        area = shapely.coverage_union_all(squares).buffer(-INSET * spacing, join_style="mitre")
        area = area.intersection(self._constraints.get("allow", area))
        barred = [self._constraints.get("exclude")]
        if self.places.min_distance_km > 0:
            barred += [disc for slot, disc in enumerate(self._discs) if slot != moving]
        parts = shapely.get_parts(area.difference(shapely.union_all(barred)))
        return shapely.multipolygons(parts[shapely.area(parts) > 0]).segmentize(spacing / 2)

    @cached_property
    def moves(self) -> list[tuple[Row, float, Any]]:
        """Each new site with each level and its zone, the widest first."""
        return [
            (site, level, self._shape((self.leeway.owner == slot) & (self.leeway.rise < level), slot))
            for slot, site in enumerate(self.sites)
            if not site["existing"]
            for level in reversed(LEVELS)
        ]

    @property
    def best_next(self) -> int | None:
        """The place where a further sensor gains the most, if there is room for one."""
        return None if np.isnan(self.leeway.fall).all() else int(np.nanargmax(self.leeway.fall))

    def _feature(self, shape: Any, **properties: Any) -> dict[str, Any]:
        """Longitudes run on past the date line, so that no area is torn."""
        cells = self.backdrop.cells
        middle = float(cells.to_degrees(shapely.get_coordinates(shape)[:1].sum(axis=0))[1])

        def degrees(xy: Any) -> Any:
            latitude, longitude = cells.to_degrees(xy)
            unwrapped = (longitude - middle + 180) % 360 - 180 + middle
            return np.column_stack([unwrapped if shape.area else longitude, latitude]).round(7)

        geometry = shapely.geometry.mapping(shapely.transform(shapely.orient_polygons(shape), degrees))
        properties |= {"area_km2": round(shape.area, 4)} if shape.area else {}
        return {
            "type": "Feature",
            "geometry": geometry,
            "properties": properties | {"synthetic": self.backdrop.synthetic},
        }

    def _collection(self, name: str, features: Sequence[dict[str, Any]]) -> str:
        name += " (synthetic data)" * self.backdrop.synthetic
        return json.dumps({"type": "FeatureCollection", "name": name, "features": features}) + "\n"

    def moves_geojson(self) -> str:
        features = [
            self._feature(shape, site=site["site"], name=site["name"], max_increase_percent=round(100 * level))
            for site, level, shape in self.moves
        ]
        return self._collection("Where each sensor can move", features)

    def next_geojson(self) -> str:
        """The best place first. Then all other points, or the areas that gain at least each of `BANDS` of that."""
        fall, places, features = self.leeway.fall, self.places, []
        ranked = np.argsort(-fall, kind="stable")[: np.isfinite(fall).sum()]
        for rank, place in enumerate(ranked if self.are_points else ranked[:1], start=1):
            about = {"rank": rank, "site": int(places.cell[place]), "name": str(places.name[place])}
            features.append(
                self._feature(shapely.Point(places.xy[place]), **about, decrease_percent=round(100 * fall[place], 3))
            )
        for band in BANDS if len(ranked) and not self.are_points and fall[ranked[0]] > 0 else ():
            least = band * fall[ranked[0]]
            features.append(self._feature(self._shape(fall >= least), min_decrease_percent=round(100 * least, 3)))
        return self._collection("Where a further sensor helps most", features)
