"""The geometry behind the maps: cells' neighbours and outlines, and the pairing of two networks."""

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells

STEPS = ((0, 1), (0, -1), (1, 0), (-1, 0))
CORNERS = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
"""As steps in row and column from a cell's south-west corner."""


def _grid_keys(cells: Cells, steps: Ints) -> Ints:
    """(cells, steps): one number for each grid position that these steps lead to."""
    assert cells.row is not None and cells.column is not None
    row, column = (index.astype(np.intp)[:, None] for index in (cells.row, cells.column))
    return (row + steps[:, 0]) * (column.max() + 3) + column + steps[:, 1]


def neighbours(cells: Cells) -> Ints:
    """(cells, up to 4), -1 for none: east, west, north and south on a grid, or else the nearest stations."""
    if cells.row is None:
        from scipy.spatial import KDTree

        nearest = KDTree(cells.vectors).query(cells.vectors, k=range(2, len(STEPS) + 2))[1]
        return np.where(nearest < len(cells), nearest, -1)
    keys = _grid_keys(cells, np.array([(0, 0), *STEPS]))
    own, wanted = keys[:, 0], keys[:, 1:]
    order = np.argsort(own)
    found = order[np.minimum(np.searchsorted(own, wanted, sorter=order), len(own) - 1)]
    return np.where(own[found] == wanted, found, -1)


def laplacian(cells: Cells, values: Floats) -> Floats:
    """The degree-normalised graph Laplacian (I − D⁻¹A) f: each value less the mean of its neighbours' values.

    A missing value is nobody's neighbour, and a cell without neighbours gets NaN.
    """
    around = np.append(values, np.nan)[neighbours(cells)]
    degree = np.isfinite(around).sum(axis=1)
    return values - np.nansum(around, axis=1) / np.where(degree > 0, degree, np.nan)


def _grid_step(xy: Floats, ahead: Ints, behind: Ints) -> Floats | None:
    """The vector of one step along a grid axis at each cell. A cell alone on that axis borrows the nearest one."""
    own, span = np.arange(len(xy)), (ahead >= 0).astype(int) + (behind >= 0)
    if not span.any():
        return None
    step = xy[np.where(ahead >= 0, ahead, own)] - xy[np.where(behind >= 0, behind, own)]
    step /= np.maximum(span, 1)[:, None]
    if not span.all():
        from scipy.spatial import KDTree

        step[span == 0] = step[span > 0][KDTree(xy[span > 0]).query(xy[span == 0])[1]]
    return step


def outlines(cells: Cells) -> Floats | None:
    """(cells, 4, 2): each cell's `CORNERS` in km, shared with its neighbours. None where cells form no grid."""
    if cells.row is None:
        return None
    east, west, north, south = neighbours(cells).T
    across, up = _grid_step(cells.xy, east, west), _grid_step(cells.xy, north, south)
    if across is None and up is not None:
        across = up[:, ::-1] * [1, -1]
    if across is None:
        return None
    steps = np.stack([across[:, ::-1] * [-1, 1] if up is None else up, across], axis=1)
    guesses = (cells.xy[:, None, :] + (CORNERS - 0.5) @ steps).reshape(-1, 2)
    corner = np.unique(_grid_keys(cells, CORNERS).ravel(), return_inverse=True)[1]
    agreed = np.stack([np.bincount(corner, guess) / np.bincount(corner) for guess in guesses.T], axis=1)
    return agreed[corner].reshape(-1, 4, 2)


def pairing(a: Floats, b: Floats) -> tuple[Ints, Ints]:
    """The one-to-one pairs of points with the least total distance (the Hungarian method), as rows of each."""
    from scipy.optimize import linear_sum_assignment

    in_a, in_b = linear_sum_assignment(np.linalg.norm(a[:, None] - b[None], axis=-1))
    return in_a, in_b
