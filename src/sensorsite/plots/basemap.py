"""Maps of a field's cells on its own plane in km, where poles and the date line are ordinary places."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import Collection, QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.core.csv_files import Row
from sensorsite.plots.geometry import outlines
from sensorsite.plots.style import INK, new_figure
from sensorsite.plots.words import StudyLabels

GROUND = "#e3e6eb"
NO_VALUE = "#9aa3af"
TAG = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "linewidth": 0}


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

    def __init__(self, cells: Cells) -> None:
        self.cells, self.outlines = cells, outlines(cells)

    @cached_property
    def extent(self) -> Floats:
        """[[west, south], [east, north]] in km, no flatter than 1 to 3, with a margin for the scale bar."""
        points = self.cells.xy if self.outlines is None else self.outlines.reshape(-1, 2)
        low, high = points.min(axis=0), points.max(axis=0)
        longest = max((high - low).max(), 1e-3)
        half = np.maximum(high - low, longest / 3) / 2 + longest * (0.07 if self.outlines is None else 0.03)
        return np.stack([(low + high) / 2 - half - [0, 0.04 * longest], (low + high) / 2 + half])

    def positions(self, sites: Sequence[Row], prefix: str = "") -> Floats:
        return self.cells.to_km(*([site[f"{prefix}{key}"] for site in sites] for key in ("latitude", "longitude")))

    def panels(self, labels: StudyLabels, count: int = 1, columns: int = 3) -> tuple[Figure, list[Axes]]:
        """A figure of `count` empty maps, with room for a colour bar and a legend."""
        rows = -(-count // columns)
        columns = -(-count // rows)
        size = self.extent[1] - self.extent[0]
        width, height = size / size.max() * {1: 5.2, 2: 3.5}.get(columns, 7.8 / columns)
        figure = new_figure(labels, max(columns * width + 1.7, 5.6), rows * (height + 0.3) + 0.9, "compressed")
        panels = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
        for i, axes in enumerate(panels):
            self._frame(axes, 6 if columns == 1 else 4, left=i % columns == 0, bottom=i + columns >= count)
        self._scale_bar(panels[0])
        return figure, panels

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

    def _scale_bar(self, axes: Axes) -> None:
        (west, south), size = self.extent[0], self.extent[1] - self.extent[0]
        decade = 10 ** np.floor(np.log10(size[0] / 5))
        length = max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= size[0] / 5)
        x, y = west + 0.035 * size.max(), south + 0.033 * size.max()
        axes.plot([x, x + length], [y, y], color=INK, linewidth=1.5, solid_capstyle="butt", zorder=2.5)
        axes.annotate(f"{length:g} km", (x + length, y), (3, 0), textcoords="offset points", va="center", size=7)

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
        """Circles for new sensors and squares for existing ones, `labelled` by their site numbers."""
        xy, existing = self.positions(sites), np.array([site["existing"] for site in sites])
        size = marker_size(len(sites)) * (0.7 if small else 1)
        kinds = {"New sensor" if existing.any() else "Sensor": (~existing, "o", "white", INK)}
        kinds["Existing sensor"] = (existing, "s", INK, "white")
        for label, (which, marker, face, edge) in kinds.items():
            if which.any():
                axes.plot(*xy[which].T, marker, ms=size, mfc=face, mec=edge, mew=size / 7, label=label, zorder=3)
        if labelled:
            self.label(axes, xy, [str(site["site"]) for site in sites], size=min(8.5, size + 1))

    def label(self, axes: Axes, xy: Floats, texts: Sequence[str], **font: Any) -> None:
        """Write each text at the corner of its point that is farthest from other points, labels and the frame."""
        font |= {"textcoords": "offset points", "color": INK, "bbox": TAG, "in_layout": False}
        corners = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)])
        offset, taken = np.ptp(self.extent, axis=0).max() * np.array([0.03, 0.02]), list(xy)
        for i, (point, text) in enumerate(zip(xy, texts, strict=True)):
            spots, others = point + corners * offset, np.delete(taken, i, axis=0)
            room = np.linalg.norm((spots[:, None] - others) / offset, axis=-1).min(axis=1, initial=2.5)
            inside = ((spots - offset > self.extent[0]) & (spots + offset < self.extent[1])).all(axis=1)
            best = int(np.argmax(room + 3 * inside))
            taken.append(spots[best])
            right, above = corners[best] > 0
            side: dict[str, Any] = {"ha": "left" if right else "right", "va": "bottom" if above else "top"}
            axes.annotate(text, tuple(point), tuple(corners[best] * [4.5, 4]), zorder=4, **side, **font)


class _Strip(QuadMesh):
    """A mesh of one row that draws only every second quadrilateral."""

    def get_facecolor(self) -> Any:
        colours = np.array(super().get_facecolor())
        colours[1::2] = 0
        return colours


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
