"""What kind of file a path is, told by its content. Standard library only, because the Snakefile imports it."""

import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files.paths import is_zarr, split_layer

REMEDY = "Copy it again, or leave it out."
_START_BYTES = 128


@contextmanager
def reading(path: str) -> Iterator[None]:
    """Turn whatever a file library raises about a broken file into a message that names the file."""
    try:
        yield
    except (FileNotFoundError, PermissionError) as error:
        raise SensorsiteError(f"{path}: cannot be opened ({error.strerror}). Check the path and its rights.") from error
    except (OSError, RuntimeError, ValueError, EOFError, LookupError, zipfile.BadZipFile, zlib.error) as error:
        raise SensorsiteError(f"{path}: cannot be read; it is truncated or damaged ({error}). {REMEDY}") from error


def _grid_format(start: bytes) -> str | None:
    if start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return "netcdf"
    mark = start.find(b"GRIB")  # a bulletin header may come first
    return "grib" if mark >= 0 and start[mark + 7 : mark + 8] in (b"\x01", b"\x02") else None


def grids_in(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The members that are NetCDF or GRIB."""
    found = []
    for entry in archive.infolist():
        with archive.open(entry) as member:
            found += [entry] if _grid_format(member.read(_START_BYTES)) else []
    return found


def file_format(path: str) -> str:
    """One of netcdf, zarr, grib, npz, zip (of NetCDF or GRIB files), geotiff and table."""
    if is_zarr(path):
        return "zarr"
    with reading(path), Path(path).open("rb") as handle:
        start = handle.read(_START_BYTES)
        if not start:
            raise SensorsiteError(f"{path}: the file is empty, or truncated to nothing. {REMEDY}")
        if start.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(handle) as archive:
                if any(name.endswith(".npy") for name in archive.namelist()):
                    return "npz"
                return "zip" if grids_in(archive) else "table"
    return "geotiff" if is_geotiff(Path(path)) else _grid_format(start) or "table"


def is_geotiff(path: Path) -> bool:
    with reading(str(path)), path.open("rb") as handle:
        return handle.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def zipped(archive: zipfile.ZipFile, *suffixes: str) -> list[zipfile.ZipInfo]:
    return [e for e in archive.infolist() if e.filename.lower().endswith(suffixes) and "__MACOSX" not in e.filename]


def vector_format(path: str) -> str | None:
    """Tell which of geojson, gpkg, kml, shp and zip (of one of the last three) a file is, if any."""
    try:
        with Path(split_layer(path)[0]).open("rb") as handle:
            start = handle.read(1000)
            if start.startswith(b"PK\x03\x04"):
                return "zip" if zipped(zipfile.ZipFile(handle), ".shp", ".kml", ".gpkg") else None
    except (OSError, zipfile.BadZipFile):
        return None
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    marks = {"gpkg": start.startswith(b"SQLite format 3"), "shp": start.startswith(b"\0\0\x27\x0a")}
    marks |= {"geojson": bool(re.match(rb'\{\s*"', text)), "kml": text.startswith(b"<") and b"<kml" in text}
    return next((name for name, found in marks.items() if found), None)


def unpack(path: str, archive: zipfile.ZipFile, members: dict[Path, zipfile.ZipInfo]) -> None:
    """Write members of an archive to temporary files that the caller has named, if they fit there."""
    folder = next(iter(members)).parent
    needed, free = sum(entry.file_size for entry in members.values()), shutil.disk_usage(folder).free
    if needed > free / 2:
        raise SensorsiteError(
            f"{path}: unpacks to {needed / 1e9:.1f} GB, which is over half of the room in {folder.parent}. Unpack it "
            "elsewhere, and give its files."
        )
    for target, entry in members.items():
        with archive.open(entry) as member, target.open("wb") as copy:
            shutil.copyfileobj(member, copy)
