"""Maps of the field, of a network, and of its errors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.csv_files import SiteRows
from sensorsite.core.notes import counted
from sensorsite.plots.basemap import TAG, Basemap, colour_bar, marker_size, value_range
from sensorsite.plots.geometry import laplacian
from sensorsite.plots.labels import add_label
from sensorsite.plots.style import INK, SERIES_COLOURS, styled, with_legend

ERROR_COLOURS = "YlOrRd"
EXAMPLE_LETTERS = "ABC"
ARROWS: dict[str, Any] = {
    "angles": "xy",
    "scale_units": "xy",
    "scale": 1,
    "width": 0.003,
    "headwidth": 5,
    "minlength": 0,
}


@styled
def network_map(basemap: Basemap, mean: Floats, sites: SiteRows, title: str) -> Figure:
    figure, (axes,) = basemap.panels()
    colour_bar([axes], basemap.fill(axes, mean), basemap.labels.label(f"Mean {basemap.labels.plain_variable}"))
    basemap.sensors(axes, sites, labelled=True)
    basemap.name_stations(axes, but=sites)
    axes.set_title(title)
    return with_legend(figure)


@styled
def laplacian_map(basemap: Basemap, mean: Floats) -> Figure:
    figure, (axes,) = basemap.panels()
    values = laplacian(basemap.cells, mean)
    filled = basemap.fill(axes, values, "RdBu_r", value_range(values, around_zero=True))
    axes.set_facecolor("#c8c8c8")  # the usual ground would pass for a pale blue cell
    colour_bar([axes], filled, basemap.labels.label("Cell − mean of its neighbours"))
    axes.set_title(f"Discrete Laplacian of the training mean of {basemap.labels.variable}")
    return with_legend(figure)


@styled
def rmse_map(basemap: Basemap, rmse: Floats, sites: SiteRows, examples: Ints, title: str) -> Figure:
    """Map the test RMSE. `examples` are the cells whose time series are shown."""
    figure, (axes,) = basemap.panels()
    filled = basemap.fill(axes, rmse, ERROR_COLOURS, value_range(rmse, from_zero=True))
    colour_bar([axes], filled, basemap.labels.label("Test RMSE"))
    basemap.sensors(axes, sites)
    xy = basemap.cells.xy[examples]
    axes.plot(*xy.T, "^", ms=7.5, color=SERIES_COLOURS[0], mec="white", label="Cell of a time series", zorder=3)
    for point, letter in zip(xy, EXAMPLE_LETTERS, strict=False):
        add_label(axes, point, letter, size=10, weight="bold", **TAG)
    axes.set_title(title)
    return with_legend(figure)


@styled
def extreme_error_maps(basemap: Basemap, networks: Sequence[tuple[SiteRows, Floats, float]]) -> Figure:
    """Draw a map for each network, which comes with its share of extreme errors in each cell, and over all."""
    figure, panels = basemap.panels(len(networks), columns=2 if len(networks) == 4 else 3)
    norm = value_range(np.concatenate([[0.01], *(shares for _, shares, _ in networks)]), from_zero=True)
    for axes, (sites, shares, overall) in zip(panels, networks, strict=True):
        filled = basemap.fill(axes, shares, ERROR_COLOURS, norm)
        basemap.sensors(axes, sites, small=len(panels) > 1)
        axes.set_title(f"{counted(len(sites), 'sensor')}: {overall:.2%} overall")
    colour_bar(panels, filled, f"Errors over {basemap.labels.extreme}", format=PercentFormatter(1))
    return with_legend(figure)


@styled
def start_arrows(basemap: Basemap, by_seed: Mapping[int, SiteRows]) -> Figure:
    """Draw an arrow from each sensor's start to its final site, for as many seeds as there are colours."""
    figure, (axes,) = basemap.panels()
    basemap.fill(axes)
    for order, ((seed, sites), colour) in enumerate(zip(by_seed.items(), SERIES_COLOURS, strict=False)):
        size = marker_size(len(sites))
        new = [site for site in sites if not site["existing"]]
        start, end = basemap.positions(new, "start_"), basemap.positions(new)
        axes.quiver(*start.T, *(end - start).T, color=colour, zorder=3.5, **ARROWS)
        axes.plot(*start.T, "s", ms=0.65 * size, color=colour, mec="white", mew=0.5)
        # Seeds often end at the same site, so each has a ring of its own size.
        ring = size * (1 + 0.5 * order)
        axes.plot(*end.T, "o", ms=ring, mfc="none", mec=colour, mew=size / 5.5, label=f"Seed {seed}", zorder=3)
    axes.plot([], [], "s", ms=5, color="#9aa3af", label="Start")
    if existing := [site for site in sites if site["existing"]]:
        axes.plot(*basemap.positions(existing).T, "s", ms=size, color=INK, label="Existing sensor")
    axes.set_title(f"MIL with {counted(len(sites), 'sensor')}: from start to final site")
    return with_legend(figure)
