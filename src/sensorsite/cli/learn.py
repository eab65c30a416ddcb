"""`sensorsite learn`: a new design folder that has learned from real readings (docs/records.md)."""

import argparse
from pathlib import Path
from typing import Any

from sensorsite.cli.readings import add_table_of_readings, reading_options, show
from sensorsite.cli.tables import as_flag
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import atomic
from sensorsite.core.notes import rewording


def _check_output(output: Path, design: Path) -> None:
    """Refuse any folder whose contents would be lost."""
    if design.resolve() in (output.resolve(), *output.resolve().parents):
        raise SensorsiteError(
            f"{output}: would change the design {design}, which is kept as it is. Give -o a new folder."
        )
    if output.exists() and not (output.is_dir() and not any(output.iterdir())):
        raise SensorsiteError(f"{output}: is there already. Give -o a new folder, or remove this one first.")


@rewording(as_flag)
def _main(args: argparse.Namespace) -> None:
    from sensorsite.network.folder import read_whole_network
    from sensorsite.operate.learning import learn
    from sensorsite.report.reality import learning_sentences

    output = Path(args.output)
    _check_output(output, Path(args.design))
    before = read_whole_network(args.design)
    options = reading_options(args) | {"variable": args.variable, "keep_flagged": args.keep_flagged}
    after = learn(args.design, args.observations, **options)
    with atomic(output.resolve()) as partial:
        after.save(partial)
    pairs = zip((before, *before.also.values()), (after, *after.also.values()), strict=True)
    told = [learning_sentences(old.record, new.record) for old, new in pairs if new.record.records]
    show("\n\n".join([*told, f"Wrote {output}. Give that folder to `sensorsite reconstruct`."]))


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "learn",
        help="teach a design from real readings, so that its maps err less",
        description="Learn how each place with readings differs from the simulation, and write a new design folder "
        "with the same sites. The readings may be of any stations and times. The old folder is not changed.",
    )
    add_table_of_readings(parser, "READINGS")
    parser.add_argument("-o", "--output", required=True, metavar="FOLDER", help="the new design folder")
    parser.add_argument("--keep-flagged", action="store_true", help="learn from readings that seem faulty, too")
    parser.set_defaults(action=_main)
