"""`sensorsite init`: say what files hold, and write a config for them."""

import argparse
from pathlib import Path
from typing import Any

from sensorsite.cli.tables import add_table_options, as_flag, table_options
from sensorsite.core.errors import SensorsiteError, Setting
from sensorsite.core.notes import rewording


def _as_flag(setting: Setting) -> Setting | str:
    """The other settings are for the config that `init` writes."""
    return as_flag(setting) if setting.key.partition(".")[0] in ("variable", "units", "tables") else setting


@rewording(_as_flag)
def _main(args: argparse.Namespace) -> None:
    from sensorsite.core.files import write_text
    from sensorsite.data.preview.inspect import inspect

    if Path(args.output).exists() and not args.force:
        raise SensorsiteError(
            f"{args.output}: exists already. Choose another name with -o, or replace it with --force."
        )
    summary, config = inspect(
        args.paths, {"variable": args.variable, "units": args.units, "tables": table_options(args)}
    )
    write_text(args.output, config)
    print(f"{summary.rstrip()}\n\nWrote {args.output}. Look it over, then: sensorsite run {args.output}")


def add_to(commands: Any) -> None:
    parser = commands.add_parser("init", help="say what files hold, and write a config for them")
    parser.add_argument("paths", nargs="+", metavar="PATHS", help="files, folders or quoted globs")
    parser.add_argument("-o", "--output", default="sensorsite.yaml", help="the config to write (default: %(default)s)")
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")
    parser.add_argument("--variable", help="the variable to study (default: the obvious air temperature)")
    parser.add_argument("--units", help="its units, where the files give none or wrong ones")
    add_table_options(parser)
    parser.set_defaults(action=_main)
