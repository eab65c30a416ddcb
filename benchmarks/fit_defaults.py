"""Measure the defaults of the simulator's error on the paired sets' training periods. No test period is read.

python benchmarks/fit_defaults.py [--shared FOLDER]

Each set's sizes are learned from all of its stations, and a default is the mean over the sets of its variable. Its
factor comes from networks that are designed on one part of a training period and tried on another.
The script also says whether a station's height explains the lasting error.
"""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
import xarray as xr
from paired import SETS, TEMPERATURE_SETS, Pair, errors_elsewhere, root_mean_square
from reporting import geometric_mean, table
from studies import parser_with_shared

from sensorsite import design_network
from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.data.observations import MIN_TIMES
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.hybrid.components import levels_of
from sensorsite.models.hybrid.records import promise
from sensorsite.models.hybrid.records.error_size import measure_error
from sensorsite.models.hybrid.records.learned import even_share
from sensorsite.models.hybrid.records.promise import LATER, left_out_rmse
from sensorsite.models.simulator_error import AIR, DEFAULTS, Default, Evidence, SimulatorError

DESIGNED_ON, TRIED_ON = 0.62, 0.33
"""The shares of a training period at its two ends. Each end takes each role in turn."""


class Trial(NamedTuple):
    """The RMSE of n sensors at the other stations: `real`, and `simulated` in a field of this `contrast`."""

    real: float
    simulated: float
    n: float
    contrast: float

    def over(self, default: Default) -> float:
        return self.real / SimulatorError.assumed(self.contrast, default).implied_rmse(self.simulated, self.n)


class Measured(NamedTuple):
    """One set's `sizes`, its `shares` of other sizes, and its trials on `later` times and `within` the records."""

    variable: str | None
    sizes: Default
    shares: dict[str, float]
    later: list[Trial]
    within: list[Trial]


def _splits(train: Pair) -> Iterator[tuple[Pair, Pair]]:
    designed, tried = (int(share * len(train.real.times)) for share in (DESIGNED_ON, TRIED_ON))
    yield train.at_times(slice(designed)), train.at_times(slice(-tried, None))
    yield train.at_times(slice(-designed, None)), train.at_times(slice(tried))


def _trials(train: Pair, sizes: Iterable[int]) -> tuple[list[Trial], list[Trial]]:
    later, within = [], []
    for early, late in _splits(train):
        for n, strategy in [(n, strategy) for n in sizes for strategy in ("mil_empirical", "uniform")]:
            network = design_network(early.simulated, n, strategy=strategy, models=["hybrid"])
            mapped, error = network.map_of(late.real, "hybrid")(slice(None)).mean, network.record.simulator_error
            assert error is not None and network.covariance is not None
            real = root_mean_square(errors_elsewhere(mapped, late.real, network.sensors.cell))
            later.append(Trial(real, network.info["expected_unseen_rmse"], n, error.contrast))
            stations = np.flatnonzero(np.isfinite(early.real.values).sum(axis=0) >= MIN_TIMES)
            stations, prior = stations[even_share(len(stations))], network.covariance.prior
            values = early.real.values[:, stations]
            sizes_shown = measure_error(prior, error, stations, values - early.simulated.values[:, stations])
            found = left_out_rmse(prior, sizes_shown, stations, values)
            within += [Trial(*found, error.contrast)] if found else []
    return later, within


@cache
def measured(name: str, shared: Path) -> Measured:
    """Measure one set. Its own spread of lasting errors is the prior, not a default."""
    train = Pair.read(name, shared).during(SETS[name].train)
    field, errors = train.simulated, train.real.values - train.simulated.values
    stations = np.flatnonzero(np.isfinite(errors).sum(axis=0) >= MIN_TIMES)
    lasting, rmse = float(levels_of(errors[:, stations]).std(ddof=1)), root_mean_square(errors)
    prior = EmpiricalGP.fit(field.values, field.hours, field.cells.xy).prior
    contrast, stations = prior.contrast**0.5, stations[even_share(len(stations))]
    start = SimulatorError(lasting, 0.5, contrast, 0.5, contrast, Evidence.STATED)
    error = measure_error(prior, start, stations, errors[:, stations])
    shares = {"lasting of contrast": lasting / contrast, "lasting of RMSE": lasting / rmse}
    sizes = Default(lasting, error.varying / contrast, error.lasting_own, error.varying_own)
    return Measured(
        train.variable, sizes, shares | {"varying of RMSE": error.varying / rmse}, *_trials(train, SETS[name].sizes)
    )


def pooled(each: list[Measured]) -> tuple[Default, float]:
    """Give the default of these sets, and their `LATER`. Shares have a plain mean, and sizes a geometric one."""
    found = pd.DataFrame(asdict(one.sizes) for one in each)
    means = {name: np.mean(column) if "_own" in name else geometric_mean(column) for name, column in found.items()}
    default = Default(**{name: float(mean) for name, mean in means.items()})
    later = geometric_mean([trial.over(default) for one in each for trial in one.later])
    within = geometric_mean([trial.over(default) for one in each for trial in one.within])
    return replace(default, factor=later, worth=DEFAULTS[each[0].variable or AIR].worth), later / within


@contextmanager
def fitted_without(name: str, shared: Path) -> Iterator[None]:
    """Put the constants in place that the other temperature sets give. Humidity and wind have no other set."""
    default, later = pooled([measured(other, shared) for other in TEMPERATURE_SETS if other != name])
    with patch.dict(DEFAULTS, {AIR: default}), patch.object(promise, "LATER", later):
        yield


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
    found = {name: one for name in SETS if (one := measured(name, shared)).variable in DEFAULTS}
    table([{"set": name, **dict(list(asdict(one.sizes).items())[:4]), **one.shares} for name, one in found.items()])
    rows = []
    for variable, shipped in DEFAULTS.items():
        default, later = pooled([one for one in found.values() if one.variable == variable])
        rows.append({"default": f"{variable}, fitted", **asdict(default), "later": later})
        rows.append({"default": f"{variable}, shipped", **asdict(shipped), "later": LATER})
    table(rows)
    table([pd.DataFrame(one.shares for one in found.values() if one.variable == AIR).agg(geometric_mean).to_dict()])
    table(heights(shared))


if __name__ == "__main__":
    main()
