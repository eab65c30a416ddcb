"""The subcommands for a network in the field (docs/field.md). Each imports what it needs only when it runs."""

import argparse
import logging
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import Any

from sensorsite.core.errors import SensorsiteError

Command = Callable[[argparse.Namespace], None]

# The readers' messages name config keys. Here the same settings are flags.
FLAGS = {
    r"`tables: \{day_first: true\}`": "--day-first",
    r"`tables: \{day_first: false\}`": "--month-first",
    r"`tables: \{day_first: \.\.\.\}`": "--day-first and --month-first",
    r'`tables: \{timezone: "?([+-][^}"]*)"?\}`': r"--timezone=\1",
    r"`tables: \{(\w+): ([^}]*)\}`": r"--\1 \2",
    r"^tables: (\w+)": r"--\1",
    r"(?:the study's )?`(units|variable|stations)`": r"--\1",
    r"`units: ([^`]*)`": r"--units \1",
    r"`exclude`": "--exclude",
    r"`exclude_flagged`": "--exclude-flagged",
}


def _with_flags(message: str) -> str:
    for key, flag in FLAGS.items():
        message = re.sub(key, flag, message)
    return message


def _speaking_of_flags(command: Command) -> Command:
    def reword(record: logging.LogRecord) -> bool:
        record.msg, record.args = _with_flags(record.getMessage()), None
        return True

    @wraps(command)
    def wrapper(args: argparse.Namespace) -> None:
        from sensorsite.core.notes import logger

        logger.addFilter(reword)
        try:
            command(args)
        except SensorsiteError as error:
            raise SensorsiteError(_with_flags(str(error))) from error
        finally:
            logger.removeFilter(reword)

    return wrapper


def _outputs(args: argparse.Namespace, endings: Sequence[str], more_inputs: Iterable[str] = ()) -> list[Path]:
    """The NetCDF file and those beside it, none of which may be an input or lie inside one."""
    main = Path(args.output)
    if main.is_dir():
        raise SensorsiteError(f"{main}: is a folder. Give -o a file name, such as {main / 'map.nc'}.")
    outputs = [main, *(main.with_name(main.name.removesuffix(".nc") + ending) for ending in endings)]
    design = [path for pattern in ("design.json", "sites.*", "*.npz") for path in Path(args.design).glob(pattern)]
    inputs = [Path(path) for path in (args.observations, args.stations, *design, *more_inputs) if path]
    for output in outputs:
        for place in filter(Path.exists, (output, *output.resolve().parents)):
            if any(path.exists() and place.samefile(path) for path in inputs):
                raise SensorsiteError(f"{output}: would overwrite an input ({place}). Choose another name with -o.")
    return outputs


def _reading(args: argparse.Namespace) -> dict[str, Any]:
    tables = {key: getattr(args, key) for key in ("encoding", "day_first", "decimal", "timezone")}
    tables = {key: value for key, value in tables.items() if value is not None}
    return {"stations": args.stations, "units": args.units, "exclude": args.exclude, "tables": tables}


def _station_rows(frame: Any) -> list[dict[str, Any]]:
    columns = {name: frame[name].values.tolist() for name in ("station", *frame) if frame[name].dims == ("station",)}
    names = [name.removeprefix("station_") for name in columns]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _report(frame: Any, about: str, errors: Mapping[str, str], outputs: Sequence[Path]) -> None:
    """Print a line for each station, with the `errors` columns under their headings."""
    lines = [["station", "site", "readings", *errors.values(), ""]]
    for row in _station_rows(frame):
        remarks = {
            f"FLAGGED: {row.get('reason')}": row.get("flagged"),
            "no readings" if not row["readings"] else "left out": not row["used"],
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
    text = "\n\n".join([heading, "\n".join(table), f"Wrote {', '.join(map(str, outputs))}."])
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


@_speaking_of_flags
def _reconstruct(args: argparse.Namespace) -> None:
    from sensorsite.core.csv_files import write_csv
    from sensorsite.operate.reconstruction import reconstruction

    outputs = _outputs(args, [".stations.csv"])
    maps = reconstruction(args.design, args.observations, args.model, args.exclude_flagged, **_reading(args))
    maps.write(outputs[0], grid=args.grid)
    labels = {"units": maps.frame["loo_rmse"].attrs.get("units", ""), "synthetic": maps.frame.attrs["synthetic"]}
    write_csv(outputs[1], [row | labels for row in _station_rows(maps.frame)])
    units = f", in {labels['units']}" if labels["units"] else ""
    about = f"Each station less its prediction from the others, under the {maps.frame.attrs['model']} model{units}:"
    _report(maps.frame, about, {"loo_bias": "mean", "loo_rmse": "RMSE"}, outputs)


@_speaking_of_flags
def _bias(args: argparse.Namespace) -> None:
    from sensorsite.data.paths import expand_paths
    from sensorsite.operate.bias import bias_maps
    from sensorsite.operate.map_files import read_layer
    from sensorsite.plots.bias_map import bias_map
    from sensorsite.plots.style import save_figure

    outputs = _outputs(args, [".png", ".pdf"], expand_paths(args.simulation))
    maps = bias_maps(args.design, args.observations, args.simulation, args.variable, **_reading(args))
    maps.write(outputs[0], grid=args.grid)
    mean, std = (read_layer(outputs[0], name) for name in ("lasting_bias", "lasting_bias_std"))
    save_figure(bias_map(maps.cells, mean, std, maps.frame), outputs[1:])
    units = maps.frame["station_bias"].attrs.get("units", "")
    about = (
        f"The lasting bias (simulation minus reality{units and f', in {units}'}) runs from {mean.min():.3g} to "
        f"{mean.max():.3g}, and its standard deviation from {std.min():.2g} to {std.max():.2g}."
    )
    _report(maps.frame, about, {"bias": "mean bias"}, outputs)


def _add_shared(parser: argparse.ArgumentParser, output: str) -> None:
    add = parser.add_argument
    add("design", metavar="DESIGN_DIR", help="a design folder, such as results/STUDY/recommended")
    add("observations", metavar="OBSERVATIONS", help="a table with time,site,value, or a column per station")
    add("-o", "--output", required=True, metavar=output, help="the NetCDF file to write")
    add("--grid", action="store_true", help="write (time, row, column), as Panoply and ncview need, not (time, site)")
    add("--stations", metavar="TABLE", help="where the stations really stand: name,latitude,longitude[,noise]")
    add("--exclude", metavar="STATION", action="append", default=[], help="leave this station out; may be repeated")
    add("--units", help="the readings' units, such as K, degF or degC (default: the table's, or else the design's)")
    tables = parser.add_argument_group("where a table is ambiguous")
    order = tables.add_mutually_exclusive_group()
    order.add_argument("--day-first", action="store_const", const=True, help="01/02/2024 is in February")
    order.add_argument("--month-first", dest="day_first", action="store_const", const=False, help="it is in January")
    tables.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    tables.add_argument("--encoding", help="such as cp1251")
    tables.add_argument("--timezone", help="of times that name none, such as Europe/Paris or +01:00 (default: UTC)")


def add_to(commands: Any) -> None:
    """Add the subcommands to argparse's subparsers; each sets `action`."""
    parser = commands.add_parser(
        "reconstruct",
        help="map the field from the stations' readings, and check the stations",
        description="Map the mean and standard deviation at every cell and time, and flag a station that disagrees "
        "with the rest. The stations' errors also go to MAP.stations.csv.",
    )
    _add_shared(parser, "MAP.nc")
    parser.add_argument("--model", help="paper or empirical (default: the one that did best in training)")
    parser.add_argument("--exclude-flagged", action="store_true", help="leave flagged stations out of the map")
    parser.set_defaults(action=_reconstruct)

    parser = commands.add_parser(
        "bias",
        help="map a simulation's bias against the readings, and correct it",
        description="Map the simulation minus reality with its uncertainty, and the corrected field. The lasting "
        "bias is also drawn, in BIAS.png and BIAS.pdf.",
    )
    _add_shared(parser, "BIAS.nc")
    parser.add_argument("simulation", nargs="+", metavar="SIMULATION", help="files or globs of the same hours")
    parser.add_argument("--variable", help="the simulation's variable, where it has no obvious temperature")
    parser.set_defaults(action=_bias)
