"""The temporal kernel k_t in state-space form: a short-term Matérn plus a 24-hour cosine times a Matérn-3/2."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.models.paper.parameters import Parameter, Params

DAY_HOURS = 24.0
LARGEST_VARIANCE = 1e4
ROTATION_COSINE, ROTATION_SINE = np.eye(2), np.array([[0.0, -1.0], [1.0, 0.0]])
MATERN32_SLOPE = np.array([[1.0, 1.0], [-1.0, -1.0]])


class Steps(NamedTuple):
    """The distinct gaps between times, in hours, and for each time which of them follows it."""

    lengths: Floats
    index: Ints  # type: ignore[assignment]  # hides tuple.index, which nothing uses

    @classmethod
    def between(cls, hours: Floats) -> "Steps":
        gaps = np.round(np.diff(hours), 9)  # hours since 1970 carry rounding errors of about 1e-10
        return cls(*np.unique(np.append(gaps, gaps[-1:] if len(gaps) else 1.0), return_inverse=True))


class StateSpace(NamedTuple):
    """x(t + gap) = transitions[gap] x(t) + noise, stationary with covariance I; the process is `output` · x."""

    transitions: Any
    output: Any


@dataclass(frozen=True)
class TemporalKernel:
    short_term: str = "matern12"
    diurnal: bool = True

    @classmethod
    def for_times(cls, hours: Floats, short_term: str = "matern12") -> "TemporalKernel":
        """Without a diurnal term where the data cannot show one: two or fewer samples a day."""
        return cls(short_term, bool(len(hours) > 1 and np.median(np.diff(hours)) < 0.99 * DAY_HOURS / 2))

    def parameters(self, hours: Floats, largest_variance: float = LARGEST_VARIANCE) -> dict[str, Parameter]:
        """On short records the length scales run off to infinity, so they are bounded by the record's length."""
        step = float(np.median(np.diff(hours)))
        record = max(step * len(hours), DAY_HOURS)
        parameters = {
            "short_variance": Parameter(0.5, 1e-6, largest_variance),
            "short_lengthscale": Parameter(min(12 * step, record), step / 10, 10 * record),
        }
        if self.diurnal:
            parameters["diurnal_variance"] = Parameter(0.5, 1e-6, largest_variance)
            parameters["diurnal_lengthscale"] = Parameter(2 * DAY_HOURS, step, 10 * record)
        return parameters

    def variance(self, params: Params) -> Any:
        """k_t(0)."""
        return params["short_variance"] + (params["diurnal_variance"] if self.diurnal else 0.0)

    def state_space(self, xp: ModuleType, params: Params, gaps: Any) -> StateSpace:
        """Each term is a decay times constant matrices, which compiles far faster than assembled blocks."""
        size = 1 if self.short_term == "matern12" else 2
        total = size + 4 * self.diurnal
        gaps = gaps[:, None, None]

        def placed(block: Floats, at: int) -> Floats:
            return np.pad(block, (at, total - at - len(block)))

        if self.short_term == "matern12":
            transitions = xp.exp(-gaps / params["short_lengthscale"]) * placed(np.eye(1), 0)
        else:
            x = gaps * 3**0.5 / params["short_lengthscale"]
            transitions = xp.exp(-x) * (placed(np.eye(2), 0) + x * placed(MATERN32_SLOPE, 0))
        output = xp.sqrt(params["short_variance"]) * np.eye(total)[0]
        if self.diurnal:
            x, angle = gaps * 3**0.5 / params["diurnal_lengthscale"], gaps * (2 * np.pi / DAY_HOURS)
            for wave, rotation in ((xp.cos(angle), ROTATION_COSINE), (xp.sin(angle), ROTATION_SINE)):
                level, slope = (placed(np.kron(matern, rotation), size) for matern in (np.eye(2), MATERN32_SLOPE))
                transitions = transitions + xp.exp(-x) * wave * (level + x * slope)
            output = output + xp.sqrt(params["diurnal_variance"]) * np.eye(total)[size]
        return StateSpace(transitions, output)
