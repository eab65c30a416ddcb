"""The map of a simulator's lasting bias, beside its uncertainty."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.core.quantity import units_from_cf
from sensorsite.plots.basemap import Basemap, colour_bar, value_range
from sensorsite.plots.style import legend_below, styled
from sensorsite.plots.words import StudyLabels


@styled
def bias_map(cells: Cells, mean: Floats, std: Floats, about: xr.Dataset) -> Figure:
    """`about` has the stations, times and attributes that `simulator_bias` returns."""
    units = units_from_cf(about["station_bias"].attrs.get("units", ""))
    labels = StudyLabels("", about.attrs["variable"], units, bool(about.attrs["synthetic"]))
    basemap = Basemap(cells)
    figure, (left, right) = basemap.panels(labels, 2)
    figure.set_figwidth(figure.get_figwidth() + 0.8)  # for the second colour bar
    filled = basemap.fill(left, mean, "RdBu_r", value_range(mean, around_zero=True))
    colour_bar([left], filled, labels.label("Simulation minus reality"))
    filled = basemap.fill(right, std, "Purples", value_range(std, from_zero=True))
    colour_bar([right], filled, labels.label("Standard deviation"))
    first, last = np.datetime_as_string(about["time"].to_numpy()[[0, -1]], "D")
    left.set_title(f"Lasting bias of {labels.variable}, {first} to {last}")
    right.set_title("Its uncertainty")
    used = about.isel(station=about["used"].to_numpy() > 0)
    places = zip(used["station_latitude"].to_numpy(), used["station_longitude"].to_numpy(), strict=True)
    sites = [{"latitude": latitude, "longitude": longitude, "existing": False} for latitude, longitude in places]
    for axes in (left, right):
        basemap.sensors(axes, sites, small=True)
    legend_below(figure)
    return figure
