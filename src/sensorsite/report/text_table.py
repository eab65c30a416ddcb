"""A table of text, and its Markdown and LaTeX forms. Whatever a user named stays text in both."""

import re
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sensorsite.plots.words import SYNTHETIC, StudyLabels

WIDTH = 110

_MARKDOWN = re.compile(r"[\\`*>|#$~&]|<(?! )|\](?=[(\[:])|(?<![^\W_])_|_(?![^\W_])")
_LATEX = str.maketrans(
    {character: rf"\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "°": r"\textdegree{}", "–": "--"}
    | {"±": r"\textpm{}"}
)


@dataclass(frozen=True)
class TextTable:
    """`align` has `l` or `r` for each column."""

    title: str
    columns: Sequence[str]
    align: str
    rows: Sequence[Sequence[str]]


class Link(NamedTuple):
    """A cell that only a page can show."""

    text: str
    url: str


Columns = Mapping[str, tuple[str, Sequence[Any]]]
"""Each heading with its alignment and its cells."""


def table_of(title: str, columns: Columns) -> TextTable:
    """A column with nothing in it is left out."""
    kept = {name: column for name, column in columns.items() if any(column[1])}
    rows = [[cell or "" for cell in row] for row in zip(*(cells for _, cells in kept.values()), strict=True)]
    return TextTable(title, list(kept), "".join(side for side, _ in kept.values()), rows)


@dataclass(frozen=True)
class Sheet:
    """Tables that share a title, and the notes under them."""

    title: str
    tables: Sequence[TextTable]
    notes: Sequence[str]


def _one_line(text: str) -> str:
    """Without line breaks, or the control characters that a terminal would obey."""
    return "".join(" " if unicodedata.category(character) in ("Cc", "Zl", "Zp") else character for character in text)


def markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", _one_line(text))


def latex_text(text: str) -> str:
    return re.sub(r"(?<![\w-])-(?=\d)", "$-$", _one_line(text).translate(_LATEX))


def _heading(sheet: Sheet, labels: StudyLabels) -> str:
    return f"{labels.study}: " * bool(labels.study) + sheet.title + (f" ({SYNTHETIC})" if labels.synthetic else "")


def _markdown_table(table: TextTable) -> str:
    lines = [[markdown_text(cell) for cell in row] for row in (table.columns, *table.rows)]
    widths = [max(2, *map(len, column)) for column in zip(*lines, strict=True)]
    layout = list(zip(widths, table.align, strict=True))
    lines.insert(1, ["-" * (width - 1) + (":" if side == "r" else "-") for width, side in layout])
    padded = [
        [
            cell.rjust(width) if side == "r" else cell.ljust(width)
            for cell, (width, side) in zip(line, layout, strict=True)
        ]
        for line in lines
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in padded)


def _paragraph(text: str) -> str:
    return textwrap.fill(markdown_text(text), WIDTH, break_on_hyphens=False)


def markdown(sheet: Sheet, labels: StudyLabels, last_line: str | None = None, lead: Sequence[str] = ()) -> str:
    """Aligned and wrapped, so that it also reads well as it is in a terminal."""
    blocks = [f"# {markdown_text(_heading(sheet, labels))}"]
    blocks += map(_paragraph, lead)
    for table in sheet.tables:
        blocks += [f"## {markdown_text(table.title)}", _markdown_table(table)]
    blocks += [_paragraph(note) for note in sheet.notes]
    return "\n\n".join([*blocks, markdown_text(last_line)] if last_line else blocks) + "\n"


def plain(sheet: Sheet, labels: StudyLabels, lead: Sequence[str]) -> str:
    """For a terminal: the Markdown's layout without its marks of headings and its escapes."""
    return re.sub(r"(?m)^#+ |\\(.)", r"\1", markdown(sheet, labels, lead=lead))


def latex(sheet: Sheet, labels: StudyLabels) -> str:
    """One `table` environment for each table, for `\\input`. It needs no package."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(latex_text(cell) for cell in cells) + r" \\"

    blocks = []
    for table in sheet.tables:
        caption = latex_text(" ".join([f"{_heading(sheet, labels)}. {table.title}.", *sheet.notes]))
        body = [r"\hline", line(table.columns), r"\hline", *map(line, table.rows), r"\hline"]
        tabular = [rf"\begin{{tabular}}{{{table.align}}}", *body, r"\end{tabular}"]
        opening = [r"\begin{table}", r"\centering\scriptsize", rf"\caption{{{caption}}}"]
        blocks.append("\n".join([*opening, *tabular, r"\end{table}"]))
    return "\n\n".join(blocks) + "\n"
