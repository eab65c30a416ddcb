"""The map of a simulator's lasting bias, beside its uncertainty."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.core.ground import ConstraintZone
from sensorsite.core.quantity import units_from_cf
from sensorsite.plots.basemap import TAG, Basemap, colour_bar, value_range
from sensorsite.plots.labels import add_label, printable
from sensorsite.plots.style import INK, styled, with_legend
from sensorsite.plots.words import StudyLabels


@styled
def bias_map(cells: Cells, zones: Sequence[ConstraintZone], mean: Floats, std: Floats, about: xr.Dataset) -> Figure:
    """Draw both maps. `about` has the stations, times and attributes that `simulator_bias` returns."""
    units = units_from_cf(about["station_bias"].attrs.get("units", ""))
    labels = StudyLabels("", about.attrs["variable"], units, bool(about.attrs["synthetic"]))
    basemap = Basemap(cells, labels, zones)
    figure, (left, right) = basemap.panels(2)
    figure.set_figwidth(figure.get_figwidth() + 0.8)  # for the second colour bar
    used = about.isel(station=about["used"].to_numpy() > 0)
    xy = cells.to_km(used["station_latitude"].to_numpy(), used["station_longitude"].to_numpy())
    own = used["station_bias"].to_numpy()
    filled = basemap.fill(left, mean, "RdBu_r", value_range(np.append(mean, own), around_zero=True))
    basemap.stations(left, xy, own, filled.cmap, filled.norm)
    colour_bar([left], filled, labels.label("Simulation minus reality"))
    filled = basemap.fill(right, std, "Purples", value_range(std, from_zero=True))
    basemap.stations(right, xy, std[used["station_site"].to_numpy()], filled.cmap, filled.norm)
    colour_bar([right], filled, labels.label("Standard deviation"))
    first, last = np.datetime_as_string(about["time"].to_numpy()[[0, -1]], "D")
    left.set_title(f"Lasting bias of {labels.variable}, {first} to {last}")
    right.set_title("Its uncertainty")
    left.plot([], [], "o", mfc="none", mec=INK, label="Station; on the left, in the colour of its own mean bias")
    if cells.names is not None:
        for axes in (left, right):
            for point, site, name in zip(xy, used["station_site"].values, used["station"].values, strict=True):
                add_label(axes, point, printable(cells.title(site, name)) or str(site), optional=True, size=6, **TAG)
    return with_legend(figure)
