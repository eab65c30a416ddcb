"""Which stations' means disagree with the others' by more than places differ.

The means, less what is expected of them, are taken for N(0, shift · C + own² · I), where C is the weather's covariance.
Each is instead, with a small chance p, any value within a range r. Setting station i aside then adds to the log
likelihood, with P for the precision and z = (P y)_i / √P_ii:

    z² / 2 + log(2π / P_ii) / 2 + log(p / r)

The likeliest shift, own size and outliers are taken together, so that two outliers do not hide each other.
"""

from itertools import product

import numpy as np

from sensorsite.core.arrays import Bools, Floats

SHIFTS = (0.01, 0.07, 0.3, 1.3, 6.0)
OWN_SIZES = (0.03, 0.1, 0.25, 0.45, 0.7, 1.1, 1.8, 3.0, 6.0)
"""In units of the smallest fault, as `RANGE` is."""
CHANCE, RANGE = 0.02, 8.0
SHARED = 100.0
SIZE_DOUBT = 0.5
"""The own size's logarithm lies about the expected one by Student's t of this scale, with 3 degrees of freedom."""
MOST_OUTLIERS = 10


def _best_outliers(levels: Floats, covariance: Floats, smallest: float) -> tuple[float, list[int]]:
    """Set the worst station aside in turn. Give the highest log likelihood on the way, and the stations aside then."""
    precision, aside = np.linalg.inv(covariance), list[int]()
    evidence = -(np.linalg.slogdet(covariance)[1] + levels @ precision @ levels) / 2
    best = evidence, list[int]()
    for _ in range(min(len(levels) // 3, MOST_OUTLIERS)):
        pull, diagonal = precision @ levels, precision.diagonal().copy()
        diagonal[aside] = np.inf
        worst = int(np.argmax(np.where(np.isinf(diagonal), -1, pull**2 / diagonal)))
        evidence += (pull[worst] ** 2 / diagonal[worst] + np.log(2 * np.pi / diagonal[worst])) / 2
        evidence += np.log(CHANCE / RANGE / smallest)
        precision, aside = precision - np.outer(precision[worst], precision[worst] / diagonal[worst]), [*aside, worst]
        best = max(best, (evidence, aside))
    return best


def agreeing(levels: Floats, weather: Floats, own: Floats, lasting: float, smallest: float) -> tuple[Bools, Floats]:
    """Mark the stations whose `levels` agree, and give the levels' likeliest covariance.

    `own` scales each station's own size, which is expected to be `lasting`.
    """
    stations, trials = np.flatnonzero(np.isfinite(levels)), []
    # What all stations share is as good as unknown, whatever the shift.
    weather, shared = weather - weather.mean(0) - weather.mean(1)[:, None] + weather.mean(), (SHARED * smallest) ** 2
    for shift, size in product(SHIFTS, smallest * np.array(OWN_SIZES)):
        covariance = shift * weather + shared + np.diag((size * own) ** 2)
        evidence, aside = _best_outliers(levels[stations], covariance[np.ix_(stations, stations)], smallest)
        evidence -= 2 * np.log1p((np.log(size / lasting) / SIZE_DOUBT) ** 2 / 3)
        trials.append((evidence, aside, shift, size))
    _, aside, shift, size = max(trials)
    return np.isin(np.arange(len(levels)), np.delete(stations, aside)), shift * weather + shared + np.diag(
        (size * own) ** 2
    )
