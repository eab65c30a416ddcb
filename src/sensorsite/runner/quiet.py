"""Snakemake in this process, with its log sent to a file and only what a person needs left on the terminal."""

import os
import re
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from sensorsite.core.errors import NO_MEMORY
from sensorsite.runner.adapter import STATE, run_snakemake
from sensorsite.runner.progress import Progress

LOGS = STATE / "sensorsite" / "logs"
LAST_LINES, LONGEST_LINE = 40, 500
_FOR_THE_USER = re.compile(r"sensorsite: |Creating conda environment|Trying to restart")
_JOB_WARNING = re.compile(r"WARNING \(.*?\): (.*)")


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
    progress.listen()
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
