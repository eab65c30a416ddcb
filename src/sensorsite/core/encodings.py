"""From the bytes of a file that a person saved to its text."""

import codecs
import re

from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes

_MARKS = {  # the longer marks first: UTF-32's begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# What text in another code page turns into when it is read as Windows-1252.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[^\x00-\x7f\xa0À-ÿ°º²³±´µ·€£¥©«»‘’“”–—…ŠšŒœž]|[A-Za-z][²³±£¥][a-z]")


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
        raise SensorsiteError(f"{name}: is not text, nor NetCDF, Zarr or GRIB; it may be damaged. Give one of those.")
    try:
        text = data.decode(marked) if marked else _decode_unmarked(name, data, encoding, notes)
    except (UnicodeError, LookupError) as error:
        raise SensorsiteError(
            f"{name}: cannot be read in the encoding {marked or encoding} ({error}). Save it as UTF-8.",
            Advice("Or correct {}.", Setting("tables.encoding")),
        ) from error
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\0\x1a")
