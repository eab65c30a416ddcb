"""Where a field's cells lie, on the globe and on a plane measured in km."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.ground import Ground
from sensorsite.core.notes import counted

EARTH_RADIUS_KM = 6371.0088
STATION_RADII = 2.0
"""In units of `Cells.radius_km`: a station may stand one cell beyond the edge, or on a river between urban cells."""


def unit_vectors(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    phi, lam = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def distance_km(a: Floats, b: Floats) -> Floats:
    """Great-circle distance between unit vectors; leading axes broadcast."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(1.0, np.linalg.norm(a - b, axis=-1) / 2))


def spread_km(xy: Floats) -> float:
    """The positions' standard deviation about their centre: the kernels' unit of length, alike on both axes."""
    return float(np.sqrt(xy.var(axis=0).mean()))


@dataclass(frozen=True, eq=False, repr=False)
class Cells:
    """The N places at which a field has values. A cell's position in these arrays is its `site` number.

    `row` and `column` index the source grid (rows run south to north) and are None for a station network,
    which has `names` instead.
    """

    latitude: Floats
    longitude: Floats
    row: Ints | None = None
    column: Ints | None = None
    names: NDArray[np.str_] | None = None
    ground: Ground = field(default_factory=Ground)

    def __len__(self) -> int:
        return len(self.latitude)

    def __repr__(self) -> str:
        return f"<{counted(len(self), self.noun)}>"

    @property
    def noun(self) -> str:
        return "cell" if self.names is None else "station"

    def title(self, site: int, name: str = "") -> str:
        """What to call a sensor at a site: its own `name`, or else its station's fullest. It may be empty."""
        if self.names is None or name not in ("", self.names[site]):
            return name
        return str((self.ground.cell_title is not None and self.ground.cell_title[site]) or self.names[site])

    @cached_property
    def vectors(self) -> Floats:
        return unit_vectors(self.latitude, self.longitude)

    @cached_property
    def _plane(self) -> Any:
        """The azimuthal equidistant projection about the cells' centre, on which poles and the date line work."""
        import pyproj

        x, y, z = self.vectors.mean(axis=0)
        latitude, longitude = np.degrees(np.arctan2([z, y], [np.hypot(x, y), x])).tolist()
        return pyproj.Proj(proj="aeqd", lat_0=latitude, lon_0=longitude, R=1000 * EARTH_RADIUS_KM, units="km")

    def to_km(self, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
        """(..., 2) km east and north of the cells' centre."""
        return np.stack(self._plane(*np.array(np.broadcast_arrays(longitude, latitude), dtype=float)), axis=-1)

    def to_degrees(self, xy: Floats) -> tuple[Floats, Floats]:
        """The inverse of `to_km`: latitude and longitude."""
        longitude, latitude = self._plane(xy[..., 0], xy[..., 1], inverse=True)
        return np.asarray(latitude), np.asarray(longitude)

    @cached_property
    def xy(self) -> Floats:
        return self.to_km(self.latitude, self.longitude)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.vectors)

    def nearest(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Ints, Floats]:
        """The nearest cell to each point, and the distance to it in km."""
        points = unit_vectors(latitude, longitude)
        _, index = self._tree.query(points)
        return index, distance_km(points, self.vectors[index])

    def _gaps(self) -> Floats:
        """Give the distance from each place to the nearest other, in Earth radii. Stations may share a place."""
        gaps = self._tree.query(self.vectors, k=2)[0][:, 1]
        if gaps.all() or len(places := np.unique(self.vectors, axis=0)) == 1:
            return gaps
        return type(self._tree)(places).query(places, k=2)[0][:, 1]

    @cached_property
    def spacing_km(self) -> float:
        """The median distance from a cell to its nearest neighbour."""
        return float(np.median(self._gaps())) * EARTH_RADIUS_KM

    @cached_property
    def radius_km(self) -> float:
        """How far from its nearest cell a point inside the domain can lie: half of a grid cell's diagonal.

        For a station network, or cells too scattered to show their grid, the widest gap between neighbours.
        """
        steps = []
        if self.row is not None and self.column is not None:
            for along, across in ((self.column, self.row), (self.row, self.column)):
                order = np.lexsort((along, across))
                in_line = np.diff(across[order]) == 0
                km = distance_km(self.vectors[order][1:], self.vectors[order][:-1])
                if in_line.any():
                    steps.append(float((km[in_line] / np.diff(along[order])[in_line]).max()))
        if steps:
            return float(np.hypot(steps[0], steps[-1])) / 2
        return float(self._gaps().max()) * EARTH_RADIUS_KM

    @property
    def reach_km(self) -> float:
        """How far from a cell a real station may stand for it. Scattered points say nothing of the land between."""
        return STATION_RADII * self.radius_km if self.row is not None else self.spacing_km / 2

    def to_arrays(self) -> dict[str, Any]:
        """The positions and names, without the ground."""
        arrays = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "ground"}
        return {name: array for name, array in arrays.items() if array is not None}

    def select(self, index: Any) -> Self:
        arrays = {name: array[index] for name, array in self.to_arrays().items()}
        return type(self)(**arrays, ground=self.ground.select(index))
