"""The readings as a process in time, to bridge their gaps: a daily cycle plus Ornstein-Uhlenbeck modes."""

from dataclasses import dataclass

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.empirical.daily import DailyCycle


@dataclass(frozen=True, eq=False)
class Gap:
    """The sensors that have no reading at one time, and the covariance of the values put in their place."""

    time: int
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

    def fill(self, hours: Floats, anomalies: Floats) -> tuple[Floats, list[Gap]]:
        """Replace each NaN by its expectation given all readings, earlier and later.

        The missing values' precision is block tridiagonal in time, so one sweep each way solves for them.
        """
        missing = np.isnan(anomalies)
        times = np.flatnonzero(missing.any(axis=1))
        if not len(times):
            return anomalies, []
        cycle = self.cycle(hours)
        modes = np.where(missing, 0.0, anomalies - cycle) @ self._modes
        decay = np.outer(np.diff(hours, prepend=-np.inf, append=np.inf), self._rate)
        precision = -1 / (np.expm1(-2 * decay) * self._variance)
        link = -np.exp(-decay) * precision
        diagonal = precision[:-1] + np.exp(-2 * decay[1:]) * precision[1:]
        neighbours = link[:-1] * np.roll(modes, 1, axis=0) + link[1:] * np.roll(modes, -1, axis=0)
        pull = -(diagonal * modes + neighbours) @ self._modes.T

        forward = []
        rows, covariance, mean = self._modes[:0], np.empty((0, 0)), np.empty(0)
        for t in times:
            sensors = np.flatnonzero(missing[t])
            previous, rows = rows, self._modes[sensors]
            coupling = (previous * (link[t] * missing[t - 1].any())) @ rows.T
            carry = covariance @ coupling
            covariance = np.linalg.inv((rows * diagonal[t]) @ rows.T - coupling.T @ carry)
            mean = covariance @ (pull[t, sensors] - coupling.T @ mean)
            forward.append((int(t), sensors, mean, covariance, carry))

        filled, gaps = anomalies.copy(), []
        shift, spread = np.zeros_like(mean), np.zeros_like(covariance)
        for time, sensors, mean, covariance, carry in reversed(forward):
            mean, covariance = mean - shift, covariance + spread
            filled[time, sensors] = cycle[time, sensors] + mean
            gaps.append(Gap(time, sensors, covariance))
            shift, spread = carry @ mean, carry @ covariance @ carry.T
        return filled, gaps[::-1]
