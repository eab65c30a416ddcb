"""The `sensorsite` command. Each subcommand imports what it needs only when it runs."""

import argparse
import logging
import sys
from collections.abc import Sequence
from pathlib import Path

from sensorsite import __version__
from sensorsite.core.errors import SensorsiteError


def _init(args: argparse.Namespace) -> None:
    from sensorsite.core.files import write_text
    from sensorsite.data.inspect import inspect

    if Path(args.output).exists() and not args.force:
        raise SensorsiteError(
            f"{args.output}: exists already. Choose another name with -o, or replace it with --force."
        )
    summary, config = inspect(args.paths)
    write_text(args.output, config)
    print(f"{summary.rstrip()}\n\nWrote {args.output}. Look it over, then: sensorsite run {args.output}")


def _parser() -> argparse.ArgumentParser:
    from sensorsite.cli import field_commands

    parser = argparse.ArgumentParser(prog="sensorsite", description="Where to put n weather stations.")
    parser.add_argument("--version", action="version", version=f"sensorsite {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser(
        "run",
        help="run the workflow; results go to ./results",
        usage="sensorsite run [CONFIG] [snakemake options and targets]",
        description="Run the workflow on CONFIG, or on the synthetic demo. Everything else goes to Snakemake, such "
        "as -n, --cores 4, --config seeds=5 or --profile slurm.",
    )
    init = commands.add_parser("init", help="say what files hold, and write a config for them")
    init.add_argument("paths", nargs="+", metavar="PATHS", help="files, folders or quoted globs")
    init.add_argument("-o", "--output", default="sensorsite.yaml", help="the config to write (default: %(default)s)")
    init.add_argument("--force", action="store_true", help="replace that file if it exists")
    init.set_defaults(action=_init)
    field_commands.add_to(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    logging.basicConfig(format="%(levelname)s: %(message)s")
    try:
        if arguments[:1] == ["run"] and arguments[1:2] not in (["-h"], ["--help"]):
            from sensorsite.cli.run import run

            return run(arguments[1:])
        args = _parser().parse_args(arguments)
        args.action(args)
    except SensorsiteError as error:
        print(f"sensorsite: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
