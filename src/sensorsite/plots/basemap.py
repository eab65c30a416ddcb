"""Maps of a field's cells on its own plane in km, where poles and the date line are ordinary places."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import Collection, QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.core.csv_files import Row
from sensorsite.core.ground import ConstraintZone
from sensorsite.plots.backdrop import Backdrop
from sensorsite.plots.labels import add_label, printable
from sensorsite.plots.style import INK, new_figure
from sensorsite.plots.words import StudyLabels

GROUND = "#e3e6eb"
NO_VALUE = "#9aa3af"
WATER = "#d5e6f3"
TAG: dict[str, Any] = {"color": INK, "bbox": {"boxstyle": "round,pad=0.15", "fc": "white", "alpha": 0.85, "lw": 0}}
HALO: dict[str, Any] = {"color": INK, "path_effects": [withStroke(linewidth=1.8, foreground="white", alpha=0.85)]}
ZONE_LOOKS: dict[str, dict[str, Any]] = {
    "exclude": {"label": "Excluded", "edgecolor": "#b3261e", "hatch": "////"},
    "allow": {"label": "Allowed", "edgecolor": "#00695c", "linestyle": "--"},
}
MOST_NAMES = 150


def degrees_text(value: float, hemispheres: str) -> str:
    """`hemispheres` is "NS" or "EW"."""
    value = round(float(value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°" + ("" if abs(value) in (0, 180) else hemispheres[value < 0])


def _crossings(along: Floats, degrees: Floats, count: int) -> tuple[Floats, Floats] | None:
    """Where round values of a coordinate cross a map's edge, and those values; None if it doubles back there."""
    degrees = np.unwrap(degrees, period=360)
    if not (np.diff(degrees) > 0).all():
        return None
    values = np.asarray(MaxNLocator(count, steps=[1, 2, 5, 10], min_n_ticks=2).tick_values(degrees[0], degrees[-1]))
    values = values[(values >= degrees[0]) & (values <= degrees[-1])]
    return np.interp(values, degrees, along), values


class Basemap:
    """Draws values and sites. One instance serves all of a study's maps, so that its geometry is computed once."""

    def __init__(self, cells: Cells, labels: StudyLabels, zones: Sequence[ConstraintZone] = ()) -> None:
        self.labels, self.backdrop = labels, Backdrop(cells, zones, labels.synthetic)
        self.cells, self.outlines, self.extent = cells, self.backdrop.outlines, self.backdrop.extent

    def positions(self, sites: Sequence[Row], prefix: str = "") -> Floats:
        return self.cells.to_km(*([site[f"{prefix}{key}"] for site in sites] for key in ("latitude", "longitude")))

    def panels(self, count: int = 1, columns: int = 3) -> tuple[Figure, list[Axes]]:
        """A figure of `count` empty maps, with room for a colour bar and a legend."""
        rows = -(-count // columns)
        columns = -(-count // rows)
        size = self.extent[1] - self.extent[0]
        width, height = size / size.max() * {1: 5.2, 2: 3.5}.get(columns, 7.8 / columns)
        figure = new_figure(self.labels, max(columns * width + 1.7, 5.6), rows * (height + 0.3) + 0.9, "compressed")
        panels = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
        for i, axes in enumerate(panels):
            self._frame(axes, 6 if columns == 1 else 4, left=i % columns == 0, bottom=i + columns >= count)
            self._place(axes, small=columns > 1)
        self._margin_notes(panels[0])
        return figure, panels

    def prepare(self, axes: Axes) -> None:
        """Make an empty map of axes that someone else has laid out."""
        self._frame(axes, 5, left=True, bottom=True)
        self._place(axes, small=False)
        self._margin_notes(axes)

    def _place(self, axes: Axes, *, small: bool) -> None:
        """Water lies under the values, and all else over them. Each line has a pale edge, to show on any colour."""
        backdrop, land = self.backdrop, self.cells.ground.land
        edged: dict[str, Any] = {
            "zorder": 2,
            "path_effects": [withStroke(linewidth=1.9, foreground="white", alpha=0.5)],
        }
        contours, legend = backdrop.terrain
        if len(contours):
            axes.plot(*contours.T, color="#5b4632", linewidth=0.45, alpha=0.8, label=legend, zorder=1.9)
        if len(backdrop.coast):
            axes.contourf(*backdrop.ground_xy, land, [-1, 0.5], colors=WATER, zorder=0.6)
            axes.plot(*backdrop.coast.T, color="#0b3a66", linewidth=0.9, label="Coast", **edged)
        for kind, look in ZONE_LOOKS.items():
            if rings := [ring for zone in backdrop.zones if zone.kind == kind for ring in zone.rings]:
                axes.add_artist(PathPatch(path_of(rings), facecolor="none", linewidth=1.1, **look, **edged))
        # Italics tell a town from a station. Elsewhere they would only be one more font for each PDF to embed.
        lettering = {"size": 6.5 if small else 7.5, "style": "normal" if self.cells.names is None else "italic"}
        for town in backdrop.towns[: 5 if small else None]:
            if name := printable(town.name):
                dot = axes.plot(*town.xy, "o", ms=2.6, color=INK, mec="white", mew=0.5, zorder=2.6)
                add_label(axes, town.xy, name, optional=True, dot=dot, **lettering, **HALO)

    def _frame(self, axes: Axes, ticks: int, *, left: bool, bottom: bool) -> None:
        """Degrees on the edges where they run one way along them, as they do except near a pole; else km."""
        (west, south), (east, north) = self.extent
        axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
        axes.spines[:].set(visible=True, color="#9aa3af", linewidth=0.6)
        x, y = np.linspace(self.extent[0], self.extent[1], 101).T
        longitude = self.cells.to_degrees(np.stack([x, np.full_like(x, south)], axis=1))[1]
        latitude = self.cells.to_degrees(np.stack([np.full_like(y, west), y], axis=1))[0]
        counts = np.maximum(2, np.round(ticks * np.array([east - west, north - south]) / np.ptp(self.extent, 0).max()))
        meridians, parallels = _crossings(x, longitude, int(counts[0])), _crossings(y, latitude, int(counts[1]))
        if meridians and parallels:
            axes.set_xticks(meridians[0], [degrees_text(value, "EW") for value in meridians[1]])
            axes.set_yticks(parallels[0], [degrees_text(value, "NS") for value in parallels[1]])
        else:
            centre = [round(float(value), 1) for value in self.cells.to_degrees(np.zeros(2))]
            origin = f"{degrees_text(centre[0], 'NS')} {degrees_text(centre[1], 'EW')}"
            axes.set(xlabel=f"km east of {origin}" * bottom, ylabel=f"km north of {origin}" * left)
        axes.tick_params(labelleft=left, labelbottom=bottom, color="#9aa3af")

    def _margin_notes(self, axes: Axes) -> None:
        """The scale bar and the credit."""
        (west, south), size = self.extent[0], self.extent[1] - self.extent[0]
        decade = 10 ** np.floor(np.log10(size[0] / 5))
        length = max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= size[0] / 5)
        x, y = west + 0.035 * size.max(), south + 0.033 * size.max()
        axes.plot([x, x + length], [y, y], color=INK, linewidth=1.5, solid_capstyle="butt", zorder=2.5)
        axes.annotate(f"{length:g} km", (x + length, y), (3, 0), textcoords="offset points", va="center", size=7)
        if credit := self.backdrop.credit:
            axes.text(0.99, 0.008, credit, transform=axes.transAxes, ha="right", va="bottom", size=5.5, **HALO)

    def fill(self, axes: Axes, values: Floats | None = None, cmap: str = "viridis", norm: Any = None) -> Collection:
        """Colour the cells by `values`, or all in grey. Rasterised, so that a PDF of many cells stays small."""
        colours = colormaps[cmap].with_extremes(bad=GROUND if values is None else NO_VALUE)
        axes.set_facecolor("white" if values is None else GROUND)  # so that a pale cell is not taken for a hole
        norm = norm or (Normalize() if values is None else value_range(values))
        values = np.full(len(self.cells), np.nan) if values is None else values
        look: dict[str, Any] = {"cmap": colours, "norm": norm, "rasterized": True, "zorder": 1}
        if self.outlines is None:
            side = max(axes.bbox.size) * 72 / axes.figure.dpi
            diameter = np.clip(side * self.cells.spacing_km / np.ptp(self.extent, axis=0).max(), 1.5, side / 18)
            dots: dict[str, Any] = {"s": diameter**2, "edgecolors": "#9aa3af", "linewidths": 0.4 * (diameter > 6)}
            x, y = self.cells.xy.T
            return axes.scatter(x, y, c=values, plotnonfinite=True, **dots, **look)
        # One strip of quadrilaterals, every second one a cell: as fast as a full mesh, and no larger for any holes.
        strip = self.outlines.reshape(-1, 2, 2, 2).transpose(1, 0, 2, 3).reshape(2, -1, 2)
        mesh = _Strip(strip, antialiased=False, linewidth=0, **look)
        mesh.set_array(np.ma.masked_invalid(np.repeat(values, 2)[None, :-1]))
        axes.add_collection(mesh, autolim=False)
        return mesh

    def sensors(self, axes: Axes, sites: Sequence[Row], *, labelled: bool = False, small: bool = False) -> None:
        """Circles for new sensors and squares for existing ones, `labelled` by name or else by site number.

        Those of a station network are always labelled.
        """
        xy, existing = self.positions(sites), np.array([site["existing"] for site in sites])
        size = marker_size(len(sites)) * (0.7 if small else 1)
        kinds = {"New sensor" if existing.any() else "Sensor": (~existing, "o", "white", INK)}
        kinds["Existing sensor"] = (existing, "s", INK, "white")
        for label, (which, marker, face, edge) in kinds.items():
            if which.any():
                axes.plot(*xy[which].T, marker, ms=size, mfc=face, mec=edge, mew=size / 7, label=label, zorder=3)
        if labelled or self.cells.names is not None:
            for point, site in zip(xy, sites, strict=True):
                text = printable(self.cells.title(site["site"], site.get("name") or "")) or str(site["site"])
                add_label(axes, point, text, optional=small, size=min(8.5, size + 1), **TAG)

    def stations(self, axes: Axes, xy: Floats, values: Floats, cmap: Any, norm: Any) -> Collection:
        """Draw a ring at each station, filled with the colour of its own value."""
        size = 1.3 * marker_size(len(xy))
        axes.plot(*xy.T, "o", ms=size, alpha=0)  # unseen, for the names to keep clear of
        look: dict[str, Any] = {"s": size**2, "edgecolors": INK, "linewidths": size / 12, "zorder": 3.1}
        return axes.scatter(xy[:, 0], xy[:, 1], c=values, cmap=cmap, norm=norm, **look)

    def name_stations(self, axes: Axes, but: Sequence[Row] = ()) -> None:
        """On a station network, name as many as there is room for, `but` not these sites."""
        if self.cells.names is not None and len(self.cells) <= MOST_NAMES:
            for site in sorted(set(range(len(self.cells))) - {site["site"] for site in but}):
                if name := printable(self.cells.title(site)):
                    add_label(axes, self.cells.xy[site], name, optional=True, size=5.5, **HALO)


class _Strip(QuadMesh):
    """A mesh of one row that draws only every second quadrilateral."""

    def get_facecolor(self) -> Any:
        colours = np.array(super().get_facecolor())
        colours[1::2] = 0
        return colours


def path_of(rings: Sequence[Any]) -> Path:
    """Closed rings as one shape, in which those that run the other way round are holes."""
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))


def marker_size(count: int) -> float:
    return float(np.clip(36 / np.sqrt(count), 3.5, 7.5))


def value_range(values: Floats, *, around_zero: bool = False, from_zero: bool = False) -> Normalize:
    """Colour limits that cover the finite values, and have some width even if those are all alike."""
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    if around_zero:
        high = max(-low, high) or 1.0
        low = -high
    low = 0.0 if from_zero else low
    return Normalize(low, high if high > low else low + 1)


def colour_bar(panels: Sequence[Axes], filled: Collection, label: str, **options: Any) -> None:
    bar = panels[0].figure.colorbar(filled, ax=list(panels), label=label, aspect=28, pad=0.025, **options)
    bar.outline.set_visible(False)  # type: ignore[operator]
