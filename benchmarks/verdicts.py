"""How often an interval holds a known difference, and how often the verdict is to move (docs/seasons.md).

All data are synthetic. The last line names the targets that are missed.
"""

import logging
import sys
from itertools import product

import numpy as np
from reporting import Target, table, verdict
from scipy.signal import lfilter

from sensorsite import Field, design_network
from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.evaluate.differences import Errors, difference
from sensorsite.models.error.random_field import draw_error
from sensorsite.seasons.carried import Carried
from sensorsite.seasons.verdict import REFITTED, STANDS, Review

PAIRS, SEASONS, SIDE, SENSORS = 1000, 20, 14, 10
START = np.datetime64("2019-06-01T00:00:00")


def intervals(days: int, memory: float) -> tuple[float, float]:
    """Give the share of intervals that hold a difference of 0.2, and the share of equal sides that are told apart.

    Each side has AR(1) errors at four places, whose squares have the day-to-day correlation `memory`.
    """
    shocks = np.random.default_rng(1).normal(size=(PAIRS, 2, 4, days + 200))
    squares = (lfilter([(1 - memory) ** 0.5], [1, -(memory**0.5)], shocks)[..., 200:] ** 2).mean(axis=2)

    def side(squared: Floats) -> list[Errors]:
        return [Errors(START + np.arange(days).astype("timedelta64[D]"), squared, np.ones(days))]

    unequal = (difference(side(1.2**2 * ours), side(theirs)) for ours, theirs in squares)
    apart = [difference(side(ours), side(theirs)).is_clear for ours, theirs in squares]
    return float(np.mean([one.low <= 0.2 <= one.high for one in unequal])), float(np.mean(apart))


def season(year: int, days: int, hills: float, seed: int) -> Field:
    """Make weather that differs between places mostly along a band of `hills`, from 0 in the west to 1 in the east."""
    row, column = np.divmod(np.arange(SIDE**2), SIDE)
    cells, hours = Cells(0.02 * row, 0.02 * column, row, column), 24 * 365 * year + np.arange(0, 24 * days, 2)
    wide, fine = (draw_error(1.0 * hours, cells.xy, space=s, time=12.0, seed=2 * seed + int(s > 1)) for s in (30, 0.6))
    values = 20 + 3 * wide + (0.2 + np.exp(-(((column / (SIDE - 1) - hills) / 0.25) ** 2))) * fine
    return Field(values, START + hours.astype("timedelta64[h]"), cells, "°C", "T2", synthetic=True)


def review(days: int, hills: float, seed: int) -> tuple[bool, float]:
    """Tell whether the verdict is to move, and what it gains on the refitted sites in a later season."""
    earlier = design_network(season(0, days, 0.1, 3 * seed), SENSORS, models=["empirical"])
    new = design_network(train := season(1, days, hills, 3 * seed + 1), SENSORS, models=["empirical"])
    problem = Problem(train, Places.everywhere(train.cells), covariance=new.covariance)
    found = Review(Carried.to(train, "earlier", earlier), problem, new, new_follows_covariance=True)
    error = {row["option"]: row["test_rmse"] for row in found.rows(season(2, 30, hills, 3 * seed + 2))}
    return found.choice not in (STANDS, REFITTED), 1 - error[found.choice] / error[REFITTED]


def main() -> int:
    logging.disable(logging.WARNING)
    targets, rows = [], []
    for days, memory in product((10, 30, 90), (0.0, 0.5, 0.8)):
        held, apart = intervals(days, memory)
        rows.append({"days": days, "memory": memory, "holds the truth": held, "equals told apart": apart})
        targets += [Target(f"{days} days at {memory}: held", held, 0.85, 0.95)]
        targets += [Target(f"{days} days at {memory}: told apart", apart, high=0.12)]
    table(rows)
    verdicts = []
    for days, (name, hills) in product((5, 30), {"unchanged": 0.1, "changed": 0.9}.items()):
        moved, gain = np.mean([review(days, hills, seed) for seed in range(SEASONS)], axis=0).tolist()
        verdicts.append({"days": days, "pattern": name, "verdict to move": moved, "later gain": gain})
        targets.append(Target(f"{days} days, {name}: right verdicts", moved if name == "changed" else 1 - moved, 0.9))
    table(verdicts)
    return verdict(targets)


if __name__ == "__main__":
    sys.exit(main())
