"""How well a map matches the field, overall and cell by cell, without ever holding the whole map."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from sensorsite.core.arrays import Bools, Floats, Times, cell_blocks
from sensorsite.core.display import Shown
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.core.files import PathLike, load_arrays, save_arrays
from sensorsite.evaluate.differences import Errors
from sensorsite.models.interface import Posterior
from sensorsite.network.fitted import Network

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = ("sensorsite scores", 2)
"""Version 2 has the sums at each time."""
LEVELS = np.linspace(0, 1, 501)
"""The nominal coverages of the central intervals on the calibration curve."""
METRICS = ("rmse", "npll", "miscalibration_area", "coverage_90", "extreme_fraction")
SUMS = ("count", "squared", "weighted_count", "weighted_squared", "npll", "coverage_90", "extreme_fraction")


def miscalibration_area(observed: Floats) -> Floats:
    """The area between the calibration curve (last axis) and the diagonal."""
    gap = np.abs(observed - LEVELS)
    return (gap[..., 1:] + gap[..., :-1]).mean(axis=-1) / 2


@dataclass(frozen=True, eq=False, repr=False)
class Scores(Shown):
    """How well one `model` maps a field from a `network`'s sensors. docs/outputs.md defines each metric.

    Attributes:
        rmse: With `weighted_rmse`, `npll`, `miscalibration_area`, `coverage_90` and `extreme_fraction`.
        calibration: The share of values inside the central interval of each of `LEVELS`.
        per_cell: Each metric for each cell, by the metric's name. It is NaN where a cell has no value.

    `sums` is internal. It holds each of `SUMS` over the cells, at each time.
    """

    rmse: float
    npll: float
    miscalibration_area: float
    coverage_90: float
    extreme_fraction: float
    weighted_rmse: float
    calibration: Floats
    per_cell: Mapping[str, Floats]
    network: Network | None = None
    model: str = ""
    sums: Mapping[str, Floats] = field(default_factory=dict)

    def errors(self, times: Times) -> Errors:
        """Give the errors at the scored `times`, weighted if there were weights."""
        return Errors(times, self.sums["weighted_squared"], self.sums["weighted_count"])

    def during(self, chosen: Bools) -> dict[str, float]:
        """Give the scores at some of the times, as far as sums can give them."""
        total = {name: float(values[chosen].sum()) for name, values in self.sums.items()}
        count, weight = total["count"] or np.nan, total["weighted_count"] or np.nan
        weighted = np.nan if np.isnan(self.weighted_rmse) else (total["weighted_squared"] / weight) ** 0.5
        means = {name: total[name] / count for name in SUMS if name in METRICS}
        return {"rmse": (total["squared"] / count) ** 0.5, "weighted_rmse": weighted} | means

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a map of each cell's RMSE, with the sensors.

        Args:
            ax: The axes to draw on. By default, those of a new figure.

        Example:
            >>> test = sensorsite.open_field("runs/2013/wrfout_d03_*", region={"urban": True})
            >>> sensorsite.load_network("my_design").evaluate(test).plot().get_title()
            'Error of the empirical model (SYNTHETIC DATA)'
        """
        from sensorsite.notebook.drawing import draw_network

        assert self.network is not None
        title = f"Error of the {self.model} model"
        return draw_network(self.network, ax, title, self.per_cell["rmse"], "RMSE", "YlOrRd")

    def to_arrays(self) -> dict[str, Any]:
        overall = {name: getattr(self, name) for name in (*METRICS, "weighted_rmse", "calibration")}
        overall |= {f"time_{name}": values for name, values in self.sums.items()}
        return overall | {f"cell_{name}": values for name, values in self.per_cell.items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        overall: dict[str, Any] = {name: float(arrays[name]) for name in (*METRICS, "weighted_rmse")}
        overall["sums"] = {name: arrays[f"time_{name}"] for name in SUMS if f"time_{name}" in arrays}
        return cls(**overall, calibration=arrays["calibration"], per_cell={m: arrays[f"cell_{m}"] for m in METRICS})


class ScoresByModel(Shown, dict[str, Scores]):
    """A dict that prints as a table, and plots the map of the model with the least RMSE."""

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        return min(self.values(), key=lambda scores: scores.rmse).plot(ax=ax)


def _root_mean(squared: Floats, count: Floats, weights: Floats | float) -> float:
    return float(np.sqrt(np.sum(weights * squared) / np.sum(weights * count)))


def score(posterior: Posterior, values: Floats, *, weights: Floats | None = None, extreme_error: float = 1.0) -> Scores:
    """Compare a map with the (times, cells) `values` that are present. `weighted_rmse` is NaN without weights."""
    count, squared, surprise, extreme, covered, area = np.zeros((6, values.shape[1]))
    inside, sums, level_90 = np.zeros(len(LEVELS)), np.zeros((len(SUMS), len(values))), round(0.9 * (len(LEVELS) - 1))
    for block in cell_blocks(values.shape[1], max(len(values), len(LEVELS))):
        predictive, present = posterior(block), np.isfinite(values[:, block])
        truth = np.where(present, values[:, block], 0)
        error = np.where(present, truth - predictive.mean, 0)
        squares, far = error**2, np.abs(error) > extreme_error
        npll = -np.where(present, predictive.log_density(truth), 0)
        count[block], squared[block] = present.sum(axis=0), squares.sum(axis=0)
        extreme[block], surprise[block] = far.sum(axis=0), npll.sum(axis=0)
        # The narrowest of the intervals that holds each value, counted per cell.
        level = np.maximum(np.ceil(np.abs(2 * predictive.cdf(truth) - 1) * (len(LEVELS) - 1)), 1).astype(np.intp)
        bins = (level + len(LEVELS) * np.arange(truth.shape[1]))[present]
        held = np.bincount(bins, minlength=len(LEVELS) * truth.shape[1]).reshape(-1, len(LEVELS)).cumsum(axis=1)
        covered[block], inside = held[:, level_90], inside + held.sum(axis=0)
        area[block] = miscalibration_area(held / np.maximum(count[block], 1)[:, None])
        even = np.ones(truth.shape[1])
        weight, held_90 = even if weights is None else weights[block], present & (level <= level_90)
        sums += [
            present @ even,
            squares @ even,
            present @ weight,
            squares @ weight,
            npll @ even,
            held_90 @ even,
            far @ even,
        ]
    total = count.sum()
    if total == 0:
        raise SensorsiteError("test: the period holds only missing values. Choose another period.")
    each = np.where(count > 0, count, np.nan)
    return Scores(
        rmse=_root_mean(squared, count, 1.0),
        npll=float(surprise.sum() / total),
        miscalibration_area=float(miscalibration_area(inside / total)),
        coverage_90=float(covered.sum() / total),
        extreme_fraction=float(extreme.sum() / total),
        weighted_rmse=np.nan if weights is None else _root_mean(squared, count, weights),
        calibration=inside / total,
        per_cell={
            "rmse": np.sqrt(squared / each),
            "npll": surprise / each,
            "miscalibration_area": np.where(count > 0, area, np.nan),
            "coverage_90": covered / each,
            "extreme_fraction": extreme / each,
        },
        sums=dict(zip(SUMS, sums, strict=True)),
    )


def score_network(
    network: Network, test: Field, *, weights: Floats | None = None, extreme_error: float = 1.0
) -> ScoresByModel:
    """Map the test field from its values at the sensors, and score that map, under each of the network's models."""
    found = ScoresByModel()
    for model in network.models:
        one = score(network.map_of(test, model, noisy=True), test.values, weights=weights, extreme_error=extreme_error)
        found[model] = replace(one, network=network, model=model)
    return found


def save_scores(scores: Mapping[str, Scores], path: PathLike) -> None:
    arrays = {f"{model}.{name}": value for model, s in scores.items() for name, value in s.to_arrays().items()}
    save_arrays(path, *FORMAT, arrays)


def load_scores(path: PathLike) -> dict[str, Scores]:
    by_model: dict[str, dict[str, Any]] = {}
    for key, value in load_arrays(path, *FORMAT).items():
        model, name = key.split(".")
        by_model.setdefault(model, {})[name] = value
    return {model: Scores.from_arrays(arrays) for model, arrays in by_model.items()}
