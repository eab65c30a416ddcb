"""The figures and the table of one experiment. Where a figure shows a single run, it is that of seed 0."""

from figures import Figures, basemap_of, save
from report import write_sheet

from sensorsite.core.csv_files import Row
from sensorsite.core.notes import counted
from sensorsite.evaluate.summary import grouped, summarise
from sensorsite.plots import curves, experiments
from sensorsite.report.experiment_tables import KERNEL_LABELS, central_label, experiment_sheet
from sensorsite.study.stored import Stored
from sensorsite.study.study import Design


def _mil_runs(metrics: list[Row], seed: int | None = None) -> list[Row]:
    return [
        row for row in metrics if (row["strategy"], row["model"]) == ("mil", "paper") and seed in (None, row["seed"])
    ]


def sweeps(work: Stored, metrics: list[Row]) -> Figures:
    settings = work.settings
    for number, sizes in enumerate(settings["experiment_settings"]["sweeps"], start=1):
        summary = summarise(metrics, settings["models"], sizes, settings["strategies"])
        yield f"sweep_{number}", curves.comparison(summary, work.labels)


def joint(work: Stored, metrics: list[Row]) -> Figures:
    smaller, larger = (work.sites(Design.of(run)) for run in _mil_runs(metrics, 0))
    yield "joint", experiments.paired_networks(basemap_of(work), smaller, larger)


def existing_sensor(work: Stored, metrics: list[Row]) -> Figures:
    groups = grouped(_mil_runs(metrics), "central_sensor").values()
    networks = {central_label(runs[0]): [work.sites(Design.of(run)) for run in runs] for runs in groups}
    title, basemap = f"MIL with {counted(metrics[0]['n'], 'sensor')}, all seeds", basemap_of(work)
    yield "existing_sensor", experiments.overlaid_networks(basemap, networks, title)


def deep_kernel(work: Stored, metrics: list[Row]) -> Figures:
    runs = {KERNEL_LABELS[run["spatial_kernel"]]: run for run in _mil_runs(metrics, 0)}
    networks = {label: [work.sites(Design.of(run))] for label, run in runs.items()}
    title, basemap = f"MIL with {counted(metrics[0]['n'], 'sensor')}", basemap_of(work)
    yield "deep_kernel_sites", experiments.overlaid_networks(basemap, networks, title)
    kernels = {label: work.kernel(Design.of(run)).correlation for label, run in runs.items()}
    yield "deep_kernel_maps", experiments.kernel_maps(basemap, kernels)


def simulator_error(work: Stored, metrics: list[Row]) -> Figures:
    labels = work.labels
    yield "simulator_error", experiments.simulator_error_curves(metrics, labels)
    by_scales = grouped(_mil_runs(metrics, 0), "space", "time")
    (clean,), broadest = by_scales.pop((None, None)), max(by_scales)
    noisy = {
        f"Variance {run['variance']:g}; {experiments.scales_label(*broadest)}": work.sites(Design.of(run))
        for run in by_scales[broadest]
    }
    basemap, sites = basemap_of(work), work.sites(Design.of(clean))
    yield "simulator_error_sites", experiments.simulator_error_sites(basemap, sites, noisy)


DRAW = {draw.__name__: draw for draw in (sweeps, joint, existing_sensor, deep_kernel, simulator_error)}


def experiment_figures(work: Stored, experiment: str) -> None:
    rows = work.rows(f"tables/experiment_{experiment}.csv")
    save(work, DRAW[experiment](work, rows))
    write_sheet(work, f"experiment_{experiment}", experiment_sheet(experiment, rows, work.settings, work.labels))
