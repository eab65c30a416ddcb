"""How far a simulation is from reality, and the error that real stations would therefore find in a map.

Reality is the simulation plus an error that is partly lasting and partly varying, and in each part partly smooth and
partly a place's own. What the whole region shares is left out, since any sensor reveals it. docs/reality.md has more.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from enum import StrEnum
from typing import Any, NamedTuple, Self

import numpy as np


class Evidence(StrEnum):
    """What the sizes of the error rest on."""

    MEASURED = "measured"
    """The field itself was measured, so there is no simulator."""
    OBSERVATIONS = "observations"
    STATED = "stated"
    DEFAULT = "default"
    UNKNOWN = "unknown"
    """A guess that is good enough to start a map from, but not to make a promise with."""


@dataclass(frozen=True)
class Default:
    """The error of simulations that have been set beside real stations. benchmarks/fit_defaults.py measures it.

    Attributes:
        lasting: The lasting error, in the variable's units.
        varying: The ratio of the varying error to the simulation's own contrast.
        lasting_own: The share of the lasting error's variance that is a place's own.
        varying_own: The same for the varying error.
        factor: The ratio of the real RMSE to what those sizes imply.
        worth: The number of stations whose records weigh as much as this default.
    """

    lasting: float
    varying: float
    lasting_own: float
    varying_own: float
    factor: float = 1.0
    worth: float = 3.0


AIR = "air_temperature"
DEFAULTS = {
    AIR: Default(0.76, 1.25, 0.60, 0.19, 1.02),
    "relative_humidity": Default(3.4, 1.20, 0.63, 0.07, 0.87, worth=1.0),
    "wind_speed": Default(0.61, 1.01, 0.85, 0.13, 0.56, worth=1.0),
}
"""In °C, % and m/s. The last two rest on one region, so they are worth less and their ranges are wider."""
LASTING_OF_CONTRAST = 0.96
"""A guess of any other variable's lasting error, as a multiple of the simulation's contrast."""
PARTS_OF_RMSE = {"lasting": 0.45, "varying": 0.59}
"""The ratio of each part to a simulation's whole RMSE against stations."""
SEASON_DOUBT, SIZE_DOUBT = 0.18, 0.45
"""Standard deviations of log(real RMSE / promise): from a change of weather, and from knowing one station's error."""
NORMAL_80 = 1.2816


class RealRmse(NamedTuple):
    """An 80% range and the best guess."""

    low: float
    best: float
    high: float


@dataclass(frozen=True)
class SimulatorError:
    """`lasting` and `varying` are standard deviations, and each `_own` is a share of that variance.

    Attributes:
        contrast: The standard deviation of the simulated anomalies between cells.
        stations: The number of stations whose records the error was learned from.
        factor: The ratio of the real RMSE to what the sizes imply.
        worth: The number of stations whose records weigh as much as what was assumed without any.
        recorded_share: The share of the region's weight that lies in cells with a record.
    """

    lasting: float
    lasting_own: float
    varying: float
    varying_own: float
    contrast: float
    evidence: Evidence
    stations: int = 0
    factor: float = 1.0
    worth: float = 3.0
    recorded_share: float = 0.0

    @classmethod
    def assumed(
        cls,
        contrast: float,
        default: Default | None,
        *,
        simulated: bool = True,
        stated: float | Mapping[str, float] | None = None,
    ) -> Self:
        """Give the error before any record. `stated` is the simulation's RMSE, or its `lasting` and `varying` parts."""
        known = default or replace(DEFAULTS[AIR], lasting=LASTING_OF_CONTRAST * contrast, factor=1.0, worth=0.0)
        sizes: dict[str, Any] = asdict(known) | {"varying": known.varying * contrast}
        error = cls(**sizes, contrast=contrast, evidence=Evidence.DEFAULT if default else Evidence.UNKNOWN)
        if not simulated:
            return replace(error, evidence=Evidence.MEASURED, factor=1.0)
        if stated is None:
            return error
        parts = stated if isinstance(stated, Mapping) else {key: share * stated for key, share in PARTS_OF_RMSE.items()}
        own = {"lasting": parts["lasting"], "varying": parts["varying"], "factor": 1.0, "worth": cls.worth}
        return replace(error, evidence=Evidence.STATED, **own)  # type: ignore[arg-type]

    @property
    def own_variance(self) -> float:
        return self.lasting**2 * self.lasting_own + self.varying**2 * self.varying_own

    @property
    def smooth_variance(self) -> float:
        return self.lasting**2 + self.varying**2 - self.own_variance

    @property
    def floor(self) -> float | None:
        """The RMSE that no network can get below, since no sensor sees the own error of a place without a record."""
        own = min(self.factor, 1.0) * (self.own_variance * (1 - self.recorded_share)) ** 0.5
        return {Evidence.UNKNOWN: None, Evidence.MEASURED: 0.0}.get(self.evidence, own)

    def implied_rmse(self, simulated_rmse: float, n: float, left: float = 1.0, left_at_sensors: float = 1.0) -> float:
        """Give what real stations in cells without a sensor would find, if the simulation's RMSE in them is p:

            real² = factor² · (p² + smooth² · min(p² / contrast², 1) + own² · (1 + 1 / n))

        The n sensors miss the same share of the smooth error as of the simulation's own contrast. They miss all of a
        place's own error, and pass on the mean of theirs. Records have `left` a share of the lasting error's variance.
        """
        missed = min((simulated_rmse / self.contrast) ** 2, 1.0)
        varying = (1 - self.varying_own) * missed + self.varying_own * (1 + 1 / n)
        lasting = (1 - self.lasting_own) * missed * left + self.lasting_own * (left + left_at_sensors / n)
        return float(self.factor * np.sqrt(simulated_rmse**2 + self.varying**2 * varying + self.lasting**2 * lasting))

    def real_rmse(self, simulated_rmse: float, n: int, with_records: float | None = None) -> RealRmse | None:
        """Give the promise and its range. Its best guess is `implied_rmse`, unless one `with_records` is known."""
        if self.evidence is Evidence.UNKNOWN or not np.isfinite(simulated_rmse):
            return None
        best, doubt, lowest = simulated_rmse, SEASON_DOUBT, 0.0
        if self.evidence is not Evidence.MEASURED:
            best = max(with_records or self.implied_rmse(simulated_rmse, n), self.floor or 0.0)
            doubt = (SEASON_DOUBT**2 + SIZE_DOUBT**2 / (self.worth + self.stations)) ** 0.5
            # Real stations may find less than the simulation does only where reality is known to vary less.
            lowest = max(self.floor or 0.0, simulated_rmse if self.factor >= 1 and best >= simulated_rmse else 0.0)
        factor = float(np.exp(NORMAL_80 * doubt))
        return RealRmse(max(best / factor, lowest), best, best * factor)

    def to_arrays(self) -> dict[str, Any]:
        """Give plain numbers and text, which also fit JSON. What older formats lack is left out at its default."""
        usual = [
            name for name in ("factor", "worth", "recorded_share") if vars(self)[name] == getattr(type(self), name)
        ]
        return {name: value for name, value in asdict(self).items() if name not in usual} | {
            "evidence": self.evidence.value
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        """Undo `to_arrays`."""
        kinds = {part.name: part.type for part in fields(cls) if part.name in arrays}
        return cls(**{name: kind(np.asarray(arrays[name]).item()) for name, kind in kinds.items()})  # type: ignore[operator]
