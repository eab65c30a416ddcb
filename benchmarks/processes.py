"""Starting the processes that are measured. Standard library only: a child's peak memory starts from its parent's."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
# Idle threads spin, which would count as CPU time.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PJRT_NPROC"), "1")


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    output: str = ""
    errors: str = ""

    @property
    def result(self) -> dict[str, Any]:
        return dict(json.loads(self.output.strip().splitlines()[-1]))


def timed(command: Sequence[Any], folder: Path, **environment: str) -> Cost:
    """Each folder has a compilation cache of its own, so nothing is compiled ahead of the measurement."""
    folder.mkdir(parents=True, exist_ok=True)
    inherited = {name: value for name, value in os.environ.items() if name != "JAX_COMPILATION_CACHE_DIR"}
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        child = subprocess.Popen(
            list(map(str, command)), cwd=folder, stdout=output, stderr=errors, env=inherited | environment
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{output.read()[-3000:]}\n{errors.read()[-3000:]}")
        megabytes = usage.ru_maxrss * (1e-6 if sys.platform == "darwin" else 1024e-6)
        return Cost(seconds, megabytes, output.read(), errors.read())


def measure(folder: Path, name: str, *numbers: int, **environment: str) -> Cost:
    return timed([sys.executable, ROOT / "benchmarks" / "measure.py", name, *numbers], folder, **environment)


def bayesnewton(folder: Path, likelihood: str) -> Cost:
    python = os.environ.get("SENSORSITE_BAYESNEWTON_PYTHON", ROOT / ".venv-bayesnewton" / "bin" / "python")
    return timed(
        [python, ROOT / "benchmarks" / "bayesnewton_peer.py", "problem.npz", "--likelihood", likelihood], folder
    )


def workflow(folder: Path, config: Mapping[str, Any], *targets: str, **environment: str) -> Cost:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.json").write_text(json.dumps(config))
    command = [sys.executable, "-m", "sensorsite", "run", "config.json", *targets, "--cores", "2"]
    return timed(command, folder, **environment)


def job_costs(folder: Path) -> dict[str, Cost]:
    """Each job's time and peak memory, by the name of its log."""
    costs = {}
    for logs in folder.glob("results/*/logs"):
        for log in sorted(logs.rglob("*.log")):
            if found := re.search(r"done in (\S+) s, peak memory (\S+) MB", log.read_text(encoding="utf-8")):
                costs[str(log.relative_to(logs).with_suffix(""))] = Cost(float(found[1]), float(found[2]))
    return costs
