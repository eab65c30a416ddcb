"""A study's results, as the jobs that make its tables, figures and report read them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sensorsite.core.csv_files import Row, read_csv
from sensorsite.core.files import write_text
from sensorsite.data.store import Header, read_header
from sensorsite.design.siting import Siting
from sensorsite.evaluate.metrics import Scores, load_scores
from sensorsite.network.folder import read_info
from sensorsite.plots.words import StudyLabels
from sensorsite.report.text_table import Sheet, latex, markdown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sensorsite.plots.basemap import Basemap

TEXT_COLUMNS = ("study", "strategy", "model", "device", "units", "variant", "spatial_kernel", "error", "method")
NAME_COLUMNS = ("name", "names", "sites", "variable")
WORDS = {"": None, "True": True, "False": False}


def _value(column: str, text: str) -> Any:
    if column in TEXT_COLUMNS + NAME_COLUMNS:
        return text or None
    return WORDS[text] if text in WORDS else int(text) if text.isdigit() else float(text)


def read_rows(path: Path) -> list[Row]:
    return [{column: _value(column, text) for column, text in row.items()} for row in read_csv(path)]


def save_figures(figures: Iterable[tuple[str, "Figure"]], paths: list[Path]) -> None:
    """Save each named figure to the paths of that name."""
    from sensorsite.plots.style import save_figure

    for name, figure in figures:
        save_figure(figure, [path for path in paths if path.stem == name])


@dataclass(frozen=True)
class Results:
    """Designs and scores are found beside `field`, since thousands of their paths would not fit a command line."""

    field: Path
    settings: Mapping[str, Any]

    @cached_property
    def header(self) -> Header:
        return read_header(self.field)

    @cached_property
    def labels(self) -> StudyLabels:
        header, extreme = self.header, self.settings.get("extreme_error", StudyLabels.extreme_error)
        return StudyLabels(self.settings["name"], header.variable, header.units, header.synthetic, extreme)

    @cached_property
    def basemap(self) -> "Basemap":
        from sensorsite.plots.basemap import Basemap

        return Basemap(self.header.cells, self.labels, Siting.load(self.field.with_name("siting.npz")).places.zones)

    def first_variable(self, metrics: Path) -> list[Row]:
        """Its rows of metrics.csv."""
        return [row for row in read_rows(metrics) if row.get("variable") in (None, self.header.variable)]

    @staticmethod
    def _place(run: Mapping[str, Any]) -> str:
        tree = f"experiments/{run['variant']}" if run.get("variant") else "designs"
        return f"{tree}/{run['strategy']}/n{run['n']}/seed{run['seed']}"

    def folder(self, run: Mapping[str, Any]) -> Path:
        """`run` is a row of a metrics table, or a design's info."""
        return self.field.parent / self._place(run)

    def info(self, run: Mapping[str, Any]) -> dict[str, Any]:
        return read_info(self.folder(run))

    def scores(self, run: Mapping[str, Any]) -> dict[str, Scores]:
        return load_scores(self.field.parent / "scores" / f"{self._place(run)}.npz")

    def write_sheet(
        self, sheet: Sheet, md: Path, tex: Path, last_line: str | None = None, lead: str | None = None
    ) -> None:
        write_text(md, markdown(sheet, self.labels, last_line, lead))
        write_text(tex, latex(sheet, self.labels))
