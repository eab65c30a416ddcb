"""Whether a study's NetCDF files are read as station series, or as a field whose cells are the same in each file."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files import limits
from sensorsite.data.files.kinds import file_format
from sensorsite.data.grids.formats import open_parts
from sensorsite.data.tables.science.flags import rules_out_any
from sensorsite.data.tables.science.geometry import BYTES_PER_ROW, Geometry, geometry_of, spread


def _needs_table(dataset: xr.Dataset, geometry: Geometry, source: Mapping[str, Any]) -> bool:
    """Tell what the reader of grids cannot take: all but fixed places along a dimension, without bad flags."""
    if source.get("geo_em"):
        return False
    if geometry.latitude is None:
        return bool(source.get("stations") or {"latitude", "lat", "geospatial_lat_min"} & dataset.attrs.keys())
    latitude, timed = dataset.variables[geometry.latitude], spread(dataset.variables[geometry.time])
    if geometry.link or set(latitude.dims) <= set(timed):
        return True
    rows = dataset.sizes[geometry.dims[0]] * dataset.sizes[geometry.dims[-1]] if len(geometry.dims) == 2 else 0
    return BYTES_PER_ROW * rows <= limits.MAX_TABLE_BYTES and rules_out_any(dataset, source.get("variable"))


def _are_stations(dataset: xr.Dataset, geometry: Geometry) -> bool:
    """Tell stations from the cells of an unstructured grid."""
    said = f"{dataset.attrs.get('featureType')} {geometry.dims[0]}".lower()
    named = any("cf_role" in variable.attrs for variable in dataset.variables.values() if variable.ndim)
    return len(geometry.dims) == 1 or named or "timeseries" in said or "station" in said


def is_series(dataset: xr.Dataset, source: Mapping[str, Any]) -> bool:
    """Tell whether an undecoded dataset is read as a table."""
    geometry = geometry_of(dataset)
    return geometry is not None and _needs_table(dataset, geometry, source)


def are_series(paths: Sequence[str], source: Mapping[str, Any]) -> bool:
    """Tell whether these files, less any tables among them, are read as tables. Of grids only one is opened."""
    places = set()
    for path in paths:
        try:
            if (kind := file_format(path)) == "table":
                continue
            if kind not in ("netcdf", "zarr"):
                return False
            with open_parts(path) as (dataset,):
                if (geometry := geometry_of(dataset)) is None:
                    return False
                if _needs_table(dataset, geometry, source):
                    return True
                if not _are_stations(dataset, geometry):
                    return False
                where = (dataset.variables[name] for name in (geometry.latitude, geometry.longitude) if name)
                places.add(tuple(one.values.tobytes() for one in where))
        except SensorsiteError:  # the reader names a broken file, or passes over it
            continue
    return len(places) > 1
