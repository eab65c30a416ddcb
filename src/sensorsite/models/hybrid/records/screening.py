"""Find the readings that would teach a place something false: spikes, spells at another level, and stuck values.

Medians decide, so a fault does not spread to other stations. The limits are wide, since a place that differs from the
simulation is just what is to be learned.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.error.correlation import distances
from sensorsite.models.hybrid.records.climate import anomalies_of
from sensorsite.models.hybrid.records.readings import Records

LEAST_STATIONS, NEIGHBOURS = 3, 8
"""A reading is checked if this many stations read at its time, and against this many of the nearest where it can be."""
SPELL_READINGS, STUCK_READINGS = 5, 8
"""A spell shows in the running median of a day, and a stuck sensor in a day of one value; or in this many readings."""
LIMIT = 6.0
"""A fault lies this many standard deviations out."""
LEAST_SPELL, LEAST_SPIKE, LEAST_OFFSET = 3.0, 5.0, 8.0
"""No smaller departure is a fault, in units of the usual lasting error."""
SOUND_SHARE = 0.25
"""Of the levels that hold this share of a station's readings, the nearest to the simulation's is the sound one."""
DRY_SHARE = 0.3
"""Where this share of the readings has the least value, as with rain, a spike is ordinary weather."""


def _spread(departures: Floats) -> float:
    """Estimate a standard deviation from the median distance to 0."""
    return 1.4826 * float(np.median(np.abs(departures)))


def _median_of(series: pd.DataFrame) -> "pd.Series[float]":
    return series.median(axis="columns").where(series.count(axis="columns") >= LEAST_STATIONS)


def _neighbours(prior: Prior, cells: Ints) -> Ints:
    """Give each station's nearest others as (stations, `NEIGHBOURS`), or all stations if there are few."""
    if len(cells) <= 2 * NEIGHBOURS:
        return np.tile(np.arange(len(cells)), (len(cells), 1))
    xy = prior.record.xy[cells]
    return np.argsort(distances(xy, xy) + np.diag(np.full(len(xy), np.inf)), axis=1)[:, :NEIGHBOURS]


def _departures(prior: Prior, records: Records, neighbours: Ints) -> list["pd.Series[float]"]:
    """Give each station's anomalies less the weather that all stations show, and then less what its neighbours do."""
    anomalies = pd.DataFrame(anomalies_of(prior, records.cell, records.hours, records.values))
    levels = anomalies.sub(_median_of(anomalies), axis="index").median()
    anomalies = anomalies.sub(_median_of(anomalies - levels), axis="index")
    weather = anomalies - anomalies.median()
    return [(anomalies[k] - _median_of(weather[near]).fillna(0)).dropna() for k, near in enumerate(neighbours)]


def _simulated_swings(prior: Prior, cells: Ints, neighbours: Ints) -> Floats:
    """Give the standard deviation of each station's departure from its neighbours' mean, in the simulation."""
    patterns = prior.record.patterns[cells]
    return np.linalg.norm(patterns - patterns[neighbours].mean(axis=1), axis=1) / len(prior.scores) ** 0.5


def _sound_level(running: Floats, limit: float) -> float:
    candidates = np.quantile(running, np.linspace(0, 1, 21), method="nearest")
    held = (np.abs(running - candidates[:, None]) <= limit / 2).mean(axis=1)
    level = min(candidates[held >= min(SOUND_SHARE, held.max())], key=abs)
    return float(np.quantile(running[np.abs(running - level) <= limit], 0.5, method="nearest"))


def _stuck(values: Floats, window: int) -> Bools:
    """Mark the runs of one value that fill a window. Calm air or saturation may, so the extreme values are spared."""
    stuck, inner = np.zeros(values.shape, dtype=bool), (values > np.nanmin(values)) & (values < np.nanmax(values))
    for k, series in enumerate(values.T):
        rows = np.flatnonzero(np.isfinite(series))
        run = np.cumsum(np.diff(series[rows], prepend=np.nan) != 0)
        stuck[rows, k] = np.bincount(run)[run] >= window
    return stuck & inner


def faulty_readings(prior: Prior, records: Records, unit: float) -> Bools:
    """Mark the faults among the records' (times, stations) values. `unit` is the usual size of a lasting error."""
    window, neighbours = max(SPELL_READINGS, round(24 / prior.step) + 1), _neighbours(prior, records.cell)
    faulty = _stuck(records.values, max(window, STUCK_READINGS))
    records = replace(records, values=np.where(faulty, np.nan, records.values))
    checked = {k: own for k, own in enumerate(_departures(prior, records, neighbours)) if len(own)}
    if not checked:
        return faulty
    running = {k: own.rolling(window, 1, center=True).median().to_numpy() for k, own in checked.items()}
    scatter = {k: _spread(np.diff(own, prepend=own.iloc[-1])) for k, own in checked.items()}
    usual_scatter = float(np.median(list(scatter.values()))) or np.inf
    usual_swing = float(np.median([_spread(own - np.median(own)) for own in running.values()]))
    seen = records.values[np.isfinite(records.values)]
    least_spike = LEAST_SPIKE * unit if np.mean(seen == seen.min()) < DRY_SHARE else np.inf
    simulated, levels = _simulated_swings(prior, records.cell, neighbours), {}
    for k, own in checked.items():
        # A station may swing further than most if it is also more restless than they are, or is so in the simulation.
        restless = max(1, scatter[k] / usual_scatter, simulated[k] / (np.median(simulated) or np.inf))
        limit = max(LIMIT * usual_swing * restless, LEAST_SPELL * unit)
        levels[k] = _sound_level(running[k], limit)
        left, in_spell = own.to_numpy() - levels[k], np.abs(running[k] - levels[k]) > limit
        faulty[own.index, k] |= in_spell | (np.abs(left) > max(LIMIT * _spread(left[~in_spell]), limit, least_spike))
    limit = max(LEAST_OFFSET * unit, LIMIT * _spread(np.array(list(levels.values()))))
    absurd = np.array([abs(levels.get(k, 0.0)) > limit for k in range(faulty.shape[1])])
    return faulty | (absurd & np.isfinite(records.values))
