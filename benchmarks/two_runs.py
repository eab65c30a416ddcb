"""Write two synthetic runs with land use, a day to a file, and stations' readings with 10% gaps.

`two_runs.py HOURS CELLS STATIONS` works in the current folder, and prints each run's planted bias as JSON.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

BIASES = {"control": 0.5, "warmer": 1.0}
URBAN, GRASSLAND = 13, 10


def write(hours: int, cells: int, n: int) -> None:
    rng, rows = np.random.default_rng(0), max(size for size in range(1, int(cells**0.5) + 1) if cells % size == 0)
    axes = {"lat": 0.009 * np.arange(rows), "lon": 0.009 * np.arange(cells // rows)}
    latitude, longitude = np.meshgrid(*axes.values(), indexing="ij")
    urban = np.hypot(latitude - latitude.mean(), longitude - longitude.mean()) < latitude.mean() / 2
    times, sites = pd.date_range("2013-06-01", periods=hours, freq="h"), rng.choice(cells, n, replace=False)
    attrs, read = {"synthetic": "yes", "MMINLU": "MODIFIED_IGBP_MODIS_NOAH"}, []
    for day in (times[start : start + 24] for start in range(0, hours, 24)):
        cycle = 5 * np.cos(2 * np.pi * (day.hour.to_numpy() - 14) / 24)[:, None, None]
        real = 20 + cycle + 2 * urban + rng.standard_normal((len(day), *urban.shape), np.float32)
        read.append(real.reshape(len(day), -1)[:, sites])
        for run, bias in BIASES.items():
            variables = {"T2": (("time", *axes), (real + 273.15 + bias).astype(np.float32), {"units": "K"})}
            land_use = {"LU_INDEX": (tuple(axes), np.where(urban, URBAN, GRASSLAND).astype(np.int16))}
            Path(run).mkdir(exist_ok=True)
            xr.Dataset(variables | land_use, {"time": day, **axes}, attrs).to_netcdf(f"{run}/{day[0]:%Y-%m-%d}.nc")
    places = pd.DataFrame({"station": sites, "latitude": latitude.flat[sites], "longitude": longitude.flat[sites]})
    table = pd.DataFrame({"time": times.tz_localize("UTC")}).merge(places, how="cross")
    table["temperature (degC)"] = np.vstack(read).ravel() + rng.normal(0, 0.3, len(table))
    table[rng.random(len(table)) > 0.1].to_csv("readings.csv", index=False)


if __name__ == "__main__":
    write(*map(int, sys.argv[1:]))
    print(json.dumps(BIASES))
