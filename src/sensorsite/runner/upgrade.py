"""Take over results from before a study's folder listed its files' times, without making them again."""

import html
import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import yaml

from sensorsite.data.files.companions import SHAPEFILE_PARTS, companions
from sensorsite.runner.adapter import forget_commands
from sensorsite.study.origin import Record, files_in, fingerprints, wanted_record
from sensorsite.study.stages import STAGES
from sensorsite.study.study import Study

MADE_IN_TURN = ("origin/field.json", "field.zarr/zarr.json", "siting.npz", "recommended/design.json", "report.html")
QUICKEST_RUN_S = 2
OPTIONAL = re.compile(r"(?:designs|experiments/[^/]+)/\w+/n\d+/seed\d+|^also/[^/]+|experiment_\w+(?=\.)")
"""The parts of a path that name a design, a further variable or an experiment."""


def _renew_fingerprints(path: Path, wanted: Record, files: Sequence[str]) -> None:
    """Give a record today's fingerprints, unless its files have changed since it was written.

    Earlier releases saw only the folders of a Zarr store, and of all companions only a shapefile's in lower case.
    """
    if (stored := Record.read(path)) is None or stored.inputs == wanted.inputs:
        return
    beside = {str(part) for file in files for part in companions(Path(file)).values()}
    seen = [file for file in files if file not in beside or file.endswith(SHAPEFILE_PARTS)]
    earlier = fingerprints(seen, lambda name: [Path(name), *map(Path, sorted(found[0] for found in os.walk(name)))])
    written = path.stat().st_mtime_ns
    if stored.inputs == earlier and all(one.stat().st_mtime_ns <= written for file in files for one in files_in(file)):
        stored._replace(inputs=wanted.inputs).write(path)
        os.utime(path, ns=(written, written))


def _is_finished_copy(study: Study, folder: Path) -> bool:
    """Tell whether the files' times are no run's, although the report and its design show a finished run."""
    times = [(folder / name).stat().st_mtime for name in MADE_IN_TURN]
    design = json.loads((folder / "recommended" / "design.json").read_text(encoding="utf-8"))
    report = html.unescape((folder / "report.html").read_text(encoding="utf-8"))
    config = yaml.safe_dump(dict(study.shown), allow_unicode=True, sort_keys=False, default_flow_style=None)
    report, config = (text.replace("  simulated: true\n", "") for text in (report, config))  # it was always shown
    records = [Record.read(folder / "origin" / f"{stage}.json") for stage in design["origin"]["revisions"]]
    made_from = {name: mark for record in records if record for name, mark in record.inputs.items()}
    shows_design = repr(min(design["expected_rmse"].values())) in report
    copied = times != sorted(times) or times[-1] - times[0] < QUICKEST_RUN_S
    return copied and config in report and shows_design and made_from == design["origin"]["inputs"]


def _level_times(study: Study, folder: Path) -> None:
    """Give all that the config asks for one time. What is left from other configs may be stale, and is dated back."""
    designs = [*study.designs, *(design for name in study.experiments for design in study.trials[name])]
    asked = {one.folder for design in designs for one in (design, study.reference(design)) if one}
    asked |= {f"also/{one.folder}" for one in study.further} | {f"experiment_{name}" for name in study.experiments}
    now = (folder / "report.html").stat().st_mtime_ns
    for file in folder.rglob("*"):
        time = now if asked.issuperset(OPTIONAL.findall(str(file.relative_to(folder)))) else 1
        os.utime(file, ns=(time, time), follow_symlinks=False)


def upgrade(study: Study, folder: Path) -> None:
    with suppress(OSError, ValueError, KeyError):  # results that are unfinished go by their times
        if _is_finished_copy(study, folder):
            _level_times(study, folder)
    for variable in study.variables:
        for stage in STAGES:
            path = Path(variable.within(str(folder)), "origin", f"{stage}.json")
            _renew_fingerprints(path, wanted_record(study, variable, stage), variable.files_of(stage))
    forget_commands([folder, *(folder.parents[1] / "resources" / name for name in ("demo", "downloads"))])
