"""The figures of `sensorsite verify`: curves through the local day, and a map of the stations' biases."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from sensorsite.core.cells import Cells
from sensorsite.plots.basemap import Basemap, colour_bar, value_range
from sensorsite.plots.labels import printable
from sensorsite.plots.style import INK, new_figure, series_style, styled, with_legend
from sensorsite.plots.words import StudyLabels

STATIONS = "Stations"


def _legend_names(result: xr.Dataset) -> list[str]:
    """Name the runs, with their numbers if a legend would otherwise lose one or mix two up."""
    names = [printable(name) for name in result["run"].values]
    plain = len({*names, STATIONS}) > len(names) and all(name and not name.startswith("_") for name in names)
    return names if plain else [f"{number}. {name}" for number, name in enumerate(names, 1)]


@styled
def by_hour(result: xr.Dataset, labels: StudyLabels, name: str, quantity: str) -> Figure:
    """Draw each run's `name` at each local hour, and the stations' own if the result has that."""
    figure = new_figure(labels, 4.4, 3.2)
    axes = figure.add_subplot()
    looks: list[dict[str, Any]] = [series_style(i) | {"label": label} for i, label in enumerate(_legend_names(result))]
    curves = list(zip(result[f"{name}_by_hour"].to_numpy(), looks, strict=True))
    if (own := f"{name}_observed_by_hour") in result:
        curves.append((result[own].to_numpy(), {"color": INK, "linestyle": "--", "label": STATIONS}))
    for values, look in curves:
        hours = np.flatnonzero(np.isfinite(values))
        axes.plot(hours, values[hours], markersize=3.5, **look)
    axes.axhline(0, color="#9aa3af", linewidth=0.8, zorder=1)
    axes.set_xticks(range(0, 24, 3), [f"{hour:02d}:00" for hour in range(0, 24, 3)])
    clock = "Solar time" if result.attrs["solar_time"] else "Local time"
    axes.set(xlim=(-0.5, 23.5), xlabel=f"{clock} ({result.attrs['local_time']})", ylabel=labels.label(quantity))
    axes.grid(axis="y")
    return with_legend(figure, 3 if max(len(look["label"]) for _, look in curves) <= 12 else 2)


@styled
def station_map(result: xr.Dataset, labels: StudyLabels, run: int) -> Figure:
    """Draw one run's bias at each station, on a colour scale that all runs share."""
    latitude, longitude = result["station_latitude"].to_numpy(), result["station_longitude"].to_numpy()
    basemap = Basemap(Cells(latitude, longitude, names=result["station"].to_numpy().astype(str)), labels)
    figure, bias = new_figure(labels, 4.4, 3.8, "compressed"), result["bias_by_station"].to_numpy()
    basemap.prepare(axes := figure.add_subplot())
    scale = value_range(bias, around_zero=True)
    filled = basemap.stations(axes, basemap.cells.xy, bias[run], "RdBu_r", scale)
    basemap.name_stations(axes)
    colour_bar([axes], filled, labels.label("Simulation minus reality"))
    axes.set_title(_legend_names(result)[run])
    return figure
