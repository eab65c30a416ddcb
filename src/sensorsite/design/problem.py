"""What every strategy is given and what it returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.field import Field
from sensorsite.design.places import Chosen, Places

if TYPE_CHECKING:
    from sensorsite.models.empirical import EmpiricalGP
    from sensorsite.models.paper.model import PaperGP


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
class Problem:
    """The training field, where sensors may stand, and where accuracy matters (`weights`: per cell, mean 1).

    `paper` and `empirical` are models fitted beforehand, for the strategies that the registry says need one.
    Given `paper`, `mil` keeps its hyperparameters and moves the sensors alone.
    """

    train: Field
    places: Places
    weights: Floats | None = None
    options: Options = field(default_factory=Options)
    paper: "PaperGP | None" = None
    empirical: "EmpiricalGP | None" = None
    checkpoint: Path | None = None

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

    Continuous strategies add their `start` and `optimum` in km, row for row with `chosen`. `notes` must fit JSON.
    """

    chosen: Ints
    start: Floats | None = None
    optimum: Floats | None = None
    paper: "PaperGP | None" = None
    notes: dict[str, Any] = field(default_factory=dict)
