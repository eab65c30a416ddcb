"""The `sensorsite` command. Each subcommand imports what it needs only when it runs."""

import argparse
import atexit
import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from sensorsite.core.errors import LESS_MEMORY, SensorsiteError, is_lack_of_memory
from sensorsite.core.version import __version__

COMMANDS = ("init", "learn", "reconstruct", "bias", "verify")
"""Each is a module here, whose `add_to` gives argparse its options and the `action` that runs it."""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="sensorsite", description="Where to put n weather stations.")
    parser.add_argument("--version", action="version", version=f"sensorsite {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser(  # for its help alone: the options are Snakemake's, and reach `launch` unparsed
        "run",
        help="run the workflow; results go to ./results",
        usage="sensorsite run [CONFIG] [--verbose] [snakemake options and targets]",
        description="Run the workflow on CONFIG, or on the synthetic demo. It shows its progress, and with --verbose "
        "Snakemake's whole log. All else goes to Snakemake, as in -n, --cores 4, --config seeds=5 or --profile slurm.",
    )
    for name in COMMANDS:
        import_module(f"sensorsite.cli.{name}").add_to(commands)
    return parser


def _spare_the_home() -> None:
    """Give Snakemake and Matplotlib a temporary folder for what they would keep in a home that cannot be written."""
    for variable, usual in {"XDG_CACHE_HOME": "~/.cache", "XDG_CONFIG_HOME": "~/.config"}.items():
        folder = Path(os.path.expanduser(os.getenv(variable) or usual)).absolute()  # noqa: PTH111
        nearest = next(place for place in (folder, *folder.parents) if os.path.exists(place))  # noqa: PTH110
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            # Snakemake reads the user's profiles from the second folder, so only Matplotlib is sent elsewhere.
            name = variable if variable == "XDG_CACHE_HOME" else "MPLCONFIGDIR"
            os.environ[name] = tempfile.mkdtemp(prefix="sensorsite-")
            atexit.register(shutil.rmtree, os.environ[name], ignore_errors=True)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    try:
        _spare_the_home()
        if arguments[:1] == ["run"] and arguments[1:2] not in (["-h"], ["--help"]):
            from sensorsite.runner.launch import launch

            return launch(arguments[1:])
        logging.basicConfig(format="%(levelname)s: %(message)s")
        args = _parser().parse_args(arguments)
        args.action(args)
    except KeyboardInterrupt:
        again = " What is finished is kept, and the same command goes on from there." * (arguments[:1] == ["run"])
        print(f"sensorsite: stopped by Ctrl-C.{again}", file=sys.stderr)
        return 130
    except Exception as error:
        if not isinstance(error, SensorsiteError) and not is_lack_of_memory(error):
            raise
        said = f"`sensorsite {arguments[0]}` ran out of memory. {LESS_MEMORY}" if is_lack_of_memory(error) else error
        print(f"sensorsite: error: {said}", file=sys.stderr)
        return 1
    return 0
