"""The table of each of the paper's experiments, from its rows of metrics."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sensorsite.core.csv_files import Row
from sensorsite.design.registry import STRATEGIES
from sensorsite.evaluate.summary import grouped, over_seeds, summarise
from sensorsite.models.registry import MODELS
from sensorsite.plots.words import MISSING, StudyLabels
from sensorsite.report.summary import score_notes, score_table, summary_sheet
from sensorsite.report.text_table import Sheet

KERNEL_LABELS = {"matern32": "Matérn-3/2", "deep": "Deep Matérn-3/2"}


def central_label(run: Row) -> str:
    return "With a central sensor" if run.get("central_sensor") else "Without a central sensor"


def _setting(key: str) -> Callable[[Row], str]:
    return lambda run: MISSING if run.get(key) is None else f"{run[key]:g}"


# Each experiment's title, and the columns that tell its runs apart.
EXPERIMENTS: dict[str, tuple[str, dict[str, Callable[[Row], str]]]] = {
    "joint": ("one sensor more", {"n": _setting("n")}),
    "existing_sensor": ("a sensor fixed at the centre", {"Network": central_label}),
    "deep_kernel": ("stationary against deep kernel", {"Kernel": lambda run: KERNEL_LABELS[run["spatial_kernel"]]}),
    "simulator_error": (
        "designs from a simulation with errors",
        {
            "Strategy": lambda run: STRATEGIES[run["strategy"]].label,
            "Space": _setting("space"),
            "Hours": _setting("time"),
            "Variance": _setting("variance"),
        },
    ),
}
NOTES = {
    "simulator_error": [
        "Space (in units of the region's spread) and Hours are the error's length scales; a dash means no error. "
        "Scores are on the days that the networks were designed for, without the error."
    ]
}


def experiment_sheet(name: str, metrics: Sequence[Row], config: Mapping[str, Any], labels: StudyLabels) -> Sheet:
    """The sweeps are scored under each of the config's models, and the rest, as in the paper, under its model."""
    if name == "sweeps":
        sizes = {n for sweep in config["experiment_settings"]["sweeps"] for n in sweep}
        summary = summarise(metrics, config["models"], sorted(sizes), config["strategies"])
        return summary_sheet(summary, labels, "sweeps over the number of sensors")
    title, columns = EXPERIMENTS[name]
    runs = [row | {key: text(row) for key, text in columns.items()} for row in metrics if row["model"] == "paper"]
    groups = grouped(runs, *columns)
    rows = [over_seeds(group) for group in groups.values()]
    leading = dict(zip(columns, zip(*groups, strict=True), strict=True))
    notes = [*NOTES.get(name, ()), *score_notes(rows, labels)]
    return Sheet(title, [score_table(MODELS["paper"].label, leading, rows, labels)], notes)
