"""How far a simulation is from reality, and the error that real stations would therefore find in a map.

Reality is the simulation plus an error that is partly lasting and partly varying, and in each part partly smooth and
partly a place's own. What the whole region shares is left out, since any sensor reveals it. docs/reality.md has more.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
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
class Defaults:
    """The errors of simulations that have been set beside real stations. benchmarks/fit_defaults.py measures them.

    Attributes:
        air_lasting: The lasting error of air temperature, in °C.
        lasting: That of any other variable, over the simulation's own contrast.
        varying: The varying error over that contrast.
        lasting_own: The share of the lasting error's variance that is a place's own.
        varying_own: The same for the varying error.
        lasting_of_rmse: The lasting error over the simulation's whole RMSE against stations.
        varying_of_rmse: The same for the varying error.
    """

    air_lasting: float = 0.91
    lasting: float = 0.86
    varying: float = 1.19
    lasting_own: float = 0.41
    varying_own: float = 0.06
    lasting_of_rmse: float = 0.39
    varying_of_rmse: float = 0.55


DEFAULTS = Defaults()
PRIOR_STATIONS = 3
"""A default or a stated error weighs as much as the records of this many stations."""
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

    `contrast` is the standard deviation of the simulated anomalies between cells, and `stations` counts the stations
    whose records the sizes were learned from.
    """

    lasting: float
    lasting_own: float
    varying: float
    varying_own: float
    contrast: float
    evidence: Evidence
    stations: int = 0

    @classmethod
    def assumed(
        cls,
        contrast: float,
        *,
        air_temperature: bool,
        simulated: bool = True,
        stated: float | Mapping[str, float] | None = None,
        defaults: Defaults = DEFAULTS,
    ) -> Self:
        """The error before any observation. `stated` is the simulation's RMSE, or its `lasting` and `varying` parts."""
        lasting = defaults.air_lasting if air_temperature else defaults.lasting * contrast
        evidence = Evidence.DEFAULT if air_temperature else Evidence.UNKNOWN
        varying = defaults.varying * contrast
        error = cls(lasting, defaults.lasting_own, varying, defaults.varying_own, contrast, evidence)
        if not simulated:
            return replace(error, evidence=Evidence.MEASURED)
        if stated is None:
            return error
        if not isinstance(stated, Mapping):
            stated = {"lasting": defaults.lasting_of_rmse * stated, "varying": defaults.varying_of_rmse * stated}
        return replace(error, lasting=stated["lasting"], varying=stated["varying"], evidence=Evidence.STATED)

    @property
    def own_variance(self) -> float:
        return self.lasting**2 * self.lasting_own + self.varying**2 * self.varying_own

    @property
    def smooth_variance(self) -> float:
        return self.lasting**2 + self.varying**2 - self.own_variance

    @property
    def floor(self) -> float | None:
        """The RMSE that no network can get below, since no sensor sees another place's own error."""
        return {Evidence.UNKNOWN: None, Evidence.MEASURED: 0.0}.get(self.evidence, self.own_variance**0.5)

    def real_rmse(self, simulated_rmse: float, n: int) -> RealRmse | None:
        """What real stations in cells without a sensor would find, if the simulation's RMSE in them is p:

            real² = p² + smooth² · min(p² / contrast², 1) + own² · (1 + 1 / n)

        The n sensors miss the same share of the smooth error as of the simulation's own contrast. They miss all of a
        place's own error, and pass on the mean of theirs.
        """
        if self.evidence is Evidence.UNKNOWN or not np.isfinite(simulated_rmse):
            return None
        best, doubt, lowest = simulated_rmse, SEASON_DOUBT, 0.0
        if self.evidence is not Evidence.MEASURED:
            missed = min((simulated_rmse / self.contrast) ** 2, 1.0)
            best = (simulated_rmse**2 + self.smooth_variance * missed + self.own_variance * (1 + 1 / n)) ** 0.5
            doubt = (SEASON_DOUBT**2 + SIZE_DOUBT**2 / (PRIOR_STATIONS + self.stations)) ** 0.5
            lowest = simulated_rmse
        factor = float(np.exp(NORMAL_80 * doubt))
        return RealRmse(max(best / factor, lowest), best, best * factor)

    def to_arrays(self) -> dict[str, Any]:
        """Plain numbers and text, which also fit JSON."""
        return asdict(self) | {"evidence": self.evidence.value}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        sizes = {name: float(arrays[name]) for name in ("lasting", "lasting_own", "varying", "varying_own", "contrast")}
        return cls(**sizes, evidence=Evidence(str(arrays["evidence"])), stations=int(arrays["stations"]))
