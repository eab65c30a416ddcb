"""Faults for jobs, and a note of what they read. Python imports this at start-up if its folder is on PYTHONPATH.

FAULTS is JSON: {"victim": "job" or "run", "points": {script: point}}. The first job of each script named gets
SIGKILL at its point: just before its k-th file takes its real name, or at "exit", when the outputs are all there and
Snakemake does not know it yet. At "checkpoint" the job's clock races, and it is killed at its tenth checkpoint.
"""

import itertools
import json
import os
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace


def kill(script, victim):
    try:
        Path(f"killed-{script}").touch(exist_ok=False)
    except FileExistsError:
        return
    os.kill(0 if victim == "run" else os.getpid(), signal.SIGKILL)


def watch():
    """One process may run many jobs, so each job's start sets the trap afresh."""
    faults, job = json.loads(os.environ["FAULTS"]), SimpleNamespace(script=None, point=None)

    def on_event(event, arguments):
        if event == "sensorsite.job":
            job.script, job.point, job.renames = arguments[0], faults["points"].get(arguments[0]), itertools.count(1)
            if job.point == "checkpoint":
                job.point, clock = 10, time.monotonic
                time.monotonic = lambda: clock() * 1e6
        elif job.point is not None:
            renamed = event == "os.rename" and Path(arguments[0]).name.startswith(".partial.")
            if event == "sensorsite.job_done" or (renamed and next(job.renames) == job.point):
                kill(job.script, faults["victim"])

    sys.addaudithook(on_event)


def note_reads():
    """Add a line to the file OPENED for each job: its log, and the files under the working folder that it read."""
    read = set()

    def on_event(event, arguments):
        if event == "sensorsite.job":
            read.clear()
        elif event == "open" and not isinstance(arguments[0], int) and arguments[2] & os.O_ACCMODE == os.O_RDONLY:
            read.add(os.path.relpath(os.fsdecode(arguments[0])))
        elif event == "sensorsite.job_done":
            line = json.dumps([sys.argv[2], sorted(path for path in read if not path.startswith("."))])
            with Path(os.environ["OPENED"]).open("a", encoding="utf-8") as notes:
                notes.write(f"{line}\n")

    sys.addaudithook(on_event)


if sys.orig_argv[1:] and Path(sys.orig_argv[1]).name == "job.py":
    if "FAULTS" in os.environ:
        watch()
    if "OPENED" in os.environ:
        note_reads()
