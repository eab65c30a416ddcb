"""The figures of the paper's experiments: joint learning, and Appendices B, D and E."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.csv_files import Row, SiteRows
from sensorsite.core.notes import counted
from sensorsite.evaluate.summary import grouped
from sensorsite.plots.basemap import Basemap, colour_bar, marker_size, value_range
from sensorsite.plots.curves import score_labels
from sensorsite.plots.geometry import pairing
from sensorsite.plots.style import INK, new_figure, series_style, strategy_style, styled, with_legend
from sensorsite.plots.words import StudyLabels

Correlation = Callable[[Floats, Floats], Floats]


def _draw_networks(basemap: Basemap, axes: Axes, networks: Mapping[str, Sequence[SiteRows]]) -> None:
    """Draw each label's networks in one style, on grey cells.

    The first are filled, and the rest open and larger, so that shared sites show.
    """
    basemap.fill(axes)
    for order, (label, runs) in enumerate(networks.items()):
        sites, style = [site for run in runs for site in run], series_style(order)
        size = marker_size(len(runs[0])) * (1 + 0.4 * order)
        style |= {"ms": size, "linestyle": "none", "mew": 1.3, "mfc": "none" if order else style["color"], "zorder": 3}
        new = [site for site in sites if not site["existing"]]
        axes.plot(*basemap.positions(new).T, label=label, **style)
    every = [site for runs in networks.values() for run in runs for site in run]
    if existing := [site for site in every if site["existing"]]:
        axes.plot(*basemap.positions(existing).T, "s", ms=7, color=INK, label="Existing sensor", zorder=3)


@styled
def paired_networks(basemap: Basemap, smaller: SiteRows, larger: SiteRows) -> Figure:
    figure, (axes,) = basemap.panels()
    _draw_networks(basemap, axes, {counted(len(sites), "sensor"): [sites] for sites in (smaller, larger)})
    a, b = basemap.positions(smaller), basemap.positions(larger)
    in_a, in_b = pairing(a, b)
    lines = list(np.stack([a[in_a], b[in_b]], axis=1))
    axes.add_collection(LineCollection(lines, color=INK, linewidth=1, label="Pair", zorder=2), autolim=False)
    axes.plot(*np.delete(b, in_b, axis=0).T, "o", ms=20, mfc="none", mec=INK, mew=1.2, label="Unpaired")
    axes.set_title(f"MIL: paired sites lie {np.linalg.norm(a[in_a] - b[in_b], axis=1).mean():.3g} km apart on average")
    return with_legend(figure)


@styled
def overlaid_networks(basemap: Basemap, networks: Mapping[str, Sequence[SiteRows]], title: str) -> Figure:
    """Draw networks on one map. `networks` has, under each label, the sites of one run or of several."""
    figure, (axes,) = basemap.panels()
    _draw_networks(basemap, axes, networks)
    axes.set_title(title)
    return with_legend(figure, columns=2)


def reference_cells(xy: Floats) -> Ints:
    """The cells nearest the centre and halfway to either end of the domain's diagonal."""
    targets = np.quantile(xy, [0.2, 0.5, 0.8], axis=0)
    return np.linalg.norm(xy[None] - targets[:, None], axis=-1).argmin(axis=1)


@styled
def kernel_maps(basemap: Basemap, kernels: Mapping[str, Correlation]) -> Figure:
    """Map each kernel's correlation of every cell with three reference cells, on a scale of its own."""
    xy = basemap.cells.xy
    references = xy[reference_cells(xy)]
    figure, panels = basemap.panels(len(kernels) * len(references), columns=len(references))
    for first, (label, kernel) in zip(range(0, len(panels), len(references)), kernels.items(), strict=True):
        row, correlations = panels[first : first + len(references)], kernel(references, xy)
        for axes, point, values in zip(row, references, correlations, strict=True):
            filled = basemap.fill(axes, values, norm=value_range(correlations))
            axes.plot(*point, "X", ms=8, color=INK, mec="white", label="Reference cell")
            axes.set_title(label)
        colour_bar(row, filled, "Correlation")
    return with_legend(figure)


def mean_and_deviation(runs: Sequence[Row], score: str) -> tuple[float, float]:
    """The sample standard deviation, or 0 for a single run."""
    values = np.array([run[score] for run in runs], dtype=float)
    return float(values.mean()), float(values.std(ddof=1)) if len(values) > 1 else 0.0


def scales_label(space: float, time: float) -> str:
    return f"ℓs = {space:g}, ℓt = {time:g} h"


@styled
def simulator_error_curves(metrics: Sequence[Row], labels: StudyLabels) -> Figure:
    """Plot runs against their `variance`, one panel for each pair of length scales; those without as level bands."""
    clean = grouped((row for row in metrics if row.get("variance") is None), "strategy")
    noisy = grouped((row for row in metrics if row.get("variance") is not None), "space", "time")
    figure = new_figure(labels, max(2.0 * len(noisy) + 0.9, 7.4), 5.4)
    grid = figure.subplots(2, len(noisy), sharex=True, sharey="row", squeeze=False)
    for panels, (score, label) in zip(grid, score_labels(labels).items(), strict=True):
        for axes, rows in zip(panels, noisy.values(), strict=True):
            by_variance = dict(sorted(grouped(rows, "variance").items()))
            variances = [variance for (variance,) in by_variance]
            mean, deviation = np.transpose([mean_and_deviation(runs, score) for runs in by_variance.values()])
            style = strategy_style("mil") | {"label": "MIL, with error"}
            axes.errorbar(variances, mean, deviation, capsize=2.5, zorder=3, **style)
            for (strategy,), runs in clean.items():
                (level, spread), style = mean_and_deviation(runs, score), strategy_style(strategy)
                name = style["label"] + (", without error" if strategy == "mil" else "")
                axes.axhspan(level - spread, level + spread, color=style["color"], alpha=0.1, linewidth=0)
                line = {"linestyle": "--", "linewidth": 1, "markevery": [0], "ms": 4, "clip_on": False}
                axes.axhline(level, **style | line | {"label": name})
            axes.set_xscale("log")
            axes.set_xlim(variances[0] / 1.8, variances[-1] * 1.8)
            axes.set_xticks(variances, [f"{variance:g}" for variance in variances])
            axes.xaxis.set_minor_locator(NullLocator())
        panels[0].set_ylabel(label.removeprefix("Test "))
    for top, bottom, scales in zip(*grid, noisy, strict=True):
        top.set_title(scales_label(*scales))
        bottom.set_xlabel(labels.label("Error variance", squared=True))
    return with_legend(figure)


@styled
def simulator_error_sites(basemap: Basemap, clean: SiteRows, noisy: Mapping[str, SiteRows]) -> Figure:
    """Draw one panel for each titled network in `noisy`, beside the one designed without error."""
    figure, panels = basemap.panels(len(noisy))
    for axes, (title, sites) in zip(panels, noisy.items(), strict=True):
        _draw_networks(basemap, axes, {"Without simulator error": [clean], "With simulator error": [sites]})
        axes.set_title(title)
    return with_legend(figure)
