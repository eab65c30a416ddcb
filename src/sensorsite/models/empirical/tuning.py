"""Choose a study's settings by blocked cross-validation inside its training period."""

from dataclasses import asdict, replace

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.empirical.criterion import VarianceReduction, sample_cells
from sensorsite.models.empirical.prior import Prior, Settings
from sensorsite.models.empirical.record import Record, folds
from sensorsite.models.empirical.regression import Estimate
from sensorsite.models.interface import Sensors

TUNING_CELLS = 400
NETWORK_SIZES = (5, 14)
STEPS = {"shrinkage": 2.5, "lags": 4.0, "daily": 6.0, "analogues": 4.0, "distance": 1.8, "likeness": 2.0, "level": 2.5}
MAX_STEPS = 4
WORTHWHILE = 0.003
"""A step away from the defaults must lower the RMSE by this share."""
HALF_TRUSTED_TIMES = 100
"""A choice made on so few times overfits: only half of the way to it is gone. Longer records go further."""


def _trial_networks(prior: Prior, weights: Floats) -> list[Sensors]:
    """Greedy designs, which leave at least half of the cells to be mapped."""
    n_cells = len(weights)
    everywhere = Sensors(np.arange(n_cells), np.zeros(n_cells))
    gains = VarianceReduction(prior, everywhere, weights)
    sizes = sorted({min(size, max(1, n_cells // 2)) for size in NETWORK_SIZES})
    chosen: list[int] = []
    while len(chosen) < sizes[-1]:
        chosen.append(int(np.argmax(gains(chosen))))
    return [everywhere.select(chosen[:size]) for size in sizes]


def choose_settings(record: Record, values: Floats, hours: Floats, weights: Floats, start: Settings) -> Settings:
    """Walk from `start`, one setting at a time, while the held-out error of some trial networks falls."""
    cells, weights = sample_cells(weights, TUNING_CELLS)
    record, values = record.at_cells(cells), values[np.ix_(np.isin(hours, record.hours), cells)]
    whole = np.where(np.isnan(values), record.offset + record.scores @ record.patterns.T, values)
    scored = weights * ~np.isnan(values)
    trials = [(held, rest, _trial_networks(Prior(rest, start), weights)) for held, rest in folds(record, record.hours)]
    floor = 1e-12 * Prior(record, start).contrast

    def log_rmse(settings: Settings) -> float:
        squared = np.full(len(trials[0][2]), floor)
        for held, rest, networks in trials:
            prior, truth = Prior(rest, settings), whole[held]
            for k, sensors in enumerate(networks):
                mean = Estimate(prior, sensors, record.hours[held], truth[:, sensors.cell]).mean(slice(None))
                squared[k] += np.vdot(scored[held], (mean - truth) ** 2)
        return float(np.log(squared).mean() / 2)

    best = start
    lowest = log_rmse(best)
    for name, step in STEPS.items():
        before = best
        for factor in (step, 1 / step):
            for _ in range(MAX_STEPS):
                trial = replace(best, **{name: getattr(best, name) * factor})
                if (error := log_rmse(trial)) > lowest - WORTHWHILE:
                    break
                best, lowest = trial, error
            if best is not before:
                break
    trust = max(0.5, len(values) / (len(values) + HALF_TRUSTED_TIMES))
    moved = {name: usual * (getattr(best, name) / usual) ** trust for name, usual in asdict(start).items() if usual}
    return replace(start, **moved)
