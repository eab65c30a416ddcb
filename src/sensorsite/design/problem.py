"""What every strategy is given and what it returns."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.field import Field
from sensorsite.design.places import Chosen, Places
from sensorsite.design.reality import assumed_error
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.hybrid.records.learned import Learned
from sensorsite.models.interface import Training
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.registry import Basis
from sensorsite.models.simulator_error import SimulatorError


@dataclass(frozen=True)
class Options:
    """The config keys of the same names that steer a fit of the paper's model."""

    spatial_kernel: str = "matern32"
    short_term_kernel: str = "matern12"
    likelihood: str = "gaussian"
    engine: str = "jax"
    device: str = "auto"
    max_steps: int = 2000


@dataclass(frozen=True, eq=False)
class Further:
    """Another variable that the sensors measure: its covariance, their rating for it, and its importance."""

    covariance: EmpiricalGP
    noise: float = 0.0
    importance: float = 1.0


@dataclass(frozen=True, eq=False)
class Problem:
    """The training field, where sensors may stand, and where accuracy matters (`weights`: per cell, mean 1).

    `kernel` and `covariance` are fitted beforehand, for the strategies and models that need that `Basis`.
    Given a `kernel`, `mil` keeps its hyperparameters and moves the sensors alone. Only a strategy that is `joint`
    heeds the variables in `also`, beside which the first has an importance of 1. `learned` is what real records show.
    """

    train: Field
    places: Places
    weights: Floats | None = None
    options: Options = field(default_factory=Options)
    kernel: PaperGP | None = None
    covariance: EmpiricalGP | None = None
    checkpoint: Path | None = None
    simulator_error: SimulatorError | None = None
    also: tuple[Further, ...] = ()
    learned: Learned | None = None

    @property
    def training(self) -> Training:
        """Where nothing was said of the simulator's error, it is that of a study without observations."""
        error = self.simulator_error
        if error is None and self.covariance is not None:
            error = assumed_error(self.covariance.prior, self.train.variable, self.train.units, {})
        return Training(self.train.values, self.train.hours, self.train.cells.xy, self.weights, error)

    def basis(self, which: Basis | None) -> Any:
        return getattr(self, which.value) if which else None

    def with_covariance(self) -> Self:
        """The problem with the training field's covariance, which is fitted now unless it is there already."""
        if self.covariance is not None:
            return self
        train = self.train
        return replace(
            self, covariance=EmpiricalGP.fit(train.values, train.hours, train.cells.xy, weights=self.weights)
        )

    def with_relative_ratings(self) -> Self:
        """Each rating less the best one, in variance, for the criteria that add ratings to the kernel's K_zz.

        That form overstates a rating. What all sensors share says little about where they should go, and would only
        distort the sites and the kernel.
        """
        noise = self.places.noise
        return replace(self, places=replace(self.places, noise=np.sqrt(noise**2 - noise.min() ** 2)))

    def positions(self, chosen: Chosen) -> Floats:
        """The centres, in km, of the cells that these places read."""
        return self.train.cells.xy[self.places.sensors(chosen).cell]

    @property
    def new_noise(self) -> float:
        """The rating that continuous optimisation assumes for a new sensor, before it has a place."""
        new = self.places.noise[self.places.n_existing :]
        return float(np.median(new)) if len(new) else 0.0

    def ratings(self, fixed: Chosen, n: int) -> Floats:
        return np.append(self.places.sensors(fixed).noise, np.full(n - len(fixed), self.new_noise))


@dataclass(frozen=True, eq=False)
class Placement:
    """`chosen` indexes `Problem.places`, existing sensors first.

    Continuous strategies add their `start` and `optimum` in km, row for row with `chosen`. `kernel` is one that
    the strategy learned. `notes` must fit JSON.
    """

    chosen: Ints
    start: Floats | None = None
    optimum: Floats | None = None
    kernel: PaperGP | None = None
    notes: dict[str, Any] = field(default_factory=dict)
