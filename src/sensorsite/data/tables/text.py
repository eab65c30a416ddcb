"""From a table's file to its text: archives, compression and encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes
from sensorsite.data import limits

TABLE_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".tab")
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {  # the longer marks first: UTF-32's begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# What text in another code page turns into when it is read as Windows-1252.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[^\x00-\x7f\xa0À-ÿ°º²³±´µ·€£¥©«»‘’“”–—…ŠšŒœž]|[A-Za-z][²³±£¥][a-z]")
_SPREADSHEET = "is a spreadsheet. Save the sheet as CSV."


def _is_table(name: str) -> bool:
    path = PurePosixPath(name)
    aside = path.name.lower().startswith((".", "readme", "lisez", "licen")) or "__MACOSX" in path.parts
    return not aside and path.suffix.lower() in TABLE_SUFFIXES


def _members(path: str, handle: IO[bytes]) -> Iterator[tuple[str, int, IO[bytes] | None]]:
    """The name, the size where it is known, and the content of each table in a file."""
    start = handle.read(8)
    handle.seek(0)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise SensorsiteError(f"{path}: {_SPREADSHEET}")
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(handle) as archive:
            if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                raise SensorsiteError(f"{path}: {_SPREADSHEET}")
            for entry in archive.infolist():
                if not entry.is_dir() and _is_table(entry.filename):
                    yield f"{path}: {entry.filename}", entry.file_size, archive.open(entry)
        return
    unpack = next((opener for mark, opener in _PACKERS.items() if start.startswith(mark)), None)
    content = unpack(handle) if unpack else handle
    is_tar = content.read(262)[257:] == b"ustar"
    content.seek(0)
    if not is_tar:
        yield path, 0 if unpack else Path(path).stat().st_size, content
        return
    with tarfile.open(fileobj=content, mode="r:") as tar:
        for member in tar:
            if member.isfile() and _is_table(member.name):
                yield f"{path}: {member.name}", member.size, tar.extractfile(member)


def _read_within_limit(path: str, content: IO[bytes], used: int) -> bytes:
    buffer = io.BytesIO()
    while piece := content.read(2**24):
        buffer.write(piece)
        limits.check_table(path, used + buffer.tell())
    return buffer.getvalue()


def table_files(path: str) -> Iterator[tuple[str, bytes]]:
    """The name and bytes of a table, or of each table in an archive. Nothing is unpacked to disk."""
    used = 0
    try:
        with Path(path).open("rb") as handle:
            for name, size, content in _members(path, handle):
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


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > 0.6 * len(odd) and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > 0.6 * len(even) and not odd.count(0) else None


def _decode_unmarked(name: str, data: bytes, encoding: str | None, notes: Notes) -> str:
    # One setting serves all of a study's tables, and text that is valid UTF-8 is hardly ever anything else.
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        if encoding:
            return data.decode(encoding)
    text = data.decode("cp1252", errors="replace")
    if odd := _NOT_WESTERN.search(text):
        raise SensorsiteError(
            f"{name}, line {text.count(chr(10), 0, odd.start()) + 1}: the encoding is neither UTF-8 nor Windows-1252. "
            "Save the file as UTF-8.",
            Advice("Or name its code page, as in {}.", Setting("tables.encoding", "cp1251")),
        )
    notes.add(
        f"{name}: not UTF-8, so read as Windows-1252.",
        Advice("If names look wrong, set {}.", Setting("tables.encoding")),
    )
    return text


def decode(name: str, data: bytes, encoding: str | None, notes: Notes) -> str:
    """The text, with \\n between lines."""
    marked = _marked_encoding(data)
    if not marked and b"\0" in data[:4096].rstrip(b"\0"):
        raise SensorsiteError(
            f"{name}: is not a text table, nor NetCDF, Zarr or GRIB; it may be damaged. Give one of those."
        )
    try:
        text = data.decode(marked) if marked else _decode_unmarked(name, data, encoding, notes)
    except (UnicodeError, LookupError) as error:
        raise SensorsiteError(
            f"{name}: cannot be read in the encoding {marked or encoding} ({error}). Save it as UTF-8.",
            Advice("Or correct {}.", Setting("tables.encoding")),
        ) from error
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\0\x1a")
