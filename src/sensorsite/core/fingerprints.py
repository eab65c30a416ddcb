"""Short texts that change when an input does. Standard library only, because the Snakefile imports it."""

import hashlib
import json
import os
from collections.abc import Sequence
from pathlib import Path

from sensorsite.core.errors import SensorsiteError

HASHED_BYTES = 32_000_000
"""Files are told apart by their content while they hold no more than this together, and else by size and time."""
LISTED_FILES = 100


def _digest(text: bytes | memoryview) -> str:
    return hashlib.sha256(text).hexdigest()[:16]


def fingerprint_of(content: bytes | memoryview) -> str:
    return f"sha256:{_digest(content)}"


def _by_content(path: str) -> str:
    try:
        return fingerprint_of(Path(path).read_bytes())
    except OSError as error:
        raise SensorsiteError(f"{path}: cannot be opened ({error.strerror}). Check the path and its rights.") from error


def _by_state(path: str) -> str:
    """A Zarr store is a folder, and a change in it shows in the times of the folders inside."""
    stats = [Path(entry).stat() for entry in (path, *sorted(folder for folder, _, _ in os.walk(path)))]
    return f"size and time:{_digest(repr([(stat.st_size, int(stat.st_mtime)) for stat in stats]).encode())}"


def fingerprints(paths: Sequence[str]) -> dict[str, str]:
    """One for each file, the smallest by their content. Of very many files, one for all."""
    found, total = {}, 0
    for size, path in sorted((Path(path).stat().st_size, path) for path in set(paths)):
        total += size
        found[path] = _by_content(path) if total <= HASHED_BYTES and Path(path).is_file() else _by_state(path)
    found = dict(sorted(found.items()))
    return found if len(found) <= LISTED_FILES else {f"{len(found)} files": _digest(json.dumps(found).encode())}
