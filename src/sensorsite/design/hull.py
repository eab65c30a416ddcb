"""Gradient ascent for points that must stay inside a convex hull."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import ConvexHull

from sensorsite.core.arrays import Floats


def hull_of(xy: Floats) -> Floats:
    """The hull's corners, anticlockwise. Places in a line have a hull too."""
    padded = np.concatenate([xy] * 3) if len(xy) < 3 else xy
    return padded[ConvexHull(padded, qhull_options="QJ").vertices]


def project(points: Floats, hull: Floats) -> Floats:
    """The nearest point of the hull to each point."""
    edges, offsets = np.roll(hull, -1, axis=0) - hull, points[:, None] - hull
    inside = (edges[:, 0] * offsets[..., 1] - edges[:, 1] * offsets[..., 0]).min(axis=1) > 0
    along = np.clip((offsets * edges).sum(axis=2) / np.maximum((edges**2).sum(axis=1), 1e-300), 0, 1)
    misses = offsets - along[..., None] * edges
    nearest = misses[np.arange(len(points)), (misses**2).sum(axis=2).argmin(axis=1)]
    return np.where(inside[:, None], points, points - nearest)


def ascend(
    objective: Callable[[Floats], tuple[float, Floats]], start: Floats, hull: Floats, max_steps: int = 300
) -> Floats:
    """Projected gradient with Barzilai-Borwein step lengths and backtracking, until the points stop moving."""
    size = float(np.ptp(hull, axis=0).max())
    points, (value, gradient) = start, objective(start)
    rate = 0.05 * size / max(np.abs(gradient).max(), 1e-300)
    for _ in range(max_steps):
        move = project(points + rate * gradient, hull) - points
        while np.abs(move).max() > 1e-5 * size:
            new_value, new_gradient = objective(points + move)
            if new_value >= value + 1e-4 * np.vdot(gradient, move):
                break
            move = move / 2
        else:
            break
        curvature = np.vdot(move, gradient - new_gradient)
        rate = float(np.vdot(move, move) / curvature) if curvature > 0 else 2 * rate
        points, value, gradient = points + move, new_value, new_gradient
    return points
