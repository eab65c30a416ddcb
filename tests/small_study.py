"""One small study, run in many ways; each way must give the results of a plain local run."""

import hashlib
import os
import subprocess
import sys

import yaml
from filelock import FileLock
from forked import forked
from runs import TINY_STUDY, Run

SENSORSITE = (sys.executable, "-m", "sensorsite")
CONFIG = {
    "studies": [TINY_STUDY | {"name": 'Tom\'s "$HOME", 50%', "demo": {"size": "paper"}, "remove": 1}],
    "strategies": ["mil", "mil_empirical", "uniform"],
    "sensors": [3],
    "seeds": 1,
    "random_seeds": 2,
}


def small_run(folder, study=None, **top):
    run = Run(folder, CONFIG | {"studies": [CONFIG["studies"][0] | (study or {})]} | top)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(run.config), encoding="utf-8")
    return run


def spawn(command, folder, **variables):
    """Start a command in a process group of its own; both its streams go to `stdout`."""
    return subprocess.Popen(
        [str(word) for word in command],
        cwd=folder,
        env=os.environ | {name: str(value) for name, value in variables.items()},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def attempt(command, folder, **variables):
    """The command's exit status, and what it printed."""
    is_dry_run = command[0] == sys.executable and command[1] == "-m" and {"-n", "--dry-run"} & set(command)
    if is_dry_run:
        done = forked(command[2], command[3:], folder, **variables)
        return done.returncode, done.stdout
    process = spawn(command, folder, **variables)
    text = process.communicate()[0]
    return process.returncode, text


def succeed(command, folder, **variables):
    status, text = attempt(command, folder, **variables)
    assert status == 0, text[-6000:]
    return text


def outputs(results):
    """A digest of each result that a person or a later job could take for whole. A Zarr store counts as one."""
    digests = {}
    for path in sorted(results.rglob("*")):
        parts = path.relative_to(results).parts
        if path.is_file() and parts[0] not in ("logs", "benchmarks") and not any(p.startswith(".") for p in parts):
            name = parts[0] if parts[0].endswith(".zarr") else "/".join(parts)
            digests[name] = hashlib.sha256(digests.get(name, "").encode() + path.read_bytes()).hexdigest()
    return digests


def local_run(common_folder):
    """The plain local run, made once for all tests."""
    with FileLock(common_folder / "small.lock"):
        run = small_run(common_folder / "small")
        if not (run.results / "report.html").exists():
            run.start(cores=2)
    return run
