"""Blocked cross-validation: runs of consecutive times are held out in turn."""

from itertools import pairwise

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.empirical.record import Record

FOLDS = 5


def folds(record: Record, hours: Floats) -> list[tuple[slice, Record]]:
    """Each run of `hours`, which include the record's, with the record outside that run."""
    n_times = len(record.hours)
    starts = np.linspace(0, n_times, min(FOLDS, n_times) + 1).astype(int)
    edges = [0, *np.searchsorted(hours, record.hours[starts[1:-1]]), len(hours)]
    return [
        (slice(*held), record.at_times(np.r_[:first, last:n_times]))
        for held, (first, last) in zip(pairwise(edges), pairwise(starts), strict=True)
    ]
