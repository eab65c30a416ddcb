"""The page of `sensorsite verify`: one file with its figures inside, and no script."""

from functools import partial
from io import BytesIO

from matplotlib.figure import Figure

from sensorsite.plots.style import styled
from sensorsite.plots.verification import by_hour, station_map
from sensorsite.report.verify_findings import Findings
from sensorsite.report.web import render

MARK = b'<meta name="generator" content="sensorsite verify">'


@styled
def _png(figure: Figure) -> bytes:
    figure.savefig(content := BytesIO(), format="png")
    return content.getvalue()


def verify_page(findings: Findings) -> str:
    """Render the page. Its template draws the figures that the result has numbers for."""
    result, labels = findings.result, findings.labels
    figures = {"by_hour": partial(by_hour, result, labels), "station_map": partial(station_map, result, labels)}
    warnings = result.attrs["warnings"].splitlines()
    context = {"findings": findings, "result": result, "labels": labels, "warnings": warnings, "png": _png}
    return render("verify.html", None, **context, **figures, data={})
