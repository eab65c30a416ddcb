"""Scores over seeds: their median and range for each model, size and strategy."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import pandas as pd

from sensorsite.core.csv_files import Row
from sensorsite.design.registry import why_absent

SCORES = ("rmse", "npll", "miscalibration_area", "coverage_90", "extreme_fraction", "weighted_rmse", "expected_rmse")
STATISTICS = ("median", "min", "max")


def grouped(rows: Iterable[Row], *keys: str) -> dict[tuple[Any, ...], list[Row]]:
    """The rows by their values under `keys`, in the order of first appearance. A missing key counts as None."""
    rows = list(rows)
    labels = [tuple(row.get(key) for key in keys) for row in rows]
    groups = pd.Series(rows, dtype=object).groupby(pd.Series(labels, dtype=object), sort=False)
    return {labels[group.index[0]]: group.tolist() for _, group in groups}


def over_seeds(runs: Sequence[Row]) -> Row:
    """`seeds`, `unconverged`, and `{score}_median`, `_min` and `_max`, which are None where no run has the score."""
    found = pd.DataFrame(runs, columns=SCORES, dtype=float).dropna(axis="columns", how="all")
    row: Row = {"seeds": len(runs), "unconverged": sum(run.get("converged") is False for run in runs)}
    for score, statistic in product(SCORES, STATISTICS):
        row[f"{score}_{statistic}"] = float(found[score].agg(statistic)) if score in found else None
    return row


def summarise(
    metrics: Iterable[Row], models: Sequence[str], sensors: Sequence[int], strategies: Sequence[str]
) -> list[Row]:
    """One row for each combination. Where a strategy has no network of that size, `note` says why."""
    groups = grouped(metrics, "model", "n", "strategy")
    return [
        {"model": model, "n": n, "strategy": strategy}
        | over_seeds(groups.get((model, n, strategy), []))
        | {"note": why_absent(strategy, n)}
        for model, n, strategy in product(models, sorted(sensors), strategies)
    ]
