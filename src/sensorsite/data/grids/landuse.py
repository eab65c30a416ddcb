"""Land, land use and terrain from a file's static maps."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import xarray as xr

from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.core.cells import EARTH_RADIUS_KM, unit_vectors
from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files.kinds import reading
from sensorsite.data.grids.formats import open_dataset
from sensorsite.data.grids.grid import Grid, read_grid
from sensorsite.data.grids.gridfile import GridFile
from sensorsite.data.grids.variables import HEIGHT_MAPS, LAND_MAPS, maps_in, metres_per_unit

CLASS_MAPS = ("LU_INDEX", "IVGTYP")
SEA_ICE_MAPS = ("SEAICE", "XICE")
_REMEDY = "Give the domain's geo_em file as the study's `geo_em`, or choose cells by `bbox` or `polygons`."

# The land-use classes of WRF's schemes. Their numbers follow its LANDUSE.TBL and VEGPARM.TBL.
# Local climate zones were 31-41 (and the three older urban classes 31-33) until WRF 4.4.2 moved them to 51-61,
# because NLCD uses 31-40 for shrubs, pasture and wetland.
OLD_LCZ, NEW_LCZ = tuple(range(31, 42)), tuple(range(51, 62))
# Urban classes and water classes.
SCHEMES = {
    "USGS": ((1, *OLD_LCZ, *NEW_LCZ), (16, 28)),
    "MODIS": ((13, *OLD_LCZ, *NEW_LCZ), (17, 21)),
    "NLCD40": ((13, 23, 24, 25, 26, *NEW_LCZ), (17, 21)),
    "NLCD50": ((3, 4, 5, 6, 44), (1, 31, 48)),
}
# What a visitor would see, with the classes that differ only to a botanist taken together.
_MODIS = {
    "forest": (1, 2, 3, 4, 5), "shrubland": (6, 7), "savanna": (8, 9), "grassland": (10,), "wetland": (11,),
    "cropland": (12, 14), "snow or ice": (15,), "barren": (16,), "tundra": (18, 19, 20),
}  # fmt: skip
COVERS = {
    "USGS": {
        "cropland": (2, 3, 4, 5, 6), "grassland": (7,), "shrubland": (8, 9), "savanna": (10,),
        "forest": (11, 12, 13, 14, 15), "wetland": (17, 18), "barren": (19, 25, 26, 27), "tundra": (20, 21, 22, 23),
        "snow or ice": (24,),
    },
    "MODIS": _MODIS,
    "NLCD40": _MODIS | {
        "snow or ice": (15, 22), "barren": (16, 27), "forest": (1, 2, 3, 4, 5, 28, 29, 30), "shrubland": (6, 7, 31, 32),
        "grassland": (10, 33, 34), "pasture": (37,), "cropland": (12, 14, 38), "wetland": (11, 39, 40),
    },
}  # fmt: skip


def class_name(scheme: str | None, number: int) -> str:
    """Name a class, as in "forest (MODIS 4)". A class that is not known here has its number alone."""
    urban, water = SCHEMES.get(scheme or "", ((), ()))
    covers = {"urban": urban, "water": water, **COVERS.get(scheme or "", {})}
    cover, code = next((name for name in covers if number in covers[name]), None), f"{scheme or 'class'} {number}"
    return f"{cover} ({code})" if cover else code


@dataclass(frozen=True, eq=False)
class StaticMaps:
    """The static maps of `dataset` at some cells of its grid."""

    path: str
    dataset: xr.Dataset
    grid: Grid
    row: Ints
    column: Ints

    def _map(self, names: Sequence[str]) -> tuple[str, Floats] | None:
        for name, variable in maps_in(self.dataset, names).items():
            if set(self.grid.dims) <= set(variable.dims):
                first = variable.isel({dim: 0 for dim in variable.dims if dim not in self.grid.dims})
                return name, self.grid.take(first, self.row, self.column)
        return None

    def _land_mask(self) -> Bools | None:
        if (found := self._map(list(LAND_MAPS))) is None:
            return None
        name, values = found
        fraction = name == "sftlf" and np.nanmax(values) <= 1
        return (-values if name == "XLAND" else values) >= (0.5 if fraction else LAND_MAPS[name])

    def classes(self, wanted: str = "land use (LU_INDEX)") -> Floats:
        if (found := self._map(CLASS_MAPS)) is None:
            raise SensorsiteError(f"{self.path}: has no {wanted}. {_REMEDY}")
        return np.round(found[1])

    def scheme(self) -> str | None:
        """The land-use scheme, by the file's attributes or else by the class that its water has."""
        attrs = self.dataset.attrs
        name = str(attrs.get("MMINLU", "")).strip().upper()
        if "NLCD" in name:
            return "NLCD50" if "50" in name or attrs.get("NUM_LAND_CAT") == 50 else "NLCD40"
        classes, land = self.classes(), self._land_mask()
        if name:
            scheme = next((scheme for scheme in SCHEMES if scheme in name), None)
        elif "ISURBAN" in attrs:
            scheme = {1: "USGS", 13: "MODIS"}.get(int(attrs["ISURBAN"]))
        else:
            water = set() if land is None else set(classes[~land].tolist())
            scheme = next((scheme for scheme in ("MODIS", "USGS") if water & set(SCHEMES[scheme][1])), None)
        # NLCD40 extends MODIS, and only it has the classes 22 to 30.
        return "NLCD40" if scheme == "MODIS" and np.isin(classes, range(22, 31)).any() else scheme

    def _declared(self, *names: str) -> list[int]:
        return [int(self.dataset.attrs[name]) for name in names if name in self.dataset.attrs]

    def _sea_ice(self) -> Bools:
        """Find the frozen water, which WRF makes land of the class ISICE. Without its map, it is ice at sea level."""
        if (found := self._map(SEA_ICE_MAPS)) is not None:
            return (found[1] > 0) & (found[1] <= 1)
        classes, height = self._map(CLASS_MAPS), self._map(["HGT"])
        if classes is None or height is None:
            return np.zeros(np.shape(self.row), dtype=bool)
        return np.isin(np.round(classes[1]), self._declared("ISICE")) & (np.abs(height[1]) < 1)

    def land(self) -> Bools:
        if (mask := self._land_mask()) is not None:
            return mask & ~self._sea_ice()
        classes = self.classes("land mask (LANDMASK, XLAND, LU_INDEX or lsm), which `land: true` needs")
        water = [*self._declared("ISWATER", "ISLAKE"), *SCHEMES.get(self.scheme() or "", ((), ()))[1]]
        if not water:
            raise SensorsiteError(f"{self.path}: does not say which land-use class is water (ISWATER). {_REMEDY}")
        return ~np.isin(classes, water) & ~self._sea_ice()

    def height(self) -> Floats:
        """Of the terrain, in metres."""
        for name, variable in maps_in(self.dataset, HEIGHT_MAPS).items():
            if (metres := metres_per_unit(name, variable)) and (found := self._map([name])):
                heights = metres * found[1].astype(float)
                return np.where((heights > -500) & (heights < 9000), heights, np.nan)  # without any fill value
        raise SensorsiteError(f"{self.path}: has no terrain height (HGT).")

    def urban(self) -> Bools:
        classes = self.classes("land use (LU_INDEX), which `urban` needs")
        urban = [*self._declared("ISURBAN"), *SCHEMES.get(self.scheme() or "", ((), ()))[0]]
        if not urban:
            raise SensorsiteError(
                f"{self.path}: does not say which land-use classes are urban (it has neither MMINLU nor ISURBAN). "
                + _REMEDY
            )
        return np.isin(classes, urban)


@contextmanager
def static_maps(file: GridFile, geo_em: str | None, row: Ints, column: Ints) -> Iterator[StaticMaps]:
    """Those of the `geo_em` file, or without one the file's own, at these points of the file's grid.

    Points are matched by place, so the files may have been cut out of the geo_em's domain.
    """
    if geo_em is None:
        yield StaticMaps(file.path, file.dataset, file.grid, row, column)
        return
    from scipy.spatial import KDTree

    with open_dataset(geo_em) as static, reading(geo_em):
        maps = list(maps_in(static, (*CLASS_MAPS, *LAND_MAPS)).values())
        grid = read_grid(geo_em, static, maps[0]) if maps else None
        if grid is None:
            raise SensorsiteError(
                f"{geo_em}: has no LU_INDEX or LANDMASK with coordinates. Give geogrid's geo_em file."
            )
        wanted = unit_vectors(file.grid.latitude[row, column], file.grid.longitude[row, column])
        chord, index = KDTree(unit_vectors(grid.latitude, grid.longitude).reshape(-1, 3)).query(wanted)
        same_step = np.allclose(grid.tolerance_km, file.grid.tolerance_km, rtol=0.3)
        if not same_step or chord.max() * EARTH_RADIUS_KM > file.grid.tolerance_km:
            raise SensorsiteError(f"{geo_em}: its cells are not those of {file.path}. Give that domain's geo_em file.")
        yield StaticMaps(geo_em, static, grid, *np.divmod(index, grid.shape[1]))
