"""`sensorsite reconstruct`: a map from the stations' readings (docs/field.md)."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sensorsite.cli.readings import add_reading_options, output_paths, print_stations, reading_options, rows_along
from sensorsite.cli.tables import as_flag
from sensorsite.core.notes import rewording
from sensorsite.models.registry import MODELS

if TYPE_CHECKING:
    from sensorsite.operate.map_files import Maps

EPISODE_COLUMNS = ("station", "kind", "start", "end", "size", "readings", "text")
BESIDE = [".stations.csv", ".html", ".episodes.csv"]
OF_AREAS = [".areas.csv", ".areas.daily.csv"]


def _write_areas(frame: Any, labels: Mapping[str, Any], whole: Path, daily: Path) -> None:
    from sensorsite.core.csv_files import write_csv

    labels = {name: frame.attrs[name] for name in ("above", "local_time") if name in frame.attrs} | dict(labels)
    rows = [{key.removeprefix("period_"): value for key, value in row.items()} for row in rows_along(frame, "area")]
    write_csv(whole, [row | labels for row in rows])
    names = [name for name in frame if frame[name].dims == ("day", "area")]
    days = (
        frame[names].to_dataframe(["area", "day"]).reset_index().rename(columns=lambda name: name.removeprefix("area_"))
    )
    days["day"] = days["day"].dt.strftime("%Y-%m-%d")
    write_csv(daily, [row | labels for row in days.to_dict("records")], [*days.columns, *labels])


def _write(maps: "Maps", outputs: list[Path], *, grid: bool) -> None:
    from sensorsite.core.csv_files import write_csv
    from sensorsite.report.map_page import MapPage

    page = MapPage(maps)
    page.maps.write(outputs[0], grid=grid)
    labels = {"units": maps.frame["loo_rmse"].attrs.get("units", ""), "synthetic": maps.frame.attrs["synthetic"]}
    write_csv(outputs[1], [row | labels for row in rows_along(maps.frame, "station")])
    write_csv(outputs[3], [row | labels for row in rows_along(maps.frame, "episode")], [*EPISODE_COLUMNS, *labels])
    if "area" in maps.frame.dims:
        _write_areas(maps.frame, labels, *outputs[4:])
    if not page.write(outputs[2]):
        outputs.pop(2)
    units = f", in {labels['units']}" if labels["units"] else ""
    about = f"Each station less its prediction from the others, under the {maps.frame.attrs['model']} model{units}:"
    if (weight := maps.frame.attrs.get("simulation_weight")) is not None:
        about = f"The readings give the simulation's changes a weight of {weight:.2f}.\n{about}"
    print_stations(maps.frame, about, {"loo_bias": "mean", "loo_rmse": "RMSE"}, outputs)


@rewording(as_flag)
def _main(args: argparse.Namespace) -> None:
    from sensorsite.data.files.paths import expand_paths
    from sensorsite.operate.joint import Asked
    from sensorsite.operate.reconstruction import reconstructions

    simulation = expand_paths(args.simulation) if args.simulation else ()

    def outputs(further: str) -> list[Path]:
        return output_paths(args, BESIDE + OF_AREAS * bool(args.areas), [*simulation, args.areas], further)

    outputs("")  # a wrong name is refused before any work
    choices = (args.model, args.exclude_flagged, args.simulation, args.variable)
    asked = Asked(args.samples, args.areas, args.above, args.local_time)
    maps = reconstructions(args.design, args.observations, *choices, asked, **reading_options(args))
    for further, paths in {further: outputs(further) for further in maps}.items():
        _write(maps[further], paths, grid=args.grid)


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "reconstruct",
        help="map the field from the stations' readings, and check the stations",
        description="Map the mean and standard deviation at every cell and time, and flag each reading that seems "
        "faulty. MAP.stations.csv and MAP.episodes.csv list the stations and their faults, and MAP.html shows it all. "
        "Each further variable that the readings hold gets MAP.VARIABLE.nc and the like.",
    )
    add_reading_options(parser, "MAP.nc")
    parser.add_argument(
        "--model", help=f"one of {', '.join(MODELS)} (default: the one for real readings, or else the best)"
    )
    parser.add_argument(
        "--simulation", nargs="+", metavar="PATHS", help="a simulation of the same hours, as a background"
    )
    parser.add_argument("--exclude-flagged", action="store_true", help="leave flagged readings out of the map")
    add = parser.add_argument
    add("--areas", metavar="LAYER", help="polygons, such as districts, each of which gets its figures in MAP.areas.csv")
    add("--above", type=float, metavar="LIMIT", help="count each area's hours and nights above this, such as 20")
    add("--local-time", metavar="ZONE", help="the zone of the areas' days (default: that of --timezone, or the sun's)")
    add("--samples", type=int, metavar="K", help="add K joint draws of the map, each as large as the map")
    parser.set_defaults(action=_main)
