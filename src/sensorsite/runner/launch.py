"""From the words of `sensorsite run` to a run of Snakemake."""

import gc
import hashlib
import json
import os
import re
import signal
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sensorsite.config import read_config, resolve
from sensorsite.core.files import write_text
from sensorsite.project import ROOT, SNAKEFILE
from sensorsite.runner.adapter import STATE, run_snakemake
from sensorsite.runner.terminal import run_quietly

CONFIG_SUFFIXES = (".yaml", ".yml", ".json")
TAKES_A_FILE = re.compile(r"--(configfiles?|(workflow-)?profile|report-metadata|slurm-partition-config)")


def _config_among(words: Sequence[str]) -> int | None:
    """Find the config: a file that comes first, or else a YAML or JSON file that is no result and no option's value."""
    option = ""
    for place, word in enumerate(words):
        option = word if word.startswith("-") else option
        taken = TAKES_A_FILE.fullmatch(option) and (words[place - 1] == option or "configfile" in option)
        is_file = Path(word).is_file() if len(word) < 255 else False
        named = word.lower().endswith(CONFIG_SUFFIXES) and (is_file or "=" not in word)
        is_result = word.startswith("results/") or (place and "/results/" in word)
        if (named or (is_file and not place)) and not (taken or is_result or word == option):
            return place
    return None


def _config_option(path: str) -> list[str]:
    """Hand Snakemake a checked copy in JSON, since it reads only UTF-8 and treats YAML as a template."""
    bundled = ROOT / path
    config = read_config(bundled if not Path(path).exists() and bundled.is_file() else path)
    resolve(config, path)
    text = json.dumps(config, indent=1)
    copy = STATE / "sensorsite" / f"config-{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"
    write_text(copy, text)
    return ["--configfile", str(copy.resolve())]


def _with_bundled_profile(options: Sequence[str]) -> list[str]:
    """Take `--profile slurm` for the package's profile, unless the user has a folder of that name."""
    words = [part for word in options for part in (word.split("=", 1) if word.startswith("--profile=") else [word])]
    for i, word in enumerate(words[1:], start=1):
        bundled = ROOT / "profiles" / Path(word).name
        if words[i - 1] == "--profile" and word in (bundled.name, f"profiles/{bundled.name}"):
            words[i] = str(bundled) if bundled.is_dir() and not Path(word).exists() else word
    return words


def launch(arguments: Sequence[str]) -> int:
    """Run the workflow and give its exit status. Snakemake takes Ctrl-C for a failure, so that is raised again."""
    gc.set_threshold(50_000)  # at the default, collections take a quarter of the time to import and to plan
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a plugin imports NumPy, and each thread would reserve memory
    options, interrupted = list(arguments), threading.Event()
    config = [] if (place := _config_among(options)) is None else _config_option(options.pop(place))
    sized = any(word.startswith(("-c", "--cores", "-j", "--jobs", "--profile")) for word in options)
    cores = [] if sized or "SNAKEMAKE_PROFILE" in os.environ else ["--cores", "all"]
    if verbose := "--verbose" in options:
        options.remove("--verbose")  # a second one is Snakemake's own, for debugging
    words = [*config, "--snakefile", str(SNAKEFILE), *cores, *_with_bundled_profile(options)]

    def interrupt(*_: Any) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    dry = any(re.fullmatch(r"--dry-?run|-[pFfkrq]*n[pFfkrqc\d]*", word) for word in options)
    worked = run_snakemake(words) if verbose or dry else run_quietly(words, interrupted)
    if interrupted.is_set():
        raise KeyboardInterrupt
    return int(not worked)
