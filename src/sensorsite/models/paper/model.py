"""The paper's separable space-time GP once it is fitted, and its map from readings. NumPy only."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from sensorsite.core.arrays import Floats, Ints, cell_blocks
from sensorsite.models.interface import Posterior, Sensors
from sensorsite.models.paper.inference.smoother import Smoothed, mean_covariance, smooth
from sensorsite.models.paper.likelihoods import LIKELIHOODS, Factors
from sensorsite.models.paper.readings import infer
from sensorsite.models.paper.structure import Structure
from sensorsite.models.paper.temporal import StateSpace, Steps, TemporalKernel
from sensorsite.models.predictive import Predictive

RATING_SHARES = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0)


@dataclass(frozen=True, eq=False)
class PaperGP:
    """Hyperparameters, for values standardised by `offset` and `scale` and positions divided by `length_km`.

    `xy` (km) and `hours` are the training cells and times. `precision` is, for each cell, the time mean of the
    precision that its training values had; it fixes the inducing covariance A for any network.

    The bound fits a kernel whose variance is far below the field's, so the map smooths too much as it is, and a
    rating at face value would make it worse. `rating_share` is how much of a rating's variance the mean heeds.

    `ratings_in_kernel` is true only for files of version 1, which keep the maps that they always gave: those add a
    rating to K_zz, as the design does, and so shrink the whole signal of a rated sensor.
    """

    structure: Structure
    params: Mapping[str, Floats]
    offset: float
    scale: float
    length_km: float
    xy: Floats
    hours: Floats
    precision: Floats
    rating_share: float = RATING_SHARES[1]
    ratings_in_kernel: bool = False
    _last_trained: dict[bytes, Floats] = field(default_factory=dict, init=False, repr=False)

    @property
    def variance(self) -> float:
        return float(self.structure.temporal.variance(self.params))

    @property
    def takes_counts(self) -> bool:
        return self.structure.likelihood == "poisson"

    def rating_variance(self, noise: Any) -> Any:
        """Ratings, which are standard deviations in the variable's units, as variances in the model's own."""
        return (noise / self.scale) ** 2

    def correlation(self, a_km: Floats, b_km: Floats) -> Floats:
        return self.structure.correlation(np, self.params, a_km / self.length_km, b_km / self.length_km)

    def sensor_correlation(self, points_km: Floats, noise: Floats) -> Floats:
        return self.structure.sensor_correlation(
            np, self.params, points_km / self.length_km, self.rating_variance(noise)
        )

    def state_space(self, hours: Floats) -> tuple[StateSpace, Ints]:
        steps = Steps.between(hours)
        return self.structure.temporal.state_space(np, self.params, steps.lengths), steps.index

    def params_at(self, cells: slice | Ints) -> dict[str, Floats]:
        """The hyperparameters, with a per-cell noise cut to `cells`."""
        return {name: p[cells] if name == "noise" and np.ndim(p) else p for name, p in self.params.items()}

    def summary(self) -> dict[str, float]:
        """The scalar hyperparameters for people to read: variances in the variable's units squared, km, hours."""
        units = {"lengthscale": self.length_km} | dict.fromkeys(
            ("noise", "short_variance", "diurnal_variance"), self.scale**2
        )
        return {name: float(p) * units.get(name, 1.0) for name, p in self.params.items() if np.ndim(p) == 0}

    def condition(self, sensors: Sensors, hours: Floats, readings: Floats) -> Posterior:
        """The paper's protocol: the mean comes from the readings, the inducing covariance A from training.

        A rating is noise of the readings. Where these are noisy or missing, the covariance that exact ones would have
        removed is added back.
        """
        points = self.xy[sensors.cell]
        root = np.linalg.cholesky(self.sensor_correlation(points, sensors.noise * self.ratings_in_kernel)).astype(float)
        whiten = np.linalg.inv(root)

        def basis(cells: slice | Ints) -> Floats:
            return whiten @ self.correlation(points, self.xy[cells])

        gram = np.zeros_like(root)
        for block in cell_blocks(len(self.xy), len(root)):
            b = basis(block)
            gram += (b * self.precision[block]) @ b.T
        if (trained := self._last_trained.get(gram.tobytes())) is None:  # one network often maps many sets of readings
            self._last_trained.clear()
            trained = self._last_trained[gram.tobytes()] = mean_covariance(*self.state_space(self.hours), gram)
        mean, lost = self._from_readings(root, sensors, hours, readings)

        def at(cells: slice | Ints) -> Predictive:
            b = basis(cells)
            variance = self.variance * np.maximum(1 - (b * b).sum(axis=0), 0) + (b * (trained @ b)).sum(axis=0)
            variance = np.tile(variance, (len(hours), 1))
            if lost is not None:
                variance += np.maximum([(b * (covariance @ b)).sum(axis=0) for covariance in lost], 0)
            likelihood = LIKELIHOODS[self.structure.likelihood]
            return likelihood.predictive(self.params_at(cells), mean @ b, variance, self.offset, self.scale)

        return at

    def _from_readings(
        self, root: Floats, sensors: Sensors, hours: Floats, readings: Floats
    ) -> tuple[Floats, Floats | None]:
        """The whitened inducing mean, (T, M), and the covariance that gaps and ratings add."""
        system, step = self.state_space(hours)

        def smoother(factors: Factors) -> Smoothed:
            steady = (factors.precision == factors.precision[0]).all()
            precision = factors.precision[0] if steady else factors.precision[:, None, :]
            return smooth(system, step, (root.T * precision) @ root, factors.information @ root)

        likelihood = LIKELIHOODS[self.structure.likelihood]
        y = likelihood.standardised(readings, self.offset, self.scale)
        rating = self.rating_variance(sensors.noise * (not self.ratings_in_kernel))
        return infer(
            likelihood, self.params_at(sensors.cell), y, self.offset, root, rating, self.rating_share, smoother
        )

    def on_cells(self, xy: Floats) -> Self:
        """The same kernel for other cells, each given the mean noise."""
        params = dict(self.params)
        if np.ndim(params.get("noise", 0)):
            params["noise"] = np.full(len(xy), params["noise"].mean())
        return replace(self, params=params, xy=xy, precision=np.full(len(xy), self.precision.mean()))

    def to_arrays(self) -> dict[str, Any]:
        temporal = self.structure.temporal
        return {
            "spatial_kernel": self.structure.spatial,
            "short_term_kernel": temporal.short_term,
            "diurnal": temporal.diurnal,
            "likelihood": self.structure.likelihood,
            "rating_share": self.rating_share,
            "ratings_in_kernel": self.ratings_in_kernel,
            **{name: getattr(self, name) for name in ("offset", "scale", "length_km", "xy", "hours", "precision")},
            **{f"params.{name}": value for name, value in self.params.items()},
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        temporal = TemporalKernel(str(arrays["short_term_kernel"]), bool(arrays["diurnal"]))
        return cls(
            Structure(str(arrays["spatial_kernel"]), temporal, str(arrays["likelihood"])),
            {name.removeprefix("params."): value for name, value in arrays.items() if name.startswith("params.")},
            offset=float(arrays["offset"]),
            scale=float(arrays["scale"]),
            length_km=float(arrays["length_km"]),
            **{name: arrays[name] for name in ("xy", "hours", "precision")},
            rating_share=float(arrays.get("rating_share", 1.0)),
            ratings_in_kernel=bool(arrays.get("ratings_in_kernel", True)),
        )
