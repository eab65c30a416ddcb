"""A synthetic simulation, and a synthetic reality that differs from it by errors of known sizes."""

from dataclasses import replace

import numpy as np
import pandas as pd
from fields import toy_field
from scipy.spatial.distance import cdist

SIMULATION = toy_field(10, 10, hours=240)
TRAIN, TEST = ["2020-06-01", "2020-06-05"], ["2020-06-06", "2020-06-10"]


def matern(xy, length):
    r = np.sqrt(3) * cdist(xy, xy) / length
    return (1 + r) * np.exp(-r)


def reality(lasting=0.0, smooth=0.0, own=0.0, seed=0, field=SIMULATION):
    """Standard deviations: of each cell's own lasting error, and of the smooth and the own varying error."""
    rng, xy, shape = np.random.default_rng(seed), field.cells.xy, field.values.shape
    root = np.linalg.cholesky(matern(xy, 0.3 * np.sqrt(xy.var(axis=0).mean())))
    error = lasting * rng.normal(size=shape[1]) + smooth * rng.normal(size=shape) @ root.T
    return replace(field, values=field.values + error + own * rng.normal(size=shape))


def records(field, cells):
    """Some cells' values as a long table of stations with their coordinates."""
    where = field.cells
    stations = [
        {"time": field.times, "station": f"S{cell}", "latitude": where.latitude[cell]}
        | {"longitude": where.longitude[cell], "value": field.values[:, cell]}
        for cell in cells
    ]
    return pd.concat(map(pd.DataFrame, stations), ignore_index=True)


def readings(field, cells):
    """The same with a column for each site, as `reconstruct` takes it."""
    return pd.DataFrame(field.values[:, cells], pd.Index(field.times, name="time"), cells)
