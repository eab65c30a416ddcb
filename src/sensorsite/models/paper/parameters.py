"""Named hyperparameters with a start and limits, and the flat vector that an optimiser sees."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sensorsite.core.arrays import Floats

Params = Mapping[str, Any]
"""Hyperparameters by name, as NumPy or JAX arrays, in standardised units and hours."""


@dataclass(frozen=True, eq=False)
class Parameter:
    """`log` parameters are optimised as logarithms. A unit step of the optimiser moves one by `stride`."""

    start: ArrayLike
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf
    log: bool = True
    stride: float = 1.0

    def to_free(self, value: ArrayLike) -> Floats:
        value = np.broadcast_to(np.asarray(value, dtype=float), np.shape(self.start))
        return (np.log(value) if self.log else value).ravel() / self.stride

    def from_free(self, free: Floats) -> Floats:
        value = (free * self.stride).reshape(np.shape(self.start))
        return np.asarray(np.exp(value) if self.log else value)


@dataclass(frozen=True, eq=False)
class Packing:
    """Named parameters to one vector and back."""

    parameters: Mapping[str, Parameter]

    def vector(self, which: str) -> Floats:
        """Every parameter's `start`, `lower` or `upper`."""
        return np.concatenate([p.to_free(getattr(p, which)) for p in self.parameters.values()])

    def unpack(self, vector: Floats) -> dict[str, Floats]:
        ends = np.cumsum([np.size(p.start) for p in self.parameters.values()])
        pieces = np.split(vector, ends[:-1])
        return {name: p.from_free(free) for (name, p), free in zip(self.parameters.items(), pieces, strict=True)}

    def gradient(self, values: Params, gradients: Params) -> Floats:
        """Carry gradients in the named values over to the vector."""
        return np.concatenate(
            [
                np.ravel(np.asarray(gradients[name]) * (values[name] if p.log else 1.0)) * p.stride
                for name, p in self.parameters.items()
            ]
        )
