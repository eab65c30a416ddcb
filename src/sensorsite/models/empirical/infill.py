"""Fill the holes in a training field from neighbouring cells, and say how much variance the fill lacks."""

import numpy as np

from sensorsite.core.arrays import Floats

NEIGHBOURS = 8
PRIOR_TIMES = 4.0
"""How many observed times weigh as much as the inverse-distance weights that a cell's regression starts from."""


def additive_fill(values: Floats) -> Floats:
    """Holes get their cell's level plus their time's. Each cell and each time holds a value."""
    level = np.nanmean(values, axis=0)
    for _ in range(3):
        common = np.nanmean(values - level, axis=1, keepdims=True)
        level = np.nanmean(values - common, axis=0)
    return np.where(np.isnan(values), level + common, values)


def fill_holes(values: Floats, xy: Floats) -> tuple[Floats, Floats]:
    """The whole (times, cells) field, and each cell's variance that is missing from it.

    A cell with holes is regressed on its nearest cells. With no value at all it is their inverse-distance mean.
    """
    from scipy.spatial import KDTree

    seen, lacking = ~np.isnan(values), np.zeros(len(xy))
    known = np.flatnonzero(seen.any(axis=0))
    series = np.ascontiguousarray(additive_fill(values[:, known]).T)
    levels = series.mean(axis=1)
    series -= levels[:, None]
    holed = np.flatnonzero(~seen.all(axis=0))
    distances, nearest = KDTree(xy[known]).query(xy[holed], k=np.arange(min(NEIGHBOURS + 1, len(known))) + 1)
    filled = values.copy()
    for cell, distance, near in zip(holed, distances, nearest, strict=True):
        other = (known[near] != cell) | (len(known) == 1)
        near, distance, rows = near[other], distance[other], seen[:, cell]
        closeness = 1 / (distance + 1e-6) ** 2
        closeness /= closeness.sum()
        around = series[near].T
        guess = around @ closeness
        scatter = float(np.mean((around - guess[:, None]) ** 2))
        if not rows.any():
            filled[:, cell] = guess + levels[near] @ closeness
            lacking[cell] = 2 * (scatter + levels[near].var())
            continue
        target, centre = values[rows, cell] - guess[rows], around[rows].mean(axis=0)
        inputs = around[rows] - centre
        ridge = PRIOR_TIMES * scatter * np.eye(len(near))
        slopes = np.linalg.lstsq(inputs.T @ inputs + ridge, inputs.T @ target)[0]
        guess += target.mean() + (around - centre) @ slopes
        filled[~rows, cell] = guess[~rows]
        misfit = np.sum((values[rows, cell] - guess[rows]) ** 2)
        lacking[cell] = (1 - rows.mean()) * (misfit + 2 * PRIOR_TIMES * scatter) / (rows.sum() + PRIOR_TIMES)
    return filled, lacking
