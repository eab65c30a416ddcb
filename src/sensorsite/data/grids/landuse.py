"""Land and urban masks from a file's static maps. Class numbers follow WRF's VEGPARM.TBL."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.core.errors import SensorsiteError
from sensorsite.data.grids.grid import Grid
from sensorsite.data.grids.variables import LAND_MAPS, maps_in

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
CLASS_MAPS = ("LU_INDEX", "IVGTYP")
_REMEDY = "Give the domain's geo_em file as the study's `geo_em`, or choose cells by `bbox` or `polygons`."


@dataclass(frozen=True, eq=False)
class LandUse:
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

    def _classes(self, wanted: str) -> Floats:
        if (found := self._map(CLASS_MAPS)) is None:
            raise SensorsiteError(f"{self.path}: has no {wanted}. {_REMEDY}")
        return np.round(found[1])

    def scheme(self) -> str | None:
        """The land-use scheme, by the file's attributes or else by the class that its water has."""
        attrs = self.dataset.attrs
        name = str(attrs.get("MMINLU", "")).strip().upper()
        if "NLCD" in name:
            return "NLCD50" if "50" in name or attrs.get("NUM_LAND_CAT") == 50 else "NLCD40"
        classes, land = self._classes("land use (LU_INDEX)"), self._land_mask()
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

    def land(self) -> Bools:
        if (mask := self._land_mask()) is not None:
            return mask
        classes = self._classes("land mask (LANDMASK, XLAND, LU_INDEX or lsm), which `land: true` needs")
        water = [*self._declared("ISWATER", "ISLAKE"), *SCHEMES.get(self.scheme() or "", ((), ()))[1]]
        if not water:
            raise SensorsiteError(f"{self.path}: does not say which land-use class is water (ISWATER). {_REMEDY}")
        return ~np.isin(classes, water)

    def urban(self) -> Bools:
        classes = self._classes("land use (LU_INDEX), which `urban` needs")
        urban = [*self._declared("ISURBAN"), *SCHEMES.get(self.scheme() or "", ((), ()))[0]]
        if not urban:
            raise SensorsiteError(
                f"{self.path}: does not say which land-use classes are urban (it has neither MMINLU nor ISURBAN). "
                + _REMEDY
            )
        return np.isin(classes, urban)
