"""Figures of an earlier network's options, and of what sites and places are worth from season to season."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sensorsite.core.csv_files import Row
from sensorsite.evaluate.summary import grouped
from sensorsite.plots.basemap import TAG, Basemap, colour_bar, marker_size
from sensorsite.plots.labels import add_label, printable
from sensorsite.plots.style import INK, SERIES_COLOURS, new_figure, series_style, styled, with_legend
from sensorsite.plots.words import StudyLabels
from sensorsite.seasons.site_values import GOOD

CHANGES: dict[str, dict[str, Any]] = {
    "keep": {"marker": "s", "color": INK, "label": "Kept"},
    "give up": {"marker": "X", "color": "#b3261e", "label": "Given up"},
    "add": {"marker": "o", "color": "#0072B2", "label": "New site"},
}
MOST_LABELS = 40


def _title(row: Row) -> str:
    return printable(row["name"] or "") or str(row["site"])


@styled
def option_maps(basemap: Basemap, options: Mapping[str, Sequence[Row]]) -> Figure:
    """Draw a map under each title, from one option's rows of tables/previous_sites.csv."""
    figure, panels = basemap.panels(len(options))
    for axes, (title, rows) in zip(panels, options.items(), strict=True):
        basemap.fill(axes)
        for (change,), sites in grouped(rows, "change").items():
            xy, size = basemap.positions(sites), marker_size(len(rows)) * (1.2 if change == "give up" else 1)
            axes.plot(*xy.T, linestyle="", ms=size, mec="white", mew=0.6, zorder=3, **CHANGES[change])
            for point, site in zip(xy, sites, strict=True):
                add_label(axes, point, _title(site), optional=True, size=7, **TAG)
        axes.set_title(title)
    return with_legend(figure)


@styled
def season_values(rows: Sequence[Row], labels: StudyLabels) -> Figure:
    """Plot each site's value in each season, from tables/site_values.csv, with the most valuable site on top."""
    sites = sorted(grouped(rows, "site").values(), key=lambda own: sum(row["value"] or 0 for row in own))
    figure = new_figure(labels, 6.6, 1.7 + 0.24 * min(len(sites), MOST_LABELS))
    axes, values = figure.subplots(), np.array([[row["value"] for row in own] for own in sites], dtype=float)
    height, is_few = np.arange(len(sites)), values.shape[1] <= len(SERIES_COLOURS)
    axes.hlines(height, values.min(axis=1), values.max(axis=1), color="#c3c9d2", linewidth=2.5)
    for k, row in enumerate(sites[0]):
        look = series_style(k) | {"label": row["season"]} if is_few else {"color": INK, "marker": "|"}
        axes.plot(values[:, k], height, linestyle="", mec="white" if is_few else INK, mew=0.5, ms=6.5, **look)
    step = -(-len(sites) // MOST_LABELS)
    axes.set_yticks(height[::step], [_title(own[0]) for own in sites[::step]])
    axes.set(xlabel="Rise of the map's error without the site", ylabel="Site")
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="x")
    return with_legend(figure, columns=2)


@styled
def season_places(basemap: Basemap, rows: Sequence[Row], values: Sequence[Row]) -> Figure:
    """Map each place's share of the best gain in its worst season, and label each site with its range of `values`."""
    figure, (axes,) = basemap.panels()
    share = np.full(len(basemap.cells), np.nan)
    np.fmax.at(share, [row["site"] for row in rows], [row["least_share_of_best"] for row in rows])
    steps = BoundaryNorm([0, GOOD / 2, 0.75 * GOOD, GOOD, (1 + GOOD) / 2, 1], 256)
    filled = basemap.fill(axes, share, "BrBG", steps)
    colour_bar([axes], filled, "Share of the best place's gain, in the worst season", format=PercentFormatter(1))
    sites = []
    for own in grouped(values, "site").values():
        known = [100 * row["value"] for row in own if row["value"] is not None]
        span = f": {min(known):z.0f} to {max(known):z.0f}%" if known else ""
        sites.append(own[0] | {"existing": False, "name": _title(own[0]) + span})
    basemap.sensors(axes, sites, labelled=True)
    axes.set_title(f"Places that are good in all seasons ({GOOD:.0%} or more)")
    return with_legend(figure)
