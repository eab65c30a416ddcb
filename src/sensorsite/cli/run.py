"""`sensorsite run`: Snakemake on the package's own workflow, from any folder."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sensorsite.cli.quiet import run_quietly
from sensorsite.config import read_config, resolve
from sensorsite.core.files import write_text
from sensorsite.project import ROOT, SNAKEFILE

CONFIG_SUFFIXES = (".yaml", ".yml", ".json")


def _config_option(path: str) -> list[str]:
    """Hand Snakemake a checked copy in JSON, since it reads only UTF-8 and treats YAML as a template."""
    bundled = ROOT / path
    config: Mapping[str, Any] = read_config(bundled if not Path(path).exists() and bundled.is_file() else path)
    resolve(config, path)
    text = json.dumps(config, indent=1)
    copy = Path(".snakemake", "sensorsite", f"config-{hashlib.sha256(text.encode()).hexdigest()[:16]}.json")
    write_text(copy, text)
    return ["--configfile", str(copy.resolve())]


def _with_bundled_profile(options: Sequence[str]) -> list[str]:
    """`--profile slurm` means the package's profile, unless the user has a folder of that name."""
    words = [part for word in options for part in (word.split("=", 1) if word.startswith("--profile=") else [word])]
    for i, word in enumerate(words[1:], start=1):
        bundled = ROOT / "profiles" / Path(word).name
        if words[i - 1] == "--profile" and word in (bundled.name, f"profiles/{bundled.name}"):
            words[i] = str(bundled) if bundled.is_dir() and not Path(word).exists() else word
    return words


def add_to(commands: Any) -> None:
    """Only for the help text: the options are Snakemake's, so they reach `launch` unparsed."""
    commands.add_parser(
        "run",
        help="run the workflow; results go to ./results",
        usage="sensorsite run [CONFIG] [--verbose] [snakemake options and targets]",
        description="Run the workflow on CONFIG, or on the synthetic demo. It shows its progress, and with "
        "--verbose Snakemake's whole log. Everything else goes to Snakemake, such as -n, --cores 4, "
        "--config seeds=5 or --profile slurm.",
    )


def launch(arguments: Sequence[str]) -> int:
    options, config = list(arguments), []
    first = options[0] if options else "-"
    is_config = first.lower().endswith(CONFIG_SUFFIXES) or Path(first).is_file()
    if is_config and not first.startswith(("-", "results/")):
        config = _config_option(options.pop(0))
    sized = any(word.startswith(("-c", "--cores", "-j", "--jobs", "--profile")) for word in options)
    cores = [] if sized or "SNAKEMAKE_PROFILE" in os.environ else ["--cores", "all"]
    verbose = "--verbose" in options
    if verbose:
        options.remove("--verbose")  # a second one is Snakemake's own, for debugging
    words = [*config, "--snakefile", str(SNAKEFILE), *cores, *_with_bundled_profile(options)]
    # Snakemake runs in this process, so that a signal meant for the run reaches it and not a go-between.
    if verbose or any(re.fullmatch(r"--dry-?run|-[pFfkrq]*n[pFfkrqc\d]*", word) for word in options):
        os.execv(sys.executable, [sys.executable, "-m", "snakemake", *words])
    sys.argv = ["snakemake", *words]
    return run_quietly(words)
