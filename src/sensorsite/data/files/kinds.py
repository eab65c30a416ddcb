"""What kind of file a path is, told by its content. Standard library only, because the Snakefile imports it."""

import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files.paths import is_zarr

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
    if start.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return "geotiff"
    return _grid_format(start) or "table"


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
