"""What each stage's results were made from: its settings, its inputs' fingerprints and its revision.

The workflow keeps these records in results/STUDY/origin/, and each design holds those of the stages that it rests on.
"""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sensorsite.core.files import write_text
from sensorsite.core.notes import some
from sensorsite.data.files.companions import SHAPEFILE_PARTS, companions
from sensorsite.study.fingerprints import files_in, fingerprints
from sensorsite.study.stages import DERIVED, STAGES
from sensorsite.study.study import Study, Variable


class Record(NamedTuple):
    inputs: dict[str, str]
    revision: int
    settings: dict[str, Any]

    @classmethod
    def of(cls, stage: str, settings: Mapping[str, Any], inputs: Mapping[str, str]) -> "Record":
        """Make the record of this release, with the settings as they come back from JSON."""
        plain = json.loads(json.dumps(settings, sort_keys=True, default=str))
        return cls(dict(inputs), len(STAGES[stage].revisions), plain)

    @classmethod
    def read(cls, path: Path) -> "Record | None":
        try:
            record = cls(**json.loads(path.read_text(encoding="utf-8")))
            # Earlier releases marked a study's variables with these two, which change no result.
            return record._replace(settings={k: v for k, v in record.settings.items() if k not in ("among", "further")})
        except (OSError, ValueError, TypeError, AttributeError):
            return None

    def write(self, path: Path) -> None:
        write_text(path, json.dumps(self._asdict(), indent=1) + "\n")


def wanted_record(study: Study, variable: Variable, stage: str) -> Record:
    """Work out what a stage's record is to be under the study's settings, and with its files as they are now."""
    settings: Mapping[str, Any] = variable.settings_of(stage)
    if stage == "report":
        settings = study.shown["studies"][0] | {key: value for key, value in study.shown.items() if key != "studies"}
    return Record.of(stage, settings, fingerprints(variable.files_of(stage)))


def upgrade(path: Path, wanted: Record, files: Sequence[str]) -> None:
    """Give a record of an earlier release today's fingerprints, unless its files have changed since it was written.

    Those releases saw only the folders of a Zarr store, and of a file's companions only a shapefile's in lower case.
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


def why_redone(stage: str, stored: Record, wanted: Record) -> str:
    def changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
        return sorted(key for key in {*old, *new} if old.get(key) != new.get(key))

    keys = [DERIVED.get(key, f"`{key}`") for key in changed(stored.settings, wanted.settings)]
    causes = [f"in this release {reason}" for reason in STAGES[stage].revisions[stored.revision :]]
    causes += ["a later release made it"] if stored.revision > wanted.revision else []
    causes += [f"{some(keys)} changed"] if keys else []
    causes += [f"{some(files, 3)} changed"] if (files := changed(stored.inputs, wanted.inputs)) else []
    return "; ".join(causes)


def merged(records: Mapping[str, Record]) -> dict[str, Any]:
    """Join the records of the stages that a design rests on into its `origin`."""
    return {
        "settings": {key: value for record in records.values() for key, value in record.settings.items()},
        "inputs": {key: value for record in records.values() for key, value in record.inputs.items()},
        "revisions": {stage: record.revision for stage, record in records.items()},
    }
