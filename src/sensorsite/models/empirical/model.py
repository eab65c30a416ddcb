"""The empirical model of one study, whatever the network."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.models.empirical.checks import checked_series, checked_weights
from sensorsite.models.empirical.prior import Prior, Settings
from sensorsite.models.empirical.record import Record
from sensorsite.models.empirical.tuning import choose_settings


@dataclass(frozen=True, eq=False)
class EmpiricalGP:
    """The compressed training field and the settings chosen for it: all that a design or a map needs."""

    record: Record
    settings: Settings

    @classmethod
    def fit(
        cls,
        values: Floats,
        hours: Floats,
        xy: Floats,
        *,
        weights: Floats | None = None,
        settings: Settings | None = None,
        cross_validate: bool = True,
    ) -> Self:
        """`values` is (times, cells) with NaN where missing, `hours` count from 1970 UTC, and `xy` is in km.

        `weights` say where accuracy matters. Cross-validation starts from `settings`, or from the defaults.
        """
        values, hours = checked_series(values, hours, len(xy), "training values")
        weights = checked_weights(weights, len(xy))
        record = Record.compress(values, hours, np.asarray(xy, dtype=float))
        start = settings or Settings()
        return cls(record, choose_settings(record, values, hours, weights, start) if cross_validate else start)

    @cached_property
    def prior(self) -> Prior:
        return Prior(self.record, self.settings)

    def to_arrays(self) -> dict[str, Any]:
        return {f.name: getattr(self.record, f.name) for f in fields(Record)} | asdict(self.settings)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        arrays = {"seasonal": 1.0, **arrays}  # a file of version 1 lacks it
        record = Record(**{f.name: arrays[f.name] for f in fields(Record)})
        return cls(record, Settings(**{f.name: float(arrays[f.name]) for f in fields(Settings)}))
