"""Natural-gradient ascent on the factors of CVI, whichever engine computes a step. NumPy only."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.interface import Training
from sensorsite.models.paper.likelihoods import LIKELIHOODS, Factors
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.parameters import Params

TOLERANCE = 1e-8
"""The factors have settled once a full step gains less than this many nats per value."""
CAUTIOUS_TOLERANCE = 1e-3
MAX_STEPS = 200
SMALLEST_RATE = 2.0**-20
FACTORS = "sites"
"""The name under which checkpoints store the factors. It is what the literature on CVI calls them."""


class Step(NamedTuple):
    """The bound at some factors, its gradient with q(u) held, and where a natural-gradient step of size 1 leads.

    At settled factors the bound is stationary in q(u), so that gradient is also the optimal bound's.
    """

    bound: Any
    gradient: Params
    target: Factors


class Variational(ABC):
    """The bound of one training field at its optimal q(u). An engine supplies `step`."""

    def __init__(self, training: Training, gp: PaperGP) -> None:
        self.structure, self.offset, self.likelihood = gp.structure, gp.offset, LIKELIHOODS[gp.structure.likelihood]
        self.values = np.asarray(self.likelihood.standardised(training.values, gp.offset, gp.scale), dtype=float)
        self.weights = np.ones(len(training.xy)) if training.weights is None else training.weights
        self.n_values = float(np.isfinite(self.values).sum(axis=0) @ self.weights)

    @abstractmethod
    def step(self, params: Params, factors: Factors, cautious: bool = False) -> Step:
        """The bound is −∞ where the factors leave q(u) improper. A `cautious` target has no negative precision."""

    def first_factors(self, params: Params) -> Factors:
        return self.likelihood.first_factors(params, self.values, self.offset)

    def settle(self, params: Params, factors: Factors | None = None, tolerance: float = TOLERANCE) -> tuple[Step, bool]:
        """The last step toward the optimal q(u), and whether it got there. Nearby `factors` save steps."""
        if self.likelihood.conjugate:
            return self.step(params, self.first_factors(params)), True
        if factors is not None:
            _, last, settled = self._climb(params, factors, tolerance, cautious=False)
            if settled:
                return last, True
        factors, _, _ = self._climb(params, self.first_factors(params), CAUTIOUS_TOLERANCE, cautious=True)
        return self._climb(params, factors, tolerance, cautious=False)[1:]

    def _climb(
        self, params: Params, factors: Factors, tolerance: float, *, cautious: bool
    ) -> tuple[Factors, Step, bool]:
        """Steps that are shortened whenever one would lower the bound."""
        here, rate = self.step(params, factors, cautious), 1.0
        for _ in range(MAX_STEPS):
            # Cautious steps end near the optimum, not at it, and there no rate helps them.
            if not np.isfinite(here.bound) or rate < (0.1 if cautious else SMALLEST_RATE):
                break
            trial = factors.toward(here.target, rate)
            there = self.step(params, trial, cautious)
            gain = there.bound - here.bound
            if abs(gain) < rate * tolerance * self.n_values:
                return trial, there, True
            if gain > 0:
                factors, here, rate = trial, there, min(1.0, 1.5 * rate)
            else:
                rate /= 2
        return factors, here, False

    def value(self, params: Params) -> float:
        return self.settle(params)[0].bound

    def value_and_gradient(self, params: Params, memory: dict[str, Any]) -> tuple[float, Params]:
        last, _ = self._resettle(params, memory)
        return last.bound, last.gradient

    def precision(self, params: Params, memory: dict[str, Any]) -> tuple[Floats, bool]:
        if self.likelihood.conjugate:
            return self.first_factors(params).precision.mean(axis=0), True
        last, settled = self._resettle(params, dict(memory))
        return np.maximum((last.target.precision * np.isfinite(self.values)).mean(axis=0), 0), settled

    def _resettle(self, params: Params, memory: dict[str, Any]) -> tuple[Step, bool]:
        last, settled = self.settle(params, Factors(*memory[FACTORS]) if FACTORS in memory else None)
        if settled and not self.likelihood.conjugate:
            memory[FACTORS] = np.stack(last.target)
        return last, settled
