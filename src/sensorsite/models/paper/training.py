"""What a fit of the paper's model starts from and ends with, whichever engine computes it. NumPy only."""

from dataclasses import dataclass

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import spread_km
from sensorsite.core.errors import SensorsiteError
from sensorsite.models.interface import Training
from sensorsite.models.paper.likelihoods import LIKELIHOODS
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.parameters import Parameter, Params
from sensorsite.models.paper.structure import Structure


def untrained(training: Training, structure: Structure, seed: int = 0) -> PaperGP:
    """The model at its starting hyperparameters, scaled to these data."""
    if len(training.hours) < 2 or len(training.xy) < 2 or not np.nanmin(training.values) < np.nanmax(training.values):
        raise SensorsiteError(
            f"train: nothing can be learned from {len(training.hours)} times at {len(training.xy)} cells whose values "
            "do not vary. Choose a longer period, a wider region or another variable."
        )
    offset, scale = LIKELIHOODS[structure.likelihood].standardisation(training.values)
    parameters = structure.parameters(training.hours, len(training.xy), seed)
    params = {name: np.asarray(p.start, dtype=float) for name, p in parameters.items()}
    return PaperGP(
        structure, params, offset, scale, spread_km(training.xy), training.xy, training.hours, np.ones(len(training.xy))
    )


@dataclass(frozen=True, eq=False)
class InducingPoints:
    """Z in km, each sensor's rating, and how many leading rows stay put. The rest move within `box` (2, 2)."""

    points: Floats
    noise: Floats
    fixed: int = 0
    box: Floats | None = None

    def params(self, gp: PaperGP) -> Params:
        """The model's hyperparameters with these sensors, as the bounds take them."""
        return {**gp.params, "points": self.points / gp.length_km, "sensor_variance": gp.rating_variance(self.noise)}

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
