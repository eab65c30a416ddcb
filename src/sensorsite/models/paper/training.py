"""What a fit of the paper's model starts from and ends with, whichever engine computes it. NumPy only."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.errors import SensorsiteError
from sensorsite.models.paper.likelihoods import LIKELIHOODS
from sensorsite.models.paper.model import PaperGP, spread_km
from sensorsite.models.paper.parameters import Parameter, Params
from sensorsite.models.paper.structure import Structure


@dataclass(frozen=True, eq=False)
class Training:
    """Values (T, N) in their own units, NaN where missing, at `hours` and `xy` (km)."""

    values: Floats
    hours: Floats
    xy: Floats
    weights: Floats | None = None

    @cached_property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.values.sum()))

    def sample(self, cells: Ints) -> Self:
        """Some of the cells, weighted to stand for all."""
        weights = np.ones(len(cells)) if self.weights is None else self.weights[cells] / self.weights[cells].mean()
        weights *= len(self.xy) / len(cells)
        return replace(self, values=self.values[:, cells], xy=self.xy[cells], weights=weights)

    def untrained(self, structure: Structure, seed: int = 0) -> PaperGP:
        """The model at its starting hyperparameters, scaled to these data."""
        if len(self.hours) < 2 or len(self.xy) < 2 or not np.nanmin(self.values) < np.nanmax(self.values):
            raise SensorsiteError(
                f"train: nothing can be learned from {len(self.hours)} times at {len(self.xy)} cells whose values "
                "do not vary. Choose a longer period, a wider region or another variable."
            )
        offset, scale = LIKELIHOODS[structure.likelihood].standardisation(self.values)
        parameters = structure.parameters(self.hours, len(self.xy), seed)
        params = {name: np.asarray(p.start, dtype=float) for name, p in parameters.items()}
        return PaperGP(structure, params, offset, scale, spread_km(self.xy), self.xy, self.hours, np.ones(len(self.xy)))


@dataclass(frozen=True, eq=False)
class InducingPoints:
    """Z in km, each sensor's rating, and how many leading rows stay put. The rest move within `box` (2, 2)."""

    points: Floats
    noise: Floats
    fixed: int = 0
    box: Floats | None = None

    def params(self, gp: PaperGP) -> Params:
        """The model's hyperparameters with these sensors, as the bounds take them."""
        return {**gp.params, "points": self.points / gp.length_km, "sensor_variance": (self.noise / gp.scale) ** 2}

    def parameter(self, gp: PaperGP) -> Parameter:
        """The moving rows. A shorter stride than the hyperparameters have takes the fewest steps."""
        lower, upper = (gp.xy.min(axis=0), gp.xy.max(axis=0)) if self.box is None else self.box
        moving = self.points[self.fixed :]
        return Parameter(moving / gp.length_km, lower / gp.length_km, upper / gp.length_km, log=False, stride=0.5)


@dataclass(frozen=True, eq=False)
class Fit:
    """`points` are in km. `history` is the bound, in standardised units, at the start and after each step."""

    gp: PaperGP
    points: Floats
    history: list[float]
    converged: bool
