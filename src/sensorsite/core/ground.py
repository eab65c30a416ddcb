"""What is known of the ground at and around a field's cells. It helps a reader find the place, and enters no fit."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sensorsite.core.arrays import Floats, Ints

PER_CELL = ("cell_height", "cell_class", "cell_title")


@dataclass(frozen=True, eq=False)
class Ground:
    """The files' own static maps. Whatever they lack is None.

    Attributes:
        cell_height: Each cell's height above the sea, in metres.
        cell_class: Each cell's land use, as an index into `class_names`.
        cell_title: A station's name in words, where its readings go by a code; else "".
        class_names: The kinds of land use, in words.
        latitude: Of a rectangle of the source grid around the cells, which is thinned if it is large.
        longitude: Of that rectangle.
        height: The terrain on that rectangle.
        land: 1 on its land and 0 on its water.
    """

    cell_height: Floats | None = None
    cell_class: Ints | None = None
    cell_title: NDArray[np.str_] | None = None
    class_names: NDArray[np.str_] | None = None
    latitude: Floats | None = None
    longitude: Floats | None = None
    height: Floats | None = None
    land: Floats | None = None

    def to_arrays(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) is not None}

    def select(self, index: Any) -> Self:
        return replace(self, **{name: array[index] for name, array in self.to_arrays().items() if name in PER_CELL})

    def height_at(self, cell: int) -> float | None:
        return None if self.cell_height is None or np.isnan(self.cell_height[cell]) else float(self.cell_height[cell])

    def land_use_at(self, cell: int) -> str:
        return (
            "" if self.cell_class is None or self.class_names is None else str(self.class_names[self.cell_class[cell]])
        )


class ConstraintZone(NamedTuple):
    """One polygon of the constraint `kind`, which is `allow` or `exclude`.

    Its `rings` are lists of [x, y] in km on the cells' plane: first the outline, anticlockwise, then any holes.
    """

    kind: str
    name: str
    rings: list[list[list[float]]]


def zones_to_arrays(zones: Sequence[ConstraintZone]) -> dict[str, Any]:
    return {"zones": np.array(json.dumps(zones).encode())} if zones else {}


def zones_from_arrays(arrays: Mapping[str, Any]) -> tuple[ConstraintZone, ...]:
    return tuple(ConstraintZone(*zone) for zone in json.loads(arrays["zones"].item())) if "zones" in arrays else ()
