"""Outputs that appear whole or not at all, and the versioned array archive that models are stored in.

The Snakefile imports this, so NumPy is imported only where it is used.
"""

import json
import os
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sensorsite.core.errors import SensorsiteError

PathLike = str | os.PathLike[str]


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turn a failure to write at `path` into a message with the remedy."""
    try:
        yield
    except OSError as error:
        raise SensorsiteError(
            f"{path}: cannot be written ({error}). Free some disk space or choose another folder, then run again."
        ) from error


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a hidden sibling of `path` to write a file or folder to; it takes the real name only on success.

    The hidden name is fixed, so a rerun clears what a killed job left behind.
    """
    target = Path(path)
    partial = target.with_name(f".partial.{target.name}")
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove(partial)
        try:
            yield partial
            if partial.is_dir():
                _remove(target)
            partial.replace(target)
        finally:
            _remove(partial)


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def link_or_copy(source: PathLike, target: PathLike) -> None:
    with atomic(target) as partial:
        try:
            os.link(source, partial)
        except OSError:
            shutil.copyfile(source, partial)


def check_format(path: PathLike, header: Mapping[str, Any], kind: str, version: int) -> None:
    """Refuse a stored object of another kind, or one newer than this release can read."""
    if header.get("format") != kind:
        raise SensorsiteError(f"{path}: not a {kind}. Give the path of one that sensorsite wrote.")
    if header["version"] > version:
        raise SensorsiteError(
            f"{path}: format version {header['version']} is newer than this release reads ({version}). "
            "Upgrade sensorsite."
        )


def save_arrays(path: PathLike, kind: str, version: int, arrays: Mapping[str, Any]) -> None:
    """Write an .npz with a format header. The same arrays give the same bytes."""
    import numpy as np

    header = np.array(json.dumps({"format": kind, "version": version}))
    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, array in {"header": header, **arrays}.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def load_arrays(path: PathLike, kind: str, version: int) -> dict[str, Any]:
    """Read what `save_arrays` wrote. No pickle is ever loaded."""
    import numpy as np

    try:
        with Path(path).open("rb") as handle, np.load(handle, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
        header = json.loads(str(arrays.pop("header", "{}")))
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise SensorsiteError(
            f"{path}: cannot be read as a {kind} ({error}). Copy it again, or rerun the workflow that made it."
        ) from error
    check_format(path, header, kind, version)
    return arrays
