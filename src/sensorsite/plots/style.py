"""The look that all figures share, and how they are saved."""

from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sensorsite.core.files import atomic
from sensorsite.design.registry import STRATEGIES
from sensorsite.models.registry import MODELS
from sensorsite.plots.words import SYNTHETIC, StudyLabels

P = ParamSpec("P")

DPI = 170
INK = "#1c2430"
MARKERS = "oDs^vPX<>ph"
SERIES_COLOURS = (STRATEGIES["mil"].colour, "#882255", "#999933", "#117733", "#332288", "#CC6677")
"""For the seeds and variants of MIL: its own colour, then Paul Tol's muted ones, which no strategy has."""
LINES = ("--", "-", "-.", ":")
SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a dollar sign in a unit or a name is a dollar sign
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "axes.axisbelow": True,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.07,
    "grid.color": "#e6e9ee",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
}


def styled(function: Callable[P, Any]) -> Callable[P, Any]:
    """Run with these settings over Matplotlib's own, whatever the user's matplotlibrc says, and leave no trace."""

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> Any:
        with mpl.rc_context():
            mpl.rcdefaults()
            mpl.rcParams.update(SETTINGS)
            return function(*args, **kwargs)

    return wrapper


def new_figure(labels: StudyLabels, width: float, height: float, layout: Any = "constrained") -> Figure:
    """A figure of this size in inches, stamped if the data are synthetic."""
    figure = Figure((width, height), dpi=DPI, layout=layout)
    FigureCanvasAgg(figure)
    if labels.synthetic:
        figure.suptitle(SYNTHETIC, x=0.99, ha="right", size=7.5, weight="bold", color="#b3261e")
    return figure


def strategy_style(strategy: str) -> dict[str, Any]:
    marker = MARKERS[list(STRATEGIES).index(strategy) % len(MARKERS)]
    return {"color": STRATEGIES[strategy].colour, "marker": marker, "label": STRATEGIES[strategy].label}


def model_style(model: str) -> dict[str, Any]:
    index = list(MODELS).index(model)
    look = {"marker": MARKERS[2 * index % len(MARKERS)], "linestyle": LINES[index % len(LINES)]}
    return {"color": MODELS[model].colour, "label": MODELS[model].label, **look}


def series_style(index: int) -> dict[str, Any]:
    return {"color": SERIES_COLOURS[index % len(SERIES_COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def size_axis(axes: Axes, sizes: Iterable[int]) -> None:
    """Network sizes along x: each one marked if they are few."""
    ticks = sorted(set(sizes))
    if len(ticks) <= 8:
        axes.set_xticks(ticks)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("Number of sensors")


def with_legend(figure: Figure, columns: int = 4) -> Figure:
    """Finish a figure with one legend below all its panels, which has each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        columns = min(columns, 3) if figure.get_figwidth() < 6.5 else columns
        rows = -(-len(entries) // columns)
        figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=-(-len(entries) // rows))
    return figure


@styled
def save_figure(figure: Figure, paths: Iterable[Path]) -> None:
    """Write each path in the format of its suffix. The same figure gives the same bytes."""
    if engine := figure.get_layout_engine():  # laid out once, where each save would do it twice over
        engine.execute(figure)
        figure.set_layout_engine(None)
    for path in paths:
        with atomic(path) as partial:
            figure.savefig(partial, metadata={"CreationDate": None} if path.suffix == ".pdf" else None)
