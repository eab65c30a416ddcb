"""A GIS layer's features as the rows of a table, so that they are read as any table of places is."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sensorsite.core.notes import Notes
from sensorsite.data.gis.layers import Shapes, read_shapes
from sensorsite.data.tables.headings import role_of
from sensorsite.data.tables.numbers import number_as_text
from sensorsite.data.tables.table import Column, Layout, Table


def _column(heading: str, values: list[Any]) -> Column:
    texts = [
        "" if value is None else number_as_text(value) if isinstance(value, float) else str(value) for value in values
    ]
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    return Column(heading, [text.strip() for text in distinct], codes)


def attribute_table(
    source: str, shapes: Shapes, options: Mapping[str, Any], more: Mapping[str, list[Any]] | None = None
) -> Table:
    """A row for each of `shapes.parts`. The shape says where it lies, so attributes of coordinates are dropped."""
    columns = {
        name: [values[feature] for feature in shapes.feature]
        for name, values in shapes.attributes.items()
        if (role_of(name) or ("",))[0] not in ("latitude", "longitude")
    }
    named = {role: which for role, which in options.get("columns", {}).items() if role not in ("latitude", "longitude")}
    made = [_column(name, values) for name, values in {**columns, **(more or {})}.items()]
    return Table(
        source, made, shapes.feature + 1, ",", {**options, "columns": named}, Layout("a GIS layer", row="feature")
    )


def points_table(source: str, options: Mapping[str, Any], notes: Notes) -> Table:
    import shapely

    shapes = read_shapes(source, ("point",), notes)
    longitude, latitude = shapes.to_degrees(shapely.get_coordinates(shapes.parts)).T
    return attribute_table(source, shapes, options, {"latitude": latitude.tolist(), "longitude": longitude.tolist()})
