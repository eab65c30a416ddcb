"""The figures and the table of one experiment. Where a figure shows a single run, it is that of seed 0."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from results import Results, read_rows, save_figures

from sensorsite.core.csv_files import Row
from sensorsite.core.notes import counted
from sensorsite.evaluate.summary import grouped, summarise
from sensorsite.network.folder import load_kernel
from sensorsite.plots import curves, experiments
from sensorsite.report.experiment_tables import KERNEL_LABELS, central_label, experiment_sheet

Figures = Iterator[tuple[str, Figure]]


def _mil_runs(metrics: list[Row], seed: int | None = None) -> list[Row]:
    return [
        row for row in metrics if (row["strategy"], row["model"]) == ("mil", "paper") and seed in (None, row["seed"])
    ]


def sweeps(results: Results, metrics: list[Row]) -> Figures:
    settings = results.settings
    for number, sizes in enumerate(settings["experiment_settings"]["sweeps"], start=1):
        summary = summarise(metrics, settings["models"], sizes, settings["strategies"])
        yield f"sweep_{number}", curves.comparison(summary, results.labels)


def joint(results: Results, metrics: list[Row]) -> Figures:
    smaller, larger = (results.info(run)["sites"] for run in _mil_runs(metrics, 0))
    yield "joint", experiments.paired_networks(results.basemap, smaller, larger)


def existing_sensor(results: Results, metrics: list[Row]) -> Figures:
    groups = grouped(_mil_runs(metrics), "central_sensor").values()
    networks = {central_label(runs[0]): [results.info(run)["sites"] for run in runs] for runs in groups}
    title, basemap = f"MIL with {counted(metrics[0]['n'], 'sensor')}, all seeds", results.basemap
    yield "existing_sensor", experiments.overlaid_networks(basemap, networks, title)


def deep_kernel(results: Results, metrics: list[Row]) -> Figures:
    runs = {KERNEL_LABELS[run["spatial_kernel"]]: run for run in _mil_runs(metrics, 0)}
    networks = {label: [results.info(run)["sites"]] for label, run in runs.items()}
    title, basemap = f"MIL with {counted(metrics[0]['n'], 'sensor')}", results.basemap
    yield "deep_kernel_sites", experiments.overlaid_networks(basemap, networks, title)
    kernels = {label: load_kernel(results.folder(run)).correlation for label, run in runs.items()}
    yield "deep_kernel_maps", experiments.kernel_maps(basemap, kernels)


def simulator_error(results: Results, metrics: list[Row]) -> Figures:
    labels = results.labels
    yield "simulator_error", experiments.simulator_error_curves(metrics, labels)
    by_scales = grouped(_mil_runs(metrics, 0), "space", "time")
    (clean,), broadest = by_scales.pop((None, None)), max(by_scales)
    noisy = {
        f"Variance {run['variance']:g}; {experiments.scales_label(*broadest)}": results.info(run)["sites"]
        for run in by_scales[broadest]
    }
    basemap, sites = results.basemap, results.info(clean)["sites"]
    yield "simulator_error_sites", experiments.simulator_error_sites(basemap, sites, noisy)


DRAW = {draw.__name__: draw for draw in (sweeps, joint, existing_sensor, deep_kernel, simulator_error)}


def main(
    *, field: Path, metrics: Path, experiment: str, settings: dict[str, Any], figures: list[Path], md: Path, tex: Path
) -> None:
    results, rows = Results(field, settings), read_rows(metrics)
    save_figures(DRAW[experiment](results, rows), figures)
    results.write_sheet(experiment_sheet(experiment, rows, settings, results.labels), md, tex)
