"""The tables in a file, which may be compressed or an archive of several."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.files import limits
from sensorsite.data.tables.workbooks import holds_workbook

TABLE_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".tab", ".psv", ".dly", ".xlsx", ".xls", ".ods")
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}


def _is_table(name: str) -> bool:
    path = PurePosixPath(name)
    aside = path.name.lower().startswith((".", "readme", "lisez", "licen")) or "__MACOSX" in path.parts
    return not aside and path.suffix.lower() in TABLE_SUFFIXES


def _tables_among(path: str, names: Collection[str], notes: Notes) -> list[str]:
    others = [name for name in names if not _is_table(name) and not re.search(r"(^|/)(\.[^/]|__MACOSX)", name)]
    if others:
        notes.add(f"{path}: ignored {counted(len(others), 'file')} of no table's kind: {some(others)}.")
    return list(filter(_is_table, names))


def _members(path: str, handle: IO[bytes], notes: Notes) -> Iterator[tuple[str, int, IO[bytes] | None]]:
    """The name, the size where it is known, and the content of each table in a file."""
    start = handle.read(8)
    handle.seek(0)
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(handle) as archive:
            if not holds_workbook(archive):
                entries = {entry.filename: entry for entry in archive.infolist() if not entry.is_dir()}
                for name in _tables_among(path, entries, notes):
                    yield f"{path}: {name}", entries[name].file_size, archive.open(entries[name])
                return
        handle.seek(0)
    unpack = next((opener for mark, opener in _PACKERS.items() if start.startswith(mark)), None)
    content = unpack(handle) if unpack else handle
    is_tar = content.read(262)[257:] == b"ustar"
    content.seek(0)
    if not is_tar:
        yield path, 0 if unpack else Path(path).stat().st_size, content
        return
    with tarfile.open(fileobj=content, mode="r:") as tar:
        skipped = []
        for member in filter(tarfile.TarInfo.isfile, tar):
            if _is_table(member.name):
                yield f"{path}: {member.name}", member.size, tar.extractfile(member)
            else:
                skipped.append(member.name)
        _tables_among(path, skipped, notes)


def _read_within_limit(path: str, content: IO[bytes], used: int) -> bytes:
    buffer = io.BytesIO()
    while piece := content.read(2**24):
        buffer.write(piece)
        limits.check_table(path, used + buffer.tell())
    return buffer.getvalue()


def table_files(path: str, notes: Notes) -> Iterator[tuple[str, bytes]]:
    """The name and bytes of a table, or of each table in an archive. Nothing is unpacked to disk."""
    used = 0
    try:
        with Path(path).open("rb") as handle:
            for name, size, content in _members(path, handle, notes):
                limits.check_table(path, used + size)
                data = _read_within_limit(path, content, used) if content else b""
                used += len(data)
                yield name, data
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise SensorsiteError(f"{path}: cannot be opened ({error.strerror}). Check the path.") from error
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile) as error:
        raise SensorsiteError(
            f"{path}: cannot be read; it is truncated or damaged ({error}). Copy it again."
        ) from error
    if not used:
        raise SensorsiteError(f"{path}: is empty, or holds no .csv, .tsv or .txt file. Give a table with a header row.")
