"""The public `Network` and its `Scores`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sensorsite.core.arguments import checked_arguments
from sensorsite.core.arrays import Floats
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike
from sensorsite.core.notes import counted
from sensorsite.data.further import on_cells
from sensorsite.design.siting import cell_weights
from sensorsite.evaluate import metrics
from sensorsite.evaluate.estimate import Estimator
from sensorsite.models.interface import Sensors
from sensorsite.network.fitted import FittedNetwork
from sensorsite.network.folder import save_network
from sensorsite.notebook.display import Summarised, Summary
from sensorsite.notebook.field import as_field
from sensorsite.notebook.sites import as_table
from sensorsite.plots.words import StudyLabels, number, percent
from sensorsite.report.sites import site_table
from sensorsite.report.text_table import TextTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


def _labels(network: FittedNetwork) -> StudyLabels:
    return StudyLabels("", network.info["variable"], network.info["units"], network.info["synthetic"])


def _draw(
    network: FittedNetwork, ax: "Axes | None", title: str, values: Floats | None, label: str, cmap: str
) -> "Axes":
    from sensorsite.notebook.drawing import draw
    from sensorsite.plots.basemap import Basemap

    basemap = Basemap(network.cells, _labels(network), network.places.zones)
    return draw(ax, basemap, title, values, label, network.sites, cmap)


@dataclass(frozen=True, eq=False, repr=False)
class Scores(Summarised, metrics.Scores):
    """How well one model maps a field from a network's sensors. docs/outputs.md defines each metric.

    Attributes:
        rmse: With `weighted_rmse`, `npll`, `miscalibration_area`, `coverage_90` and `extreme_fraction`.
        per_cell: Each metric for each cell, by the metric's name.
    """

    _network: Any = None
    _model: str = ""

    def _facts(self) -> dict[str, str]:
        labels = _labels(self._network) if self._network else StudyLabels("", "", "", False)
        weighted = {} if np.isnan(self.weighted_rmse) else {"weighted_rmse": labels.amount(self.weighted_rmse)}
        shares = {name: percent(getattr(self, name)) for name in ("coverage_90", "extreme_fraction")}
        plain = {name: number(getattr(self, name)) for name in ("npll", "miscalibration_area")}
        return {"rmse": labels.amount(self.rmse)} | weighted | plain | shares

    def _summary(self) -> Summary:
        synthetic = bool(self._network and self._network.info["synthetic"])
        return Summary(f"sensorsite.Scores under the {self._model} model", synthetic, self._facts())

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a map of each cell's RMSE, with the sensors.

        Args:
            ax: The axes to draw on. By default, those of a new figure.

        Example:
            >>> test = sensorsite.open_field("runs/2013/wrfout_d03_*", region={"urban": True})
            >>> sensorsite.load_network("my_design").evaluate(test).plot().get_title()
            'Error of the empirical model (SYNTHETIC DATA)'
        """
        return _draw(self._network, ax, f"Error of the {self._model} model", self.per_cell["rmse"], "RMSE", "YlOrRd")


class ScoresByModel(Summarised, dict[str, Scores]):
    """A dict that prints as a table, and plots the map of the model with the least RMSE."""

    def _summary(self) -> Summary:
        summaries = {model: scores._summary() for model, scores in self.items()}
        first = next(iter(summaries.values()), Summary("", False, {}))
        rows = [[model, *summary.facts.values()] for model, summary in summaries.items()]
        table = TextTable("Scores", ["model", *first.facts], "l" + "r" * len(first.facts), rows)
        return Summary("sensorsite.Scores by model", first.synthetic, {}, table)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        return min(self.values(), key=lambda scores: scores.rmse).plot(ax=ax)


class Network(Summarised, FittedNetwork):
    """A network with the fitted models that map from it. `design_network`, `network_from_sites` and `load_network`
    make one.

    Attributes:
        sites: The rows of sites.csv, as dictionaries.
        best_model: The name of the model that the training period expects to map best.
        expected_real_rmse: The RMSE that real stations in cells without a sensor would find, as (low, best, high) with
            an 80% range. None where it cannot be known; `info["simulator_error"]` says what it rests on.
        info: The contents of design.json, such as `strategy`, `n` and `expected_rmse` by model.
        also: For each further variable by its name, a `Network` of the same sites.
    """

    def _summary(self) -> Summary:
        labels, expected = _labels(self), self.info["expected_rmse"]
        facts = {
            "Maps": f"{labels.variable} in {counted(len(self.cells), self.cells.noun)}",
            **({"Also": ", ".join(self.also)} if self.also else {}),
            "Strategy": self.info["strategy"],
            "Expected RMSE": ", ".join(f"{labels.amount(expected[model])} ({model})" for model in self.models),
        }
        if real := self.expected_real_rmse:
            facts["At real stations"] = (
                f"{labels.amount(real.best)} (80% range {number(real.low)} to {number(real.high)})"
            )
        title = f"sensorsite.Network of {counted(len(self.places), 'sensor')}"
        return Summary(title, labels.synthetic, facts, site_table(self.sites, self.cells, labels, brief=True))

    @checked_arguments()
    def evaluate(self, test: Any, *, weights: Any = None, extreme_error: float = 1.0) -> Mapping[str, Scores]:
        """The same as `evaluate_network`."""
        test = as_field(test, "test")
        if further := self.further(test.variable):
            return Network(**vars(further)).evaluate(test, weights=weights, extreme_error=extreme_error)
        test = on_cells(test, self.cells) if "importance" in self.info else test  # it may lack some of the stations
        if not extreme_error >= 0:
            raise SensorsiteError(f"extreme_error: {extreme_error} is no size of an error. Give one of 0 or more.")
        found = metrics.score_network(
            self, test, weights=cell_weights(weights, test.cells), extreme_error=extreme_error
        )
        return ScoresByModel({model: Scores(**vars(one), _network=self, _model=model) for model, one in found.items()})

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
        save_network(self, folder)

    @checked_arguments()
    def estimate_rmse(self, sites: Any, *, weights: Any = None) -> float:
        """The RMSE to expect of other sites, at once: the figure that the report's live planner shows for them.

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
        from sensorsite.data.tables.sites import read_sites

        if self.covariance is None:
            raise SensorsiteError("estimate_rmse: this network lacks the field's covariance. Use the default `models`.")
        table = read_sites(as_table(sites), self.cells)
        sensors = Sensors(table.cell, np.where(np.isnan(table.noise), np.median(self.places.noise), table.noise))
        return Estimator.of(self, self.covariance.prior, cell_weights(weights, self.cells)).rmse(sensors)

    def to_dataframe(self) -> "DataFrame":
        """The sites, with the columns of sites.csv. `network_from_sites` and `existing` take it back.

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
        mean = None if self.covariance is None else self.covariance.record.offset
        label = f"Training mean of {self.info['variable']}"
        return _draw(self, ax, counted(len(self.places), "sensor"), mean, label, "viridis")
