"""The map at a few cells through time, beside the truth."""

from collections.abc import Callable

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.models.predictive import Predictive
from sensorsite.plots.maps import EXAMPLE_LETTERS
from sensorsite.plots.style import INK, SERIES_COLOURS, new_figure, styled, with_legend
from sensorsite.plots.words import StudyLabels

EXAMPLE_QUANTILES = (0.1, 0.5, 0.9)
SHOWN_DAYS = 3
LEAST_STEPS = 30


def example_cells(rmse: Floats, sensor_cells: Ints) -> Ints:
    """An easy, a typical and a hard cell, by RMSE. They have no sensor, unless all scored cells have one."""
    scored = np.flatnonzero(np.isfinite(rmse))
    free = np.setdiff1d(scored, sensor_cells)
    pool = free if len(free) else scored
    ranks = np.unique(np.round(np.array(EXAMPLE_QUANTILES) * (len(pool) - 1)).astype(np.intp))
    return pool[np.argsort(rmse[pool], kind="stable")[ranks]]


def example_window(times: Times) -> slice:
    """Three days, or 30 steps if that is longer, from the middle of the longest unbroken run of times."""
    steps = np.diff(times).astype("timedelta64[s]").astype(float)
    if not len(steps):
        return slice(0, 1)
    usual = np.median(steps)
    edges = np.concatenate([[0], np.flatnonzero(steps > 10 * usual) + 1, [len(times)]])
    longest = np.argmax(np.diff(edges))
    first, length = edges[longest], edges[longest + 1] - edges[longest]
    count = min(length, max(LEAST_STEPS, round(SHOWN_DAYS * 86400 / usual)))
    start = int(first + (length - count) // 2)
    return slice(start, start + int(count))


def quantile(predictive: Predictive, level: float) -> Floats:
    """By bisection inside Chebyshev's bounds. For counts, the least count whose probability reaches `level`."""
    at_most = getattr(predictive, "at_most", None)
    half_width = predictive.std / np.sqrt(min(level, 1 - level))
    low, high = predictive.mean - half_width, predictive.mean + half_width
    for _ in range(32):
        middle = (low + high) / 2
        share = at_most(np.floor(np.maximum(middle, 0))) * (middle >= 0) if at_most else predictive.cdf(middle)
        low, high = np.where(share < level, middle, low), np.where(share < level, high, middle)
    return np.floor(high) if at_most else high


@styled
def time_series(
    times: Times,
    truth: Floats,
    predictive: Predictive,
    sites: Ints,
    labels: StudyLabels,
    bounded: Callable[[Floats], Floats] = np.asarray,
) -> Figure:
    """Plot `example_window` of `truth` and `predictive`, which are (times, sites), `bounded` as the variable is."""
    shown = example_window(times)
    bands = (truth, *map(bounded, (predictive.mean, quantile(predictive, 0.05), quantile(predictive, 0.95))))
    times, colour = times[shown], SERIES_COLOURS[0]
    figure = new_figure(labels, 2.7 * len(sites) + 1.4, 4.9)
    grid = figure.subplots(2, len(sites), sharex=True, sharey="row", squeeze=False, height_ratios=(3, 2))
    band = {"color": colour, "alpha": 0.22, "linewidth": 0}
    for i, (top, bottom) in enumerate(grid.T):
        real, mean, low, high = (values[shown, i] for values in bands)
        top.plot(times, real, ".", ms=3, color=INK, label="Test field", zorder=3)
        top.plot(times, mean, color=colour, linewidth=1.1, label="Map from the sensors")
        top.fill_between(times, low, high, label="90% interval", **band)
        top.set_title(f"{EXAMPLE_LETTERS[i]}: site {sites[i]}")
        bottom.fill_between(times, low - mean, high - mean, **band)
        bottom.axhline(0, color=colour, linewidth=1.1)
        bottom.plot(times, real - mean, ".-", ms=3, linewidth=0.5, color=INK)
        bottom.set_xlabel("Time (UTC)")
    locator = AutoDateLocator(minticks=2, maxticks=5)
    grid[1, 0].xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    grid[0, 0].set_ylabel(labels.label(labels.variable))
    grid[1, 0].set_ylabel(labels.label("Field − map"))
    return with_legend(figure)
