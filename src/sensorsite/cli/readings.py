"""What the commands that take readings share: their options, their outputs, and their table of stations."""

import argparse
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sensorsite.cli.tables import add_table_options, table_options
from sensorsite.core.errors import SensorsiteError


def output_paths(
    args: argparse.Namespace, endings: Sequence[str], more_inputs: Iterable[str | None] = (), further: str = ""
) -> list[Path]:
    """The NetCDF file and those beside it, perhaps of a `further` variable. None may be an input or lie inside one."""
    from sensorsite.data.tables.readings import files_of

    main = Path(args.output)
    if main.is_dir():
        raise SensorsiteError(f"{main}: is a folder. Give -o a file name, such as {main / 'map.nc'}.")
    main = main.with_name(f"{main.name.removesuffix('.nc')}.{Path(further).name}.nc") if further else main
    outputs = [main, *(main.with_name(main.name.removesuffix(".nc") + ending) for ending in endings)]
    patterns = ("design.json", "sites.*", "*.npz", "also") if "design" in args else ()
    design = [path for pattern in patterns for path in Path(args.design).glob(pattern)]
    readings = files_of(args.observations)
    inputs = [Path(path) for path in (*readings, args.stations, *design, *more_inputs) if path]
    for output in outputs:
        for place in filter(Path.exists, (output, *output.resolve().parents)):
            if any(path.exists() and place.samefile(path) for path in inputs):
                raise SensorsiteError(f"{output}: would overwrite an input ({place}). Choose another name with -o.")
    return outputs


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    return {"stations": args.stations, "units": args.units, "exclude": args.exclude, "tables": table_options(args)}


def rows_along(frame: Any, dimension: str) -> list[dict[str, Any]]:
    """Give a row for each entry of a dimension, with the variables that lie along it alone."""
    along = [name for name in (dimension, *frame) if name in frame.variables and frame[name].dims == (dimension,)]
    columns = {name: frame[name].values for name in along}
    columns = {
        name: (one.astype("datetime64[s]").astype(str) if one.dtype.kind == "M" else one).tolist()
        for name, one in columns.items()
    }
    names = [name.removeprefix(f"{dimension}_") for name in columns]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def print_stations(frame: Any, about: str, errors: Mapping[str, str], outputs: Sequence[Path]) -> None:
    """Print a line for each station, with the `errors` columns under their headings."""
    from sensorsite.checks.episodes import for_people

    lines = [["station", "site", "readings", *errors.values(), ""]]
    for row in rows_along(frame, "station"):
        reason = for_people(row.get("reason", ""))
        remarks = {
            f"FLAGGED: {reason}": row.get("flagged"),
            "silent, with no readings" if not row["readings"] else "left out": not row["used"],
            reason: reason and row["readings"] and not row["flagged"],
            "not planned" if row["planned_site"] < 0 else f"planned at site {row['planned_site']}": (
                row["planned_site"] != row["site"]
            ),
        }
        numbers = [f"{row[key]:.3g}" if row[key] == row[key] else "-" for key in errors]
        remark = "; ".join(text for text, applies in remarks.items() if applies)
        lines.append([row["station"], str(row["site"]), str(row["readings"]), *numbers, remark])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    table = [
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:-1], widths[1:-1]), line[-1]]).rstrip()
        for line in lines
    ]
    first, last = (str(time)[:16] for time in frame["time"].values[[0, -1]])
    heading = f"{frame.attrs['title']}, {first} to {last} UTC.\n{about}"
    show("\n\n".join([heading, "\n".join(table), f"Wrote {', '.join(map(str, outputs))}."]))


def show(text: str) -> None:
    """Print text on any terminal, with a question mark for each letter that it lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def add_reading_options(parser: argparse.ArgumentParser, output: str) -> None:
    add = parser.add_argument
    add("-o", "--output", required=True, metavar=output, help="the NetCDF file to write")
    add("--grid", action="store_true", help="write (time, row, column), as Panoply and ncview need, not (time, site)")
    add_table_of_readings(parser, "OBSERVATIONS")


def add_table_of_readings(parser: argparse.ArgumentParser, name: str) -> None:
    add = parser.add_argument
    add("design", metavar="DESIGN_DIR", help="a design folder, such as results/STUDY/recommended")
    add("observations", metavar=name, help="the readings: a table, or a folder or quoted glob of tables")
    add("--variable", help="the name of the design's variable in the readings or the simulation, where it differs")
    add_station_options(parser, "design's")


def add_station_options(parser: argparse.ArgumentParser, whose_units: str) -> None:
    add = parser.add_argument
    add("--stations", metavar="TABLE", help="where the stations really stand: name,latitude,longitude[,noise][,from]")
    add(
        "--exclude",
        metavar="STATION",
        action="append",
        default=[],
        help="leave out this station, or its period as in NAME@2020-06-01/2020-06-30; may be repeated",
    )
    add(
        "--units",
        help=f"the readings' units, such as K, degF or degC (default: the table's, or else the {whose_units})",
    )
    add_table_options(parser)
