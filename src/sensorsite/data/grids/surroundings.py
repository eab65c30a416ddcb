"""The terrain, coast and land use at and around a region's cells, as far as the files hold them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from sensorsite.core.arrays import Ints
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.ground import Ground
from sensorsite.data.grids.grid import Grid
from sensorsite.data.grids.gridfile import GridFile
from sensorsite.data.grids.landuse import StaticMaps, class_name, static_maps

MARGIN = 0.15
"""How far the rectangle reaches beyond the cells, as a share of their longer side."""
MOST_POINTS = 300
"""Along a side of that rectangle."""


def _rectangle(grid: Grid, cells: Cells, column: Ints) -> tuple[Ints, ...]:
    """Its rows and its columns in `grid`. The cells number their columns anew where they cross a global grid's seam."""
    assert cells.row is not None and cells.column is not None
    margin, turn = 1 + int(MARGIN * max(np.ptp(cells.row), np.ptp(cells.column))), column[0] - cells.column[0]
    sides = []
    for own, length, wraps in ((cells.row, grid.shape[0], False), (cells.column, grid.shape[1], bool(turn))):
        first, last = own.min() - margin, own.max() + margin
        first, last = (first, last) if wraps else (max(first, 0), min(last, length - 1))
        sides.append(np.linspace(first, last, min(last - first + 1, MOST_POINTS)).round().astype(np.intp))
    return np.meshgrid(sides[0], (sides[1] + turn) % grid.shape[1], indexing="ij")


def _land_use(maps: StaticMaps) -> Any:
    return np.nan_to_num(maps.classes()).astype(int), maps.scheme()


READERS: dict[str, Callable[[StaticMaps], Any]] = {
    "terrain": StaticMaps.height,
    "coast": StaticMaps.land,
    "land use": _land_use,
}


def read_ground(file: GridFile, geo_em: str | None, cells: Cells, row: Ints, column: Ints) -> tuple[Ground, bool]:
    """The ground, and whether `geo_em` added to what the file has. `row` and `column` place the cells in the file.

    No study fails for want of it: what cannot be read is left out.
    """
    around = _rectangle(file.grid, cells, column) if cells.row is not None else np.empty((2, 0, 0), dtype=np.intp)
    points = [np.append(own, others) for own, others in zip((row, column), around, strict=True)]
    found, borrowed = dict[str, Any](), False
    for source in dict.fromkeys([None, geo_em]):
        with suppress(SensorsiteError), static_maps(file, source, *points) as maps:
            for part in (part for part in READERS if part not in found):
                with suppress(SensorsiteError, ValueError, TypeError):
                    found[part], borrowed = READERS[part](maps), source is not None

    arrays: dict[str, Any] = {}
    if "terrain" in found:
        arrays["cell_height"] = found["terrain"][: len(cells)].astype(np.float32)
    if "land use" in found:
        classes, scheme = found["land use"]
        numbers, index = np.unique(classes[: len(cells)], return_inverse=True)
        arrays |= {
            "cell_class": index.astype(np.int16),
            "class_names": np.array([class_name(scheme, n) for n in numbers]),
        }
    drawn = {
        key: found[part][len(cells) :] for key, part in {"height": "terrain", "land": "coast"}.items() if part in found
    }
    if drawn and min(around[0].shape) > 1:
        drawn |= {"latitude": file.grid.latitude[*around], "longitude": file.grid.longitude[*around]}
        arrays |= {key: values.reshape(around[0].shape).astype(np.float32) for key, values in drawn.items()}
    return Ground(**arrays), borrowed
