"""All the files that are read for one that a setting names. The readers and the records of origin both ask here."""

import glob
import os
from pathlib import Path
from typing import Any

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files.kinds import is_geotiff, vector_format
from sensorsite.data.files.paths import expand_paths, split_layer

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
JOURNALS = ("-wal", "-journal")
"""While an editor has a GeoPackage open, SQLite keeps its changes in these."""
GEOTIFF_PARTS = (".tfw", ".tifw", ".tiffw", ".wld", ".tab", ".aux", ".aux.xml", ".msk")
"""GDAL takes a raster's place, its missing values and its mask from these."""


def companions(path: Path) -> dict[str, Path]:
    """Find the files that are read together with this one, by their endings in lower case."""
    if not path.is_file():
        return {}
    kind = vector_format(str(path))
    if kind == "gpkg":
        found = {ending: Path(f"{path.resolve()}{ending}") for ending in JOURNALS}
        return {ending: part for ending, part in found.items() if part.is_file() and part.stat().st_size}
    endings = SHAPEFILE_PARTS if kind == "shp" else GEOTIFF_PARTS if is_geotiff(path) else ()
    stems = [path.stem.lower()] if kind == "shp" else [path.stem.lower(), path.name.lower()]
    # Of two names that differ only in case, the one that begins as this file does, and then the lower-case one, counts.
    beside = sorted(path.parent.iterdir(), key=lambda p: (p.name.startswith(path.stem), p.name)) if endings else []
    return {end: part for part in beside for end in endings if part.name.lower() in [stem + end for stem in stems]}


def files_named(key: str, setting: Any) -> list[str]:
    """List the files that are read for a setting. Of a season's many files, only GIS layers are opened for that."""
    if key != "paths" and Path(path := split_layer(os.fspath(setting))[0]).is_file():
        return [path, *map(str, companions(Path(path)).values())]
    if key == "paths" or (key == "observations" and (Path(path).is_dir() or glob.has_magic(path))):
        files = expand_paths(setting)
        layers = (Path(file) for file in files if file.lower().endswith((".shp", ".gpkg")))
        return files + [str(part) for layer in layers for part in companions(layer).values()]
    if not Path(path).exists():
        raise SensorsiteError(f"{key}: {path} does not exist. Relative paths start at {Path.cwd()}.")
    return [path]
