"""What a change costs a network on the test period: a sensor moved, lost or given up, or a wrong simulator."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import distance_km
from sensorsite.core.csv_files import Row
from sensorsite.core.field import Field
from sensorsite.core.quantity import quantity_of
from sensorsite.design.places import Places
from sensorsite.design.removal import Ranking
from sensorsite.design.starts import cell_sample
from sensorsite.models.error.random_field import draw_error
from sensorsite.models.interface import Sensors, rmse, takes_counts
from sensorsite.network.fitted import Network

MAX_CELLS = 2000
"""On larger fields these errors are measured on an evenly spread subset of the cells."""
ALTERNATIVES = 4
RANKED_REMOVALS = 10
# Length scales in space (units of the domain's spread) and time (hours).
SIMULATOR_ERRORS = {
    "local, fixed": (0.1, np.inf),
    "local, slowly varying": (0.1, 36.0),
    "broad, fixed": (1.0, np.inf),
    "broad, slowly varying": (1.0, 36.0),
}
ERROR_SIZES = (0.5, 1.0, 2.0)
ERROR_DRAWS = 2


@dataclass(frozen=True, eq=False)
class WhatIf:
    network: Network
    test: Field
    weights: Floats | None = None

    @cached_property
    def _cells(self) -> Ints:
        return cell_sample(self.weights, len(self.test.cells), MAX_CELLS)

    def _rmse(self, model: str, sensors: Sensors) -> float:
        posterior = self.network.map_of(self.test, model, sensors, noisy=True)
        return rmse(posterior, self.test.values, weights=self.weights, cells=self._cells)

    @cached_property
    def _intact(self) -> dict[str, float]:
        return {model: self._rmse(model, self.network.sensors) for model in self.network.models}

    def _row(self, model: str, error: float) -> dict[str, Any]:
        return {"model": model, "synthetic": self.test.synthetic, "rmse": error}

    def _cost(self, model: str, sensors: Sensors) -> dict[str, Any]:
        error = self._rmse(model, sensors)
        return self._row(model, error) | {"rmse_increase": error - self._intact[model]}

    def _without(self, removed: Any) -> Sensors:
        return self.network.sensors.select(np.delete(np.arange(len(self.network.places)), removed))

    def sensor_loss(self) -> list[Row]:
        """Each sensor's loss under the best model, the dearest first."""
        sites = self.network.sites
        rows = [
            {key: site[key] for key in ("site", "name", "latitude", "longitude")}
            | self._cost(self.network.best_model, self._without(i))
            for i, site in enumerate(sites if len(sites) > 1 else [])
        ]
        return sorted(rows, key=lambda row: -row["rmse_increase"])

    def alternatives(self, places: Places) -> list[Row]:
        """For each new sensor, the nearest places to which it alone could move within the constraints."""
        own = self.network.places
        chosen = places.index_of(own).tolist()
        rows = []
        for slot in range(own.n_existing, len(own)):
            others = chosen[:slot] + chosen[slot + 1 :]
            distance = distance_km(places.vectors, own.vectors[slot])
            options = np.setdiff1d(np.flatnonzero(places.addable(others)), chosen[slot])
            for place in options[np.argsort(distance[options], kind="stable")[:ALTERNATIVES]]:
                where = {
                    "site": own.cell[slot],
                    "alternative": places.cell[place],
                    "name": str(places.name[place]),
                    "latitude": places.latitude[place],
                    "longitude": places.longitude[place],
                    "distance_km": distance[place],
                }
                rows.append(where | self._cost(self.network.best_model, places.sensors([*others, place])))
        return rows

    def removals(self, ranking: Ranking) -> list[Row]:
        """The best choices by the bound, each with its cost under every model."""
        places = self.network.places
        return [
            {
                "rank": rank,
                "method": ranking.method,
                "sites": " ".join(str(places.cell[i]) for i in removed),
                "names": "; ".join(str(places.name[i]) for i in removed if places.name[i]),
                "bound_loss": ranking.full_bound - bound,
            }
            | self._cost(model, self._without(list(removed)))
            for rank, (removed, bound) in enumerate(ranking.choices[:RANKED_REMOVALS], start=1)
            for model in self.network.models
        ]

    def wrong_simulator(self) -> list[Row]:
        """Each model's RMSE if reality is the test field plus a synthetic error of a given standard deviation.

        The sizes are in units of the quantity's usual error, or else of the field's spread between cells.
        """
        test, sensors, models = self.test, self.network.sensors, self.network.models
        cells = np.append(self._cells, sensors.cell)
        values, read = test.values[:, cells], slice(len(self._cells), None)
        unit = quantity_of(test.units).error_unit or float(
            np.sqrt(np.nanmean(np.ma.masked_invalid(values).var(axis=1)))
        )
        weights = None if self.weights is None else self.weights[self._cells]
        counts = any(takes_counts(mapper) for mapper in models.values())

        def error_of(model: str, real: Floats) -> float:
            real = np.maximum(np.round(real), 0) if counts else real
            posterior = models[model].condition(
                sensors, test.hours, self.network.readings_of(real[:, read], model, sensors)
            )
            return rmse(lambda index: posterior(cells[index]), real[:, : read.start], weights=weights)

        rows = [{"error": "none", "size": 0.0} | self._row(model, error) for model, error in self._intact.items()]
        for kind, (space, time) in SIMULATOR_ERRORS.items():
            xy = test.cells.xy[cells]
            draws = [draw_error(test.hours, xy, space=space, time=time, seed=seed) for seed in range(ERROR_DRAWS)]
            for size, model in product(ERROR_SIZES, models):
                error = np.mean([error_of(model, values + size * unit * draw) for draw in draws])
                rows.append({"error": kind, "size": size * unit} | self._row(model, float(error)))
        return rows
