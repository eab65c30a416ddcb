"""Further variables as a notebook may give them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.data.further import check_distinct, on_cells
from sensorsite.notebook.field import as_field


def _is_one(given: Any) -> bool:
    """Rather than a list of them, or a dict of one's settings."""
    return isinstance(given, str | Field) or hasattr(given, "coords")


def _field(item: Mapping[str, Any], train: Any, first: Field) -> Field:
    if isinstance(given := item.get("variable"), str):
        if not hasattr(train, "data_vars"):
            raise SensorsiteError(
                f"also: {given!r} is a name, but `train` is no Dataset to find it in. Give the field itself, from "
                f"open_field(paths, variable={given!r})."
            )
        from sensorsite.data.sources import open_field

        given = open_field(train, variable=given, units=item.get("units"))
    elif "units" in item:
        raise SensorsiteError("also: `units` cannot change a field that is read already. Give them to open_field.")
    field = as_field(given, "also")
    trained = np.isin(field.times, first.times)  # so that nothing of a test period reaches a design
    if not trained.any():
        raise SensorsiteError(f"also: {field.variable} has none of the training times. Give it for the same period.")
    field = field if trained.all() else replace(field, values=field.values[trained], times=field.times[trained])
    return on_cells(field, first.cells)


def further_fields(also: Any, train: Any, first: Field) -> list[dict[str, Any]]:
    """Each one's settings, with its `variable` as a field on the cells and the times of the `first`."""
    listed = isinstance(also, Iterable) and not (_is_one(also) or isinstance(also, Mapping))
    items = also if listed else [] if also is None else [also]
    items = [one if isinstance(one, Mapping) and not _is_one(one) else {"variable": one} for one in items]
    found = [
        {key: value for key, value in item.items() if key != "units"} | {"variable": _field(item, train, first)}
        for item in items
    ]
    check_distinct([first.variable, *(item["variable"].variable for item in found)])
    return found
