"""The `sensorsite` command. Each subcommand imports what it needs only when it runs."""

import argparse
import logging
import sys
from collections.abc import Sequence
from importlib import import_module

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.version import __version__

COMMANDS = ("run", "init", "reconstruct", "bias")
"""Each is a module here, whose `add_to` gives argparse its options and the `action` that runs it."""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="sensorsite", description="Where to put n weather stations.")
    parser.add_argument("--version", action="version", version=f"sensorsite {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name in COMMANDS:
        import_module(f"sensorsite.cli.{name}").add_to(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    try:
        if arguments[:1] == ["run"] and arguments[1:2] not in (["-h"], ["--help"]):
            from sensorsite.cli.run import launch

            return launch(arguments[1:])
        logging.basicConfig(format="%(levelname)s: %(message)s")
        args = _parser().parse_args(arguments)
        args.action(args)
    except SensorsiteError as error:
        print(f"sensorsite: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
