from pathlib import Path
from typing import Any

from results import Results, read_rows

from sensorsite.evaluate.storage import read_info
from sensorsite.files import write_text
from sensorsite.plots.page import Contents, report_page


def main(
    *,
    field: Path,
    metrics: Path,
    recommended: Path,
    downloads: list[Path],
    tables: list[Path],
    settings: dict[str, Any],
    page: Path,
) -> None:
    results = Results(field, settings["studies"][0])
    contents = Contents(
        subject=results.subject,
        header=results.header,
        config=settings,
        recommended=read_info(recommended.parent),
        downloads={path.name: path.read_bytes() for path in downloads},
        metrics=read_rows(metrics),
        tables={path.stem: read_rows(path) for path in tables},
        pictures={},
        experiments=[],
    )
    write_text(page, report_page(contents))
