"""Measure the `Defaults` of the simulator's error on the paired sets' training periods. No test period is read.

python benchmarks/fit_defaults.py [--shared FOLDER]

Each set's error is learned from all of its stations, and a default is the mean over the temperature sets.
The script also says whether a station's height explains the lasting error.
"""

import logging
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from paired import SETS, TEMPERATURE_SETS, Pair, root_mean_square
from reporting import geometric_mean, table
from studies import parser_with_shared

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.data.observations import MIN_TIMES
from sensorsite.design.reality import MAX_STATIONS
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.hybrid.components import levels_of
from sensorsite.models.hybrid.records import learn_from_records
from sensorsite.models.simulator_error import DEFAULTS, Defaults, Evidence, SimulatorError


def measured(train: Pair) -> Defaults:
    """The defaults that this one set would give. Its own spread of lasting errors is the prior, not a default."""
    field, errors = train.simulated, train.real.values - train.simulated.values
    stations = np.flatnonzero(np.isfinite(errors).sum(axis=0) >= MIN_TIMES)
    lasting, rmse = float(levels_of(errors[:, stations]).std(ddof=1)), root_mean_square(errors)
    prior = EmpiricalGP.fit(field.values, field.hours, field.cells.xy).prior
    contrast = prior.contrast**0.5
    start = SimulatorError(lasting, 0.5, contrast, 0.5, contrast, Evidence.STATED)
    stations = stations[:: -(-len(stations) // MAX_STATIONS)]
    error = learn_from_records(prior, start, stations, errors[:, stations])
    return Defaults(
        air_lasting=lasting,
        lasting=lasting / error.contrast,
        varying=error.varying / error.contrast,
        lasting_own=error.lasting_own,
        varying_own=error.varying_own,
        lasting_of_rmse=lasting / rmse,
        varying_of_rmse=error.varying / rmse,
    )


def pooled(each: Iterable[Defaults]) -> Defaults:
    """The mean of the shares of a variance, and the geometric mean of the sizes."""
    found = pd.DataFrame(map(asdict, each))
    means = {
        name: np.mean(column) if name.endswith("_own") else geometric_mean(column) for name, column in found.items()
    }
    return Defaults(**{name: float(mean) for name, mean in means.items()})


def by_set(shared: Path) -> dict[str, Defaults]:
    return {name: measured(Pair.read(name, shared).during(SETS[name].train)) for name in TEMPERATURE_SETS}


def _gain_from(height: Floats, lasting: Floats, n: int) -> float:
    """The change of the RMSE at other stations if n random ones give a slope on height as well as a mean.

    The slope is shrunk as far as the whole set's own noise and slope warrant, which flatters it.
    """
    rng, height = np.random.default_rng(0), (height - height.mean()) / height.std()
    ridge, squares = lasting.var() / np.polyfit(height, lasting, 1)[0] ** 2, np.zeros(2)
    for _ in range(500):
        seen, other = np.split(rng.permutation(len(height)), [n])
        x, left = height - height[seen].mean(), lasting - lasting[seen].mean()
        slope = x[seen] @ left[seen] / (x[seen] @ x[seen] + ridge)
        squares += np.sum(left[other] ** 2), np.sum((left - slope * x)[other] ** 2)
    return float(np.sqrt(squares[1] / squares[0]) - 1)


def heights(shared: Path) -> list[dict[str, str]]:
    """Only cmaq_pm25 has the model's terrain. For seoul_tmin the stations' height alone is known."""
    rows = []
    for name in ("seoul_tmin", "cmaq_pm25"):
        folder, train = shared / "data" / "paired" / name, Pair.read(name, shared).during(SETS[name].train)
        errors, cells = train.real.values - train.simulated.values, train.real.cells
        height = pd.read_csv(folder / "observed.csv.gz").groupby("station")["elevation"].first()[cells.names].to_numpy()
        for path in folder.glob("grid_*.nc"):
            grid = xr.load_dataset(path)
            terrain = Cells(grid["latitude"].to_numpy().ravel(), grid["longitude"].to_numpy().ravel())
            height = height - grid["elevation"].to_numpy().ravel()[terrain.nearest(cells.latitude, cells.longitude)[0]]
        known = np.isfinite(errors).any(axis=0) & np.isfinite(height)
        height, lasting = height[known], levels_of(errors[:, known])
        row = {"set": name, "correlation of height and lasting error": f"{np.corrcoef(height, lasting)[0, 1]:+.2f}"}
        rows.append(row | {"change of its RMSE, from 8 stations": f"{_gain_from(height, lasting, 8):+.1%}"})
    return rows


def main() -> None:
    shared = parser_with_shared(__doc__).parse_args().shared
    logging.disable(logging.WARNING)
    found = by_set(shared)
    found |= {"pooled": pooled(found.values()), "shipped": DEFAULTS}
    table([{"set": name, **asdict(defaults)} for name, defaults in found.items()])
    table(heights(shared))


if __name__ == "__main__":
    main()
