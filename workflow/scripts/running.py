"""One script of this folder as a job, with its log, its threads and its options.

A script is a `main` with keyword arguments. Their annotations say how to read the options; a dict arrives as JSON.
"""

import argparse
import contextlib
import gc
import hashlib
import importlib
import importlib.util
import inspect
import json
import logging
import math
import os
import platform
import re
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_origin

log = logging.getLogger("sensorsite")
gc.set_threshold(200_000)  # at the default, collections take a quarter of the time of importing the libraries

LARGEST_IDLE_MB = 700


def load_package() -> None:
    """Import the package that this workflow belongs to, and nothing else of the environment it is installed in."""
    if "sensorsite" in sys.modules:
        return
    root = Path(__file__).resolve().parents[2]
    folder = root / "src" / "sensorsite" if (root / "src" / "sensorsite").is_dir() else root.parent
    spec = importlib.util.spec_from_file_location("sensorsite", folder / "__init__.py")
    assert spec is not None and spec.loader is not None
    sys.modules["sensorsite"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["sensorsite"])


def prepare_libraries(threads: str) -> None:
    """Hold each library to the job's cores, and share compiled code between jobs on the same kind of processor."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "DASK_NUM_WORKERS", "PJRT_NPROC"):
        os.environ[name] = threads
    processor = platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        with cpuinfo.open() as lines:
            processor += next((line for line in lines if line.startswith(("flags", "Features"))), "")
    cache = Path(".snakemake", "sensorsite", "jax", hashlib.sha256(processor.encode()).hexdigest()[:12])
    os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(cache.resolve()))
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    # An entry that is torn, or that another job is still writing, fails its checksum, and JAX compiles afresh.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")


def start_log(path: Path) -> None:
    """Everything goes to the log file; warnings and errors also to the terminal. They name a further variable."""
    further = re.search(r"/also/([^/%]+)(/logs/|\.log$)", path.as_posix())
    message = f"{further[1]}: %(message)s" if further else "%(message)s"
    to_file, to_terminal = logging.FileHandler(path, "w", encoding="utf-8"), logging.StreamHandler()
    to_file.setFormatter(logging.Formatter(f"%(asctime)s %(levelname)s {message}", "%H:%M:%S"))
    to_terminal.setFormatter(logging.Formatter(f"%(levelname)s ({str(path).replace('%', '%%')}): {message}"))
    to_terminal.setLevel(logging.WARNING)
    logging.basicConfig(handlers=[to_file, to_terminal], force=True)
    logging.captureWarnings(True)
    log.setLevel(logging.INFO)


def options_for(main: Callable[..., None], words: list[str]) -> dict[str, Any]:
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name, parameter in inspect.signature(main).parameters.items():
        flag, kind = f"--{name.replace('_', '-')}", parameter.annotation
        if get_origin(kind) is list:
            parser.add_argument(flag, type=kind.__args__[0], nargs="*", default=[])
        elif kind == Path | None:  # an input that this job happens not to have
            parser.add_argument(flag, type=lambda word: Path(word) if word else None, nargs="?")
        else:
            parser.add_argument(flag, type=json.loads if get_origin(kind) is dict else kind, required=True)
    return vars(parser.parse_args(words))


def megabytes(kind: str) -> float:
    """VmHWM is the peak, which Snakemake's benchmark files miss, and VmRSS the present. Only Linux gives them."""
    status = Path("/proc/self/status")
    found = re.search(rf"{kind}:\s*(\d+) kB", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024e-6 if found else math.nan


def is_small() -> bool:
    """Whether this process may wait for another job. If so, its peak memory is counted afresh."""
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
    return megabytes("VmRSS") < LARGEST_IDLE_MB


def run() -> int:
    started = time.monotonic()
    script, _, log_path, _, threads, *words = sys.argv[1:]
    sys.audit("sensorsite.job", script)
    prepare_libraries(threads)
    load_package()
    importlib.import_module("sensorsite.cli.lease").follow()
    start_log(Path(log_path))
    from sensorsite.core.errors import REFUSAL, SensorsiteError

    log.info("%s on %s, %s thread(s)", script, platform.node(), threads)
    try:
        main = importlib.import_module(script).main
        main(**options_for(main, words))
    except SensorsiteError as error:
        log.info("stopping: %s", REFUSAL)
        log.error("%s", error)
        return 1
    except MemoryError:
        log.error("%s ran out of memory. Give the job more, or use a smaller region or a shorter period.", script)
        return 1
    except Exception:
        log.exception("%s failed unexpectedly, which is a fault in sensorsite:", script)
        return 1
    log.info("done in %.2f s, peak memory %.0f MB", time.monotonic() - started, megabytes("VmHWM"))
    sys.audit("sensorsite.job_done", script)
    return 0
