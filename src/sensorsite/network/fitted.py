"""A designed network with the models that map from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.core.files import PathLike
from sensorsite.design import registry
from sensorsite.design.places import Places
from sensorsite.design.problem import Placement, Problem
from sensorsite.evaluate.metrics import Scores, rmse, score
from sensorsite.models.interface import Mapper, Posterior, Sensors


@dataclass(frozen=True, eq=False)
class Network:
    """The chosen `places` among the field's `cells`, a fitted model for each name in `models`, and `info`.

    `info` fits JSON: `strategy`, `n`, `seed`, `variable`, `units`, `synthetic`, `expected_rmse` by model (from the
    training period alone), `start` and `optimum` as [latitude, longitude] rows or None, and the strategy's notes.
    """

    places: Places
    cells: Cells
    models: Mapping[str, Mapper]
    info: Mapping[str, Any]

    @property
    def sensors(self) -> Sensors:
        return Sensors(self.places.cell, self.places.noise)

    @property
    def best_model(self) -> str:
        """The model that the training period expects to map best."""
        return str(min(self.models, key=self.info["expected_rmse"].get))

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

    def map_of(self, field: Field, model: str, sensors: Sensors | None = None) -> Posterior:
        """The map that the sensors give when they read `field`. Nothing else of the field is seen."""
        if len(field.cells) != len(self.cells) or not np.allclose(field.cells.vectors, self.cells.vectors, 0, 1e-5):
            raise SensorsiteError(
                f"The field's {len(field.cells)} cells are not the {len(self.cells)} that the network was designed "
                "on. Open it with the same domain and region."
            )
        sensors = self.sensors if sensors is None else sensors
        return self.models[model].condition(sensors, field.hours, field.values[:, sensors.cell])

    def evaluate(self, test: Field, **options: Any) -> dict[str, Scores]:
        """Scores under each model; `options` are those of `metrics.score`."""
        return {model: score(self.map_of(test, model), test.values, **options) for model in self.models}

    def save(self, folder: PathLike) -> None:
        """Write a design folder, which `load_network` and `sensorsite reconstruct` read."""
        from sensorsite.network.folder import save_network

        save_network(self, folder)


def build_network(problem: Problem, strategy: str, n: int, seed: int, models: Sequence[str]) -> Network:
    """Place the sensors and fit each model, from the training period alone.

    `problem.empirical` must be given if it is needed. So must `problem.paper`, for any strategy but `mil`.
    A `mil` network always keeps its own fit as the `paper` model, since other strategies may need it.
    """
    placement = registry.place(strategy, problem, n, seed)
    models = sorted({*models, "paper"} if placement.paper else models, key=list(MODELS).index)
    return equip(problem, placement, models, {"strategy": strategy, "n": n, "seed": seed})


def equip(problem: Problem, placement: Placement, models: Sequence[str], info: Mapping[str, Any]) -> Network:
    problem = replace(problem, paper=placement.paper or problem.paper)
    train, sensors = problem.train, problem.places.sensors(placement.chosen)
    fitted = {name: MODELS[name](problem, sensors) for name in models}

    def degrees(xy: Any) -> Any:
        return None if xy is None else np.stack(train.cells.to_degrees(xy), axis=1).tolist()

    described = {
        **info,
        "variable": train.variable,
        "units": train.units,
        "synthetic": train.synthetic,
        "expected_rmse": {name: expected for name, (_, expected) in fitted.items()},
        "start": degrees(placement.start),
        "optimum": degrees(placement.optimum),
        "device": "cpu",
        **placement.notes,
    }
    mappers = {name: mapper for name, (mapper, _) in fitted.items()}
    return Network(problem.places.select(placement.chosen), train.cells, mappers, described)


def _paper(problem: Problem, sensors: Sensors) -> tuple[Mapper, float]:
    """Its few hyperparameters cannot overfit, so the error on the training period itself is the forecast."""
    assert problem.paper is not None
    train = problem.train
    posterior = problem.paper.condition(sensors, train.hours, train.values[:, sensors.cell])
    return problem.paper, rmse(posterior, train.values, weights=problem.weights)


def _empirical(problem: Problem, sensors: Sensors) -> tuple[Mapper, float]:
    from sensorsite.models.empirical import EmpiricalMapper

    assert problem.empirical is not None
    train = problem.train
    mapper = EmpiricalMapper.fit(problem.empirical, train.values, train.hours, sensors, weights=problem.weights)
    return mapper, float(mapper.expected_rmse)


MODELS = {"paper": _paper, "empirical": _empirical}
"""For each model, how to get its mapper for a network, and the RMSE that the training period lets one expect."""
