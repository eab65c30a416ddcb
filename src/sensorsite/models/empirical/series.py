"""The readings as a process in time, to bridge their gaps: a daily cycle plus Ornstein-Uhlenbeck modes."""

import numpy as np

from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.models.empirical.daily import DailyCycle
from sensorsite.models.empirical.gaps import Bridged, GapPrecision

WIDEST_PADDED = 12
"""With more sensors missing at some time of a run, padding costs more than taking its times one by one."""


class SeriesModel:
    """Fitted on the sensors' (times, sensors) training anomalies; `extra` is added to their covariance."""

    def __init__(self, hours: Floats, anomalies: Floats, extra: Floats, step: float) -> None:
        self.cycle = DailyCycle(hours, anomalies)
        rest = anomalies - self.cycle(hours)
        self._variance, self._modes = np.linalg.eigh(rest.T @ rest / len(rest) + extra)
        modes = rest @ self._modes
        adjacent = np.diff(hours) < 1.5 * step
        earlier, later = modes[:-1][adjacent], modes[1:][adjacent]
        power = (earlier**2 + later**2).sum(axis=0) / 2 + 0.1 * self._variance
        self._rate = -np.log(np.clip((earlier * later).sum(axis=0) / power, 0.05, 0.995)) / step

    def at(self, wanted: Floats, hours: Floats, anomalies: Floats) -> Floats:
        """The expected anomalies at any times, given whole ones at `hours`."""
        right = np.searchsorted(hours, wanted)
        result = anomalies[np.minimum(right, len(hours) - 1)]
        padded = np.concatenate([[-np.inf], hours, [np.inf]])
        between = padded[right + 1] != wanted
        wanted, right = wanted[between], right[between]
        ends = np.clip([right - 1, right], 0, len(hours) - 1)
        earlier, later = ((anomalies[end] - self.cycle(hours[end])) @ self._modes for end in ends)
        since, until = np.outer(wanted - padded[right], self._rate), np.outer(padded[right + 1] - wanted, self._rate)
        bridge = earlier * np.exp(-since) * np.expm1(-2 * until) + later * np.exp(-until) * np.expm1(-2 * since)
        result[between] = self.cycle(wanted) + (bridge / np.expm1(-2 * (since + until))) @ self._modes.T
        return result

    def fill(self, hours: Floats, anomalies: Floats) -> tuple[Floats, Bridged]:
        """Replace each NaN by its expectation given all readings, earlier and later.

        The missing values' precision is block tridiagonal in time, and runs of times with gaps are independent. Runs
        with few sensors missing are solved together, padded to one size, by `chain.py`. The rest go to `sweep.py`.
        """
        missing = np.isnan(anomalies)
        times = np.flatnonzero(missing.any(axis=1))
        if not len(times):
            return anomalies, Bridged([])
        cycle = self.cycle(hours)
        whole = self._precision(hours, np.where(missing, 0.0, anomalies - cycle), missing, times)
        starts = np.flatnonzero(np.append(True, np.diff(times) > 1))
        widest = np.repeat(np.maximum.reduceat(whole.missing.sum(axis=1), starts), np.diff(starts, append=len(times)))
        group = np.where(widest > WIDEST_PADDED, -1, np.ceil(np.log(widest) / np.log(1.5)))
        filled, parts = anomalies.copy(), []
        for number in np.unique(group):
            some = whole.select(group == number)
            mean, gaps = some.swept() if number < 0 else some.padded()
            row, sensor = np.nonzero(some.missing)
            filled[some.times[row], sensor] = cycle[some.times[row], sensor] + mean
            parts.append(gaps)
        return filled, Bridged(parts)

    def _precision(self, hours: Floats, rest: Floats, missing: Bools, times: Ints) -> GapPrecision:
        """Give the precision of the values at the `times` with gaps, from what is left of the others by the cycle."""
        modes = rest @ self._modes
        steps, kind = np.unique(np.diff(hours, prepend=-np.inf, append=np.inf), return_inverse=True)
        decay = np.exp(-np.outer(steps, self._rate))
        precision = -1 / (np.expm1(-2 * np.outer(steps, self._rate)) * self._variance)
        # Times are alike if their steps on both sides are, and if their run of gaps goes on after both or neither.
        keys = 2 * (len(steps) * kind[times] + kind[times + 1]) + np.append(np.diff(times) == 1, False)
        keys, alike = np.unique(keys, return_inverse=True)
        (earlier, later), goes_on = np.divmod(keys // 2, len(steps)), keys[:, None] % 2
        before, after = (-decay * precision)[earlier], (-decay * precision)[later]
        diagonal = precision[earlier] + (decay**2 * precision)[later]
        neighbours = before[alike] * modes[times - 1] + after[alike] * modes[(times + 1) % len(hours)]
        pull = -(diagonal[alike] * modes[times] + neighbours) @ self._modes.T
        return GapPrecision(self._modes, diagonal, after * goes_on, times, alike, missing[times], pull)
