"""A network beside random ones of its size, at real stations and on the field, in the cells without a sensor."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.csv_files import Row
from sensorsite.core.field import Field
from sensorsite.design.places import Places
from sensorsite.design.problem import Placement, Problem
from sensorsite.evaluate.metrics import Scores, score
from sensorsite.models.registry import KERNEL_MODEL, in_order
from sensorsite.network.build import equip
from sensorsite.network.fitted import Network
from sensorsite.network.record import DesignRecord

RECOMMENDED, RANDOM = "recommended", "random"


def comparison_row(
    name: str, record: DesignRecord, sensors: Sequence[int], scores: Scores, test: Field, weights: Floats | None
) -> Row:
    """Give a row of tables/against_random.csv. Its errors are weighted if there are `weights`."""
    counting = np.isfinite(test.values).sum(axis=0) * (1.0 if weights is None else weights)
    counting[list(sensors)] = 0
    squared = np.nan_to_num(scores.per_cell["rmse"]) ** 2
    return {
        "network": name,
        "seed": record.seed,
        "real_rmse": record.expected_real_rmse and record.expected_real_rmse.best,
        "expected_unseen_rmse": record.expected_unseen_rmse,
        "test_unseen_rmse": float(np.average(squared, weights=counting) ** 0.5) if counting.any() else None,
        "test_rmse": scores.rmse if weights is None else scores.weighted_rmse,
        "units": record.units,
        "synthetic": record.synthetic,
    }


def random_rivals(problem: Problem, network: Network, test: Field, count: int) -> list[Row]:
    """Fit and score networks anywhere in the region, with the ratings and the best model of a user's own `network`."""
    model, cells, rows = network.best_model, problem.train.cells, []
    problem = replace(problem, kernel=network.models.get(KERNEL_MODEL))  # type: ignore[arg-type]
    promising = [name for name, mapper in network.models.items() if hasattr(mapper, "unseen_rmse")][:1]
    known = np.flatnonzero(np.isfinite(problem.train.values).any(axis=0))
    for seed in range(count if len(known) > network.record.n else 0):
        drawn = np.random.default_rng([seed, network.record.n]).permutation(known)[: network.record.n]
        places = replace(Places.everywhere(cells).select(drawn), noise=network.places.noise)
        everywhere = Placement(np.arange(len(drawn)))
        rival = equip(replace(problem, places=places), everywhere, in_order([model, *promising]), seed=seed)
        scores = score(rival.map_of(test, model, noisy=True), test.values, weights=problem.weights)
        rows.append(comparison_row(RANDOM, rival.record, drawn.tolist(), scores, test, problem.weights))
    return rows
