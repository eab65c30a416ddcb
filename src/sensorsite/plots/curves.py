"""Scores against the size of the network, the size of the simulator's error, and the stated confidence."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sensorsite.core.arrays import Floats
from sensorsite.core.csv_files import Row
from sensorsite.core.notes import counted
from sensorsite.design.registry import STRATEGIES
from sensorsite.evaluate.metrics import LEVELS, miscalibration_area
from sensorsite.evaluate.summary import grouped
from sensorsite.models.registry import MODELS
from sensorsite.plots.style import INK, model_style, new_figure, size_axis, strategy_style, styled, with_legend
from sensorsite.plots.words import StudyLabels

REALITY = "#B3541E"


def score_labels(labels: StudyLabels) -> dict[str, str]:
    return {"rmse": labels.label("Test RMSE"), "npll": "Test NPLL (nats per value)"}


@styled
def comparison(summary: Sequence[Row], labels: StudyLabels) -> Figure:
    """Plot RMSE and NPLL against n from the rows of `summarise`: one row of panels for each model."""
    by_model, sizes = grouped(summary, "model"), sorted({row["n"] for row in summary})
    figure = new_figure(labels, 8.4, 3.0 * len(by_model) + 0.8)
    grid = figure.subplots(len(by_model), 2, squeeze=False)
    gap = min(np.diff(sizes), default=1)
    for panels, ((model,), rows) in zip(grid, by_model.items(), strict=True):
        present = {key: [row for row in group if row["seeds"]] for key, group in grouped(rows, "strategy").items()}
        by_strategy = {key: points for key, points in present.items() if points}
        # Side by side, so that no range hides another.
        width = min(0.6 * gap, 0.12 * (sizes[-1] - sizes[0])) or 0.8
        shifts = (np.arange(len(by_strategy)) - (len(by_strategy) - 1) / 2) * width / max(len(by_strategy), 4)
        for axes, (score, label) in zip(panels, score_labels(labels).items(), strict=True):
            for shift, ((strategy,), points) in zip(shifts, by_strategy.items(), strict=True):
                n, middle, low, high = (
                    np.array([point[key] for point in points], dtype=float)
                    for key in ("n", f"{score}_median", f"{score}_min", f"{score}_max")
                )
                style = strategy_style(strategy)
                axes.vlines(n + shift, low, high, color=style["color"], linewidth=1.1)
                axes.plot(n + shift, middle, mec="white", mew=0.5, ms=6, linewidth=1.2, **style)
            size_axis(axes, sizes)
            axes.margins(x=0.05 if len(sizes) > 1 else 0.4)
            axes.set(ylabel=label, title=MODELS[model].label)
            axes.grid(axis="y")
    return with_legend(figure, columns=6)


@styled
def differences(rows: Sequence[Row], model: str, against: str, labels: StudyLabels) -> Figure:
    """Plot each strategy's RMSE less that of one, from tables/differences.csv, with a panel for each size."""
    by_size = grouped((row for row in rows if (row["model"], row["against"]) == (model, against)), "n")
    names = list(dict.fromkeys(row["strategy"] for group in by_size.values() for row in group))
    columns, lines = min(len(by_size), 3), -(-len(by_size) // 3)
    figure = new_figure(labels, 3.0 + 1.9 * columns, 0.6 + lines * (0.6 + 0.26 * len(names)))
    panels = figure.subplots(lines, columns, sharey=True, squeeze=False).ravel()
    for axes, ((n,), group) in zip(panels, by_size.items(), strict=False):
        axes.axvline(0, color=INK, linewidth=0.8)
        for row in group:
            style, height = strategy_style(row["strategy"]), names.index(row["strategy"])
            if row["low"] is not None:
                axes.hlines(height, row["low"], row["high"], color=style["color"])
            axes.plot(row["difference"], height, mfc=style["color"] if row["told_apart"] else "white", **style)
        axes.set_yticks(range(len(names)), [STRATEGIES[name].label for name in names])
        axes.set(title=counted(n, "sensor"), ylim=(len(names) - 0.5, -0.5))
        axes.locator_params(axis="x", nbins=4)
        axes.grid(axis="x")
    for axes in panels[len(by_size) :]:
        axes.set_axis_off()
    label = labels.label(f"Test RMSE less that of “{STRATEGIES[against].label}”") + f", {model} model"
    figure.supxlabel(label, size=9)
    return figure


@styled
def calibration_curves(observed: Mapping[str, Floats], labels: StudyLabels) -> Figure:
    """`observed` is each model's `Scores.calibration`."""
    figure = new_figure(labels, max(3.7 * len(observed), 4.4), 3.9)
    for axes, (model, curve) in zip(figure.subplots(1, len(observed), squeeze=False)[0], observed.items(), strict=True):
        colour = model_style(model)["color"]
        axes.plot([0, 1], [0, 1], color=INK, linewidth=0.8, linestyle="--")
        axes.fill_between(LEVELS, LEVELS, curve, color=colour, alpha=0.2, linewidth=0)
        axes.plot(LEVELS, curve, color=colour)
        axes.text(0.04, 0.96, "intervals too wide", va="top", color="#566070", size=8)
        axes.text(0.96, 0.04, "intervals too narrow", ha="right", color="#566070", size=8)
        axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", xlabel="Interval's stated coverage")
        axes.set(ylabel="Test values inside it", title=f"{MODELS[model].label}: area {miscalibration_area(curve):.3f}")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PercentFormatter(1))
    return figure


@styled
def sensors_needed_curve(rows: Sequence[Row], labels: StudyLabels) -> Figure:
    """Plot the RMSE against n, from the rows of `planning.sensors_needed`."""
    figure = new_figure(labels, 6.2, 4.1)
    axes, real = figure.subplots(), [row for row in rows if row.get("real_rmse") is not None]
    for (model,), points in grouped(rows, "model").items():
        n, expected = ([point[key] for point in points] for key in ("n", "expected_rmse"))
        (line,) = axes.plot(n, expected, **model_style(model))
        line.set_label("On the input field")
    if real:
        n, best, low, high = (
            [row[key] for row in real] for key in ("n", "real_rmse", "real_rmse_low", "real_rmse_high")
        )
        axes.plot(n, best, "o-", color=REALITY, label="At real stations")
        axes.fill_between(n, low, high, color=REALITY, alpha=0.15, linewidth=0, label="Its 80% range")
        if floor := real[0]["real_rmse_floor"]:
            axes.axhline(floor, color=REALITY, linewidth=0.9, linestyle="--", label="Limit of any network")
    if enough := next((row for row in real if row["reaches_target_in_reality"]), None):
        label = f"In reality with {counted(enough['n'], 'sensor')}"
        axes.plot(enough["n"], enough["real_rmse"], "s", ms=12, mfc="none", mec=INK, label=label)
    if rows and (target := rows[0]["target_rmse"]) is not None:
        axes.axhline(target, color=INK, linewidth=0.9, linestyle=":", label=f"Target: {labels.amount(f'{target:g}')}")
    if enough := next((row for row in rows if row["reaches_target"]), None):
        label = f"Reached with {counted(enough['n'], 'sensor')}"
        axes.plot(enough["n"], enough["expected_rmse"], "o", ms=12, mfc="none", mec=INK, label=label)
    size_axis(axes, (row["n"] for row in rows))
    axes.set(ylabel=labels.label("RMSE expected from training"), ylim=(0, None))
    axes.grid(axis="y")
    return with_legend(figure, columns=3)


@styled
def wrong_simulator_curves(rows: Sequence[Row], labels: StudyLabels) -> Figure:
    """Plot the rows of `WhatIf.wrong_simulator`: one panel for each kind of error."""
    kinds = grouped(rows, "error")
    right = kinds.pop(("none",), [])
    figure = new_figure(labels, 8.6, 3.3)
    panels = figure.subplots(1, max(len(kinds), 1), sharey=True, squeeze=False)[0]
    for axes, ((kind,), wrong) in zip(panels, kinds.items(), strict=False):
        for (model,), points in grouped([*right, *wrong], "model").items():
            size, rmse = ([point[key] for point in points] for key in ("size", "rmse"))
            axes.plot(size, rmse, **model_style(model))
        axes.set(title=kind.capitalize(), xlabel=labels.label("Simulator error"))
        axes.grid(axis="y")
    panels[0].set(ylabel=labels.label("Test RMSE"), ylim=(0, None))
    return with_legend(figure)
