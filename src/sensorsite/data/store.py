"""field.zarr: `value(time, site)` and its coordinates. Imports neither xarray nor pandas, so that it loads quickly."""

import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints, Times
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field, period_mask
from sensorsite.core.files import PathLike, check_format
from sensorsite.core.ground import PER_CELL, Ground
from sensorsite.core.quantity import quantity_of, units_from_cf

FORMAT = "sensorsite field"
VERSION = 2
"""Version 2 may hold the group `ground`, with the arrays of `Ground`."""
CHUNK_VALUES = 2**20
CHUNK_FRAMES = 240
# The name of each array of `Cells` in the store, and its attributes.
COORDINATES: dict[str, tuple[str, dict[str, Any]]] = {
    "latitude": ("latitude", {"units": "degrees_north", "standard_name": "latitude"}),
    "longitude": ("longitude", {"units": "degrees_east", "standard_name": "longitude"}),
    "row": ("row", {"long_name": "row of the source grid, south to north"}),
    "column": ("column", {"long_name": "column of the source grid, west to east"}),
    "names": ("station", {"long_name": "station name"}),
}


def _zarr() -> Any:
    """Imported at first use, since the readers of other files need this module's names but not the library."""
    import zarr

    return zarr


@dataclass(frozen=True, eq=False)
class Header:
    """All of a stored field but its values. `attrs` holds `has_gaps`, `notes`, `inputs` and perhaps `understood`."""

    times: Times
    cells: Cells
    units: str
    variable: str
    synthetic: bool
    attrs: Mapping[str, Any]

    def with_values(self, values: Floats) -> Field:
        return Field(values, self.times, self.cells, self.units, self.variable, self.synthetic)


def frames_per_chunk(n_cells: int) -> int:
    return max(1, min(CHUNK_FRAMES, CHUNK_VALUES // max(1, n_cells)))


def create_store(path: PathLike, header: Header) -> None:
    """Write the coordinates and an empty `value`, for `write_frames` to fill and `seal_store` to finish."""
    group = _zarr().create_group(str(path), zarr_format=3)

    def add(name: str, data: Any, dimensions: Sequence[str], attributes: dict[str, Any]) -> None:
        dtype: Any = str if data.dtype.kind in "UO" else data.dtype
        array = group.create_array(
            name, shape=data.shape, chunks=data.shape, dtype=dtype, dimension_names=dimensions, attributes=attributes
        )
        array[:] = data

    clock = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian", "standard_name": "time"}
    add("time", header.times.astype("datetime64[s]").astype(np.int64), ["time"], clock)
    add("site", np.arange(len(header.cells)), ["site"], {"long_name": "site number"})
    arrays = header.cells.to_arrays()
    for key, data in arrays.items():
        add(COORDINATES[key][0], data, ["site"], COORDINATES[key][1])
    for key, data in header.cells.ground.to_arrays().items():
        add(f"ground/{key}", data, ["y", "x"] if data.ndim == 2 else ["site" if key in PER_CELL else "class"], {})
    n_times, n_cells = len(header.times), len(header.cells)
    group.create_array(
        "value",
        shape=(n_times, n_cells),
        chunks=(min(n_times, frames_per_chunk(n_cells)), n_cells),
        dtype="float64",
        fill_value=np.nan,
        compressors=None,  # every job reads it, and the low bits of a temperature do not compress
        dimension_names=["time", "site"],
        attributes={
            "units": quantity_of(header.units).cf_units,
            "long_name": header.variable,
            "coordinates": " ".join(COORDINATES[key][0] for key in arrays),
        },
    )


def write_frames(path: PathLike, start: int, values: Floats) -> None:
    """Fill `value` from frame `start` on. Writers that run side by side must each take whole chunks."""
    _zarr().open_array(str(Path(path) / "value"), mode="r+")[start : start + len(values)] = values


def seal_store(path: PathLike, header: Header) -> None:
    """Write the format mark, without which no reader takes the store."""
    own = {"format": FORMAT, "version": VERSION, "variable": header.variable, "synthetic": int(header.synthetic)}
    _zarr().open_group(str(path), mode="r+").update_attributes({"notes": [], "inputs": [], **header.attrs, **own})
    # With consolidated metadata no reader lists the folder, so none stumbles on Snakemake's timestamp file.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Consolidated metadata is currently not part")
        _zarr().consolidate_metadata(str(path))


def refuse_pickles(path: PathLike) -> None:
    """A Zarr array may name Python's pickle as its codec, and reading it would then run whatever it holds."""
    for pattern in (".zmetadata", "zarr.json", "*/.zarray", "*/zarr.json", "ground/*/zarr.json"):
        for metadata in Path(path).glob(pattern):
            if _names_pickle(json.loads(metadata.read_bytes())):
                raise SensorsiteError(f"{path}: holds pickled data, which is never loaded. Save it as plain numbers.")


def _names_pickle(node: Any) -> bool:
    if isinstance(node, dict):
        codec = node.get("id", node.get("name"))
        return codec in ("pickle", "numcodecs.pickle") or _names_pickle(list(node.values()))
    return isinstance(node, list) and any(_names_pickle(item) for item in node)


@contextmanager
def _opened(path: PathLike) -> Iterator[Any]:
    try:
        refuse_pickles(path)
        yield _zarr().open_group(str(path), mode="r")
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise SensorsiteError(
            f"{path}: cannot be read as a {FORMAT} ({error}). Delete it and run the workflow again."
        ) from error


def is_store(path: PathLike) -> bool:
    try:
        return bool(json.loads((Path(path) / "zarr.json").read_bytes())["attributes"]["format"] == FORMAT)
    except (OSError, ValueError, KeyError):
        return False


def _whole(array: Any) -> Any:
    values = array[:]
    return values if values.dtype.kind in "biuf" else np.array(values.tolist(), dtype=str)


def read_header(path: PathLike) -> Header:
    with _opened(path) as group:
        attrs = dict(group.attrs)
        check_format(path, attrs, FORMAT, VERSION)
        described = group["value"].attrs
        present = described["coordinates"].split()
        arrays = {key: _whole(group[name]) for key, (name, _) in COORDINATES.items() if name in present}
        if "ground" in group:
            arrays["ground"] = Ground(**{key: _whole(array) for key, array in group["ground"].arrays()})
        times = group["time"][:].astype("datetime64[s]")
        units = units_from_cf(described["units"])
        return Header(times, Cells(**arrays), units, attrs["variable"], bool(attrs["synthetic"]), attrs)


def read_frames(path: PathLike, frames: Ints) -> Floats:
    """The values at increasing frame numbers, read a chunk at a time."""
    with _opened(path) as group:
        array = group["value"]
        values = np.empty((len(frames), array.shape[1]))
        chunk = frames // array.chunks[0]
        for number in np.unique(chunk):
            first, last = np.searchsorted(chunk, [number, number + 1])
            values[first:last] = array.blocks[int(number)][frames[first:last] % array.chunks[0]]
            # Zarr reads a lost chunk as the fill value, without complaint.
            if group.attrs.get("has_gaps") is False and np.isnan(values[first, 0]):
                raise ValueError(f"chunk {number} is missing")
        return values


def read_field(path: PathLike, period: Sequence[Any] | None = None) -> Field:
    """The stored field, or only its part in a period as a config spells it."""
    header = read_header(path)
    frames = np.arange(len(header.times)) if period is None else np.flatnonzero(period_mask(header.times, period))
    values = read_frames(path, frames)
    return Field(values, header.times[frames], header.cells, header.units, header.variable, header.synthetic)
