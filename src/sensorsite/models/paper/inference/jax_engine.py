"""Our own engine: the split bound where it holds, and CVI for gaps and for the non-Gaussian likelihoods."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.interface import Training
from sensorsite.models.paper.bound import Data, bound_and_gradient, bound_value
from sensorsite.models.paper.inference.cvi import Coupled
from sensorsite.models.paper.inference.guided import filled
from sensorsite.models.paper.inference.learning import Bound, learn
from sensorsite.models.paper.inference.runtime import on_gpu
from sensorsite.models.paper.likelihoods import LIKELIHOODS
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.parameters import Params
from sensorsite.models.paper.training import Fit, InducingPoints

SMALLEST_GUIDED = 20_000
"""In times x sensors². Below it, a whole fit on the coupled smoother is quicker than compiling the split bound too."""


def standardised(training: Training, gp: PaperGP) -> Data:
    values = LIKELIHOODS[gp.structure.likelihood].standardised(training.values, gp.offset, gp.scale)
    return Data.on_device(values, training.hours, training.xy / gp.length_km, training.weights)


class Split:
    """The closed form, for Gaussian noise on a complete field."""

    def __init__(self, training: Training, gp: PaperGP) -> None:
        self.data, self.structure = standardised(training, gp), gp.structure

    def value(self, params: Params) -> float:
        return float(bound_value(params, self.data, self.structure, on_gpu()))

    def value_and_gradient(self, params: Params, memory: dict[str, Any]) -> tuple[float, Params]:
        return bound_and_gradient(params, self.data, self.structure, on_gpu())

    def precision(self, params: Params, memory: dict[str, Any]) -> tuple[Floats, bool]:
        return np.broadcast_to(1 / params["noise"], len(self.data.xy)).copy(), True


def bound_for(training: Training, gp: PaperGP) -> Bound:
    splits = LIKELIHOODS[gp.structure.likelihood].conjugate and not training.has_gaps
    return Split(training, gp) if splits else Coupled(training, gp)


def guide_for(training: Training, gp: PaperGP, sensors: int) -> Bound | None:
    """The split bound of the filled field, where gaps alone break the split.

    With a sensor in every cell no other cell tells of a missing value, and a filled one would mislead.
    """
    times, cells = training.values.shape
    applies = LIKELIHOODS[gp.structure.likelihood].conjugate and training.has_gaps and sensors < cells
    return Split(filled(training), gp) if applies and times * sensors**2 >= SMALLEST_GUIDED else None


def bound_function(training: Training, gp: PaperGP) -> Callable[[InducingPoints], float]:
    """The bound as a function of the network, at `gp`'s hyperparameters."""
    bound = bound_for(training, gp)
    return lambda inducing: bound.value(inducing.params(gp))


def fit(training: Training, gp: PaperGP, inducing: InducingPoints, **settings: Any) -> Fit:
    """Start from `gp` and `inducing`, and climb the bound until it settles. The `settings` are those of `learn`."""
    bound, guide = bound_for(training, gp), guide_for(training, gp, len(inducing.points))
    return learn(bound, training, gp, inducing, guide=guide, **settings)
