"""The table of scores over seeds, the line that ends a run, and one network's scores by cell."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells
from sensorsite.core.csv_files import Row
from sensorsite.core.notes import counted
from sensorsite.design.registry import STRATEGIES
from sensorsite.evaluate.summary import STATISTICS, grouped
from sensorsite.models.registry import MODELS, model_for_real_readings
from sensorsite.plots.words import MISSING, StudyLabels, number, percent
from sensorsite.report.headline import Headline
from sensorsite.report.text_table import Sheet, TextTable


def _spread(row: Row, score: str, text: Callable[[float], str]) -> str:
    if row[f"{score}_median"] is None:
        return MISSING
    middle, low, high = (text(row[f"{score}_{name}"]) for name in STATISTICS)
    return middle if row["seeds"] == 1 else f"{middle} [{low}, {high}]"


def score_table(
    title: str, leading: Mapping[str, Sequence[str]], rows: Sequence[Row], labels: StudyLabels
) -> TextTable:
    """The `leading` columns, then the scores of rows from `over_seeds`."""
    scores: dict[str, Callable[[Row], str]] = {
        "Seeds": lambda row: str(row["seeds"]),
        labels.label("RMSE"): lambda row: _spread(row, "rmse", number),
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
    ranged = (labels.label("RMSE"), "NPLL")
    align = "".join("r" if name == "n" else "l" for name in leading)
    align += "".join("l" if name in ranged else "r" for name in scores)
    return TextTable(title, [*leading, *scores], align, body)


def score_notes(rows: Sequence[Row], labels: StudyLabels) -> list[str]:
    """How to read `score_table`."""
    key = (
        "Median [least, greatest] over seeds. NPLL: negative predictive log-likelihood per value. Miscal.: "
        "miscalibration area. In 90%: values inside the 90% interval. Extreme: errors over "
        f"{labels.extreme}. Lower is better, except that In 90% should be near 90%."
    )
    if any(row["weighted_rmse_median"] is not None for row in rows):
        key += " Weighted: the RMSE with the study's weights."
    if real := model_for_real_readings(row.get("model") for row in rows):
        key += f" The {real} model's intervals allow for a simulator's error, so on a simulation they are too wide."
    absent = dict.fromkeys(f"{STRATEGIES[row['strategy']].label} is {row['note']}." for row in rows if row.get("note"))
    unfinished = any(row["unconverged"] for row in rows) * "Some fits had not converged: raise max_steps."
    return [note for note in (key, " ".join(absent), unfinished) if note]


def summary_sheet(summary: Sequence[Row], labels: StudyLabels, title: str = "scores on the test period") -> Sheet:
    tables = []
    for (model,), rows in grouped(summary, "model").items():
        leading = {
            "n": [str(row["n"]) for row in rows],
            "Strategy": [STRATEGIES[row["strategy"]].label for row in rows],
        }
        tables.append(score_table(MODELS[model].label, leading, rows, labels))
    return Sheet(title, tables, score_notes(summary, labels))


def brief_sheet(summary: Sequence[Row], model: str, headline: Headline) -> Sheet:
    """Give each strategy's RMSE at each size under one model, so that only the sites differ.

    A size at which all the sensors stand already is left out, since no strategy has a say in it.
    """
    standing = sum(site["existing"] for site in headline.sites)
    by_strategy = grouped((row for row in summary if row["model"] == model and row["n"] > standing), "strategy")
    sizes = [counted(row["n"], "sensor") for row in next(iter(by_strategy.values()), [])]
    body = [
        [STRATEGIES[strategy].in_words, *(number(row["rmse_median"], 2) if row["seeds"] else MISSING for row in rows)]
        for (strategy,), rows in by_strategy.items()
    ]
    title = f"{headline.labels.label('Typical error')} on the test period of {headline.source}, at all places"
    tables = [TextTable(title, ["Sites chosen by", *sizes], "l" + "r" * len(sizes), body)] if body else []
    return Sheet("the recommendation", tables, ["tables/summary.md has every score, and what these figures rest on."])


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
