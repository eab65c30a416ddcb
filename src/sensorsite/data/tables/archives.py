"""The tables in a file, which may be compressed, an archive of several, or an Excel or OpenDocument workbook."""

import bz2
import csv
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from datetime import timedelta
from pathlib import Path, PurePosixPath
from typing import IO, Any

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.files import limits
from sensorsite.data.tables.numbers import number_as_text

TABLE_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".tab", ".psv", ".dly", ".xlsx", ".xls", ".ods")
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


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
                held = [_read_within_limit(path, content, used) if content else b""]
                used += len(held[0])
                yield name, held.pop()  # so that the caller can free it
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise SensorsiteError(f"{path}: cannot be opened ({error.strerror}). Check the path.") from error
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile) as error:
        raise SensorsiteError(
            f"{path}: cannot be read; it is truncated or damaged ({error}). Copy it again."
        ) from error
    if not used:
        raise SensorsiteError(f"{path}: is empty, or holds no .csv, .tsv or .txt file. Give a table with a header row.")


def holds_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def is_workbook(data: bytes) -> bool:
    """Tell a workbook among the bytes that `table_files` gives, which are no other kind of zip."""
    return data.startswith((_OLD_EXCEL, b"PK\x03\x04"))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return number_as_text(cell)
    if isinstance(cell, timedelta):  # a time of day of 24:00
        return f"{int(cell.total_seconds()) // 3600}:{cell.seconds // 60 % 60:02}:{cell.seconds % 60:02}"
    return " ".join(str(cell).splitlines())


def sheets(source: str, data: bytes) -> Iterator[tuple[str, str]]:
    """Give the name and the comma-separated text of each sheet that holds anything."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if not data.startswith(_OLD_EXCEL):
            limits.check_table(source, sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()))
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in workbook.sheet_names:
            text = io.StringIO()
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            csv.writer(text, lineterminator="\n").writerows(map(_text, row) for row in rows)
            if text.getvalue().strip(',\n"'):
                yield name, text.getvalue()
    except (CalamineError, zipfile.BadZipFile) as error:
        raise SensorsiteError(
            f"{source}: cannot be read as a spreadsheet ({error}). Save it again without a password, or as CSV."
        ) from error
