"""`sensorsite verify`: one or more simulations against stations, with no design (docs/verify.md)."""

import argparse
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sensorsite.cli.readings import add_station_options, output_paths, reading_options, show
from sensorsite.cli.run_names import named_runs, split_name
from sensorsite.cli.tables import as_flag
from sensorsite.core.errors import SensorsiteError, Setting
from sensorsite.core.notes import rewording, some

if TYPE_CHECKING:
    import xarray as xr

TABLES = ("run", "station", "hour", "month", "extreme")
RUN_OPTIONS = {
    "variable": ("VARIABLE", "the variable's name in a run"),
    "units": ("UNITS", "a run's units, where its files lack them"),
    "spin_up_hours": ("HOURS", "leave out this long after each start of a run"),
    "geo_em": ("FILE", "the geo_em file, for a run without coordinates or land use"),
    "stations": ("TABLE", "the places of a table of simulated stations"),
}


def _as_flag(setting: Setting) -> str | None:
    """Write a setting as a flag. Some of a run's have none."""
    if not setting.key.startswith("run."):
        return as_flag(setting)
    key = setting.key.removeprefix("run.")
    return as_flag(Setting(f"run_{key}", setting.value)) if key in RUN_OPTIONS else None


def _hours(text: str) -> float:
    if not text.replace(".", "", 1).isdecimal():
        raise SensorsiteError(f"--run-spin-up-hours: {text!r} is no number of hours. Give one, such as 12.")
    return float(text)


def _runs(args: argparse.Namespace) -> dict[str, dict[str, Any]]:
    """Give each run's paths and settings. A setting for one run wins over one for all."""
    runs: dict[str, dict[str, Any]] = {name: {"paths": paths} for name, paths in named_runs(args.runs).items()}
    for key in RUN_OPTIONS:
        for name, value in sorted(map(split_name, getattr(args, f"run_{key}")), key=lambda pair: pair[0]):
            if name and name not in runs:
                raise SensorsiteError(f"{_as_flag(Setting(f'run.{key}'))}: no run is named {name}. Use {some(runs)}.")
            for run in [runs[name]] if name else runs.values():
                run[key] = _hours(value) if key == "spin_up_hours" else value
    return runs


def _write_table(result: "xr.Dataset", dim: str, labels: dict[str, Any], path: Path) -> None:
    """Write the variables that lie along a dimension, with a row for each run and entry."""
    from sensorsite.core.csv_files import write_csv

    dims = list(dict.fromkeys(["run", dim]))
    names = [name for name in result if set(result[name].dims) - {"run"} == {dim} - {"run"}]
    table = result[names].to_dataframe(dims).reset_index()
    table.columns = [name.removesuffix(f"_by_{dim}").removeprefix("station_") for name in table]
    rows = table[table["pairs"] > 0].to_dict("records")
    write_csv(path, [row | labels for row in rows], [*table, *labels])


def _write(result: "xr.Dataset", page: str, outputs: list[Path]) -> None:
    """Write all files under hidden names, and give them their own only once all are there."""
    from sensorsite.core.files import atomic, writing
    from sensorsite.operate.map_files import write_small

    labels = {"units": result["bias"].attrs.get("units", "")} | {
        k: result.attrs[k] for k in ("local_time", "synthetic")
    }
    with ExitStack() as stack, writing(outputs[0]):
        netcdf, html, *tables = (stack.enter_context(atomic(path)) for path in outputs)
        write_small(result, netcdf)
        html.write_text(page, encoding="utf-8")
        for dim, path in zip(TABLES, tables, strict=True):
            _write_table(result, dim, labels, path)


@rewording(_as_flag)
def _main(args: argparse.Namespace) -> None:
    from sensorsite.data.files.paths import expand_paths
    from sensorsite.operate.verify.result import verify_simulations
    from sensorsite.report.text_table import Sheet, plain
    from sensorsite.report.verify_findings import Findings
    from sensorsite.report.verify_page import MARK, verify_page

    runs = _runs(args)
    inputs = [
        path for run in runs.values() for path in (*expand_paths(run["paths"]), run.get("geo_em"), run.get("stations"))
    ]
    outputs = output_paths(args, [".html", *(f".{dim}s.csv" for dim in TABLES)], inputs)
    for path in outputs:
        if path.is_dir() or (path == outputs[1] and path.exists() and MARK not in path.read_bytes()[:2000]):
            raise SensorsiteError(f"{path}: is not from `sensorsite verify`, so it stays. Choose another name with -o.")
    options = {"variable": args.variable, "period": args.period, **reading_options(args)}
    findings = Findings(verify_simulations(args.observations, runs, **options))
    _write(findings.result, verify_page(findings), outputs)
    sheet = Sheet(findings.scope, [findings.runs_table], [])
    show(plain(sheet, findings.labels, [findings.headline, *findings.details]))
    show(f"Wrote {', '.join(map(str, outputs))}.")


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "verify",
        help="score one or more simulations against stations; needs no design",
        description="Give each run's bias, RMSE and correlation at the stations, and say which run is closest. "
        "VERIFY.html shows the findings, and CSV files beside it repeat the NetCDF file's tables.",
    )
    add = parser.add_argument
    add("observations", metavar="READINGS", help="the readings: a table, or a folder or quoted glob of tables")
    add(
        "runs",
        nargs="+",
        metavar="[NAME=]RUN",
        help="a file, a folder or a glob. Files of one folder whose names differ only by a date are one run",
    )
    add("-o", "--output", required=True, metavar="VERIFY.nc", help="the NetCDF file to write")
    add("--variable", help="what to verify, such as wind_speed (default: the air temperature)")
    add("--period", nargs=2, metavar=("START", "END"), help="verify only these times, in UTC; a date is its whole day")
    add_station_options(parser, "first run's")
    of_runs = parser.add_argument_group("for all runs, or with NAME= for one; each may be repeated")
    for key, (value, about) in RUN_OPTIONS.items():
        flag = f"--run-{key.replace('_', '-')}"
        of_runs.add_argument(flag, action="append", default=[], metavar=f"[NAME=]{value}", help=about)
    parser.set_defaults(action=_main)
