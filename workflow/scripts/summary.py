from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from results import Results, read_rows

from sensorsite.core.csv_files import write_csv
from sensorsite.core.files import write_text
from sensorsite.evaluate.summary import summarise
from sensorsite.models.registry import best_model
from sensorsite.network.folder import read_info
from sensorsite.report.reality import promise_sentences
from sensorsite.report.sharing import sharing_table
from sensorsite.report.summary import brief_sheet, per_cell_rows, recommendation_line, summary_sheet
from sensorsite.report.text_table import plain


def main(
    *,
    field: Path,
    metrics: Path,
    recommended: Path,
    sharing: Path | None,
    settings: dict[str, Any],
    csv: Path,
    md: Path,
    tex: Path,
    brief: Path,
    per_cell: Path,
) -> None:
    results, info, models = Results(field, settings), read_info(recommended.parent), settings["models"]
    labels = results.labels
    stamp = {"units": labels.units, "synthetic": labels.synthetic}
    summary = summarise(results.first_variable(metrics), models, settings["sensors"], settings["strategies"])
    write_csv(csv, [{"study": labels.study} | row | stamp for row in summary])
    last_line = recommendation_line(info, labels, f"{recommended.parent.name}/sites.csv")
    results.write_sheet(summary_sheet(summary, labels), md, tex, last_line, promise_sentences(info, labels))
    sheet = brief_sheet(summary, best_model(info["expected_rmse"]), labels)
    sheet = replace(sheet, tables=[*sheet.tables, sharing_table(read_rows(sharing))]) if sharing else sheet
    write_text(brief, plain(sheet, labels, f"{last_line}. {promise_sentences(info, labels) or ''}".strip()))

    scores, sensors = results.scores(info), np.array([site["site"] for site in info["sites"]])
    rows = per_cell_rows(results.header.cells, sensors, {model: scores[model].per_cell for model in models})
    for row in rows:
        row |= stamp
    write_csv(per_cell, rows)
