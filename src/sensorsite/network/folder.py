"""Design folders and score files on disk (docs/outputs.md)."""

import json
import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sensorsite import __version__
from sensorsite.core.cells import Cells
from sensorsite.core.csv_files import write_csv
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike, atomic, check_format, load_arrays, save_arrays, write_text
from sensorsite.design.places import Places
from sensorsite.evaluate.metrics import Scores
from sensorsite.models.interface import Mapper
from sensorsite.models.paper.model import PaperGP
from sensorsite.network.fitted import Network
from sensorsite.network.geo_formats import geojson, kml

if TYPE_CHECKING:
    from sensorsite.models.empirical import EmpiricalGP

DESIGN = ("sensorsite design", 1)
CELLS = ("sensorsite cells", 1)
MODEL = {"paper": ("sensorsite paper model", 1), "empirical": ("sensorsite empirical model", 1)}
COVARIANCE = ("sensorsite empirical covariance", 1)
SCORES = ("sensorsite scores", 1)


def save_covariance(gp: "EmpiricalGP", path: PathLike) -> None:
    save_arrays(path, *COVARIANCE, gp.to_arrays())


def load_covariance(path: PathLike) -> "EmpiricalGP":
    from sensorsite.models.empirical import EmpiricalGP

    return EmpiricalGP.from_arrays(load_arrays(path, *COVARIANCE))


def load_paper_model(path: PathLike) -> PaperGP:
    return PaperGP.from_arrays(load_arrays(path, *MODEL["paper"]))


def _link_or_copy(source: PathLike, target: PathLike) -> None:
    with atomic(target) as partial:
        try:
            os.link(source, partial)
        except OSError:
            shutil.copyfile(source, partial)


def save_network(network: Network, folder: PathLike, covariance: PathLike | None = None) -> None:
    """`covariance` is the study's stored empirical covariance, which is then hard-linked, not written again.

    Other files in the folder stay. design.json and sites.csv go first and come back last, so where either is
    present the models are whole and belong to it.
    """
    folder, info, sites = Path(folder), network.info, network.sites
    if folder.is_dir():
        for name in ("sites.csv", "design.json"):
            (folder / name).unlink(missing_ok=True)
    save_arrays(folder / "cells.npz", *CELLS, network.cells.to_arrays())
    for name, mapper in network.models.items():
        save_arrays(folder / f"{name}.npz", *MODEL[name], mapper.to_arrays())
    if "empirical" in network.models and covariance is None:
        save_covariance(network.models["empirical"].gp, folder / "covariance.npz")  # type: ignore[attr-defined]
    elif "empirical" in network.models and covariance is not None:
        _link_or_copy(covariance, folder / "covariance.npz")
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
    return {key: value for key, value in info.items() if key not in ("format", "version", "sensorsite")}


def _load_mapper(folder: Path, name: str) -> Mapper:
    if name == "paper":
        return load_paper_model(folder / "paper.npz")
    from sensorsite.models.empirical import EmpiricalMapper

    arrays = load_arrays(folder / "empirical.npz", *MODEL[name])
    return EmpiricalMapper.from_arrays(arrays, load_covariance(folder / "covariance.npz"))


def load_network(folder: PathLike, models: Sequence[str] | None = None) -> Network:
    """Open a design folder, with all its models or only some."""
    info = read_info(folder)
    sites, fitted = info.pop("sites"), list(info["expected_rmse"])
    for name in models or ():
        if name not in fitted:
            raise SensorsiteError(f"{folder}: holds no model {name!r}. Choose from: {', '.join(fitted)}.")
    cells = Cells(**load_arrays(Path(folder) / "cells.npz", *CELLS))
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
    )
    mappers = {name: _load_mapper(Path(folder), name) for name in (fitted if models is None else models)}
    return Network(places, cells, mappers, info)


def save_scores(scores: Mapping[str, Scores], path: PathLike) -> None:
    arrays = {f"{model}.{name}": value for model, s in scores.items() for name, value in s.to_arrays().items()}
    save_arrays(path, *SCORES, arrays)


def load_scores(path: PathLike) -> dict[str, Scores]:
    by_model: dict[str, dict[str, Any]] = {}
    for key, value in load_arrays(path, *SCORES).items():
        model, name = key.split(".")
        by_model.setdefault(model, {})[name] = value
    return {model: Scores.from_arrays(arrays) for model, arrays in by_model.items()}
