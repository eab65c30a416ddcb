"""What each stage's results were made from: its settings, its inputs' fingerprints and its revision.

The workflow keeps these records in results/STUDY/origin/, and each design holds those of the stages that it rests on.
"""

import hashlib
import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sensorsite.core.files import write_text
from sensorsite.core.notes import some
from sensorsite.data.files.kinds import reading
from sensorsite.study.stages import DERIVED, STAGES
from sensorsite.study.study import Study, Variable

HASHED_BYTES = 32_000_000
"""Inputs are told apart by their content while they hold no more than this together, and else by size and time."""
LISTED_FILES = 100


def _digest(text: bytes | memoryview) -> str:
    return hashlib.sha256(text).hexdigest()[:16]


def fingerprint_of(content: bytes | memoryview) -> str:
    return f"sha256:{_digest(content)}"


def files_in(path: str) -> list[Path]:
    """List the files of an input: itself, or all that a Zarr store holds but the mark that Snakemake leaves there."""
    walked = (Path(folder, name) for folder, _, names in os.walk(path, followlinks=True) for name in names)
    return sorted(file for file in walked if file.name != ".snakemake_timestamp") or [Path(path)]


def _by_content(path: str, files: list[Path]) -> str:
    if Path(path).is_file():
        return fingerprint_of(Path(path).read_bytes())
    return fingerprint_of(repr([(str(f.relative_to(path)), _digest(f.read_bytes())) for f in files]).encode())


def fingerprints(paths: Sequence[str], parts: Callable[[str], list[Path]] = files_in) -> dict[str, str]:
    """Give a fingerprint for each input, the smallest by their content. Of very many inputs, give one for all."""
    found, total, files, stats = {}, 0, {path: parts(path) for path in set(paths)}, {}
    for path in files:
        with reading(path):
            stats[path] = [file.stat() for file in files[path]]
    for size, path in sorted((sum(stat.st_size for stat in stats[path]), path) for path in files):
        total += size
        state = repr([(stat.st_size, int(stat.st_mtime)) for stat in stats[path]]).encode()
        with reading(path):
            small = total <= HASHED_BYTES and all(file.is_file() for file in files[path])
            found[path] = _by_content(path, files[path]) if small else f"size and time:{_digest(state)}"
    found = dict(sorted(found.items()))
    return found if len(found) <= LISTED_FILES else {f"{len(found)} files": _digest(json.dumps(found).encode())}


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
