"""Maps that are computed a block of cells at a time, as an xarray Dataset or a CF NetCDF file (docs/field.md)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import xarray as xr

from sensorsite.core.arrays import Floats, Ints, Times, cell_blocks
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike, atomic
from sensorsite.core.ground import ConstraintZone
from sensorsite.core.progress import tracked
from sensorsite.core.quantity import TEMPERATURE, Quantity
from sensorsite.core.version import __version__
from sensorsite.data.store import COORDINATES
from sensorsite.network.fitted import Network
from sensorsite.operate.deployment import Deployment

CHUNK_VALUES = 2**18
SYNTHETIC = "Made with synthetic data, so it describes no real place."
TIME = {"standard_name": "time", "axis": "T", "units_metadata": "leap_seconds: none"}
TIME_ENCODING = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian", "dtype": "float64"}


class Layer(NamedTuple):
    """A variable on the cells, on the times too if `timed`, and before those on the draws if `sampled`."""

    attrs: Mapping[str, Any]
    timed: bool = True
    sampled: bool = False

    @property
    def leading(self) -> tuple[str, ...]:
        return ("sample",) * self.sampled + ("time",) * self.timed


def described(network: Network, long_name: str, *, difference: bool = False, **more: str) -> dict[str, str]:
    """CF attributes for a quantity in the design's units."""
    return described_as(network.quantity, long_name, difference=difference, **more)


def described_as(quantity: Quantity, long_name: str, *, difference: bool = False, **more: str) -> dict[str, str]:
    """Give the CF attributes of a variable that holds this quantity, or a `difference` of it."""
    attrs = {"long_name": long_name, **more}
    if quantity.cf_units:
        attrs["units"] = quantity.cf_units
    if quantity is TEMPERATURE:
        attrs["units_metadata"] = f"temperature: {'difference' if difference else 'on_scale'}"
    return attrs


def file_attributes(kind: tuple[str, int], title: str, variable: str, synthetic: bool) -> dict[str, Any]:
    """Give the attributes that every NetCDF file has. `kind` is its format's name and version."""
    return {
        "Conventions": "CF-1.11",
        "title": title + (" (synthetic data)" if synthetic else ""),
        "source": f"sensorsite {__version__}",
        "history": f"Made by sensorsite {__version__} from the stations' readings.",
        "format": kind[0],
        "format_version": np.int32(kind[1]),
        "variable": variable,
        "synthetic": np.int32(synthetic),
        **({"comment": SYNTHETIC} if synthetic else {}),
    }


def frame(
    network: Network, deployment: Deployment, times: Times, kind: tuple[str, int], title: str, synthetic: bool
) -> xr.Dataset:
    """What every map has: its coordinates, its stations and its labels."""
    label, site, planned, latitude, longitude, noise = map(np.array, zip(*deployment.stations, strict=True))
    coords: dict[str, Any] = {
        "time": ("time", times, dict(TIME)),
        "site": ("site", np.arange(len(network.cells), dtype=np.int32), {"long_name": "site number"}),
        "station": ("station", label.astype(object), {"long_name": "station, as the readings name it"}),
    }
    for key, values in network.cells.to_arrays().items():
        coords["site_name" if key == "names" else key] = ("site", values, dict(COORDINATES[key][1]))
    stations = {
        "station_site": (site.astype(np.int32), {"long_name": "site that the station reads"}),
        "station_planned_site": (planned.astype(np.int32), {"long_name": "site in the design, or -1 if unplanned"}),
        "station_latitude": (latitude, COORDINATES["latitude"][1] | {"long_name": "latitude of the station"}),
        "station_longitude": (longitude, COORDINATES["longitude"][1] | {"long_name": "longitude of the station"}),
        "station_noise": (noise, described(network, "rated standard deviation of the sensor", difference=True)),
        "station_readings": (np.isfinite(deployment.values).sum(axis=0, dtype=np.int32), {"long_name": "readings"}),
    }
    attrs = file_attributes(kind, title, network.record.variable, synthetic)
    return xr.Dataset({name: ("station", *content) for name, content in stations.items()}, coords, attrs)


def grid_degrees(cells: Cells) -> tuple[Floats, Floats]:
    """Latitude and longitude on the rectangle of rows and columns around the cells.

    A design knows only its own cells, and viewers need every point placed, so the others come from a cubic fit.
    """
    assert cells.row is not None and cells.column is not None
    row, column = cells.row - cells.row.min(), cells.column - cells.column.min()
    v, u = np.meshgrid(*(np.linspace(-1, 1, index.max() + 1) for index in (row, column)), indexing="ij")
    powers = [(i, j) for i in range(4) for j in range(4 - i)]
    known = np.stack([v[row, column] ** i * u[row, column] ** j for i, j in powers], axis=1)
    # A regular grid is a plane in degrees, and a projected one is smoother in km.
    middle = cells.longitude[len(cells) // 2]
    degrees = np.stack([cells.latitude, (cells.longitude - middle + 180) % 360 - 180 + middle], axis=1)
    regular = np.allclose(known[:, [0, 1, 4]] @ np.linalg.lstsq(known[:, [0, 1, 4]], degrees)[0], degrees, 0, 1e-4)
    weights = np.linalg.lstsq(known, degrees if regular else cells.xy)[0]
    fitted = np.zeros((*u.shape, 2))
    for (i, j), weight in zip(powers, weights, strict=True):
        fitted += (v**i * u**j)[..., None] * weight
    latitude, longitude = (fitted[..., 0], fitted[..., 1]) if regular else cells.to_degrees(fitted)
    latitude[row, column], longitude[row, column] = cells.latitude, cells.longitude
    return latitude, (longitude + 180) % 360 - 180


@dataclass(frozen=True, eq=False)
class Maps:
    """`frame` holds all that is small. `compute` gives each of the `layers` for some cells, on the last axis.

    `zones`, the (times, stations) `readings` and the areas' `outlines` are for figures and pages, and are not written.
    """

    frame: xr.Dataset
    cells: Cells
    layers: Mapping[str, Layer]
    compute: Callable[[Ints], Mapping[str, Floats]]
    zones: Sequence[ConstraintZone] = ()
    readings: Floats | None = None
    outlines: Sequence[Any] = ()

    def to_dataset(self) -> xr.Dataset:
        dataset, sizes = self.frame.copy(), self.frame.sizes
        for name, layer in self.layers.items():
            dims, kind = (*layer.leading, "site"), np.float32 if layer.sampled else float
            dataset[name] = (dims, np.empty([sizes[dim] for dim in dims], kind), dict(layer.attrs))
        blocks = cell_blocks(len(self.cells), sizes["time"])
        for block in tracked(blocks, len(blocks), "Mapping"):
            for name, values in self.compute(np.arange(block.start, block.stop)).items():
                dataset[name].data[..., block] = values
        return dataset

    def _on_grid(self, path: PathLike) -> tuple[xr.Dataset, tuple[Ints, ...]]:
        cells = self.cells
        if cells.row is None or cells.column is None:
            raise SensorsiteError(f"{path}: the design's cells are stations and lie on no grid. Leave out --grid.")
        index, (latitude, longitude) = (
            (cells.row - cells.row.min(), cells.column - cells.column.min()),
            grid_degrees(cells),
        )
        site = np.full(latitude.shape, -1, dtype=np.int32)
        site[index] = np.arange(len(cells))
        coords = {
            "row": ("row", cells.row.min() + np.arange(latitude.shape[0], dtype=np.int32), COORDINATES["row"][1]),
            "column": (
                "column",
                cells.column.min() + np.arange(latitude.shape[1], dtype=np.int32),
                COORDINATES["column"][1],
            ),
            "latitude": (("row", "column"), latitude, COORDINATES["latitude"][1]),
            "longitude": (("row", "column"), longitude, COORDINATES["longitude"][1]),
        }
        numbers = (("row", "column"), site, {"long_name": "site number, or -1 outside the design's region"})
        return self.frame.drop_dims("site").assign_coords(coords).assign(site=numbers), index

    def write(self, path: PathLike, *, grid: bool = False) -> None:
        """In single precision, holding only one block of cells (or of rows) at a time."""
        small, index = self._on_grid(path) if grid else (self.frame, (np.arange(len(self.cells)),))
        space, times = small["latitude"].dims, small.sizes["time"]
        shape = small["latitude"].shape
        blocks = cell_blocks(shape[0], times * int(np.prod(shape[1:])))
        chunk = (blocks[0].stop, *shape[1:])
        chunks = (int(np.clip(CHUNK_VALUES // np.prod(chunk), 1, times)), *chunk)
        encoding: dict[Any, Any] = {name: {"_FillValue": None} for name in ("time", "latitude", "longitude")}
        encoding["time"] |= TIME_ENCODING
        # CF wants numbers in a coordinate variable, and labels as characters. It lets an unlimited time come first.
        encoding |= {name: {"dtype": "S1"} for name in small.variables.keys() & {"station", "area"}}
        for name in small.variables.keys() & {"episode_start", "episode_end", "day"}:
            encoding[name] = dict(encoding["time"])
        for name in (name for name, variable in small.variables.items() if "time" in variable.dims):
            encoding[name] = encoding.get(name, {}) | {"chunksizes": small[name].shape}
        with atomic(path) as partial:
            try:
                small.to_netcdf(partial, engine="netcdf4", encoding=encoding, unlimited_dims=["time"])
                with netCDF4.Dataset(partial, "a") as file:
                    if "coordinates" in file.ncattrs():  # where xarray keeps those that no variable uses yet
                        file.delncattr("coordinates")
                    located = " ".join(str(name) for name, c in small.coords.items() if c.dims == space != (name,))
                    for name, layer in self.layers.items():
                        dims = (*layer.leading, *map(str, space))
                        variable = file.createVariable(
                            name, "f4", dims, chunksizes=(1, *chunks)[-len(dims) :], fill_value=np.nan
                        )
                        variable.setncatts({**layer.attrs, "coordinates": located})
                    for block in tracked(blocks, len(blocks), "Mapping"):
                        self._write_block(file, block, index, shape)
            except RuntimeError as error:  # how the NetCDF library reports a full disk
                raise OSError(error) from error

    def _write_block(self, file: Any, block: slice, index: tuple[Ints, ...], shape: tuple[int, ...]) -> None:
        cells = np.flatnonzero((index[0] >= block.start) & (index[0] < block.stop))
        where = (..., index[0][cells] - block.start, *(axis[cells] for axis in index[1:]))
        for name, values in self.compute(cells).items() if cells.size else ():
            dense = np.full((*values.shape[:-1], block.stop - block.start, *shape[1:]), np.nan, dtype=np.float32)
            dense[where] = values
            file[name][(slice(None),) * (values.ndim - 1) + (block,)] = dense


def write_small(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a dataset that is whole in memory as CF wants it: labels as characters, and no fill value for a time."""
    encoding: dict[Any, Any] = {name: {"dtype": "S1"} for name, one in dataset.variables.items() if one.dtype == object}
    try:
        dataset.to_netcdf(path, engine="netcdf4", encoding=encoding | {"time": {"_FillValue": None, **TIME_ENCODING}})
    except RuntimeError as error:  # how the NetCDF library reports a full disk
        raise OSError(error) from error


def read_layer(path: PathLike, name: str) -> Floats:
    """A layer without time from a written file, by site, whichever layout it has."""
    with xr.open_dataset(path, engine="netcdf4") as dataset:
        site, values = dataset["site"].to_numpy(), dataset[name].to_numpy().astype(float)
    return values[site >= 0][np.argsort(site[site >= 0])]
