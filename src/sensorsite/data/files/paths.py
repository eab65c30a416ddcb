"""A study's `paths` as a list of files. Standard library only, because the Snakefile imports it."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike

ZARR_MARKS = ("zarr.json", ".zgroup", ".zmetadata")
# Indexes, checksums and notes that lie beside data, and that a `*` or a folder would otherwise sweep up.
SIDECARS = (".idx", ".md5", ".sha256", ".md", ".log", ".yaml", ".yml")


def split_layer(path: str) -> tuple[str, str | None]:
    """A file and its layer, from `zones.gpkg|layername=parks`, which is how QGIS writes it."""
    file, _, layer = path.partition("|layername=")
    return file, layer or None


def is_zarr(path: PathLike) -> bool:
    return any((Path(path) / mark).is_file() for mark in ZARR_MARKS)


def _is_data(path: Path) -> bool:
    aside = path.name.startswith(".") or path.name.lower().startswith("readme") or path.suffix in SIDECARS
    return not aside and (not path.is_dir() or is_zarr(path))


def _matches(pattern: str) -> list[Path]:
    path = Path(pattern).expanduser()
    if path.is_dir() and not is_zarr(path):
        return [entry for entry in path.iterdir() if _is_data(entry)]
    if path.exists():
        return [path]
    # Brackets in the name of a folder that exists are part of the name.
    folder = next((parent for parent in path.parents if parent.is_dir()), Path())
    found = glob.glob(str(path.relative_to(folder)), root_dir=folder, recursive=True)  # noqa: PTH207
    return [folder / name for name in found if _is_data(folder / name)]


def path_list(given: Any) -> list[Any]:
    """Make a list of one path or of several. A data frame stays whole, since its headings would pass for paths."""
    several = isinstance(given, Iterable) and not isinstance(given, str) and not hasattr(given, "columns")
    return list(given) if several else [given]


def expand_paths(patterns: PathLike | Iterable[PathLike]) -> list[str]:
    """The files that paths, folders and globs name: sorted, and each once. A Zarr store counts as a file."""
    found: dict[Path, str] = {}
    for pattern in path_list(patterns):
        if not isinstance(pattern, str | os.PathLike):
            raise SensorsiteError(f"paths: a {type(pattern).__name__} is not read. Give files, folders or globs.")
        try:
            matches = _matches(os.fspath(pattern))
        except OSError as error:
            raise SensorsiteError(f"{pattern}: cannot be listed ({error}). Check the path and its rights.") from error
        if not matches:
            raise SensorsiteError(
                f"paths: no file matches {os.fspath(pattern)}. Check it; relative paths start at {Path.cwd()}."
            )
        for path in sorted(matches):
            if not path.exists():
                raise SensorsiteError(
                    f"{path}: a link to a file that is not there. Restore the file or remove the link."
                )
            found.setdefault(path.resolve(), str(path))
    if not found:
        raise SensorsiteError("paths: the list is empty. Name at least one file or glob.")
    return sorted(found.values())
