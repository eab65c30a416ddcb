"""`sensorsite bias`: a simulation against the readings (docs/field.md)."""

import argparse
from typing import Any

from sensorsite.cli.readings import add_reading_options, output_paths, print_stations, reading_options
from sensorsite.cli.tables import as_flag
from sensorsite.core.notes import rewording


@rewording(as_flag)
def _main(args: argparse.Namespace) -> None:
    from sensorsite.data.files.paths import expand_paths
    from sensorsite.operate.bias import bias_maps
    from sensorsite.operate.map_files import read_layer
    from sensorsite.plots.bias_map import bias_map
    from sensorsite.plots.style import save_figure

    outputs = output_paths(args, [".png", ".pdf"], expand_paths(args.simulation))
    maps = bias_maps(args.design, args.observations, args.simulation, args.variable, **reading_options(args))
    maps.write(outputs[0], grid=args.grid)
    mean, std = (read_layer(outputs[0], name) for name in ("lasting_bias", "lasting_bias_std"))
    save_figure(bias_map(maps.cells, maps.zones, mean, std, maps.frame), outputs[1:])
    units = maps.frame["station_bias"].attrs.get("units", "")
    about = (
        f"The lasting bias (simulation minus reality{units and f', in {units}'}) runs from {mean.min():.3g} to "
        f"{mean.max():.3g}, and its standard deviation from {std.min():.2g} to {std.max():.2g}."
    )
    print_stations(maps.frame, about, {"bias": "mean bias"}, outputs)


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "bias",
        help="map a simulation's bias against the readings, and correct it",
        description="Map the simulation minus reality with its uncertainty, and the corrected field. The lasting "
        "bias is also drawn, in BIAS.png and BIAS.pdf.",
    )
    add_reading_options(parser, "BIAS.nc")
    parser.add_argument("simulation", nargs="+", metavar="SIMULATION", help="files or globs of the same hours")
    parser.set_defaults(action=_main)
