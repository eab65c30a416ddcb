"""A backdrop and its cells in web Mercator, the projection of street maps, as scripts/map.js draws them."""

from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells, unit_vectors
from sensorsite.data.gis.footprints import Footprints
from sensorsite.plots.backdrop import Backdrop
from sensorsite.report.web import TILE_SERVER, packed

RADIUS_M = 6378137.0
POLAR_DEGREES = 80
FEWEST_PIXELS, PIXELS_PER_CELL, MOST_PIXELS = 300, 24, 600


class Mercator:
    """The globe is first turned so that the cells lie about longitude 0, which keeps the date line away.

    Near a pole it is also tilted to bring them to the equator. No street map fits then.
    """

    def __init__(self, cells: Cells) -> None:
        latitude, longitude = np.radians(cells.to_degrees(np.zeros(2)))
        self.tilted = bool(np.abs(cells.latitude).max() > POLAR_DEGREES)
        (c, s), (tc, ts) = ((np.cos(angle), np.sin(angle)) for angle in (longitude, latitude * self.tilted))
        self.turn = np.array([[tc, 0, ts], [0, 1, 0], [-ts, 0, tc]]) @ np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]])
        self.cells, self.meridian = cells, float(longitude)

    def from_degrees(self, latitude: Floats, longitude: Floats) -> Floats:
        """Project to (2, ...) x and y."""
        x, y, z = np.moveaxis(unit_vectors(latitude, longitude) @ self.turn.T, -1, 0)
        return RADIUS_M * np.stack([np.arctan2(y, x) + self.meridian, np.arctanh(z.clip(-0.9999, 0.9999))])

    def from_km(self, xy: Any) -> Floats:
        """(2, ...) x and y. NaN stays NaN."""
        xy = np.asarray(xy, dtype=float)
        projected = self.from_degrees(*self.cells.to_degrees(np.nan_to_num(xy)))
        return np.where(np.isnan(xy[..., 0]), np.nan, projected)

    def to_degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        turned = unit_vectors(np.degrees(np.arctan(np.sinh(y / RADIUS_M))), np.degrees(x / RADIUS_M - self.meridian))
        vx, vy, vz = np.moveaxis(turned @ self.turn, -1, 0)
        return np.degrees(np.arctan2(vz, np.hypot(vx, vy))), np.degrees(np.arctan2(vy, vx))


def _raster(mercator: Mercator, bounds: Floats, shown: Cells) -> dict[str, Any]:
    """For each pixel from the south-west corner on, the nearest of the cells `shown`, or -1 outside the region."""
    cells, size = mercator.cells, bounds[1] - bounds[0]
    side = np.clip(PIXELS_PER_CELL * np.sqrt(len(cells)), FEWEST_PIXELS, MOST_PIXELS)
    width, height = np.ceil(side * size / size.max()).astype(int).tolist()
    x, y = (
        low + span * (np.arange(n) + 0.5) / n for low, span, n in zip(bounds[0], size, (width, height), strict=True)
    )
    cell = Footprints(cells).cell_at(*(degrees.ravel() for degrees in mercator.to_degrees(*np.meshgrid(x, y))))
    stands_for = np.append(shown.nearest(cells.latitude, cells.longitude)[0], -1)
    return {"width": width, "height": height, "cell": packed(stands_for[cell], "int32")}


def web_map(backdrop: Backdrop, shown: Ints) -> dict[str, Any]:
    """`shown` are the cells that the page has values for."""
    mercator, cells = Mercator(backdrop.cells), backdrop.cells.select(shown)
    around = cells.xy if backdrop.outlines is None else backdrop.outlines.reshape(-1, 2)
    points = mercator.from_km(around)
    low, high = points.min(axis=1), points.max(axis=1)
    longest = max((high - low).max(), 1.0)
    half = np.maximum(high - low, 0.6 * longest) / 2 + 0.06 * longest
    half[0] = half.max()  # a tall map would push what is said of it off the screen
    bounds = (low + high) / 2 + np.outer([-1, 1], half)

    def line(xy: Floats) -> dict[str, Any]:
        return dict(zip("xy", map(packed, mercator.from_km(xy)), strict=True))

    def ring(xy: Any) -> Any:
        return mercator.from_km(xy).round(1).tolist()

    names = [] if cells.names is None else cells.names.tolist()
    return {
        "turn": mercator.turn.tolist(),
        "meridian": mercator.meridian,
        "tiles": None if mercator.tilted else f"{TILE_SERVER}/{{Z}}/{{X}}/{{Y}}.png",
        "bounds": bounds.tolist(),
        "site": packed(shown, "int32"),
        "latitude": packed(cells.latitude, "float64"),
        "longitude": packed(cells.longitude, "float64"),
        "names": names,
        "titles": list(map(cells.title, range(len(names)))),
        "raster": None if backdrop.outlines is None else _raster(mercator, bounds, cells),
        "coast": line(backdrop.coast),
        "terrain": line(backdrop.terrain[0]),
        "zones": [{"kind": z.kind, "name": z.name, "rings": list(map(ring, z.rings))} for z in backdrop.zones],
        "towns": [[town.name, *ring(town.xy)] for town in backdrop.towns],
        "credit": ". ".join(filter(None, [backdrop.terrain[1], *backdrop.credit.splitlines()])),
    }
