"""Make Snakemake, which goes by files' times, redo just the results whose origin has changed.

Each stage's record of origin is an input of its jobs. The rule that writes a record has a marker for its input, and the
marker is made new whenever the record is not as it should be. A copy of results/ may lose the files' times, so each
study's folder also holds a list of them, from which they are put back.
"""

import atexit
import json
import os
import time
from collections.abc import Collection
from contextlib import suppress
from itertools import product
from pathlib import Path

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import atomic, link_or_copy, writing
from sensorsite.models.registry import Basis, bases_of, model_for_real_readings
from sensorsite.runner.upgrade import upgrade
from sensorsite.study import outputs
from sensorsite.study.origin import Record, wanted_record, why_redone
from sensorsite.study.stages import STAGES
from sensorsite.study.study import Study

TIMES = "origin/.times.json"
BACKDATED_S = 60
"""The list of times is dated so much earlier than it is written. A copy that has lost its times shows another date."""


def _note_times(folder: Path, but: Collection[Path] = ()) -> None:
    """List the size and time of each of a study's files, except those that are about to be replaced."""
    with suppress(OSError, SensorsiteError):  # without the list, a plain copy is only partly made again
        if (folder / TIMES).parent.is_dir():
            files = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
            stats = {str(file.relative_to(folder)): file.lstat() for file in files if file not in but}
            times = {name: [stat.st_size, stat.st_mtime_ns] for name, stat in stats.items() if name != TIMES}
            date = int(time.time()) - BACKDATED_S
            with atomic(folder / TIMES) as draft:
                draft.write_text(json.dumps({"version": 1, "date": date, "files": times}), encoding="utf-8")
                os.utime(draft, (date, date))


def _restore_times(folder: Path) -> None:
    """Put the times back if a copy has lost them. A file that has another size by now stays new."""
    with suppress(OSError, ValueError, KeyError):
        listed = json.loads((folder / TIMES).read_text(encoding="utf-8"))
        if abs((folder / TIMES).stat().st_mtime - listed["date"]) > BACKDATED_S / 2:
            for name, (size, modified) in listed["files"].items():
                if (file := folder / name).is_file() and file.stat().st_size == size and ".." not in name.split("/"):
                    os.utime(file, ns=(modified, modified), follow_symlinks=False)


def _restore_links(folder: Path, study: Study) -> None:
    """Link a design to the study's fits again. Snakemake cannot own these links: it would move their shared time."""
    for variable, name, models in outputs.design_folders(study):
        recorded = "observations" in variable.settings and model_for_real_readings(models)
        for fit, held in {outputs.COVARIANCE: Basis.COVARIANCE in bases_of(models), outputs.RECORDS: recorded}.items():
            shared, link = Path(variable.within(str(folder)), fit), folder / name / Path(fit).name
            if held and not link.exists() and link.with_name("design.json").exists() and shared.exists():
                link_or_copy(shared, link)


def _date_back(path: Path, later: Path) -> None:
    """Date a file no later than another. `ancient` will not do: Snakemake would skip all that follows its rerun."""
    with suppress(OSError):
        if path.stat().st_mtime_ns > (limit := later.stat().st_mtime_ns):
            os.utime(path, ns=(limit, limit))


def _mark(marker: Path, *, stale: bool) -> None:
    """Date a marker. Snakemake overlooks a newer input whose content it has seen, so a stale one also gets new text."""
    with writing(marker):
        if stale or not marker.exists():
            marker.parent.mkdir(parents=True, exist_ok=True)
            marker.write_text(f"{time.time()}\n")
        if not stale:
            os.utime(marker, (0, 0))


def prepare(study: Study, folder: Path, markers: Path) -> dict[tuple[str, str], str]:
    """Set a study's markers, and give each stale stage by its variable's folder, with the reason if it has one."""
    _restore_times(folder)
    _restore_links(folder, study)
    if (folder / "origin").is_dir() and not (folder / TIMES).exists():
        upgrade(study, folder)
    if made := study.variables[0].settings.get("made"):  # its path, and not its time, says what it holds
        for name in (made, f"{made}/.snakemake_timestamp"):
            _date_back(folder.parents[1] / name, folder / "field.zarr" / "zarr.json")
    for home in (Path(one.within(str(folder))) for one in study.variables):  # earlier releases' links moved this time
        _date_back(home / outputs.COVARIANCE, home / "checks" / "covariance")
    stale, replaced = {}, set()
    for variable, stage in product(study.variables, STAGES):
        path = Path(variable.within(str(folder)), "origin", f"{stage}.json")
        stored, wanted = Record.read(path), wanted_record(study, variable, stage)
        _mark(Path(variable.within(str(markers)), stage), stale=stored != wanted)
        if stored != wanted:
            stale[variable.within(study.folder), stage] = why_redone(stage, stored, wanted) if stored else ""
            replaced.add(path)
    _note_times(folder, but=replaced)
    atexit.register(_note_times, folder.absolute())
    return stale
