"""Short texts that change when an input does. Standard library only, because the Snakefile imports it."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from sensorsite.core.errors import SensorsiteError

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
    found, total = {}, 0
    try:
        files = {path: parts(path) for path in set(paths)}
        stats = {path: [file.stat() for file in files[path]] for path in files}
        for size, path in sorted((sum(stat.st_size for stat in stats[path]), path) for path in files):
            total += size
            if total <= HASHED_BYTES and all(file.is_file() for file in files[path]):
                found[path] = _by_content(path, files[path])
            else:
                state = [(stat.st_size, int(stat.st_mtime)) for stat in stats[path]]
                found[path] = f"size and time:{_digest(repr(state).encode())}"
    except OSError as error:
        raise SensorsiteError(
            f"{error.filename}: cannot be opened ({error.strerror}). Check the path and its rights."
        ) from error
    found = dict(sorted(found.items()))
    return found if len(found) <= LISTED_FILES else {f"{len(found)} files": _digest(json.dumps(found).encode())}
