"""The jobs that write a study's summary and its report."""

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from sensorsite.core.csv_files import write_csv
from sensorsite.core.files import write_text
from sensorsite.evaluate.summary import summarise
from sensorsite.network.folder import clear_design, read_design
from sensorsite.report.experiment_tables import experiment_sheet
from sensorsite.report.headline import Headline
from sensorsite.report.page import Contents, Experiment, Picture, report_page
from sensorsite.report.reality import promise_sentences
from sensorsite.report.seasons import verdict_text
from sensorsite.report.sharing import sharing_table
from sensorsite.report.summary import brief_sheet, per_cell_rows, summary_sheet
from sensorsite.report.text_table import Sheet, latex, markdown, plain
from sensorsite.study import outputs
from sensorsite.study.stored import Stored

CAPTIONS = Path(__file__).resolve().parents[1] / "report"


def write_sheet(work: Stored, name: str, sheet: Sheet, last_line: str | None = None, lead: Sequence[str] = ()) -> None:
    write_text(work.folder / f"tables/{name}.md", markdown(sheet, work.labels, last_line, lead))
    write_text(work.folder / f"tables/{name}.tex", latex(sheet, work.labels))


def _headline(work: Stored) -> Headline:
    presumed = work.settings["presumed_simulated"] and work.header.cells.names is not None
    return Headline(*read_design(work.place()), work.rows("tables/against_random.csv"), work.labels, presumed)


def summary(work: Stored) -> None:
    (record, sites), labels, models = read_design(work.place()), work.labels, work.settings["models"]
    stamp, promise = {"units": labels.units, "synthetic": labels.synthetic}, promise_sentences(record, labels)
    rows = summarise(work.metrics, models, work.settings["sensors"], work.settings["strategies"])
    write_csv(work.folder / "tables/summary.csv", [{"study": labels.study} | row | stamp for row in rows])
    headline = _headline(work)
    last_line = headline.line("recommended/sites.csv")
    verdict = [verdict_text(work.rows("tables/previous.csv"), labels)] if "previous" in work.settings else []
    write_sheet(work, "summary", summary_sheet(rows, labels), last_line, [*verdict, *headline.paragraphs, promise])
    sheet = brief_sheet(rows, record.best_model, headline)
    if work.study.further:
        sheet = replace(sheet, tables=[*sheet.tables, sharing_table(work.rows("tables/sharing.csv"))])
    write_text(work.folder / "tables/brief.txt", plain(sheet, labels, [*verdict, last_line, *headline.paragraphs]))

    scores, sensors = work.scores(work.recommended), np.array([site["site"] for site in sites])
    rows = per_cell_rows(work.header.cells, sensors, {model: scores[model].per_cell for model in models})
    for row in rows:
        row |= stamp
    write_csv(work.folder / "tables/per_cell.csv", rows)


def _picture(png: Path) -> Picture:
    """Load a figure with the caption that `snakemake --report` shows too: a bold title, then plain text."""
    text = (CAPTIONS / f"{re.sub(r'_[0-9]+$', '', png.stem)}.rst").read_text(encoding="utf-8")
    _, title, caption = " ".join(text.split()).split("**")
    return Picture(png.read_bytes(), title, caption.strip())


def report(work: Stored) -> None:
    study, (record, sites) = work.study, read_design(work.place())
    tables = {Path(table).stem: work.rows(table) for table in outputs.report_tables(study)}
    pictures = {name: _picture(work.folder / f"figures/{name}.png") for name in outputs.report_figures(study)}
    downloads = [*(work.place() / name for name in outputs.SITES), *(work.folder / name for name in outputs.ZONES)]

    def experiment(name: str) -> Experiment:
        runs, shown = tables[f"experiment_{name}"], outputs.experiment_figures(study, name)
        return Experiment(
            experiment_sheet(name, runs, study.shown, work.labels), [pictures[one] for one in shown], runs
        )

    contents = Contents(
        labels=work.labels,
        header=work.header,
        config=study.shown,
        recommended=record,
        headline=_headline(work),
        site_rows=sites,
        downloads={path.name: path.read_bytes() for path in downloads},
        metrics=work.metrics,
        all_metrics=work.rows("metrics.csv"),
        further=[work.of(variable).header for variable in study.further],
        tables=tables,
        faults=[text for variable in study.variables for text in work.of(variable).siting.screening.told],
        pictures=pictures,
        data=json.loads((work.folder / "models/planner.json").read_text(encoding="utf-8")),
        experiments=[experiment(name) for name in study.experiments],
    )
    write_text(work.folder / "report.html", report_page(contents))
    for name, text in contents.methods.files().items():
        write_text(work.folder / "tables" / name, text)
    for name in outputs.dropped_results(study):
        (work.folder / name).unlink(missing_ok=True)
    for folder in () if "previous" in study.settings else outputs.PREVIOUS_FOLDERS:
        clear_design(work.folder / folder)
        with suppress(OSError):  # a folder that holds other files stays
            os.removedirs(work.folder / folder)
