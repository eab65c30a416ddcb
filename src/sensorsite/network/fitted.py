"""A designed network with the models that map from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from sensorsite.core.arguments import PATH, Kind, checked_arguments
from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells
from sensorsite.core.display import Shown
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.core.files import PathLike
from sensorsite.core.notes import counted
from sensorsite.core.quantity import Quantity, quantity_of
from sensorsite.design.places import Places
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.hybrid.records.learned import Learned
from sensorsite.models.interface import Mapper, Posterior, Sensors, takes_counts
from sensorsite.models.predictive import Bounded, Predictive
from sensorsite.models.registry import best_model, model_for_real_readings
from sensorsite.models.simulator_error import RealRmse
from sensorsite.network.record import DesignRecord, RecordsSummary, TrainingTimes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

    from sensorsite.data.values.scales import Scale
    from sensorsite.evaluate.metrics import Scores


@dataclass(frozen=True, eq=False, repr=False)
class Network(Shown):
    """A network with the fitted models that map from it. `design_network`, `network_from_sites` and `load_network`
    make one.

    Attributes:
        sites: The rows of sites.csv, as dictionaries.
        best_model: The name of the model that the training period expects to map best.
        expected_real_rmse: The RMSE that real stations in cells without a sensor would find, as (low, best, high) with
            an 80% range. None where it cannot be known; `info["simulator_error"]` says what it rests on.
        info: The contents of design.json, such as `strategy`, `n` and `expected_rmse` by model.
        also: For each further variable by its name, a `Network` of the same sites.

    The other attributes are internal: the chosen `places` among the field's `cells`, the fitted `models` by name, the
    `covariance` that some of those share, the study's `weights`, and the typed `record` of which `info` is the plain
    form.
    """

    places: Places
    cells: Cells
    models: Mapping[str, Mapper]
    record: DesignRecord
    covariance: EmpiricalGP | None = None
    also: Mapping[str, "Network"] = field(default_factory=dict)
    weights: Floats | None = None

    @cached_property
    def info(self) -> dict[str, Any]:
        return self.record.to_json()

    def stating(self, **entries: Any) -> Self:
        """Give the same network with these entries in its record."""
        return replace(self, record=replace(self.record, **entries))

    @property
    def learned(self) -> Learned | None:
        """What real records have taught the model for real readings."""
        return getattr(self.models.get(model_for_real_readings(self.models) or ""), "learned", None)

    def knowing(self, learned: Learned) -> Self:
        """Give the same network with this in its model for real readings, if it has one."""
        if (name := model_for_real_readings(self.models)) is None:
            return self
        models = {**self.models, name: replace(cast(Any, self.models[name]), learned=learned)}
        return replace(self, models=models).stating(records=RecordsSummary.of(learned))

    @property
    def quantity(self) -> Quantity:
        return quantity_of(self.record.units)

    @property
    def training_times(self) -> TrainingTimes | None:
        """A design from before these were recorded has them in its covariance, if it has one."""
        if self.record.training:
            return self.record.training
        hours = None if self.covariance is None else self.covariance.record.hours
        return None if hours is None else TrainingTimes.of(np.round(3600 * hours).astype("datetime64[s]"))

    @property
    def sensors(self) -> Sensors:
        return Sensors(self.places.cell, self.places.noise)

    @property
    def best_model(self) -> str:
        """The model that the training period expects to map best."""
        return best_model({name: self.record.expected_rmse[name] for name in self.models})

    @property
    def model_for_readings(self) -> str:
        """The model that maps real readings unless another is asked for."""
        return model_for_real_readings(self.models) or self.best_model

    @property
    def expected_real_rmse(self) -> RealRmse | None:
        return self.record.expected_real_rmse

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
            for stage, positions in (("start", self.record.start), ("optimum", self.record.optimum)):
                if positions:
                    row[f"{stage}_latitude"], row[f"{stage}_longitude"] = positions[i]
            rows.append(row)
        return rows

    def further(self, variable: str) -> "Network | None":
        return next((found for name, found in self.also.items() if name.casefold() == variable.casefold()), None)

    @property
    def mapped(self) -> str:
        """The variables that the network maps, in words."""
        return " and ".join([f"{self.record.variable} ({self.record.units or 'no units'})", *self.also])

    def scale_of(self, field: Field) -> "Scale | None":
        """Give the way from a field's units to the network's, or None if its units or name show another quantity."""
        from sensorsite.data.derived.recipes import derived_like
        from sensorsite.data.values.scales import Scale, conversion
        from sensorsite.data.values.temperatures import Kind, kind_of

        ours = self.record
        kinds = {kind_of(name) or derived_like(name) for name in (field.variable, ours.variable)}
        if len(kinds - {None, Kind.UNSPECIFIED}) > 1:
            return None
        return conversion(field.units, ours.units) if field.units and ours.units else Scale()

    def within_bounds(self, values: Floats) -> Floats:
        """Hold values of the variable to what it can be."""
        return np.clip(values, *self.record.bounds) if self.record.bounds else values

    def readings_of(self, values: Floats, model: str, sensors: Sensors) -> Floats:
        """Add the noise of the sensors' ratings to the (times, sensors) values, as scores do."""
        if not self.record.scored_with_noise:
            return values
        return sensors.with_noise(values, counts=takes_counts(self.models[model]))

    def map_of(self, field: Field, model: str, sensors: Sensors | None = None, *, noisy: bool = False) -> Posterior:
        """Map `field` from what the sensors read of it, exactly or `noisy`. Nothing else of it is seen."""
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

        return bounded if self.record.bounds else posterior

    @checked_arguments()
    def evaluate(self, test: Any, *, weights: Any = None, extreme_error: float = 1.0) -> Mapping[str, "Scores"]:
        """Score the network on a field, as `evaluate_network` does."""
        from sensorsite.notebook.scoring import evaluate

        return evaluate(self, test, weights, extreme_error)

    @checked_arguments()
    def save(self, folder: PathLike) -> None:
        """Write a design folder, which `load_network` and `reconstruct` read.

        Args:
            folder: Where to write. It is made if need be, and other files in it stay.

        Example:
            >>> sensorsite.load_network("my_design").save("backup/my_design")
            >>> len(sensorsite.load_network("backup/my_design").sites)
            6
        """
        from sensorsite.network.folder import save_network

        save_network(self, folder)

    @checked_arguments()
    def estimate_rmse(self, sites: Any, *, weights: Any = None) -> float:
        """Estimate the RMSE of other sites at once: the figure that the report's live planner shows for them.

        It scales this network's own expected RMSE by a quick error, without fitting a model. docs/planning.md says
        how near that comes to the expected RMSE of `network_from_sites`.

        Args:
            sites: In any form that `network_from_sites` takes. One without a `noise` has this network's median.
            weights: Those that this network was designed with, if any.

        Example:
            >>> network = sensorsite.load_network("my_design")
            >>> network.estimate_rmse(network.sites[1:]) > network.info["expected_rmse"][network.best_model]
            True
        """
        from sensorsite.notebook.scoring import estimate_rmse

        return estimate_rmse(self, sites, weights)

    def to_dataframe(self) -> "DataFrame":
        """Give the sites with the columns of sites.csv. `network_from_sites` and `existing` take it back.

        Example:
            >>> sensorsite.load_network("my_design").to_dataframe().shape
            (6, 7)
        """
        import pandas as pd

        return pd.DataFrame(self.sites)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a map of the sensors, over the training mean if the models hold that.

        Args:
            ax: The axes to draw on. By default, those of a new figure.

        Example:
            >>> sensorsite.load_network("my_design").plot().get_title()
            '6 sensors (SYNTHETIC DATA)'
        """
        from sensorsite.notebook.drawing import draw_network

        mean = None if self.covariance is None else self.covariance.record.offset
        label = f"Training mean of {self.record.variable}"
        return draw_network(self, ax, counted(len(self.places), "sensor"), mean, label, "viridis")


DESIGN_ARGUMENT = Kind((*PATH.types, Network), "a design folder or a Network")
