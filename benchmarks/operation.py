"""A year of a synthetic network, mapped and compared with its simulation. Each step prints one line of JSON.

`operation.py STEP ARGUMENTS...` works in the current folder. All steps but `year` also run under earlier releases.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sensorsite
from sensorsite.core.arrays import Bools
from sensorsite.core.cells import Cells
from sensorsite.core.field import Field

UTC = {"timezone": "UTC"}


def _field(period: str) -> Field:
    stored = np.load(f"{period}.npz")
    cells = Cells(*(stored[key] for key in ("latitude", "longitude", "row", "column")))
    return Field(stored["values"], stored["times"], cells, "°C", "T2", synthetic=True)


def _gaps(hours: int, n: int, rng: np.random.Generator) -> Bools:
    """Choose a tenth of the readings: half of them in runs of two hours to three weeks, and half scattered."""
    missing = np.zeros((hours, n), dtype=bool)
    while missing.mean() < 0.05:
        first, length = rng.integers(hours), int(2 * (hours / 35) ** rng.random())
        missing[first : first + length, rng.integers(n)] = True
    return missing | (rng.random(missing.shape) < 0.05 / 0.95)


def year(hours: str, cells: str) -> dict[str, Any]:
    """Write a simulation of up to a month to train on and of the `hours` after it, and a reality that differs."""
    from synthetic import synthetic_field

    from sensorsite.models.error.random_field import draw_error

    first, rng = min(720, int(hours)), np.random.default_rng(0)
    field = synthetic_field(first + int(hours), int(cells))
    where = {key: getattr(field.cells, key) for key in ("latitude", "longitude", "row", "column")}
    for period, rows in {"train": slice(first), "later": slice(first, None)}.items():
        np.savez(period, values=field.values[rows], times=field.times[rows], **where)
    real = field.values[first:] + 0.5 * draw_error(field.hours[first:], field.cells.xy, space=0.5, time=6.0, seed=9)
    np.save("real", real + rng.normal(0, 0.7, int(cells)) + rng.normal(0, 0.2, real.shape))
    return {}


def network(n: str, outages: str) -> dict[str, Any]:
    """Write a design and its stations' readings, with so many days on which only two of them read."""
    design = sensorsite.design_network(_field("train"), int(n), strategy="uniform", models=["empirical", "hybrid"])
    design.save(f"design{n}")
    real, rng = np.load("real.npy")[:, design.sensors.cell], np.random.default_rng(1)
    real[_gaps(*real.shape, rng)] = np.nan
    for first in rng.integers(len(real), size=int(outages)):
        real[first : first + 24, 2:] = np.nan
    times = pd.Index(np.load("later.npz")["times"], name="time")
    pd.DataFrame(real.round(2), times, design.sensors.cell).to_csv(f"readings{n}.csv")
    return {}


def reconstruct(n: str, keep_as: str = "") -> dict[str, Any]:
    began = time.process_time()
    maps = sensorsite.reconstruct(f"design{n}", f"readings{n}.csv", tables=UTC)
    seconds = time.process_time() - began
    if keep_as:
        np.savez(keep_as, mean=maps["mean"].to_numpy(), std=maps["std"].to_numpy())
    return {"seconds": seconds}


def bias(n: str) -> dict[str, Any]:
    simulation, began = _field("later"), time.process_time()
    sensorsite.simulator_bias(f"design{n}", f"readings{n}.csv", simulation, tables=UTC)
    return {"seconds": time.process_time() - began}


def change(then: str, now: str) -> dict[str, Any]:
    """Find the largest change of a mean or a standard deviation, over the earlier standard deviation."""
    old, new = (np.load(Path(name).with_suffix(".npz")) for name in (then, now))
    return {"largest": max(float(np.max(np.abs(new[key] - old[key]) / old["std"])) for key in ("mean", "std"))}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
