"""The readings as a process in time, to bridge their gaps: a daily cycle plus Ornstein-Uhlenbeck modes."""

from dataclasses import dataclass

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.empirical.chain import solve_chain
from sensorsite.models.empirical.daily import DailyCycle


@dataclass(frozen=True, eq=False)
class Gaps:
    """Some `times` at which readings are missing, and the (times, K, K) `covariance` of the values put in their place.

    `sensors` is (times, K). Where fewer than K are missing, the others have a covariance of 0.
    """

    times: Ints
    sensors: Ints
    covariance: Floats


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

    def fill(self, hours: Floats, anomalies: Floats) -> tuple[Floats, list[Gaps]]:
        """Replace each NaN by its expectation given all readings, earlier and later.

        The missing values' precision is block tridiagonal in time, which `chain.py` solves. Runs of times with gaps
        are independent, so those with about as many sensors missing are solved together, padded to one size.
        """
        missing = np.isnan(anomalies)
        times = np.flatnonzero(missing.any(axis=1))
        if not len(times):
            return anomalies, []
        cycle = self.cycle(hours)
        modes = np.where(missing, 0.0, anomalies - cycle) @ self._modes
        steps, kind = np.unique(np.diff(hours, prepend=-np.inf, append=np.inf), return_inverse=True)
        decay = np.exp(-np.outer(steps, self._rate))
        precision = -1 / (np.expm1(-2 * np.outer(steps, self._rate)) * self._variance)
        before, after = (-decay * precision)[kind[times]], (-decay * precision)[kind[times + 1]]
        diagonal = precision[kind[times]] + (decay**2 * precision)[kind[times + 1]]
        neighbours = before * modes[times - 1] + after * modes[(times + 1) % len(hours)]
        pull = -(diagonal * modes[times] + neighbours) @ self._modes.T

        counts, goes_on = missing[times].sum(axis=1), np.append(np.diff(times) == 1, False)
        starts = np.flatnonzero(np.append(True, ~goes_on[:-1]))
        widest = np.repeat(np.maximum.reduceat(counts, starts), np.diff(starts, append=len(times)))
        group = np.ceil(np.log(widest) / np.log(1.5))
        filled, gaps = anomalies.copy(), []
        for members in (np.flatnonzero(group == number) for number in np.unique(group)):
            at, size = times[members], widest[members].max()
            sensors = np.argsort(~missing[at], axis=1, kind="stable")[:, :size]
            real = np.arange(size) < counts[members, None]
            rows, padding = self._modes[sensors] * real[..., None], np.eye(size) * ~real[:, None]
            mean, covariance, _ = solve_chain(
                (rows * diagonal[members, None]) @ rows.mT + padding,
                (rows * (after[members] * goes_on[members, None])[:, None]) @ np.roll(rows, -1, axis=0).mT,
                (pull[members[:, None], sensors] * real)[..., None],
            )
            where = at.repeat(counts[members]), sensors[real]
            filled[where] = cycle[where] + mean[real, 0]
            gaps.append(Gaps(at, sensors, covariance - padding))
        return filled, gaps
