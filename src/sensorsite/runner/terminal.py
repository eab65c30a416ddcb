"""What the terminal shows of a run: its progress and its warnings. Snakemake's own log goes to a file."""

import os
import re
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, TextIO

from sensorsite.core.errors import NO_MEMORY
from sensorsite.core.progress import bars, time_left
from sensorsite.runner.adapter import STATE, listen, run_snakemake

LOGS = STATE / "sensorsite" / "logs"
LAST_LINES, LONGEST_LINE = 40, 500
_FOR_THE_USER = re.compile(r"sensorsite: |Creating conda environment|Trying to restart")
_JOB_WARNING = re.compile(r"WARNING \(.*?\): (.*)")
# Each part with the beginnings of its rules' names. Any other rule belongs to the last.
PARTS = {
    "Reading the data": ("origin", "demo", "download", "preprocess", "check", "siting", "covariance", "learn"),
    "Placing sensors": ("design",),
    "Scoring the maps": ("evaluate",),
    "Planning and reporting": (),
}
WEIGHTS = {"design_without_jax": 2, "design_further": 2, "design": 10, "origin": 0.2, "check": 0.2}
WEIGHTS |= {"preprocess": 10, "main_figures": 30, "planner": 50}
"""How long a rule's job takes beside an evaluation, by the beginning of its name."""


def part_of(rule: str) -> str:
    return next((part for part, starts in PARTS.items() if rule.startswith(starts)), list(PARTS)[-1])


def _work(jobs: Counter[str]) -> float:
    return sum(n * next((w for start, w in WEIGHTS.items() if rule.startswith(start)), 1) for rule, n in jobs.items())


class Progress:
    """Bars on a terminal, or else a line for each part of the run."""

    def __init__(self, terminal: TextIO) -> None:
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


class _Log:
    """The reader of each line that Snakemake and its jobs write. A full disk must not stop it, or they would wait."""

    def __init__(self, progress: Progress) -> None:
        self.progress, self.path = progress, LOGS / f"{time.strftime('%Y-%m-%dT%H%M%S')}-{os.getpid()}.log"
        self.unsaid: deque[str] = deque(maxlen=10_000)
        self._said: set[str] = set()

    def _show(self, line: str) -> None:
        if warning := _JOB_WARNING.match(line):
            line = f"sensorsite: warning: {warning[1]}"
        if not _FOR_THE_USER.match(line):
            self.unsaid.append(line if len(line) <= LONGEST_LINE else f"{line[:LONGEST_LINE]} ...")
        elif line not in self._said:
            self._said.add(line)
            self.progress.say(line)

    def follow(self, descriptor: int) -> None:
        file = None
        with suppress(OSError):
            LOGS.mkdir(parents=True, exist_ok=True)
            file = self.path.open("ab", buffering=0)
        with os.fdopen(descriptor, "rb") as pipe:
            for line in pipe:
                with suppress(OSError):
                    self._show(line.decode(errors="replace").rstrip("\n"))
                with suppress(OSError):
                    if file is not None:
                        file.write(line)


def run_quietly(words: Sequence[str], interrupted: threading.Event) -> bool:
    """Run with the progress shown. The workflow's results, or its jobs' errors, follow when the process ends."""
    os.environ.update(SENSORSITE_BRIEF="1", SENSORSITE_EXPLAINED="")
    terminal = os.fdopen(os.dup(2), "w", encoding=sys.stderr.encoding, errors="replace")
    log, (source, sink) = _Log(progress := Progress(terminal)), os.pipe()
    reader = threading.Thread(target=log.follow, args=(source,), daemon=True)
    reader.start()
    listen(planned=progress.planned, finished=progress.finished)
    os.dup2(sink, 2)
    os.close(sink)
    worked, refusal = False, None
    try:
        worked = run_snakemake(words)
    except SystemExit as end:  # the workflow has refused the config, or Snakemake its options
        worked, refusal = not end.code, end.code
    finally:
        sys.stderr.flush()
        os.dup2(terminal.fileno(), 2)
        reader.join(timeout=2)  # a job that outlives the run still holds the pipe
        progress.stop()
    lines = [] if interrupted.is_set() else list(log.unsaid)
    if not (worked or os.environ["SENSORSITE_EXPLAINED"]) and any(map(NO_MEMORY.search, lines)):
        raise MemoryError  # Snakemake has caught it, and logged its traceback
    if isinstance(refusal, str):
        lines = [refusal]
    elif worked and (idle := [line for line in lines if line.startswith("Nothing to be done")]):
        lines = idle
    elif progress.jobs:
        explained = worked or os.environ["SENSORSITE_EXPLAINED"]
        lines = [*([] if explained else lines[-LAST_LINES:]), f"Snakemake's log: {log.path}"]
    for line in lines:
        progress.say(line)
    return worked
