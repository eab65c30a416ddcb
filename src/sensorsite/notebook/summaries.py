"""What is said of a field, a network or its scores when it is printed, as text and as HTML."""

from collections.abc import Mapping
from functools import singledispatch
from html import escape
from typing import NamedTuple

import numpy as np

from sensorsite.core.field import Field
from sensorsite.core.notes import counted
from sensorsite.evaluate.metrics import Scores, ScoresByModel
from sensorsite.network.fitted import Network
from sensorsite.plots.words import SYNTHETIC, StudyLabels, number, percent
from sensorsite.report.sites import site_table
from sensorsite.report.text_table import TextTable

MOST_ROWS = 10


class Summary(NamedTuple):
    title: str
    synthetic: bool
    facts: Mapping[str, str]
    table: TextTable | None = None

    @property
    def heading(self) -> str:
        return f"{self.title} ({SYNTHETIC})" if self.synthetic else self.title

    def text(self) -> str:
        width = max(map(len, self.facts), default=0)
        lines = [f"<{self.heading}>", *(f"{name:{width}}  {fact}" for name, fact in self.facts.items())]
        if self.table is not None:
            rows = [self.table.columns, *self.table.rows[:MOST_ROWS]]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            formats = [
                f"{'>' if side == 'r' else '<'}{width}" for side, width in zip(self.table.align, widths, strict=True)
            ]
            lines += ["  ".join(map(format, row, formats)).rstrip() for row in rows]
            lines += [f"and {more} more"] if (more := len(self.table.rows) - MOST_ROWS) > 0 else []
        return "\n".join(lines)

    def html(self) -> str:
        def row(*cells: tuple[str, str, str]) -> str:
            sides = {"l": "left", "r": "right"}
            parts = (f'<{tag} style="text-align: {sides[side]}">{escape(text)}</{tag}>' for tag, side, text in cells)
            return f"<tr>{''.join(parts)}</tr>"

        facts = "".join(row(("th", "l", name), ("td", "l", fact)) for name, fact in self.facts.items())
        html = f"<b>{escape(self.heading)}</b><table>{facts}</table>"
        if (table := self.table) is not None:
            tagged = [("th", table.columns), *(("td", cells) for cells in table.rows)]
            body = "".join(
                row(*((tag, *cell) for cell in zip(table.align, cells, strict=True))) for tag, cells in tagged
            )
            folded = "" if len(table.rows) > MOST_ROWS else " open"
            html += f"<details{folded}><summary>{escape(table.title)}</summary><table>{body}</table></details>"
        # MathJax would take the text between two dollar signs for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


@singledispatch
def summary_of(shown: object) -> Summary:
    raise NotImplementedError


@summary_of.register
def _of_field(field: Field) -> Summary:
    from sensorsite.data.grids.selection import describe_extent

    labels, missing = StudyLabels.of(field), np.isnan(field.values).mean()
    first, last = (text.replace("T", " ") for text in np.datetime_as_string(field.times[[0, -1]], "m"))
    low, high = (float(end.reduce(field.values, axis=None)) for end in (np.fmin, np.fmax))
    extent = describe_extent(field.cells.latitude, field.cells.longitude)
    facts = {
        "Times": f"{len(field.times):,}, from {first} to {last} UTC",
        "Places": f"{counted(len(field.cells), field.cells.noun)}: {extent}",
        "Values": f"{number(low)} to {labels.amount(high)}" + (f"; {percent(missing)} missing" if missing else ""),
    }
    return Summary(f"sensorsite.Field of {field.variable}", field.synthetic, facts)


@summary_of.register
def _of_network(network: Network) -> Summary:
    labels, expected = StudyLabels.of(network.record), network.record.expected_rmse
    facts = {
        "Maps": f"{labels.variable} in {counted(len(network.cells), network.cells.noun)}",
        **({"Also": ", ".join(network.also)} if network.also else {}),
        "Strategy": network.record.strategy,
        "Expected RMSE": ", ".join(f"{labels.amount(expected[model])} ({model})" for model in network.models),
    }
    if records := network.record.records:
        facts["Learned from"] = f"{counted(records.readings, 'real reading')} in {counted(records.cells, 'cell')}"
    if real := network.expected_real_rmse:
        facts["At real stations"] = f"{labels.amount(real.best)} (80% range {number(real.low)} to {number(real.high)})"
    title = f"sensorsite.Network of {counted(len(network.places), 'sensor')}"
    return Summary(title, labels.synthetic, facts, site_table(network.sites, network.cells, labels, brief=True))


@summary_of.register
def _of_scores(scores: Scores) -> Summary:
    labels = StudyLabels.of(scores.network.record) if scores.network else StudyLabels("", "", "", False)
    facts = {"rmse": labels.amount(scores.rmse)}
    facts |= {} if np.isnan(scores.weighted_rmse) else {"weighted_rmse": labels.amount(scores.weighted_rmse)}
    facts |= {name: number(getattr(scores, name)) for name in ("npll", "miscalibration_area")}
    facts |= {name: percent(getattr(scores, name)) for name in ("coverage_90", "extreme_fraction")}
    return Summary(f"sensorsite.Scores under the {scores.model} model", labels.synthetic, facts)


@summary_of.register
def _of_all_scores(scores: ScoresByModel) -> Summary:
    summaries = {model: _of_scores(one) for model, one in scores.items()}
    first = next(iter(summaries.values()), Summary("", False, {}))
    rows = [[model, *summary.facts.values()] for model, summary in summaries.items()]
    table = TextTable("Scores", ["model", *first.facts], "l" + "r" * len(first.facts), rows)
    return Summary("sensorsite.Scores by model", first.synthetic, {}, table)
