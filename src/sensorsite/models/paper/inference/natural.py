"""Natural-gradient ascent on the sites of CVI, whichever engine computes a step. NumPy only."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.paper.likelihoods import LIKELIHOODS, Sites
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.parameters import Params
from sensorsite.models.paper.training import Training

TOLERANCE = 1e-8
"""The sites have settled once a full step gains less than this many nats per value."""
CAUTIOUS_TOLERANCE = 1e-3
MAX_STEPS = 200
SMALLEST_RATE = 2.0**-20


class Step(NamedTuple):
    """The bound at some sites, its gradient with q(u) held, and where a natural-gradient step of size 1 leads.

    At settled sites the bound is stationary in q(u), so that gradient is also the optimal bound's.
    """

    bound: Any
    gradient: Params
    target: Sites


class Variational(ABC):
    """The bound of one training field at its optimal q(u). An engine supplies `step`."""

    def __init__(self, training: Training, gp: PaperGP) -> None:
        self.structure, self.offset, self.likelihood = gp.structure, gp.offset, LIKELIHOODS[gp.structure.likelihood]
        self.values = np.asarray(self.likelihood.standardised(training.values, gp.offset, gp.scale), dtype=float)
        self.weights = np.ones(len(training.xy)) if training.weights is None else training.weights
        self.n_values = float(np.isfinite(self.values).sum(axis=0) @ self.weights)

    @abstractmethod
    def step(self, params: Params, sites: Sites, cautious: bool = False) -> Step:
        """The bound is −∞ where the sites leave q(u) improper. A `cautious` target has no negative precision."""

    def first_sites(self, params: Params) -> Sites:
        return self.likelihood.first_sites(params, self.values, self.offset)

    def settle(self, params: Params, sites: Sites | None = None, tolerance: float = TOLERANCE) -> tuple[Step, bool]:
        """The last step toward the optimal q(u), and whether it got there. `sites` of nearby parameters save steps."""
        if self.likelihood.conjugate:
            return self.step(params, self.first_sites(params)), True
        if sites is not None:
            _, last, settled = self._climb(params, sites, tolerance, cautious=False)
            if settled:
                return last, True
        sites, _, _ = self._climb(params, self.first_sites(params), CAUTIOUS_TOLERANCE, cautious=True)
        return self._climb(params, sites, tolerance, cautious=False)[1:]

    def _climb(self, params: Params, sites: Sites, tolerance: float, *, cautious: bool) -> tuple[Sites, Step, bool]:
        """Steps that are shortened whenever one would lower the bound."""
        here, rate = self.step(params, sites, cautious), 1.0
        for _ in range(MAX_STEPS):
            # Cautious steps end near the optimum, not at it, and there no rate helps them.
            if not np.isfinite(here.bound) or rate < (0.1 if cautious else SMALLEST_RATE):
                break
            trial = sites.toward(here.target, rate)
            there = self.step(params, trial, cautious)
            gain = there.bound - here.bound
            if abs(gain) < rate * tolerance * self.n_values:
                return trial, there, True
            if gain > 0:
                sites, here, rate = trial, there, min(1.0, 1.5 * rate)
            else:
                rate /= 2
        return sites, here, False

    def value(self, params: Params) -> float:
        return self.settle(params)[0].bound

    def value_and_gradient(self, params: Params, memory: dict[str, Any]) -> tuple[float, Params]:
        last, _ = self._resettle(params, memory)
        return last.bound, last.gradient

    def precision(self, params: Params, memory: dict[str, Any]) -> tuple[Floats, bool]:
        last, settled = self._resettle(params, dict(memory))
        return np.maximum((last.target.precision * np.isfinite(self.values)).mean(axis=0), 0), settled

    def _resettle(self, params: Params, memory: dict[str, Any]) -> tuple[Step, bool]:
        last, settled = self.settle(params, Sites(*memory["sites"]) if "sites" in memory else None)
        if settled and not self.likelihood.conjugate:
            memory["sites"] = np.stack(last.target)
        return last, settled
