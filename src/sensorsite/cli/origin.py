"""What each stage's results were made from, kept beside them, so that they are made again when that changes.

Snakemake keeps such records in .snakemake/, which a copy of results/ lacks, and compares no file's content. So each
stage of a study has a record in results/STUDY/origin/, which is an input of its jobs. The rule that writes a record has
a marker for its input, and the marker is made new whenever the record is not as it should be. Standard library only.
"""

import json
import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.fingerprints import fingerprints
from sensorsite.core.notes import some
from sensorsite.core.revisions import REVISIONS

Record = dict[str, Any]


def record_of(stage: str, settings: Mapping[str, Any], files: Sequence[str] = ()) -> Record:
    record = {"revision": len(REVISIONS.get(stage, ())), "settings": settings, "inputs": fingerprints(files)}
    return dict(json.loads(json.dumps(record, sort_keys=True)))


def read_record(path: Path) -> Record | None:
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return record if isinstance(record, dict) and record.keys() == {"revision", "settings", "inputs"} else None


def why_redone(stage: str, stored: Record, wanted: Record) -> str:
    def changed(part: str) -> list[str]:
        return sorted(key for key in stored[part] | wanted[part] if stored[part].get(key) != wanted[part].get(key))

    causes = [f"in this release {reason}" for reason in REVISIONS.get(stage, ())[stored["revision"] :]]
    causes += ["a later release made it"] if stored["revision"] > wanted["revision"] else []
    causes += [f"{some([f'`{key}`' for key in keys])} changed"] if (keys := changed("settings")) else []
    causes += [f"{some(files, 3)} changed"] if (files := changed("inputs")) else []
    return "; ".join(causes)


def _mark(marker: Path, *, stale: bool) -> None:
    """Snakemake overlooks a newer input whose content it has seen, so a stale marker also gets new content."""
    if stale or not marker.exists():
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.write_text(f"{time.time()}\n")
    if not stale:
        os.utime(marker, (0, 0))


def compare(results: Path, markers: Path, wanted: Mapping[str, Record]) -> list[str]:
    """Set the marker of each stage of one study. Returns why the stages that have results are to be redone."""
    stored = {stage: read_record(results / "origin" / f"{stage}.json") for stage in wanted}
    try:
        for stage, record in wanted.items():
            _mark(markers / stage, stale=stored[stage] != record)
    except OSError as error:
        raise SensorsiteError(
            f"{markers}: cannot be written ({error}). Free some disk space or choose another folder, then run again."
        ) from error
    if stored["field"] is None:
        lost = "do not say what they were made from, as those of an earlier release do not, so they are redone"
        return [f"its results {lost}."] if (results / "field.zarr").exists() else []
    stages: dict[str, list[str]] = {}
    for stage, earlier in stored.items():
        if earlier is not None and earlier != wanted[stage]:
            stages.setdefault(why_redone(stage, earlier, wanted[stage]), []).append(stage)
    # The report shows the whole config, so that any change redoes it. That needs no word beside another.
    told = {why: names for why, names in stages.items() if names != ["report"] or len(stages) == 1}
    return [f"redoing from `{names[0]}` on, since {why}." for why, names in told.items()]


def merged(records: Sequence[Path]) -> Record:
    """What a design says of its origin: the settings, inputs and revisions of the stages that it rests on."""
    read = {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in records}
    whole = {
        part: {k: v for record in read.values() for k, v in record[part].items()} for part in ("settings", "inputs")
    }
    return whole | {"revisions": {stage: record["revision"] for stage, record in read.items()}}
