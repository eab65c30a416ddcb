"""Names on a map, each put where it covers the least. That is settled at drawing, when the layout is known."""

from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from sensorsite.core.arrays import Floats

LONGEST = 24
SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1.4, 0), (-1.4, 0), (0, 1.5), (0, -1.5)])
GAP_POINTS = 4.0


def printable(name: str) -> str:
    """A name on one line and not too long, or "" if the font lacks one of its letters."""
    name, font = " ".join(name.split()), font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    name = name if len(name) <= LONGEST else f"{name[: LONGEST - 1]}…"
    return name if all(font.get_char_index(ord(letter)) for letter in name) else ""


def _overlaps(boxes: Floats, others: Floats) -> Floats:
    """The area that each of the (boxes, 2 corners, 2) shares with all the `others`."""
    sides = np.minimum(boxes[:, None, 1], others[:, 1]) - np.maximum(boxes[:, None, 0], others[:, 0])
    return np.asarray(sides.clip(0).prod(axis=-1).sum(axis=1))


class _Arranger(Artist):
    """It draws nothing, but comes first, and moves the labels clear of markers, of each other and of the frame."""

    zorder = 0

    def __init__(self) -> None:
        super().__init__()
        self.set_in_layout(False)
        self.labels: list[tuple[Annotation, bool, list[Any]]] = []

    def draw(self, renderer: Any) -> None:
        axes, scale = self.axes, renderer.points_to_pixels(1.0)
        assert isinstance(axes, Axes)
        taken = np.empty((0, 2, 2))
        for line in (line for line in axes.lines if line.get_marker() != "None"):
            centres = axes.transData.transform(line.get_xydata())[:, None]
            taken = np.concatenate([taken, centres + np.array([[-0.5], [0.5]]) * scale * line.get_markersize()])
        for text, optional, dot in sorted(self.labels, key=lambda label: label[1]):
            text.set_visible(True)
            size = text.get_window_extent(renderer).size + 2 * scale
            offsets = SIDES * GAP_POINTS * scale + np.sign(SIDES) * size / 2
            boxes = (axes.transData.transform(text.xy) + offsets)[:, None] + np.array([[-0.5], [0.5]]) * size
            outside = size.prod() - _overlaps(boxes, axes.bbox.get_points()[None])
            covered = (_overlaps(boxes, taken) + 3 * outside).round(3)
            best = int(np.argmin(covered))
            text.set_position(offsets[best] / scale)
            for part in (text, *dot):
                part.set_visible(not (optional and covered[best] > 0.02 * size.prod()))
            if text.get_visible():
                taken = np.concatenate([taken, boxes[[best]]])


def add_label(axes: Axes, xy: Floats, text: str, *, optional: bool = False, dot: Any = (), **look: Any) -> None:
    """An `optional` label gives way to the others, and is left out, with its `dot`, if it finds no room."""
    arranger = next((artist for artist in axes.artists if isinstance(artist, _Arranger)), None)
    if arranger is None:
        axes.add_artist(arranger := _Arranger())
    look |= {"textcoords": "offset points", "ha": "center", "va": "center", "in_layout": False, "zorder": 4}
    arranger.labels.append((axes.annotate(text, tuple(xy), (0, 0), **look), optional, list(dot)))
