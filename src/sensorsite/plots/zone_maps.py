"""Maps of the areas within which sensors can move, and of where one more would help."""

import numpy as np
import shapely
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.ticker import PercentFormatter

from sensorsite.evaluate.leeway import LEVELS
from sensorsite.plots.basemap import Basemap, colour_bar, path_of, value_range
from sensorsite.plots.style import INK, styled, with_legend
from sensorsite.plots.zones import Zones

COLOURS = dict(zip(LEVELS, ("#3f93c9", "#b5d7ea"), strict=True))
GAINS = "YlGn"


@styled
def zone_map(basemap: Basemap, zones: Zones) -> Figure:
    figure, (axes,) = basemap.panels()
    basemap.fill(axes)
    for site, level, shape in zones.moves:
        label, colour = f"Under {level:.0%}", COLOURS[level]
        if zones.are_points:
            points, (home,) = shapely.get_coordinates(shape), basemap.positions([site])
            axes.plot(*points.T, "o", ms=6, color=colour, mec=INK, mew=0.4, label=label, zorder=2.8)
            spokes = np.stack(np.broadcast_arrays(home, points, np.nan), axis=1).reshape(-1, 2)
            axes.plot(*spokes.T, color=colour, linewidth=0.8, zorder=2.2)
        elif not shape.is_empty:
            rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
            outline = path_of([shapely.get_coordinates(ring) for ring in rings])
            edge = INK if level == max(LEVELS) else "none"
            axes.add_artist(PathPatch(outline, fc=colour, ec=edge, linewidth=0.5, label=label, zorder=1.5))
    basemap.sensors(axes, zones.sites, labelled=True)
    axes.set_title(
        "Where one sensor can move, and how much error that adds" if zones.moves else "No sensor is new, so none moves"
    )
    return with_legend(figure)


@styled
def next_sensor_map(basemap: Basemap, zones: Zones) -> Figure:
    figure, (axes,) = basemap.panels()
    places, fall, best = zones.places, zones.leeway.fall, zones.best_next
    if best is None:
        basemap.fill(axes)
        axes.set_title("The constraints leave no place for a further sensor")
    else:
        norm, free = value_range(fall, from_zero=True), np.isfinite(fall)
        filled: Collection
        if places.listed:
            basemap.fill(axes)
            x, y = places.xy[free].T
            filled = axes.scatter(x, y, 40, fall[free], cmap=GAINS, norm=norm, ec=INK, linewidths=0.4, zorder=2.8)
        else:
            by_cell = np.full(len(basemap.cells), np.nan)
            by_cell[places.cell[free]] = fall[free]
            filled = basemap.fill(axes, by_cell, GAINS, norm)
        colour_bar([axes], filled, "Fall in the expected RMSE", format=PercentFormatter(1))
        axes.plot(*places.xy[best], "*", ms=15, color="#ffd23f", mec=INK, label="Best next site", zorder=3.5)
        axes.set_title(f"One more sensor lowers the error by up to {fall[best]:.1%}")
    basemap.sensors(axes, zones.sites)
    return with_legend(figure)
