"""The features of a GeoJSON file, a GeoPackage, a KML or KMZ file or a shapefile, told apart by content.

GDAL, which pyogrio brings, can also follow a file's links to other files and servers. So it is given only these
formats, and only local files.
"""

import json
import re
import shutil
import sqlite3
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.files.companions import SHAPEFILE_PARTS, companions
from sensorsite.data.files.kinds import unpack, vector_format, zipped
from sensorsite.data.files.paths import split_layer

FORMATS = "Give a GeoJSON file, a GeoPackage, a KML or KMZ file, or a shapefile."
KML_STYLE = ("tessellate", "extrude", "visibility", "altitudeMode", "drawOrder")
"""What GDAL lists among the attributes of any KML feature."""
DIMENSIONS = {"point": 0, "line": 1, "polygon": 2}


@dataclass(frozen=True, eq=False)
class Layer:
    """A Shapely geometry, or None, for each feature, with its `attributes` by name. `crs` is None where not stated.

    A KML file's folders are layers to GDAL, but together they are one drawing.
    """

    name: str
    geometries: Any
    attributes: dict[str, list[Any]]
    crs: Any
    is_folder: bool = False


def _read_geojson(path: Path) -> list[Layer]:
    """Without GDAL, which reads neither UTF-16 nor the code pages that editors on Windows save."""
    import shapely

    data = path.read_bytes()
    document = json.loads(data.decode(json.detect_encoding(data), errors="replace"))
    features = document.get("features", [document if document["type"] == "Feature" else {"geometry": document}])
    shapes = [shapely.geometry.shape(one["geometry"]) if one.get("geometry") else None for one in features]
    properties = [one.get("properties") or {} for one in features]
    attributes = {key: [one.get(key) for one in properties] for key in dict.fromkeys(k for p in properties for k in p)}
    crs = (document.get("crs") or {}).get("properties", {}).get("name")  # GeoJSON before RFC 7946 may name one
    return [Layer(path.stem, np.array(shapes, dtype=object), attributes, crs)]


def _lacking_columns(path: Path) -> list[str]:
    """Those of a GeoPackage's contents that GDAL asks for. They may be empty, so some writers leave them out."""
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as database:
        present = [row[1] for row in database.execute("PRAGMA table_info(gpkg_contents)")]
    return [name for name in ("identifier", "description", "min_x", "min_y", "max_x", "max_y") if name not in present]


def _local_copy(path: Path, kind: str, folder: Path) -> Path:
    """Give GDAL a folder that holds only this file and its `companions`, with the endings that it expects.

    What GDAL or SQLite might write to is copied: a shapefile, whose index may be lost, and a GeoPackage that is open.
    """
    if kind == "zip":
        with zipfile.ZipFile(path) as archive:
            main, *others = zipped(archive, ".shp", ".kml", ".gpkg")
            if others:
                raise ValueError(f"it holds {len(others) + 1} layers' files")
            name = PurePosixPath(main.filename.lower())
            parts = zipped(archive, str(name), *(str(name.with_suffix(suffix)) for suffix in SHAPEFILE_PARTS))
            unpack(str(path), archive, {folder / f"layer{Path(e.filename).suffix.lower()}": e for e in parts})
        return folder / f"layer{name.suffix}"
    local, beside = folder / f"layer.{kind}", companions(path)
    if not (beside or kind == "shp" or (kind == "gpkg" and _lacking_columns(path))):
        local.symlink_to(path.resolve())
        return local
    for ending, part in {"": path, **beside}.items():
        shutil.copyfile(part, local.with_suffix(ending) if ending.startswith(".") else f"{local}{ending}")
    if kind == "gpkg":
        with closing(sqlite3.connect(local)) as copy:
            copy.execute("PRAGMA journal_mode=DELETE")  # moves the journal's changes into the copy itself
            copy.executescript("".join(f"ALTER TABLE gpkg_contents ADD {name};" for name in _lacking_columns(local)))
    return local


def _read_with_gdal(path: Path, kind: str) -> Iterator[Layer]:
    import pyogrio
    import shapely

    with TemporaryDirectory(prefix="sensorsite-") as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Measured .* geometry types are not supported")  # heights are not used either
        local = _local_copy(path, kind, Path(folder))
        if vector_format(str(local)) != local.suffix[1:]:
            raise ValueError("its content is not of the format that its name says")
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": local.suffix == ".shp" or None})
        try:
            for name, geometry_type in pyogrio.list_layers(local):
                if geometry_type is not None:
                    meta, _, shapes, values = pyogrio.raw.read(local, layer=name, force_2d=True)
                    attributes = {key: column.tolist() for key, column in zip(meta["fields"], values, strict=True)}
                    attributes = {key: column for key, column in attributes.items() if key not in KML_STYLE}
                    stated = meta["crs"] if not re.search("(?i)undefined", meta["crs"] or "") else None
                    yield Layer(
                        name, shapely.from_wkb(shapes, on_invalid="fix"), attributes, stated, local.suffix == ".kml"
                    )
        finally:
            pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": None})


def _parts(geometries: Any) -> tuple[Any, Any]:
    """The single points, lines and polygons in some geometries, and the index of the geometry that each is from."""
    import shapely

    index = np.arange(len(geometries))
    while (shapely.get_type_id(geometries) > shapely.GeometryType.POLYGON).any():
        geometries, inner = shapely.get_parts(geometries, return_index=True)
        index = index[inner]
    filled = ~shapely.is_missing(geometries) & ~shapely.is_empty(geometries)
    return geometries[filled], index[filled]


def _layers(source: str) -> list[Layer]:
    """The layer that `source` names, or else all."""
    import shapely

    path, wanted = split_layer(source)
    try:
        Path(path).stat()
        if (kind := vector_format(path)) is None:
            raise ValueError("it is of no known format")
        layers = _read_geojson(Path(path)) if kind == "geojson" else list(_read_with_gdal(Path(path), kind))
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RuntimeError,
        shapely.errors.ShapelyError,
        zipfile.BadZipFile,
        sqlite3.Error,
    ) as error:
        raise SensorsiteError(f"{path}: cannot be read as points or polygons ({error!s:.200}). {FORMATS}") from error
    if wanted is not None and wanted not in (names := [layer.name for layer in layers]):
        raise SensorsiteError(f"{path}: has no layer {wanted}. Its layers are: {some(names, 20)}.")
    return [layer for layer in layers if wanted in (None, layer.name)]


@dataclass(frozen=True, eq=False)
class Shapes:
    """Single points or polygons in the coordinates of `crs`, with the number of the `feature` that each is part of."""

    source: str
    parts: Any
    feature: Any
    attributes: dict[str, list[Any]]
    crs: Any

    def to_degrees(self, xy: Any) -> Any:
        """(points, 2) coordinates as longitude and latitude."""
        import pyproj

        return np.column_stack(pyproj.Transformer.from_crs(self.crs, "OGC:CRS84", always_xy=True).transform(*xy.T))


def _checked_crs(source: str, name: str | None, parts: Any) -> Any:
    import pyproj
    import shapely

    try:
        crs = pyproj.CRS(name or "OGC:CRS84")
    except pyproj.exceptions.CRSError as error:
        raise SensorsiteError(
            f"{source}: cannot be read; its coordinate system is unknown. Save it in WGS 84."
        ) from error
    west, south, east, north = shapely.total_bounds(parts)
    if crs.is_engineering or (crs.is_geographic and (max(-south, north) > 90.001 or max(-west, east) > 540)):
        raise SensorsiteError(
            f"{source}: its coordinates (x {west:g} to {east:g}, y {south:g} to {north:g}) are not longitude and "
            "latitude, in that order. Save it in WGS 84, or keep the shapefile's .prj beside it."
        )
    return crs


def read_shapes(source: str, kinds: tuple[str, ...], notes: Notes) -> Shapes:
    """The shapes of the first of the `kinds` (point or polygon) that a file holds. All others are named in a note."""
    import shapely

    layers = _layers(source)
    held = {layer: set(shapely.get_dimensions(_parts(layer.geometries)[0]).tolist()) for layer in layers}
    kind = next((kind for kind in kinds if any(DIMENSIONS[kind] in found for found in held.values())), None)
    if kind is None:
        remedy = "Draw areas, not points or lines." if "polygon" in kinds else "Give each site as a point."
        raise SensorsiteError(f"{source}: holds no {' or '.join(kinds)}. {remedy}")
    fitting = [layer.name for layer in layers if DIMENSIONS[kind] in held[layer]]
    if len(fitting) > 1 and not layers[0].is_folder:
        raise SensorsiteError(
            f"{source}: has {len(fitting)} layers of {kind}s: {some(fitting, 20)}. Name one, as in "
            f"{source}|layername={fitting[0]}"
        )
    keys = dict.fromkeys(key for layer in layers if layer.name in fitting for key in layer.attributes)
    attributes = {
        key: [value for layer in layers for value in layer.attributes.get(key, [None] * len(layer.geometries))]
        for key in keys
    }
    parts, feature = _parts(np.concatenate([layer.geometries for layer in layers]))
    if shapeless := sorted(set(range(1, 1 + sum(len(layer.geometries) for layer in layers))) - set(feature + 1)):
        notes.add(f"{source}: ignored {counted(len(shapeless), 'feature')} without a shape: number {some(shapeless)}.")
    dimensions = shapely.get_dimensions(parts)
    for other, dimension in DIMENSIONS.items():
        if other != kind and (count := int((dimensions == dimension).sum())):
            why = " A line encloses no area, even a closed one." if (other, kind) == ("line", "polygon") else ""
            notes.add(f"{source}: ignored {counted(count, other)}, since only {kind}s count here.{why}")
    parts, feature = parts[dimensions == DIMENSIONS[kind]], feature[dimensions == DIMENSIONS[kind]]
    stated = next(layer.crs for layer in layers if layer.name in fitting)
    return Shapes(source, parts, feature, attributes, _checked_crs(source, stated, parts))
