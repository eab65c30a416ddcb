"""Fields, sites and further variables in the forms that a notebook may give them."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.data.further import check_distinct, on_cells

OWN_COLUMNS = ["existing", "start_latitude", "start_longitude", "optimum_latitude", "optimum_longitude"]
"""What `Network.sites` tells of a design, and a table of places has no use for."""


def _row(site: Any) -> Mapping[str, Any]:
    if isinstance(site, Mapping):
        return site
    if isinstance(site, Integral | str):
        return {"site": site}
    if isinstance(site, list | tuple | np.ndarray) and len(site) == 2:
        return {"latitude": site[0], "longitude": site[1]}
    raise SensorsiteError(
        f"sites: {site!r:.60} is no site. Give a table, or list site numbers, names or (latitude, longitude) pairs."
    )


def as_table(sites: Any) -> Any:
    """Give sites as a path or a data frame, which is then read with the same checks as any table of places."""
    if isinstance(sites, str | os.PathLike):
        return sites
    import pandas as pd

    if not isinstance(sites, pd.DataFrame):
        listed = isinstance(sites, Iterable) and not isinstance(sites, Mapping)
        sites = pd.DataFrame(map(_row, sites if listed else [sites]))
    if sites.empty:
        raise SensorsiteError("sites: there are none. Give at least one.")
    return sites.drop(columns=OWN_COLUMNS, errors="ignore")


def as_field(given: Any, argument: str) -> Field:
    """Take a field as it is, or open an xarray object as one."""
    if isinstance(given, Field):
        return given
    from sensorsite.data.grids.in_memory import is_xarray
    from sensorsite.data.sources import open_field

    if not is_xarray(given):
        raise SensorsiteError(
            f"{argument}: a {type(given).__name__} is no field. Give what `open_field` returns, or an xarray object."
        )
    return open_field(given)


def _is_one(given: Any) -> bool:
    """Tell a single variable from a list of them, and from a dict of one's settings."""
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
    period = {key: value for key, value in first.source.items() if key == "train"}
    return on_cells(replace(field, source={**field.source, **period}), first.cells)


def further_fields(also: Any, train: Any, first: Field) -> list[dict[str, Any]]:
    """Give each one's settings, with its `variable` as a field on the cells and the times of the `first`."""
    listed = isinstance(also, Iterable) and not (_is_one(also) or isinstance(also, Mapping))
    items = also if listed else [] if also is None else [also]
    items = [one if isinstance(one, Mapping) and not _is_one(one) else {"variable": one} for one in items]
    found = [
        {key: value for key, value in item.items() if key != "units"} | {"variable": _field(item, train, first)}
        for item in items
    ]
    check_distinct([first.variable, *(item["variable"].variable for item in found)])
    return found
