"""A NetCDF file, a Zarr store or an xarray object, opened as a table of station series."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes
from sensorsite.data.files.kinds import file_format
from sensorsite.data.tables.table import Table


def holds_dataset(path: str) -> bool:
    """Tell NetCDF and Zarr. A file that cannot be opened is left for the reader of text to refuse."""
    with suppress(SensorsiteError):
        return file_format(path) in ("netcdf", "zarr")
    return False


def dataset_table(given: Any, options: Mapping[str, Any], notes: Notes) -> Table:
    """Read a path or an xarray object. Jobs that read only text are spared the import of xarray."""
    from sensorsite.data.grids.formats import open_parts
    from sensorsite.data.grids.in_memory import in_memory
    from sensorsite.data.tables.science.cf import series_table

    if isinstance(given, str):
        with open_parts(given) as (dataset,):
            return series_table(given, dataset, options, notes)
    held = in_memory(given)
    return series_table(held.name, held.dataset, options, notes)
