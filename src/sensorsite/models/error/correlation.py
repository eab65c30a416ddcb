"""The shape in space of both parts of a simulator's error."""

import numpy as np

from sensorsite.core.arrays import Floats


def distances(a: Floats, b: Floats) -> Floats:
    """(len(a), len(b)), and exactly 0 between a place and itself. It spares each job the import of scipy.spatial."""
    return np.sqrt((a[:, :1] - b[:, 0]) ** 2 + (a[:, 1:] - b[:, 1]) ** 2)


def correlation(distance: Floats, length: float, own: float) -> Floats:
    """A Matérn-3/2, but for a share `own` of the variance that each place has to itself."""
    r = distance * (np.sqrt(3) / length)
    return (1 - own) * (1 + r) * np.exp(-r) + own * (distance == 0)
