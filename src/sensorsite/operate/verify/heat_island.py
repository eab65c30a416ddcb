"""Which cells are urban, rural or water, and how much warmer the urban ones are."""

import numpy as np
from numpy.typing import NDArray

from sensorsite.core.arrays import Bools, Floats
from sensorsite.core.cells import Cells

URBAN, RURAL, WATER = "urban", "rural", "water"
SAME_HEIGHT_M = 100.0
"""Cells further than this above or below the city would show their height, and not their land use."""


def cover_of(cells: Cells) -> NDArray[np.str_]:
    """Name each cell `URBAN`, `RURAL` or `WATER`, or "" where its files do not tell."""
    ground, cover = cells.ground, np.full(len(cells), "", dtype="U5")
    if ground.cell_class is not None and ground.class_names is not None:
        words = [name.split()[0] for name in ground.class_names]  # a class of an unknown scheme is "class 13"
        names = [word if word in (URBAN, WATER) else "" if word == "class" else RURAL for word in words]
        cover[:] = np.array(names)[ground.cell_class]
    # The land mask is of the cells themselves, unless a region was cut out or a large grid's mask was thinned.
    if ground.land is not None and ground.latitude is not None and ground.land.size == len(cells):
        cover[(ground.land.ravel() < 0.5) & np.allclose(ground.latitude.ravel(), cells.latitude)] = WATER
    return cover


def city_and_country(cells: Cells, cover: NDArray[np.str_]) -> tuple[Bools, Bools]:
    """Choose the urban and the rural cells that lie at about the median height of the urban ones."""
    urban, rural, height = cover == URBAN, cover == RURAL, cells.ground.cell_height
    if height is None or not np.isfinite(height[urban]).any():
        return urban, rural
    level = np.abs(height - np.nanquantile(height[urban], 0.5, method="lower")) <= SAME_HEIGHT_M
    return urban & level, rural & level


def _row_means(values: Floats) -> Floats:
    count = np.isfinite(values).sum(axis=1)
    return np.nansum(values, axis=1) / np.where(count > 0, count, np.nan)


def urban_minus_rural(values: Floats, urban: Bools, rural: Bools) -> Floats:
    """Give the urban mean less the rural mean of (times, places) values, with NaN at a time that lacks either."""
    if not (urban.any() and rural.any()):
        return np.full(len(values), np.nan)
    return _row_means(values[:, urban]) - _row_means(values[:, rural])
