"""What a model is given and what it gives back. docs/architecture.md shows how to add one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from sensorsite.core.arrays import Bools, Floats, Ints, cell_blocks
from sensorsite.models.predictive import Predictive
from sensorsite.models.simulator_error import SimulatorError

NOISE_SEED = 2025


@dataclass(frozen=True, eq=False)
class Training:
    """The training period: values (T, N) in their own units, NaN where missing, at `hours` and `xy` (km).

    `weights` say how much accuracy matters in each cell, and `simulator_error` how far reality is from these values.
    """

    values: Floats
    hours: Floats
    xy: Floats
    weights: Floats | None = None
    simulator_error: SimulatorError | None = None

    @cached_property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.values.sum()))

    def sample(self, cells: Ints) -> Self:
        """Some of the cells, weighted to stand for all."""
        weights = np.ones(len(cells)) if self.weights is None else self.weights[cells] / self.weights[cells].mean()
        weights *= len(self.xy) / len(cells)
        return replace(self, values=self.values[:, cells], xy=self.xy[cells], weights=weights)


@dataclass(frozen=True, eq=False)
class Sensors:
    """M sensors: the cell that each reads, and its rating (a standard deviation in the variable's units, or 0)."""

    cell: Ints
    noise: Floats

    def __len__(self) -> int:
        return len(self.cell)

    def select(self, index: Any) -> Self:
        return type(self)(self.cell[index], self.noise[index])

    def with_noise(self, values: Floats, *, counts: bool = False) -> Floats:
        """What sensors of these ratings would read of the (times, sensors) values. A cell's draws are always the same.

        For `counts` a rating is a standard deviation of the log rate.
        """
        if not self.noise.any():
            return values
        draws = [np.random.default_rng([NOISE_SEED, int(cell)]).standard_normal(len(values)) for cell in self.cell]
        error = self.noise * np.column_stack(draws)
        return np.round(values * np.exp(error)) if counts else values + error


Posterior = Callable[[slice | Ints], Predictive]
"""The map at all the readings' times, computed for the cells asked for, so that it need never be held whole."""


Background = Callable[[slice | Ints], Floats]
"""A simulation at the readings' times, (times, cells), for the cells that are asked for. It may have gaps."""


def usable_times(readings: Floats, simulated: Floats) -> Bools:
    """When a background can be set against the readings: some sensor reads, and it has a value at all that do."""
    seen = np.isfinite(readings)
    return np.asarray((np.isfinite(simulated) | ~seen).all(axis=1) & seen.any(axis=1))


class Mapper(Protocol):
    """A model fitted on the training period for one network."""

    def condition(self, sensors: Sensors, hours: Floats, readings: Floats) -> Posterior:
        """Map from (times, sensors) readings, NaN where missing. `sensors` may differ from the planned network."""

    def to_arrays(self) -> dict[str, Any]:
        """What is particular to the network, for `files.save_arrays`."""


class RealMapper(Mapper, Protocol):
    """A mapper that can also lean on a simulation of the readings' own hours."""

    def condition(
        self, sensors: Sensors, hours: Floats, readings: Floats, background: Background | None = None
    ) -> Posterior: ...


class ModelModule(Protocol):
    """What the module of each model in the registry holds. `basis` is the earlier fit that its entry `needs`.

    It may also hold `forecaster(training, basis)`, which gives a function from sensors to the RMSE that `fit` expects
    of them, where that is quicker to find without the mapper.
    """

    FORMAT: tuple[str, int]
    """The name and the version of the model's file in a design folder."""

    def fit(self, training: Training, sensors: Sensors, basis: Any) -> tuple[Mapper, float]:
        """Fit a network's mapper, and forecast its RMSE. If the model `extends` another, `basis` is that mapper."""

    def load(self, arrays: Mapping[str, Any], basis: Any) -> Mapper:
        """The inverse of `Mapper.to_arrays`."""


def rmse(posterior: Posterior, values: Floats, *, weights: Floats | None = None, cells: Ints | None = None) -> float:
    """A map's RMSE against the (times, cells) `values`, weighted if there are weights, over all cells or some."""
    cells = np.arange(values.shape[1]) if cells is None else cells
    count, squared = np.zeros((2, len(cells)))
    for block in cell_blocks(len(cells), len(values)):
        error = values[:, cells[block]] - posterior(cells[block]).mean
        count[block], squared[block] = np.isfinite(error).sum(axis=0), np.nansum(error**2, axis=0)
    weight = 1.0 if weights is None else weights[cells]
    return float(np.sqrt(np.sum(weight * squared) / np.sum(weight * count)))


def takes_counts(mapper: Mapper) -> bool:
    """Whether a mapper refuses readings that are not whole numbers."""
    return bool(getattr(mapper, "takes_counts", False))


def learned_by(posterior: Posterior) -> dict[str, float]:
    """What a map learned from its readings, by name, if it learned anything."""
    return dict(getattr(posterior, "summary", {}))
