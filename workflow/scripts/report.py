import json
import re
from pathlib import Path
from typing import Any

from results import Results, read_rows

from sensorsite.core.files import write_text
from sensorsite.data.store import read_header
from sensorsite.network.folder import read_info
from sensorsite.report.experiment_tables import experiment_sheet
from sensorsite.report.page import Contents, Experiment, Picture, report_page

CAPTIONS = Path(__file__).resolve().parents[1] / "report"


def _picture(png: Path) -> Picture:
    """With the caption that `snakemake --report` shows too: a bold title, then plain text."""
    text = (CAPTIONS / f"{re.sub(r'_[0-9]+$', '', png.stem)}.rst").read_text(encoding="utf-8")
    _, title, caption = " ".join(text.split()).split("**")
    return Picture(png.read_bytes(), title, caption.strip())


def main(
    *,
    field: Path,
    metrics: Path,
    recommended: Path,
    downloads: list[Path],
    tables: list[Path],
    figures: list[Path],
    planner: Path,
    further: list[Path],
    experiments: dict[str, list[str]],
    settings: dict[str, Any],
    page: Path,
) -> None:
    """`experiments` names the figures of each experiment to show."""
    results = Results(field, settings["studies"][0])
    rows, pictures = {path.stem: read_rows(path) for path in tables}, {png.stem: _picture(png) for png in figures}

    def experiment(name: str) -> Experiment:
        runs = rows[f"experiment_{name}"]
        sheet = experiment_sheet(name, runs, settings, results.labels)
        return Experiment(sheet, [pictures[figure] for figure in experiments[name]], runs)

    contents = Contents(
        labels=results.labels,
        header=results.header,
        config=settings,
        recommended=read_info(recommended.parent),
        downloads={path.name: path.read_bytes() for path in downloads},
        metrics=results.first_variable(metrics),
        all_metrics=read_rows(metrics),
        further=[read_header(path) for path in further],
        tables=rows,
        pictures=pictures,
        data=json.loads(planner.read_text(encoding="utf-8")),
        experiments=[experiment(name) for name in experiments],
    )
    write_text(page, report_page(contents))
