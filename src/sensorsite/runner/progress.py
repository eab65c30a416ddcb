"""A run's progress by its parts, from the events that Snakemake logs."""

import time
from collections import Counter
from collections.abc import Mapping
from typing import Any, TextIO

from sensorsite.core.progress import bars, time_left
from sensorsite.runner.adapter import Events

# Each part with the beginnings of its rules' names. Any other rule belongs to the last.
PARTS = {
    "Reading the data": ("origin", "demo", "download", "preprocess", "check", "siting", "covariance", "learn"),
    "Placing sensors": ("design",),
    "Scoring the maps": ("evaluate",),
    "Planning and reporting": (),
}
WEIGHTS = {
    "design_without_jax": 2,
    "design_further": 2,
    "design": 10,
    "origin": 0.2,
    "check": 0.2,
    "main_figures": 30,
    "planner": 50,
    "preprocess": 10,
}
"""How long a rule's job takes beside an evaluation, by the beginning of its name."""


def part_of(rule: str) -> str:
    return next((part for part, starts in PARTS.items() if rule.startswith(starts)), list(PARTS)[-1])


def _work(jobs: Counter[str]) -> float:
    return sum(n * next((w for start, w in WEIGHTS.items() if rule.startswith(start)), 1) for rule, n in jobs.items())


class Progress(Events):
    """Bars on a terminal, or else a line for each part of the run."""

    def __init__(self, terminal: TextIO) -> None:
        super().__init__()
        self.terminal, self.started = terminal, 0.0
        self.jobs: Counter[str] = Counter()
        self._done: Counter[str] = Counter()
        self._bars: Any = None

    def say(self, text: str) -> None:
        if self._bars is not None:
            self._bars.console.print(text, soft_wrap=True)
        else:
            print(text, file=self.terminal, flush=True)

    def stop(self) -> None:
        if self._bars is not None:
            self._bars.update(self._bars.task_ids[-1], left="")
            self._bars.stop()
            self._bars = None

    def _count(self, jobs: Counter[str], part: str | None) -> int:
        return sum(number for rule, number in jobs.items() if part in (None, part_of(rule)))

    @property
    def _shown(self) -> list[str]:
        return [part for part in PARTS if self._count(self.jobs, part)]

    def planned(self, jobs: Mapping[str, int]) -> None:
        if self.jobs:
            return
        self.jobs, self.started = Counter(jobs), time.monotonic()
        if not self.terminal.isatty():
            self.say(f"Running {self.jobs.total():,} jobs.")
            return
        self._bars = bars(self.terminal, transient=False)
        for part in (*self._shown, None):
            self._bars.add_task(part or "All jobs", total=self._count(self.jobs, part), left="")
        self._bars.start()

    def finished(self, rule: str) -> None:
        self._done[rule] += 1
        share = _work(self._done) / _work(self.jobs)
        left = time_left((time.monotonic() - self.started) * (1 / share - 1)) if 0.03 < share < 1 else ""
        if self._bars is not None:
            for task, part in zip(self._bars.task_ids, (*self._shown, None), strict=True):
                self._bars.update(task, completed=self._count(self._done, part), left="" if part else left)
        elif self._count(self._done, part := part_of(rule)) == self._count(self.jobs, part):
            self.say(f"{part}: done after {time.monotonic() - self.started:.0f} s{left and ', '}{left}.")
