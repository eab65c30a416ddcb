"""The map of a simulator's lasting bias, beside its uncertainty."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.core.ground import ConstraintZone
from sensorsite.core.quantity import units_from_cf
from sensorsite.plots.basemap import Basemap, colour_bar, value_range
from sensorsite.plots.style import styled, with_legend
from sensorsite.plots.words import StudyLabels


@styled
def bias_map(cells: Cells, zones: Sequence[ConstraintZone], mean: Floats, std: Floats, about: xr.Dataset) -> Figure:
    """Draw both maps. `about` has the stations, times and attributes that `simulator_bias` returns."""
    units = units_from_cf(about["station_bias"].attrs.get("units", ""))
    labels = StudyLabels("", about.attrs["variable"], units, bool(about.attrs["synthetic"]))
    basemap = Basemap(cells, labels, zones)
    figure, (left, right) = basemap.panels(2)
    figure.set_figwidth(figure.get_figwidth() + 0.8)  # for the second colour bar
    filled = basemap.fill(left, mean, "RdBu_r", value_range(mean, around_zero=True))
    colour_bar([left], filled, labels.label("Simulation minus reality"))
    filled = basemap.fill(right, std, "Purples", value_range(std, from_zero=True))
    colour_bar([right], filled, labels.label("Standard deviation"))
    first, last = np.datetime_as_string(about["time"].to_numpy()[[0, -1]], "D")
    left.set_title(f"Lasting bias of {labels.variable}, {first} to {last}")
    right.set_title("Its uncertainty")
    used = about.isel(station=about["used"].to_numpy() > 0)
    columns = {key: used[f"station_{key}"].to_numpy() for key in ("site", "latitude", "longitude")}
    columns["name"] = used["station"].to_numpy()
    sites = [dict(zip(columns, row, strict=True), existing=False) for row in zip(*columns.values(), strict=True)]
    for axes in (left, right):
        basemap.sensors(axes, sites, small=True)
    return with_legend(figure)
