"""Scores over seeds: their median and range for each model, size and strategy, and one network's scores by cell."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from statistics import median
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells
from sensorsite.design.registry import STRATEGIES, why_absent
from sensorsite.plots.words import MISSING, MODEL_LABELS, Row, Subject, counted, number, percent
from sensorsite.report.table import Sheet, Table

SCORES = ("rmse", "npll", "miscalibration_area", "coverage_90", "extreme_fraction", "weighted_rmse", "expected_rmse")
STATISTICS: dict[str, Callable[[list[float]], float]] = {"median": median, "min": min, "max": max}


def grouped(rows: Iterable[Row], *keys: str) -> dict[tuple[Any, ...], list[Row]]:
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(key) for key in keys), []).append(row)
    return groups


def over_seeds(runs: Sequence[Row]) -> Row:
    """`seeds`, `unconverged`, and `{score}_median`, `_min` and `_max`, which are None where no run has the score."""
    row: Row = {"seeds": len(runs), "unconverged": sum(run.get("converged") is False for run in runs)}
    for score in SCORES:
        values = [run[score] for run in runs if run.get(score) is not None]
        row |= {f"{score}_{name}": statistic(values) if values else None for name, statistic in STATISTICS.items()}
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


def _spread(row: Row, score: str, text: Callable[[float], str]) -> str:
    if row[f"{score}_median"] is None:
        return MISSING
    middle, low, high = (text(row[f"{score}_{name}"]) for name in STATISTICS)
    return middle if row["seeds"] == 1 else f"{middle} [{low}, {high}]"


def score_table(title: str, leading: Mapping[str, Sequence[str]], rows: Sequence[Row], subject: Subject) -> Table:
    """The `leading` columns, then the scores of rows from `over_seeds`."""
    scores: dict[str, Callable[[Row], str]] = {
        "Seeds": lambda row: str(row["seeds"]),
        subject.label("RMSE"): lambda row: _spread(row, "rmse", number),
        "Weighted": lambda row: number(row["weighted_rmse_median"]),
        "NPLL": lambda row: _spread(row, "npll", "{:.2f}".format),
        "Miscal.": lambda row: f"{row['miscalibration_area_median']:.3f}",
        "In 90%": lambda row: percent(row["coverage_90_median"]),
        "Extreme": lambda row: percent(row["extreme_fraction_median"]),
    }
    if not any(row["weighted_rmse_median"] is not None for row in rows):
        del scores["Weighted"]
    body = [
        [*lead, *(text(row) if row["seeds"] else MISSING for text in scores.values())]
        for row, *lead in zip(rows, *leading.values(), strict=True)
    ]
    ranged = (subject.label("RMSE"), "NPLL")
    align = "".join("r" if name == "n" else "l" for name in leading)
    align += "".join("l" if name in ranged else "r" for name in scores)
    return Table(title, [*leading, *scores], align, body)


def score_notes(rows: Sequence[Row], subject: Subject) -> list[str]:
    """How to read `score_table`."""
    key = (
        "Median [least, greatest] over seeds. NPLL: negative predictive log-likelihood per value. Miscal.: "
        "miscalibration area. In 90%: values inside the 90% interval. Extreme: errors over "
        f"{subject.extreme}. Lower is better, except that In 90% should be near 90%."
    )
    if any(row["weighted_rmse_median"] is not None for row in rows):
        key += " Weighted: the RMSE with the study's weights."
    absent = dict.fromkeys(f"{STRATEGIES[row['strategy']].label} is {row['note']}." for row in rows if row.get("note"))
    unfinished = any(row["unconverged"] for row in rows) * "Some fits had not converged: raise max_steps."
    return [note for note in (key, " ".join(absent), unfinished) if note]


def summary_sheet(summary: Sequence[Row], subject: Subject, title: str = "scores on the test period") -> Sheet:
    tables = []
    for (model,), rows in grouped(summary, "model").items():
        leading = {
            "n": [str(row["n"]) for row in rows],
            "Strategy": [STRATEGIES[row["strategy"]].label for row in rows],
        }
        tables.append(score_table(MODEL_LABELS[model], leading, rows, subject))
    return Sheet(title, tables, score_notes(summary, subject))


def best_model(info: Mapping[str, Any]) -> str:
    return str(min(info["expected_rmse"], key=info["expected_rmse"].get))


def recommendation_line(info: Mapping[str, Any], subject: Subject, sites_file: str) -> str:
    model = best_model(info)
    return (
        f"Recommended: {counted(info['n'], 'sensor')} by {info['strategy']}, expected RMSE "
        f"{subject.amount(info['expected_rmse'][model])} ({model} model): {sites_file}"
    )


def per_cell_rows(cells: Cells, sensor_cells: Ints, per_cell: Mapping[str, Mapping[str, Floats]]) -> list[Row]:
    """One row for each model and cell, from each model's `Scores.per_cell`."""
    site = np.arange(len(cells))
    where: dict[str, Any] = {"site": site, "latitude": cells.latitude, "longitude": cells.longitude}
    where |= {} if cells.names is None else {"name": cells.names}
    rows = []
    for model, scores in per_cell.items():
        columns = {**where, "sensor": np.isin(site, sensor_cells), "model": np.full(len(cells), model), **scores}
        values = zip(*(column.tolist() for column in columns.values()), strict=True)
        rows += [dict(zip(columns, row, strict=True)) for row in values]
    return rows
