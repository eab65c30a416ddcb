"""What each stage's results were made from: its settings, its inputs' fingerprints and its revision.

The workflow keeps these records in results/STUDY/origin/, and each design holds those of the stages that it rests on.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sensorsite.core.files import write_text
from sensorsite.core.notes import some
from sensorsite.study.fingerprints import fingerprints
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
    settings = {key: value for record in records.values() for key, value in record.settings.items()}
    return {
        "settings": dict(sorted(settings.items())),
        "inputs": {key: value for record in records.values() for key, value in record.inputs.items()},
        "revisions": {stage: record.revision for stage, record in records.items()},
    }
