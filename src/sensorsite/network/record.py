"""What a design says of itself, which design.json stores and `Network.info` shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np

from sensorsite.core.arrays import Times
from sensorsite.data.times.timeline import Step
from sensorsite.models.hybrid.records.learned import Learned
from sensorsite.models.registry import best_model
from sensorsite.models.simulator_error import RealRmse, SimulatorError

LONGEST_GAP = np.timedelta64(7, "D")
"""A longer gap parts two periods."""


class TrainingTimes(NamedTuple):
    """`periods` holds the first and last UTC time of each stretch of the training field."""

    periods: list[list[str]]
    step_seconds: int

    @classmethod
    def of(cls, times: Times) -> Self:
        times, step = times.astype("datetime64[s]"), Step.of(times)
        breaks = np.flatnonzero(np.diff(times) > max(LONGEST_GAP, np.timedelta64(3 * step.seconds, "s"))) + 1
        return cls([[str(part[0]), str(part[-1])] for part in np.split(times, breaks)], step.seconds)

    @property
    def step(self) -> Step:
        first: Any = np.datetime64(self.periods[0][0], "s")
        return Step(self.step_seconds, int(first.astype(np.int64)) % self.step_seconds)

    @property
    def days(self) -> Times:
        ends = np.array(self.periods, dtype="datetime64[s]").astype("datetime64[D]")
        return np.concatenate([np.arange(first, last + 1) for first, last in ends])


class RecordsSummary(NamedTuple):
    """How many real `readings` a design has learned from, in how many `cells`, between which UTC times.

    `left_out` counts those that it was given and found faulty.
    """

    cells: int
    readings: int
    left_out: int
    first: str
    last: str

    @classmethod
    def of(cls, learned: Learned) -> Self:
        first, last = np.round(3600 * learned.records.hours[[0, -1]]).astype("datetime64[s]")
        given, left_out = int(np.isfinite(learned.records.values).sum()), int(learned.faulty.sum())
        return cls(len(learned.climate.cells), given - left_out, left_out, str(first), str(last))


@dataclass(frozen=True, kw_only=True)
class DesignRecord:
    """Each default is what a design means that was stored before it had that entry.

    Attributes:
        importance: How much a further variable counts beside the first, which has none.
        expected_rmse: By model, from the training period alone.
        expected_unseen_rmse: The same in the cells without a sensor, on which `expected_real_rmse` rests.
        records: The real readings that the design has learned from, if any.
        scored_with_noise: Whether scores add the sensors' rated noise to the readings. Those of version 1 did not.
        bounds: The least and the most that the variable can be, each a number or None.
        also: The folders of the further variables.
        start: Where a continuous strategy began, as [latitude, longitude] rows. `optimum` is where it ended.
        notes: What the strategy tells of its search, such as `converged`.
        origin: The settings, inputs and revisions that the design was made from.
        reason: Why this design is the recommended one, if it is, and `target_rmse` the target that it was to reach.
    """

    strategy: str
    n: int
    seed: int
    importance: float | None = None
    variable: str
    units: str
    synthetic: bool
    training: TrainingTimes | None = None
    expected_rmse: Mapping[str, float]
    expected_real_rmse: RealRmse | None = None
    expected_unseen_rmse: float | None = None
    simulator_error: SimulatorError | None = None
    records: RecordsSummary | None = None
    scored_with_noise: bool = False
    bounds: Sequence[Any] | None = None
    also: Sequence[str] = ()
    start: Sequence[Sequence[float]] | None = None
    optimum: Sequence[Sequence[float]] | None = None
    device: str = "cpu"
    notes: Mapping[str, Any] = field(default_factory=dict)
    origin: Mapping[str, Any] | None = None
    reason: str | None = None
    target_rmse: float | None = None

    @property
    def best_model(self) -> str:
        return best_model(self.expected_rmse)

    @property
    def relative_importance(self) -> float:
        return 1.0 if self.importance is None else self.importance

    def to_json(self) -> dict[str, Any]:
        """Give the entries as plain values, with the notes among them."""
        absent = ["importance"] * (self.importance is None) + ["reason", "target_rmse"] * (self.reason is None)
        absent += ["records"] * (self.records is None)
        entries: dict[str, Any] = {}
        for name, value in vars(self).items():
            entries |= value if name == "notes" else {} if name in absent else {name: value}
        entries |= {"records": self.records._asdict()} if self.records else {}
        return entries | {
            "training": self.training and self.training._asdict(),
            "expected_real_rmse": self.expected_real_rmse and list(self.expected_real_rmse),
            "simulator_error": self.simulator_error and self.simulator_error.to_arrays(),
        }

    @classmethod
    def from_json(cls, entries: Mapping[str, Any]) -> Self:
        """Undo `to_json`. Entries of any other name are notes."""
        names = {part.name for part in fields(cls)} - {"notes"}
        known = {name: value for name, value in entries.items() if name in names}
        training, real, error = map(entries.get, ("training", "expected_real_rmse", "simulator_error"))
        known |= {
            "records": entries.get("records") and RecordsSummary(**entries["records"]),
            "training": training and TrainingTimes(**training),
            "expected_real_rmse": real and RealRmse(*real),
            "simulator_error": error and SimulatorError.from_arrays(error),
        }
        return cls(**known, notes={name: value for name, value in entries.items() if name not in names})
