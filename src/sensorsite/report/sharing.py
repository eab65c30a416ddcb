"""A study of several variables: what each gets from the shared network, and from each strategy."""

from collections.abc import Sequence
from statistics import median

from sensorsite.core.csv_files import Row
from sensorsite.design.registry import STRATEGIES
from sensorsite.evaluate.summary import grouped
from sensorsite.plots.words import StudyLabels, listed, number
from sensorsite.report.text_table import TextTable, table_of


def _label(row: Row) -> str:
    return StudyLabels("", row["variable"], row["units"] or "", False).label(row["variable"])


def _cost(row: Row, key: str) -> str:
    return f"{row[key] / row['own_rmse'] - 1:+z.0%}" if row["own_rmse"] else ""


def sharing_table(rows: Sequence[Row]) -> TextTable:
    columns = {
        "Variable": ("l", list(map(_label, rows))),
        "Importance": ("r", [f"{row['importance']:g}" for row in rows]),
        "Own network": ("r", [number(row["own_rmse"]) for row in rows]),
        "Shared": ("r", [number(row["rmse"]) for row in rows]),
        "Cost of sharing": ("r", [_cost(row, "rmse") for row in rows]),
        f"Cost if sited for {rows[0]['variable']}": ("r", [_cost(row, "first_only_rmse") for row in rows]),
        "At real stations": ("r", [row["real_rmse"] and number(row["real_rmse"]) for row in rows]),
    }
    return table_of("Test RMSE of each variable", columns)


def sharing_sentences(rows: Sequence[Row]) -> str:
    return (
        f"The same {rows[0]['n']} sites measure {listed([row['variable'] for row in rows])}. Each variable's error is "
        "set beside that of a network of the same size, placed by mil_empirical for it alone. A cost below zero is "
        f"chance. All else on this page, the planner included, is about {rows[0]['variable']}."
    )


def strategies_table(rows: Sequence[Row], metrics: Sequence[Row]) -> TextTable:
    """Each variable under its own best model, at the recommended size. `metrics` has the rows of all variables."""
    runs = grouped((run for run in metrics if run["n"] == rows[0]["n"]), "strategy", "variable", "model")
    strategies = list(dict.fromkeys(strategy for strategy, _, _ in runs))
    columns = {"Strategy": ("l", [STRATEGIES[strategy].label for strategy in strategies])}
    for row in rows:
        groups = [runs[strategy, row["variable"], row["model"]] for strategy in strategies]
        errors = [median(run["weighted_rmse"] or run["rmse"] for run in group) for group in groups]
        columns[_label(row)] = ("r", list(map(number, errors)))
    return table_of("Median test RMSE by strategy", columns)
