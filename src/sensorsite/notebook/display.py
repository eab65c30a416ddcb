"""A short account of an object, as text for a terminal and as HTML for a notebook."""

from collections.abc import Mapping
from html import escape
from typing import NamedTuple

from sensorsite.plots.words import SYNTHETIC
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


class Summarised:
    """Gives a class its printed and its HTML form."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()
