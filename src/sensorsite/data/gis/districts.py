"""Named areas from a GIS layer, each with the cells that it covers."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.gis.areas import polygon_pieces
from sensorsite.data.gis.layers import Shapes
from sensorsite.data.gis.polygons import read_polygons, valid_polygons

MOSTLY = 0.5


class District(NamedTuple):
    """An area's `cells`, the `share` of each that lies in it, and its `outline` in longitude and latitude."""

    name: str
    cells: Ints
    share: Floats
    outline: Any


def _names(shapes: Shapes, features: list[int]) -> list[str]:
    """Name the features by the attribute that is most like a name: headed so, in words, and different for each."""
    columns = {key: [values[i] for i in features] for key, values in shapes.attributes.items()}

    def rank(key: str) -> tuple[bool, ...]:
        own, heading = columns[key], key.lower()
        distinct = len(set(map(str, own))) == len(own)
        return heading == "name", "name" in heading and distinct, distinct and isinstance(own[0], str), distinct

    filled = [key for key, own in columns.items() if any(one not in (None, "") for one in own)]
    best = max(filled, key=rank, default=None)
    given = columns[best] if best and any(rank(best)) else [None] * len(features)
    names = [f"Area {i + 1}" if one in (None, "") else str(one) for i, one in zip(features, given, strict=True)]
    return [name if names.count(name) == 1 else f"{name} ({i + 1})" for i, name in zip(features, names, strict=True)]


def read_districts(path: PathLike, cells: Cells, notes: Notes) -> list[District]:
    """Read a layer's features as areas. A grid's cell counts by its share inside, and a station if it is inside."""
    shapes = read_polygons(path, notes)
    features, polygons = np.unique(shapes.feature).tolist(), valid_polygons(shapes)
    polygons = shapely.make_valid(shapely.transform(polygons, shapes.to_degrees), method="structure")
    (pieces,) = polygon_pieces(shapes, shapes.feature, cells) if cells.row is not None else (None,)
    found, empty, partial = [], [], []
    for feature, name in zip(features, _names(shapes, features), strict=True):
        outline = shapely.union_all(polygons[shapes.feature == feature])
        if pieces is None:
            turns = (shapely.intersects_xy(outline, cells.longitude + turn, cells.latitude) for turn in (0, 360))
            share = np.any(list(turns), axis=0).astype(float)
        else:
            own = pieces.value == feature
            share = np.bincount(pieces.cell[own], pieces.area[own], len(cells))
            partial += [name] * bool(0 < pieces.share[own].sum() < MOSTLY)
        if (inside := np.flatnonzero(share > 1e-6 * share.max())).size:
            found.append(District(name, inside, share[inside] / share.max(), outline))
        else:
            empty.append(name)
    if not found:
        raise SensorsiteError(
            f"{path}: none of its areas holds a cell of the design. Check its coordinate system, and that it is of "
            "this region."
        )
    if empty:
        notes.add(f"{path}: left out {counted(len(empty), 'area')} without a cell of the design: {some(empty)}.")
    if partial:
        notes.add(f"{path}: the design's cells cover less than half of {some(partial)}. Only that part counts.")
    return found
