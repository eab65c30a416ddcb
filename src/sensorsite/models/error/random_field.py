"""Draws of simulator error: a separable Matérn-3/2 field, as in the paper's Appendix E."""

import numpy as np

from sensorsite.core.arrays import Floats, cell_blocks
from sensorsite.core.cells import spread_km
from sensorsite.models.paper.temporal import Steps, TemporalKernel

WAVES = 1000


def draw_error(hours: Floats, xy: Floats, *, space: float, time: float, seed: int) -> Floats:
    """A (times, cells) draw of variance 1. `space` is in units of the domain's spread, `time` in hours (or inf).

    Space is a sum of random waves, whose spectrum is the Matérn's, and each wave's amplitude follows the temporal
    process exactly. The cost is linear in times and in cells.
    """
    rng, steps = np.random.default_rng(seed), Steps.between(hours)
    wavenumbers = rng.normal(size=(2, WAVES)) / np.sqrt(rng.chisquare(3, WAVES) / 3) / (space * spread_km(xy))
    phases = rng.uniform(0, 2 * np.pi, WAVES)
    params = {"short_variance": 1.0, "short_lengthscale": time}
    transitions = TemporalKernel("matern32", diurnal=False).state_space(np, params, steps.lengths).transitions
    variances, axes = np.linalg.eigh(np.eye(2) - transitions @ transitions.swapaxes(1, 2))
    shocks = axes * np.sqrt(np.maximum(variances, 0))[:, None, :]
    state, amplitudes = rng.normal(size=(2, WAVES)), np.empty((len(hours), WAVES))
    for t, step in enumerate(steps.index):
        amplitudes[t] = state[0]
        state = transitions[step] @ state + shocks[step] @ rng.normal(size=(2, WAVES))
    error = np.empty((len(hours), len(xy)))
    for block in cell_blocks(len(xy), WAVES):
        error[:, block] = amplitudes @ np.cos(xy[block] @ wavenumbers + phases).T * np.sqrt(2 / WAVES)
    return error
