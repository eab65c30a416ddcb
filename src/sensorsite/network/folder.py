"""Design folders on disk (docs/outputs.md)."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.cells import Cells
from sensorsite.core.csv_files import Row, write_csv
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike, check_format, link_or_copy, load_arrays, save_arrays, write_text, writing
from sensorsite.core.ground import ConstraintZone, Ground, zones_from_arrays, zones_to_arrays
from sensorsite.core.version import __version__
from sensorsite.design.places import Places
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.hybrid.records.learned import Learned
from sensorsite.models.interface import Mapper
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.registry import KERNEL_MODEL, MODELS, Basis, bases_of, model_for_real_readings, module_of
from sensorsite.network.fitted import Network
from sensorsite.network.geo_formats import geojson, kml
from sensorsite.network.record import DesignRecord

DESIGN = ("sensorsite design", 5)
"""Version 4 has `bounds`, and under `also` the folders of further variables, each a design folder itself. Version 5 may
have `records`, and then the folder has records.npz."""
CELLS = ("sensorsite cells", 3)
"""Version 2 may hold the ground and the constraints' zones, and version 3 the study's weights."""
COVARIANCE = ("sensorsite empirical covariance", 2)
RECORDS = ("sensorsite records", 1)


def save_covariance(gp: EmpiricalGP, path: PathLike) -> None:
    save_arrays(path, *COVARIANCE, gp.to_arrays())


def load_covariance(path: PathLike) -> EmpiricalGP:
    return EmpiricalGP.from_arrays(load_arrays(path, *COVARIANCE))


def save_learned(learned: Learned | None, path: PathLike) -> None:
    """Write what records have taught. Without any, the file holds its header alone."""
    save_arrays(path, *RECORDS, learned.to_arrays() if learned else {})


def load_learned(path: PathLike, covariance: EmpiricalGP) -> Learned | None:
    if (arrays := load_arrays(path, *RECORDS)) and arrays["slopes"].shape[1] != len(covariance.record.xy):
        raise SensorsiteError(f"{path}: is for other cells than the design's. Copy the whole design folder again.")
    return Learned.from_arrays(arrays, covariance.prior) if arrays else None


def _save_cells(network: Network, path: Path) -> None:
    ground = {f"ground_{name}": array for name, array in network.cells.ground.to_arrays().items()}
    weights = {} if network.weights is None else {"weights": network.weights}
    save_arrays(path, *CELLS, network.cells.to_arrays() | ground | weights | zones_to_arrays(network.places.zones))


def _load_cells(path: Path) -> tuple[Cells, tuple[ConstraintZone, ...], Floats | None]:
    arrays = load_arrays(path, *CELLS)
    weights = arrays.pop("weights", None)
    ground = {name.removeprefix("ground_"): arrays.pop(name) for name in list(arrays) if name.startswith("ground_")}
    positions = {name: array for name, array in arrays.items() if name != "zones"}
    return Cells(**positions, ground=Ground(**ground)), zones_from_arrays(arrays), weights


def _load_model(folder: PathLike, name: str, covariance: EmpiricalGP | None) -> Mapper:
    module, basis = module_of(name), covariance if MODELS[name].needs is Basis.COVARIANCE else None
    return module.load(load_arrays(Path(folder) / f"{name}.npz", *module.FORMAT), basis)


def load_kernel(folder: PathLike) -> PaperGP:
    """Load the kernel that the design in this folder learned or was given."""
    return cast(PaperGP, _load_model(folder, KERNEL_MODEL, None))


def clear_design(folder: Path, further: Sequence[str] = ()) -> None:
    """Remove an earlier design from a folder, with those of its further variables that are not among `further`."""
    names = ["sites.csv", "design.json", "sites.geojson", "sites.kml", "cells.npz", "covariance.npz", "records.npz"]
    for name in [*names, *(f"{model}.npz" for model in MODELS)]:
        (folder / name).unlink(missing_ok=True)
    for dropped in (place for place in folder.glob("also/*/") if place.name not in further and not place.is_symlink()):
        clear_design(dropped)
        with suppress(OSError):  # a folder that holds other files stays
            dropped.rmdir()
            dropped.parent.rmdir()


def save_network(network: Network, folder: PathLike, shared: Path | None = None) -> None:
    """Write a design folder. The covariance and the records are hard-linked from a study's `shared` folder, if given.

    Other files in the folder stay. design.json and sites.csv go first and come back last, so where either is
    present the models are whole and belong to it.
    """
    folder, record, sites = Path(folder), network.record, network.sites
    if network.models.keys() != record.expected_rmse.keys():
        with suppress(SensorsiteError):
            if read_design(folder) == (record, sites):  # it holds this very design, with more of its models
                return
    with writing(folder):
        clear_design(folder, record.also)
    for name, further in zip(record.also, network.also.values(), strict=False):
        save_network(further, folder / "also" / name)
    _save_cells(network, folder / "cells.npz")
    for name, mapper in network.models.items():
        save_arrays(folder / f"{name}.npz", *module_of(name).FORMAT, mapper.to_arrays())
    if network.covariance is not None and shared is not None:
        link_or_copy(shared / "covariance.npz", folder / "covariance.npz")
    elif network.covariance is not None:
        save_covariance(network.covariance, folder / "covariance.npz")
    if record.records and shared is not None:
        link_or_copy(shared / "records.npz", folder / "records.npz")
    elif network.learned:
        save_learned(network.learned, folder / "records.npz")
    title = f"{record.strategy}, {record.n} sensors" + (" (synthetic data)" if record.synthetic else "")
    entries = {"format": DESIGN[0], "version": DESIGN[1], "sensorsite": __version__, **network.info, "sites": sites}
    # A reader takes these names for the models that the folder holds.
    entries["expected_rmse"] = {name: record.expected_rmse[name] for name in network.models}
    write_text(folder / "sites.geojson", geojson(sites, title))
    write_text(folder / "sites.kml", kml(sites, title))
    write_text(folder / "design.json", json.dumps(entries, indent=1) + "\n")
    write_csv(folder / "sites.csv", sites)


def read_design(folder: PathLike) -> tuple[DesignRecord, list[Row]]:
    """Read a design's record and its sites, without its models."""
    path = Path(folder) / "design.json"
    try:
        entries: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise SensorsiteError(
            f"{folder}: not a design folder, for its design.json cannot be read ({error}). Give a folder such as "
            "results/STUDY/recommended or results/STUDY/designs/STRATEGY/nN/seedS."
        ) from error
    check_format(path, entries, *DESIGN)
    own = {key: value for key, value in entries.items() if key not in ("format", "version", "sensorsite", "sites")}
    return DesignRecord.from_json(own), entries["sites"]


def read_network(folder: PathLike, models: Sequence[str] | None = None, *, records: bool = True) -> Network:
    """Open the first variable of a design folder, with all its models or only some, and perhaps without its records."""
    record, sites = read_design(folder)
    fitted = list(record.expected_rmse)
    for name in models or ():
        if name not in fitted:
            raise SensorsiteError(f"{folder}: holds no model {name!r}. Choose from: {', '.join(fitted)}.")
    cells, zones, weights = _load_cells(Path(folder) / "cells.npz")
    column = {key: np.array([site[key] for site in sites]) for key in sites[0]}
    xy = cells.to_km(column["latitude"], column["longitude"])
    places = Places(
        cell=column["site"],
        latitude=column["latitude"],
        longitude=column["longitude"],
        xy=xy,
        name=column["name"],
        noise=column["noise"],
        cost=column["cost"],
        n_existing=int(column["existing"].sum()),
        zones=zones,
    )
    wanted = fitted if models is None else models
    if unknown := [name for name in wanted if name not in MODELS]:
        raise SensorsiteError(
            f"{folder}: holds the model {unknown[0]!r}, which this release lacks. Upgrade sensorsite."
        )
    covariance = load_covariance(Path(folder) / "covariance.npz") if Basis.COVARIANCE in bases_of(wanted) else None
    mappers = {name: _load_model(folder, name, covariance) for name in wanted}
    network = Network(places, cells, mappers, record, covariance, weights=weights)
    if records and record.records and covariance and model_for_real_readings(wanted):
        return network.knowing(cast(Learned, load_learned(Path(folder) / "records.npz", covariance)))
    return network


def read_whole_network(folder: PathLike, models: Sequence[str] | None = None) -> Network:
    """Open a design folder with its further variables."""
    network, also = read_network(folder, models), {}
    for name in network.record.also:
        further = read_network(place := Path(folder) / "also" / Path(name).name, models)
        if not np.array_equal(further.places.cell, network.places.cell):
            raise SensorsiteError(f"{place}: has other sites than {folder}. Copy the whole design folder again.")
        also[further.record.variable] = further
    return replace(network, also=also)
