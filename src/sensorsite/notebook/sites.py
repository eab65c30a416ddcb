"""Sites as a notebook may give them."""

import os
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from sensorsite.core.errors import SensorsiteError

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
    """A path or a data frame, which is then read with the same checks as any table of places."""
    if isinstance(sites, str | os.PathLike):
        return sites
    import pandas as pd

    if not isinstance(sites, pd.DataFrame):
        listed = isinstance(sites, Iterable) and not isinstance(sites, Mapping)
        sites = pd.DataFrame(map(_row, sites if listed else [sites]))
    if sites.empty:
        raise SensorsiteError("sites: there are none. Give at least one.")
    return sites.drop(columns=OWN_COLUMNS, errors="ignore")
