"""Synthetic runs and readings for the tests of `verify`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from fields import toy_field

SITES = [0, 9, 17, 25, 33, 41]
TRUTH = toy_field(hours=240)


def readings_of(field=TRUTH, sites=SITES, gaps=0.0):
    """Give a long table of the field at some cells, as stations A, B and so on."""
    values = np.where(np.random.default_rng(1).random((len(field.times), len(sites))) < gaps, np.nan, 0)
    columns = {"station": [chr(65 + i) for i in range(len(sites))]}
    columns |= {key: getattr(field.cells, key)[sites] for key in ("latitude", "longitude")}
    table = pd.DataFrame({"time": pd.to_datetime(field.times, utc=True)}).merge(pd.DataFrame(columns), how="cross")
    return table.assign(**{"temperature (degC)": (values + field.values[:, sites]).ravel()})


def off_by(error, field=TRUTH):
    return replace(field, values=field.values + error)


def noisy(std, seed):
    return off_by(np.random.default_rng(seed).normal(0.3, std, TRUTH.values.shape))


def grid_of(field=TRUTH, name="T2", units="degC", **maps):
    """Give the field as a CF dataset, with any static maps."""
    coords = {"time": field.times, "lat": field.cells.latitude[::7], "lon": field.cells.longitude[:7]}
    variables = {key: (("lat", "lon"), np.reshape(values, (6, 7))) for key, values in maps.items()}
    variables[name] = (("time", "lat", "lon"), field.values.reshape(-1, 6, 7).copy(), {"units": units})
    return xr.Dataset(variables, coords, {"MMINLU": "MODIFIED_IGBP_MODIS_NOAH"})
