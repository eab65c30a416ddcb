"""Run one function of workflow/scripts as a job, with its log, its threads and its study."""

import contextlib
import hashlib
import importlib
import json
import logging
import math
import os
import platform
import re
import sys
import time
import warnings
from pathlib import Path
from typing import Any

from sensorsite.core.errors import LESS_MEMORY, REFUSAL, SensorsiteError, is_lack_of_memory
from sensorsite.project import ROOT
from sensorsite.runner import lease
from sensorsite.runner.adapter import STATE

log = logging.getLogger("sensorsite")

SCRIPTS = str(ROOT / "workflow" / "scripts")
LARGEST_IDLE_MB = 700


def prepare_libraries(threads: str) -> None:
    """Hold each library to the job's cores, and share compiled code between jobs on the same kind of processor."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "DASK_NUM_WORKERS", "PJRT_NPROC"):
        os.environ[name] = threads
    processor = platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        with cpuinfo.open() as lines:
            processor += next((line for line in lines if line.startswith(("flags", "Features"))), "")
    cache = STATE / "sensorsite" / "jax" / hashlib.sha256(processor.encode()).hexdigest()[:12]
    os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(cache.resolve()))
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    # An entry that is torn, or that another job is still writing, fails its checksum, and JAX compiles afresh.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")


def start_log(path: Path) -> None:
    """Log all to the file, and warnings and errors to the terminal too. A further variable's messages name it."""
    further = re.search(r"/also/([^/%]+)(/logs/|\.log$)", path.as_posix())
    message = f"{further[1]}: %(message)s" if further else "%(message)s"
    to_file, to_terminal = logging.FileHandler(path, "w", encoding="utf-8"), logging.StreamHandler()
    to_file.setFormatter(logging.Formatter(f"%(asctime)s %(levelname)s {message}", "%H:%M:%S"))
    to_terminal.setFormatter(logging.Formatter(f"%(levelname)s ({str(path).replace('%', '%%')}): {message}"))
    to_terminal.setLevel(logging.WARNING)
    logging.basicConfig(handlers=[to_file, to_terminal], force=True)
    logging.captureWarnings(True)
    log.setLevel(logging.INFO)


def _arguments(brief_name: str, words: list[str]) -> dict[str, Any]:
    """Read the rule's wildcards. Those that name a study or a variable become the `work` on it.

    That sees only the settings of the stages whose records of origin are among the words, and so the rule's inputs.
    """
    named = [re.fullmatch(r"([a-z]+)=(.*)", word, re.S) for word in words]
    found: dict[str, Any] = {match[1]: match[2] for match in named if match}
    if home := found.pop("home", None) or found.pop("study", None):
        from sensorsite.study.stored import Stored
        from sensorsite.study.study import Study, Variable

        brief = json.loads(Path(os.environ["SENSORSITE_SCRATCH"], brief_name).read_text(encoding="utf-8"))
        folder, _, further = home.partition("/also/")
        parts = next(one for one in brief["studies"] if one["folder"] == folder)
        study = Study(**parts | {"variables": tuple(Variable(**one) for one in parts["variables"])})
        further = found.pop("variable", further)
        variable = next(one for one in study.variables if one.folder == further)
        stages = tuple(Path(word).stem for word, match in zip(words, named, strict=True) if not match)
        places = {"results": Path(brief["results"]), "scheduler": brief["scheduler"]}
        found["work"] = Stored(study, variable, brief["device"], stages, **places)
    return found


def megabytes(kind: str) -> float:
    """Read this process's memory on Linux: VmRSS now, or VmHWM at its peak, which Snakemake's benchmarks miss."""
    status = Path("/proc/self/status")
    found = re.search(rf"{kind}:\s*(\d+) kB", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024e-6 if found else math.nan


def is_small() -> bool:
    """Tell whether this process may wait for another job. If so, its peak memory is counted afresh."""
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
    return megabytes("VmRSS") < LARGEST_IDLE_MB


def run() -> int:
    started = time.monotonic()
    script, log_path, threads, brief, *words = sys.argv[1:]
    module, _, name = script.partition(".")
    sys.audit("sensorsite.job", name)
    prepare_libraries(threads)
    lease.follow()
    start_log(Path(log_path))
    log.info("%s on %s, %s thread(s)", name, platform.node(), threads)
    sys.path[:0] = [] if SCRIPTS in sys.path else [SCRIPTS]
    try:
        getattr(importlib.import_module(module), name)(**_arguments(brief, words))
    except Exception as error:
        if is_lack_of_memory(error):
            log.error("%s ran out of memory. %s", name, LESS_MEMORY)
        elif isinstance(error, SensorsiteError):
            log.info("stopping: %s", REFUSAL)
            log.error("%s", error)
        else:
            log.exception("%s failed unexpectedly, which is a fault in sensorsite:", name)
        return 1
    log.info("done in %.2f s, peak memory %.0f MB", time.monotonic() - started, megabytes("VmHWM"))
    sys.audit("sensorsite.job_done", name)
    return 0
