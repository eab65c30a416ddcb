"""One map on a user's own axes, or on new ones that pyplot will show."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes

from sensorsite.core.arrays import Floats
from sensorsite.core.csv_files import Row
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.core.means import cell_means
from sensorsite.network.fitted import Network
from sensorsite.plots.basemap import Basemap, colour_bar
from sensorsite.plots.words import SYNTHETIC, StudyLabels


def _draw(
    axes: Axes | None, basemap: Basemap, title: str, values: Floats | None, label: str, sites: Sequence[Row], cmap: str
) -> Axes:
    """Draw in the user's own style, except that a dollar sign in a name does not start a formula."""
    if not isinstance(axes, Axes | None):
        raise SensorsiteError(f"plot: `ax` is of type {type(axes).__name__}. Give one of Matplotlib's axes.")
    with rc_context({"text.parse_math": False, "text.usetex": False}):
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.subplots(figsize=(7, 6), layout="compressed")[1]
        basemap.prepare(axes)
        filled = basemap.fill(axes, values, cmap)
        if values is not None:
            colour_bar([axes], filled, basemap.labels.label(label))
        if sites:
            basemap.sensors(axes, sites, labelled=True)
        basemap.name_stations(axes, but=sites)
        axes.set_title(f"{title} ({SYNTHETIC})" if basemap.labels.synthetic else title)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=3, frameon=False, fontsize="small")
    return axes


def draw_field(field: Field, time: Any, axes: Axes | None) -> Axes:
    if time is None:
        shown, title = field, f"Mean of {field.variable}"
    elif len((shown := field.during([time, time])).times) == 1:
        title = f"{field.variable} at {np.datetime_as_string(shown.times[0], 'm').replace('T', ' ')} UTC"
    else:
        raise SensorsiteError(
            f"plot: {time} holds {len(shown.times)} times. Add the hour, or take a mean with `during`."
        )
    mean = cell_means(lambda: [shown.values])
    return _draw(axes, Basemap(field.cells, StudyLabels.of(field)), title, mean, field.variable, (), "viridis")


def draw_network(network: Network, axes: Axes | None, title: str, values: Floats | None, label: str, cmap: str) -> Axes:
    basemap = Basemap(network.cells, StudyLabels.of(network.record), network.places.zones)
    return _draw(axes, basemap, title, values, label, network.sites, cmap)
