"""Faults for the workflow's jobs. Python imports this at start-up when its folder is on PYTHONPATH.

FAULTS is JSON: {"victim": "job" or "run", "points": {script: point}}. The first job of each script named gets
SIGKILL at its point: just before its k-th file takes its real name, or at "exit", when the outputs are all there and
Snakemake does not know it yet. At "checkpoint" the job's clock races, and it is killed at its tenth checkpoint.
"""

import atexit
import itertools
import json
import os
import signal
import sys
import time
from pathlib import Path


def arm(script, point, victim):
    renames = itertools.count(1)

    def kill():
        try:
            Path(f"killed-{script}").touch(exist_ok=False)
        except FileExistsError:
            return
        os.kill(0 if victim == "run" else os.getpid(), signal.SIGKILL)

    def on_event(event, arguments):
        if event == "os.rename" and Path(arguments[0]).name.startswith(".partial.") and next(renames) == point:
            kill()

    if point == "checkpoint":
        point, clock = 10, time.monotonic
        time.monotonic = lambda: clock() * 1e6
    sys.addaudithook(on_event)
    atexit.register(kill)


if "FAULTS" in os.environ and Path(sys.orig_argv[1]).name == "job.py":
    faults, name = json.loads(os.environ["FAULTS"]), sys.orig_argv[2]
    if name in faults["points"]:
        arm(name, faults["points"][name], faults["victim"])
