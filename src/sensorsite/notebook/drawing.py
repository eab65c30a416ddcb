"""One map on a user's own axes, or on new ones that pyplot will show."""

from collections.abc import Sequence

from matplotlib import rc_context
from matplotlib.axes import Axes

from sensorsite.core.arrays import Floats
from sensorsite.core.csv_files import Row
from sensorsite.core.errors import SensorsiteError
from sensorsite.plots.basemap import Basemap, colour_bar
from sensorsite.plots.words import SYNTHETIC


def draw(
    axes: Axes | None, basemap: Basemap, title: str, values: Floats | None, label: str, sites: Sequence[Row], cmap: str
) -> Axes:
    """The user's own style stays, but a dollar sign in a name is a dollar sign."""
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
