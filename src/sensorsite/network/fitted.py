"""A designed network with the models that map from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sensorsite.core.arguments import PATH, Kind
from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.core.quantity import Quantity, quantity_of
from sensorsite.design.places import Places
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.interface import Mapper, Posterior, Sensors, takes_counts
from sensorsite.models.predictive import Bounded, Predictive
from sensorsite.models.registry import best_model, model_for_real_readings
from sensorsite.models.simulator_error import RealRmse
from sensorsite.network.training_times import TrainingTimes


@dataclass(frozen=True, eq=False)
class FittedNetwork:
    """The chosen `places` among the field's `cells`, a fitted model for each name in `models`, and `info`.

    `info` fits JSON: `strategy`, `n`, `seed`, `variable`, `units`, `synthetic`, `training`, `expected_rmse` by model
    (from the training period alone), `start` and `optimum` as [latitude, longitude] rows or None, what
    `build.promise` gives, `scored_with_noise`, `bounds`, and the strategy's notes. `covariance` is the study's, which
    the models that rest on it share.

    `also` has the same sites fitted to each further variable, by its name. `info["also"]` lists their folders, and the
    `info` of each has its `importance`.
    """

    places: Places
    cells: Cells
    models: Mapping[str, Mapper]
    info: Mapping[str, Any]
    covariance: EmpiricalGP | None = None
    also: Mapping[str, "FittedNetwork"] = field(default_factory=dict)

    @property
    def quantity(self) -> Quantity:
        return quantity_of(self.info["units"])

    @property
    def training_times(self) -> TrainingTimes | None:
        """A design from before these were recorded has them in its covariance, if it has one."""
        if self.info.get("training"):
            return TrainingTimes(**self.info["training"])
        hours = None if self.covariance is None else self.covariance.record.hours
        return None if hours is None else TrainingTimes.of(np.round(3600 * hours).astype("datetime64[s]"))

    @property
    def sensors(self) -> Sensors:
        return Sensors(self.places.cell, self.places.noise)

    @property
    def best_model(self) -> str:
        """The model that the training period expects to map best."""
        return best_model({name: self.info["expected_rmse"][name] for name in self.models})

    @property
    def model_for_readings(self) -> str:
        """The model that maps real readings unless another is asked for."""
        return model_for_real_readings(self.models) or self.best_model

    @property
    def expected_real_rmse(self) -> RealRmse | None:
        found = self.info.get("expected_real_rmse")
        return RealRmse(*found) if found else None

    @property
    def sites(self) -> list[dict[str, Any]]:
        """The rows of sites.csv. `site` is the cell's number in the field."""
        places = self.places
        rows = []
        for i in range(len(places)):
            row = {
                "site": int(places.cell[i]),
                "latitude": float(places.latitude[i]),
                "longitude": float(places.longitude[i]),
                "existing": i < places.n_existing,
                "name": str(places.name[i]),
                "noise": float(places.noise[i]),
                "cost": float(places.cost[i]),
            }
            for stage in ("start", "optimum"):
                if self.info.get(stage):
                    row[f"{stage}_latitude"], row[f"{stage}_longitude"] = self.info[stage][i]
            rows.append(row)
        return rows

    def further(self, variable: str) -> "FittedNetwork | None":
        return next((found for name, found in self.also.items() if name.casefold() == variable.casefold()), None)

    def within_bounds(self, values: Floats) -> Floats:
        """Values of the variable, held to what it can be."""
        return np.clip(values, *self.info["bounds"]) if self.info.get("bounds") else values

    def readings_of(self, values: Floats, model: str, sensors: Sensors) -> Floats:
        """The (times, sensors) values as the sensors read them when they are scored: with their ratings' noise."""
        if not self.info["scored_with_noise"]:
            return values
        return sensors.with_noise(values, counts=takes_counts(self.models[model]))

    def map_of(self, field: Field, model: str, sensors: Sensors | None = None, *, noisy: bool = False) -> Posterior:
        """The map that the sensors give when they read `field`, exactly or `noisy`. Nothing else of it is seen."""
        if len(field.cells) != len(self.cells) or not np.allclose(field.cells.vectors, self.cells.vectors, 0, 1e-5):
            raise SensorsiteError(
                f"The field's {len(field.cells)} cells are not the {len(self.cells)} that the network was designed "
                "on. Open it with the same domain and region."
            )
        sensors = self.sensors if sensors is None else sensors
        values = field.values[:, sensors.cell]
        readings = self.readings_of(values, model, sensors) if noisy else values
        posterior = self.models[model].condition(sensors, field.hours, readings)

        def bounded(cells: slice | Ints) -> Predictive:
            predictive = posterior(cells)
            return Bounded(predictive, self.within_bounds(predictive.mean))

        return bounded if self.info.get("bounds") else posterior


DESIGN_ARGUMENT = Kind((*PATH.types, FittedNetwork), "a design folder or a Network")
