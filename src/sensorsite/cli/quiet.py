"""Snakemake in this process, with its log sent to a file and only what a person needs left on the terminal."""

import gc
import os
import re
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from sensorsite.cli.stages import Stages

LOGS = Path(".snakemake", "sensorsite", "logs")
LAST_LINES = 40
_FOR_THE_USER = re.compile(r"sensorsite: |Creating conda environment|Trying to restart")
_JOB_WARNING = re.compile(r"WARNING \(.*?\): (.*)")


class _Log:
    """It takes each line that Snakemake and its jobs write. A full disk must not stop it, or they would wait for it."""

    def __init__(self, stages: Stages) -> None:
        self.stages, self.path = stages, LOGS / f"{time.strftime('%Y-%m-%dT%H%M%S')}-{os.getpid()}.log"
        self.unsaid: deque[str] = deque(maxlen=10_000)
        self._said: set[str] = set()

    def _show(self, line: str) -> None:
        if warning := _JOB_WARNING.match(line):
            line = f"sensorsite: warning: {warning[1]}"
        if not _FOR_THE_USER.match(line):
            self.unsaid.append(line)
        elif line not in self._said:
            self._said.add(line)
            self.stages.say(line)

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


def run_quietly(arguments: Sequence[str]) -> int:
    """The workflow's own closing words, which are its results or its jobs' errors, follow when the process ends."""
    gc.set_threshold(50_000)  # at the default, collections take a quarter of the time to import and to plan
    from snakemake.cli import main
    from snakemake.logging import logger

    os.environ["SENSORSITE_BRIEF"] = "1"
    terminal = os.fdopen(os.dup(2), "w", encoding=sys.stderr.encoding, errors="replace")
    log, (source, sink) = _Log(stages := Stages(terminal)), os.pipe()
    reader = threading.Thread(target=log.follow, args=(source,), daemon=True)
    reader.start()
    logger.addFilter(stages)
    os.dup2(sink, 2)
    os.close(sink)
    status: object = 0
    try:
        main(list(arguments))
    except SystemExit as end:
        status = end.code
    finally:
        sys.stderr.flush()
        os.dup2(terminal.fileno(), 2)
        reader.join(timeout=2)  # a job that outlives the run still holds the pipe
        stages.stop()
    lines = list(log.unsaid)
    if isinstance(status, str):  # the workflow has refused the config
        lines = [status]
    elif not status and lines and lines[-1].startswith("Nothing to be done"):
        lines = lines[-1:]
    elif stages.planned:
        explained = not status or os.environ.get("SENSORSITE_EXPLAINED")
        lines = [*([] if explained else lines[-LAST_LINES:]), f"Snakemake's log: {log.path}"]
    for line in lines:
        stages.say(line)
    return status if isinstance(status, int) else int(status is not None)
