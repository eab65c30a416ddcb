"""Fit a network's intervals to the errors that it makes on held-out runs of the training period.

variance(x, t) = margin · scale(x) · inflation(t) · model variance(x) + the ratings' share + the gaps' share
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sensorsite.core.arrays import Floats, Ints, cell_blocks
from sensorsite.models.empirical.checks import checked_weights
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.empirical.record import folds
from sensorsite.models.empirical.regression import Estimate, Variances
from sensorsite.models.interface import Sensors, Training
from sensorsite.models.predictive import StudentT

INFLATION_FLOOR = 0.5
"""Added to the relative surprise: readings that fit perfectly do not mean a perfect map."""
POOLED_TIMES = 20
"""How many of a cell's own errors weigh as much as the scale common to all cells."""
FREEDOMS = (6, 8, 12, 20, 40)
TAIL_SAMPLE = 30_000


@dataclass(frozen=True)
class IntervalSettings:
    """How the variance follows the readings. A window is a half-width in training steps and a power.

    The variance follows the surprise within each of `surprise_windows`. Their powers sum to 1, since in a season of far
    larger anomalies the errors grow at least in proportion. `pace_window` does the same for how fast the readings
    change: quick heating and cooling open contrasts that no sensor sees. `margin` multiplies the variance, because
    held-out runs lie beside their training times and helped to choose the sites, so they flatter.
    """

    surprise_windows: tuple[tuple[int, float], ...] = ((1, 0.7), (12, 0.3))
    pace_window: tuple[int, float] = (12, 0.4)
    margin: float = 1.1


@dataclass(frozen=True, eq=False)
class Calibration:
    """`scale` multiplies each cell's model variance, of which `recorded` is the record's own part.

    `usual_surprise` is per reading, on held-out times. All are the planned network's.
    """

    scale: Floats
    recorded: Floats
    usual_surprise: float
    freedom: int
    expected_rmse: float

    def field_variance(self, parts: Variances, cells: slice | Ints) -> Floats:
        """The scale is mostly below 1, as the smooth kernel is wide. It may not shrink what lost sensors add."""
        scale, added = self.scale[cells], np.maximum(parts.recorded - self.recorded[cells], 0)
        return scale * parts.field + np.maximum(1 - scale, 0) * added


def variance_inflation(estimate: Estimate, usual_surprise: float, settings: IntervalSettings) -> Floats:
    """A factor on the variance at each time: above 1 when the readings near it fit worse, or change faster."""
    hours, factor = estimate.hours, np.ones(len(estimate.hours))

    def near(steps: int, series: ArrayLike) -> Floats:
        """Sums of each series within `steps` of each time."""
        half_width = (steps + 0.25) * estimate.prior.step
        first, last = np.searchsorted(hours, [hours - half_width, hours + half_width])
        totals = np.pad(np.cumsum(series, axis=1), ((0, 0), (1, 0)))
        return totals[:, last] - totals[:, first]

    for steps, power in settings.surprise_windows:
        surprise, count = near(steps, [estimate.surprise / usual_surprise, estimate.counts])
        factor *= (((surprise + 1) / (count + 1) + INFLATION_FLOOR) / (1 + INFLATION_FLOOR)) ** power
    change, usual = near(settings.pace_window[0], estimate.pace)
    pace = np.divide(change, usual, out=np.ones_like(change), where=usual > 0)
    return factor * ((pace + INFLATION_FLOOR) / (1 + INFLATION_FLOOR)) ** settings.pace_window[1]


def _likeliest_freedom(errors: Floats) -> int:
    """For standardised errors, NaN where missing."""
    errors = errors[~np.isnan(errors)]
    return max(FREEDOMS, key=lambda freedom: StudentT(np.zeros(1), np.ones(1), freedom).log_density(errors).sum())


def calibrate(
    gp: EmpiricalGP, values: Floats, hours: Floats, sensors: Sensors, weights: Floats, settings: IntervalSettings
) -> tuple[Calibration, float]:
    """The calibration, and the expected RMSE in the cells without a sensor (NaN if none of them counts).

    The held-out readings are free of noise; what the sensors' ratings add is known, and added to the RMSE.
    """
    readings, (n_times, n_cells) = values[:, sensors.cell], values.shape
    estimates = [
        Estimate(Prior(rest, gp.settings), sensors, hours[held], readings[held])
        for held, rest in folds(gp.record, hours)
    ]
    whole = Estimate(gp.prior, sensors, hours, readings)
    usual = max(float(sum(e.surprise.sum() for e in estimates) / max(whole.counts.sum(), 1)), 1e-6)
    factor = np.concatenate([variance_inflation(estimate, usual, settings) for estimate in estimates])[:, None]

    count, squared, ratio, field, recorded, noise = np.empty((6, n_cells))
    stride, samples = -(-values.size // TAIL_SAMPLE), []
    for block in cell_blocks(n_cells, n_times):
        errors = np.vstack([estimate.mean(block) for estimate in estimates]) - values[:, block]
        parts, seen = whole.variances(block), ~np.isnan(errors)
        squares = np.where(seen, errors**2, 0.0)
        count[block], squared[block] = seen.sum(axis=0), squares.sum(axis=0)
        field[block], recorded[block], noise[block] = parts.field, parts.recorded, parts.noise
        # Errors at times of gaps say less about the field's share of the variance, in proportion to it.
        variance = parts.field * factor + parts.gaps
        share = seen * (parts.field * factor / variance)
        ratio[block] = (share * squares / variance).sum(axis=0) / np.maximum(share.sum(axis=0), 1e-12)
        some = np.arange(0, errors.shape[1], stride)
        samples.append((errors[:, some], parts.gaps[:, some], block.start + some))

    pooled = max(float(np.average(ratio, weights=count)), 1e-6)
    scale = (count * ratio + POOLED_TIMES * pooled) / (count + POOLED_TIMES)
    standardised = [e / np.sqrt((scale * field)[cells] * factor + gaps) for e, gaps, cells in samples]
    # A cell without values counts only if no other has weight; then its model variance stands in.
    count, squared = count + 1e-9, squared + 1e-9 * scale * field

    def rmse(weights: Floats) -> float:
        return float(np.sqrt(weights @ (squared + count * noise) / (weights @ count))) if weights.any() else np.nan

    unseen = weights * ~np.isin(np.arange(n_cells), sensors.cell)
    freedom = _likeliest_freedom(np.hstack(standardised))
    return Calibration(
        settings.margin * scale, recorded, usual + whole.surprise_from_noise, freedom, rmse(weights)
    ), rmse(unseen)


class Forecaster:
    """Finds the cross-validated RMSE of many networks on one training period, without fitting their intervals.

    Called with some sensors, it gives the `expected_rmse` that `calibrate` would find for them.
    """

    def __init__(self, training: Training, gp: EmpiricalGP) -> None:
        self._training, self._prior = training, gp.prior
        self._folds = [(held, Prior(rest, gp.settings)) for held, rest in folds(gp.record, training.hours)]
        self._weights = checked_weights(training.weights, len(training.xy))
        self._count = (~np.isnan(training.values)).sum(axis=0)

    def __call__(self, sensors: Sensors) -> float:
        values, hours = self._training.values, self._training.hours
        readings, squared = values[:, sensors.cell], np.zeros(values.shape[1])
        blocks = cell_blocks(len(squared), len(hours))
        for held, prior in self._folds:
            estimate = Estimate(prior, sensors, hours[held], readings[held])
            for block in blocks:
                squared[block] += np.nansum((estimate.mean(block) - values[held, block]) ** 2, axis=0)
        if sensors.noise.any():
            whole = Estimate(self._prior, sensors, hours, readings)
            squared += self._count * np.concatenate([whole.variances(block).noise for block in blocks])
        return float(np.sqrt(self._weights @ squared / (self._weights @ self._count or 1.0)))
