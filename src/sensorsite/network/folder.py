"""Design folders on disk (docs/outputs.md)."""

import json
import os
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from sensorsite.core.cells import Cells
from sensorsite.core.csv_files import write_csv
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike, atomic, check_format, load_arrays, save_arrays, write_text
from sensorsite.core.ground import ConstraintZone, Ground, zones_from_arrays, zones_to_arrays
from sensorsite.core.version import __version__
from sensorsite.design.places import Places
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.interface import Mapper
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.registry import KERNEL_MODEL, MODELS, Basis, bases_of, module_of
from sensorsite.models.simulator_error import SimulatorError
from sensorsite.network.fitted import FittedNetwork
from sensorsite.network.geo_formats import geojson, kml

DESIGN = ("sensorsite design", 4)
"""Version 4 has `bounds`, and under `also` the folders of further variables, each a design folder itself."""
CELLS = ("sensorsite cells", 2)
"""Version 2 may hold the ground and the constraints' zones."""
COVARIANCE = ("sensorsite empirical covariance", 2)
SIMULATOR_ERROR = ("sensorsite simulator error", 1)
VERSION_3_LACKS = {"bounds": None, "also": ()}
VERSION_2_LACKS = dict.fromkeys(["training", "origin"])
VERSION_1_LACKS = dict.fromkeys(["expected_real_rmse", "expected_unseen_rmse", "simulator_error"]) | {
    "scored_with_noise": False
}
"""A design of version 1 made no promise about reality, and keeps the scores that it had, from exact readings."""


def save_simulator_error(error: SimulatorError, path: PathLike) -> None:
    save_arrays(path, *SIMULATOR_ERROR, error.to_arrays())


def load_simulator_error(path: PathLike) -> SimulatorError:
    return SimulatorError.from_arrays(load_arrays(path, *SIMULATOR_ERROR))


def save_covariance(gp: EmpiricalGP, path: PathLike) -> None:
    save_arrays(path, *COVARIANCE, gp.to_arrays())


def load_covariance(path: PathLike) -> EmpiricalGP:
    return EmpiricalGP.from_arrays(load_arrays(path, *COVARIANCE))


def _save_cells(network: FittedNetwork, path: Path) -> None:
    ground = {f"ground_{name}": array for name, array in network.cells.ground.to_arrays().items()}
    save_arrays(path, *CELLS, network.cells.to_arrays() | ground | zones_to_arrays(network.places.zones))


def _load_cells(path: Path) -> tuple[Cells, tuple[ConstraintZone, ...]]:
    arrays = load_arrays(path, *CELLS)
    ground = {name.removeprefix("ground_"): arrays.pop(name) for name in list(arrays) if name.startswith("ground_")}
    positions = {name: array for name, array in arrays.items() if name != "zones"}
    return Cells(**positions, ground=Ground(**ground)), zones_from_arrays(arrays)


def _load_model(folder: PathLike, name: str, covariance: EmpiricalGP | None) -> Mapper:
    module, basis = module_of(name), covariance if MODELS[name].needs is Basis.COVARIANCE else None
    return module.load(load_arrays(Path(folder) / f"{name}.npz", *module.FORMAT), basis)


def load_kernel(folder: PathLike) -> PaperGP:
    """The kernel that the design in this folder learned or was given."""
    return cast(PaperGP, _load_model(folder, KERNEL_MODEL, None))


def _link_or_copy(source: PathLike, target: PathLike) -> None:
    with atomic(target) as partial:
        try:
            os.link(source, partial)
        except OSError:
            shutil.copyfile(source, partial)


def save_network(network: FittedNetwork, folder: PathLike, covariance: PathLike | None = None) -> None:
    """`covariance` is the study's stored covariance, which is then hard-linked, not written again.

    Other files in the folder stay. design.json and sites.csv go first and come back last, so where either is
    present the models are whole and belong to it.
    """
    folder, info, sites = Path(folder), network.info, network.sites
    if folder.is_dir():
        for name in ("sites.csv", "design.json"):
            (folder / name).unlink(missing_ok=True)
    for name, further in zip(info["also"], network.also.values(), strict=False):
        save_network(further, folder / "also" / name)
    _save_cells(network, folder / "cells.npz")
    for name, mapper in network.models.items():
        save_arrays(folder / f"{name}.npz", *module_of(name).FORMAT, mapper.to_arrays())
    if network.covariance is not None and covariance is not None:
        _link_or_copy(covariance, folder / "covariance.npz")
    elif network.covariance is not None:
        save_covariance(network.covariance, folder / "covariance.npz")
    title = f"{info['strategy']}, {info['n']} sensors" + (" (synthetic data)" if info["synthetic"] else "")
    header = {"format": DESIGN[0], "version": DESIGN[1], "sensorsite": __version__}
    write_text(folder / "sites.geojson", geojson(sites, title))
    write_text(folder / "sites.kml", kml(sites, title))
    write_text(folder / "design.json", json.dumps({**header, **info, "sites": sites}, indent=1) + "\n")
    write_csv(folder / "sites.csv", sites)


def read_info(folder: PathLike) -> dict[str, Any]:
    """A design's `Network.info`, with its `sites`."""
    path = Path(folder) / "design.json"
    try:
        info: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise SensorsiteError(
            f"{folder}: not a design folder, for its design.json cannot be read ({error}). Give a folder such as "
            "results/STUDY/recommended or results/STUDY/designs/STRATEGY/nN/seedS."
        ) from error
    check_format(path, info, *DESIGN)
    info = VERSION_3_LACKS | VERSION_2_LACKS | (VERSION_1_LACKS if info["version"] == 1 else {}) | info
    return {key: value for key, value in info.items() if key not in ("format", "version", "sensorsite")}


def read_network(folder: PathLike, models: Sequence[str] | None = None) -> FittedNetwork:
    """Open the first variable of a design folder, with all its models or only some."""
    info = read_info(folder)
    sites, fitted = info.pop("sites"), list(info["expected_rmse"])
    for name in models or ():
        if name not in fitted:
            raise SensorsiteError(f"{folder}: holds no model {name!r}. Choose from: {', '.join(fitted)}.")
    cells, zones = _load_cells(Path(folder) / "cells.npz")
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
    return FittedNetwork(
        places, cells, {name: _load_model(folder, name, covariance) for name in wanted}, info, covariance
    )


def read_whole_network(folder: PathLike, models: Sequence[str] | None = None) -> FittedNetwork:
    """With its further variables."""
    network, also = read_network(folder, models), {}
    for name in network.info["also"]:
        further = read_network(place := Path(folder) / "also" / Path(name).name, models)
        if not np.array_equal(further.places.cell, network.places.cell):
            raise SensorsiteError(f"{place}: has other sites than {folder}. Copy the whole design folder again.")
        also[further.info["variable"]] = further
    return replace(network, also=also)
