"""A run's progress by stage, from the events that Snakemake logs."""

import logging
import time
from collections import Counter
from typing import Any, TextIO

from sensorsite.core.progress import bars, time_left

# Each stage with the beginnings of its rules' names. Any other rule belongs to the last.
STAGES = {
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


def stage_of(rule: str) -> str:
    return next((stage for stage, starts in STAGES.items() if rule.startswith(starts)), list(STAGES)[-1])


def _work(jobs: Counter[str]) -> float:
    return sum(n * next((w for start, w in WEIGHTS.items() if rule.startswith(start)), 1) for rule, n in jobs.items())


class Stages(logging.Filter):
    """A filter for Snakemake's logger that lets all pass. It draws bars on a terminal, or else a line per stage."""

    def __init__(self, terminal: TextIO) -> None:
        super().__init__()
        self.terminal, self.started = terminal, 0.0
        self.planned: Counter[str] = Counter()
        self._done: Counter[str] = Counter()
        self._rules: dict[int, str] = {}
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

    def _count(self, jobs: Counter[str], stage: str | None) -> int:
        return sum(number for rule, number in jobs.items() if stage in (None, stage_of(rule)))

    @property
    def _shown(self) -> list[str]:
        return [stage for stage in STAGES if self._count(self.planned, stage)]

    def _begin(self, jobs: dict[str, int]) -> None:
        self.planned, self.started = Counter({rule: n for rule, n in jobs.items() if rule != "total"}), time.monotonic()
        if not self.terminal.isatty():
            self.say(f"Running {self.planned.total():,} jobs.")
            return
        self._bars = bars(self.terminal, transient=False)
        for stage in (*self._shown, None):
            self._bars.add_task(stage or "All jobs", total=self._count(self.planned, stage), left="")
        self._bars.start()

    def _finish(self, rule: str) -> None:
        self._done[rule] += 1
        share = _work(self._done) / _work(self.planned)
        left = time_left((time.monotonic() - self.started) * (1 / share - 1)) if 0.03 < share < 1 else ""
        if self._bars is not None:
            for task, stage in zip(self._bars.task_ids, (*self._shown, None), strict=True):
                self._bars.update(task, completed=self._count(self._done, stage), left="" if stage else left)
        elif self._count(self._done, stage := stage_of(rule)) == self._count(self.planned, stage):
            self.say(f"{stage}: done after {time.monotonic() - self.started:.0f} s{left and ', '}{left}.")

    def filter(self, record: Any) -> bool:
        event = getattr(record, "event", None)
        if event == "run_info" and not self.planned:
            self._begin(record.stats)
        elif event == "job_info":
            self._rules[record.jobid] = record.rule_name
        elif event == "job_finished" and record.job_id in self._rules and self.planned:
            self._finish(self._rules[record.job_id])
        return True
