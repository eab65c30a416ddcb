"""report.html: one file that holds its figures, downloads and planner, and needs no network."""

import platform
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import numpy as np
import yaml

from sensorsite.core.csv_files import Row
from sensorsite.core.field import period_mask
from sensorsite.core.notes import counted
from sensorsite.core.version import __version__
from sensorsite.data.store import Header
from sensorsite.data.times.coverage import gap_notes
from sensorsite.design.registry import STRATEGIES
from sensorsite.evaluate.summary import summarise
from sensorsite.models.registry import MODELS
from sensorsite.network.record import DesignRecord
from sensorsite.plots import words
from sensorsite.plots.words import StudyLabels
from sensorsite.report import answers, differences, reality, seasons, sharing, summary
from sensorsite.report.headline import Headline
from sensorsite.report.methods import Methods
from sensorsite.report.sites import site_table, whereabouts
from sensorsite.report.text_table import Sheet
from sensorsite.report.web import render

LIBRARIES = ("snakemake", "jax", "numpy", "scipy", "xarray", "zarr", "matplotlib", "bokeh")
FIGURE_SCALE = 2 / 3


@dataclass(frozen=True)
class Picture:
    png: bytes
    title: str
    caption: str

    @property
    def width(self) -> int:
        """On the page, in CSS pixels: every figure at the same scale, so that all their text has one size."""
        return round(int.from_bytes(self.png[16:20]) * FIGURE_SCALE)


@dataclass(frozen=True)
class Experiment:
    sheet: Sheet
    pictures: Sequence[Picture]
    metrics: Sequence[Row]


@dataclass(frozen=True, eq=False)
class Contents:
    """`config` has this study alone under `studies`. `tables` holds the planner's rows by the table's name.

    `metrics` has the first variable's rows, and `all_metrics` those of the `further` variables too. `data` is for the
    live planner's script. `faults` tells what the checks found in a measured field.
    """

    labels: StudyLabels
    header: Header
    config: Mapping[str, Any]
    recommended: DesignRecord
    headline: Headline
    site_rows: Sequence[Row]
    downloads: Mapping[str, bytes]
    metrics: Sequence[Row]
    tables: Mapping[str, Sequence[Row]]
    pictures: Mapping[str, Picture]
    data: Mapping[str, Any]
    experiments: Sequence[Experiment]
    all_metrics: Sequence[Row] = ()
    further: Sequence[Header] = ()
    faults: Sequence[str] = ()

    @property
    def methods(self) -> Methods:
        periods = {key: _period(self.header, self.config["studies"][0][key]) for key in ("train", "test")}
        days = max(
            (row["days"] for name in ("differences", "previous") for row in self.tables.get(name, ())), default=0
        )
        return Methods(self.header, self.config, self.recommended, periods, _versions(), days)


def _versions() -> dict[str, str]:
    versions = {"sensorsite": __version__, "Python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _period(header: Header, period: Sequence[Any]) -> str:
    """The times that the field really has in a period."""
    ranges = period if isinstance(period[0], list) else [period]
    spans = [np.datetime_as_string(header.times[period_mask(header.times, span)][[0, -1]], "m") for span in ranges]
    text = words.listed([" to ".join(span).replace("T", " ") for span in spans])
    return f"{text} UTC ({counted(int(period_mask(header.times, period).sum()), 'time step')})"


def report_page(contents: Contents) -> str:
    config, header, labels = contents.config, contents.header, contents.labels
    study = config["studies"][0]
    scores = summarise(contents.metrics, config["models"], config["sensors"], config["strategies"])
    model = contents.recommended.best_model
    every_run = [*contents.metrics, *(row for experiment in contents.experiments for row in experiment.metrics)]
    return render(
        "report.html",
        "planner.js",
        **vars(contents),
        answers=answers,
        differences=differences,
        reality=reality,
        seasons=seasons,
        sharing=sharing,
        models=MODELS,
        sites=site_table(contents.site_rows, header.cells, labels),
        whereabouts=whereabouts(contents.site_rows, header.cells, labels),
        further_in_words=[StudyLabels.of(one).plain_variable for one in contents.further],
        study=study,
        model=model,
        strategy=STRATEGIES[contents.recommended.strategy].label,
        test=answers.tested(contents.recommended, contents.metrics)[model],
        comparison=summary.summary_sheet(scores, labels),
        warnings=[
            *answers.forecast_warnings(contents.recommended, contents.metrics, labels),
            *answers.convergence_warnings(every_run),
            *dict.fromkeys(note for stored in (header, *contents.further) for note in stored.attrs["notes"]),
            *contents.faults,
            *(row["note"] for row in contents.tables.get("previous", ()) if row["note"]),
            *dict.fromkeys(row["clock"] for row in contents.tables.get("real_stations", ()) if row.get("clock")),
            *(note for key in ("train", "test") for note in gap_notes(header.times, key, study[key])),
        ],
        methods=contents.methods,
        config_text=yaml.safe_dump(dict(config), allow_unicode=True, sort_keys=False, default_flow_style=None),
    )
