"""Designing, scoring and storing a network in a notebook, with the code that the workflow runs."""

import logging
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sensorsite.config import check_further, check_reality, checked, folder_of, further_of, schema
from sensorsite.core.arguments import Kind, checked_arguments
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike
from sensorsite.core.fingerprints import fingerprint_of, fingerprints
from sensorsite.core.notes import Notes
from sensorsite.core.revisions import REVISIONS
from sensorsite.data.files.paths import files_named
from sensorsite.design import registry
from sensorsite.design.feasibility import feasible_network
from sensorsite.design.problem import Further, Options, Problem
from sensorsite.design.reality import simulator_error
from sensorsite.design.siting import read_siting
from sensorsite.models.registry import DEFAULT_MODELS, Basis, bases_of
from sensorsite.network.build import build_network, fit_further
from sensorsite.network.fitted import FittedNetwork
from sensorsite.network.folder import read_whole_network
from sensorsite.notebook.field import Field, as_field
from sensorsite.notebook.further import further_fields
from sensorsite.notebook.network import Network, Scores
from sensorsite.notebook.sites import as_table

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import DataArray, Dataset

Public = TypeVar("Public")


@checked_arguments()
def open_field(
    paths: "PathLike | Iterable[PathLike] | Dataset | DataArray",
    *,
    variable: str | None = None,
    units: str | None = None,
    region: Mapping[str, Any] | None = None,
    geo_em: PathLike | None = None,
    spin_up_hours: float | None = None,
    stations: PathLike | None = None,
    tables: Mapping[str, Any] | None = None,
) -> Field:
    """Read wrfout files, CF NetCDF, Zarr, GRIB, station tables, a field.zarr or an xarray object into memory.

    The keyword arguments are a study's config keys of the same names.

    Args:
        paths: Files, folders or globs. The format is told by content. Or a Dataset or DataArray, which goes
            through the same checks as a file, and of which dask computes only the region.
        variable: The variable's name in the files, or one to derive: `relative_humidity`, `dew_point`, `heat_index`,
            `wind_speed` or `precipitation`. By default, the files' one obvious air temperature.
        units: The units of the values in the files, where these give none or wrong ones.
        region: Any of `bbox`, `polygons`, `land`, `urban` and `boundary_cells`. A cell must meet them all.
        geo_em: A geo_em file with the coordinates or the land use that the output lacks.
        spin_up_hours: Hours to drop from the start of each run.
        stations: A table of the stations' coordinates, for readings that have none.
        tables: Any of the keys of `tables` in config/README.md, to settle what a table leaves ambiguous.

    Returns:
        The field at UTC times. A temperature is in degrees Celsius.

    Example:
        >>> field = sensorsite.open_field("runs/2013/wrfout_d03_*", region={"urban": True})
        >>> field.variable, field.values.shape
        ('T2', (144, 40))
    """
    from sensorsite.data import sources

    settings: dict[str, Any] = {"variable": variable, "units": units, "region": region, "geo_em": geo_em}
    settings |= {"spin_up_hours": spin_up_hours, "stations": stations, "tables": tables}
    return _as(Field, sources.open_field(paths, **settings))


def _checked_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """Keys of a config's top level or of a study, checked against the config's own schema."""
    top = schema()["properties"]
    rules = top | top["studies"]["items"]["properties"]
    return checked(given, {"type": "object", "properties": {key: rules[key] for key in given}}, "design_network")


def _origin(
    train: Any, config: Mapping[str, Any], given: Mapping[str, Any], weights: Any, further: Sequence[Any]
) -> dict[str, Any]:
    """As the workflow records it. What is `given` as an array or a data frame is known by its values."""
    settings = {key: value for key, value in config.items() if key not in ("strategies", "sensors", "device")}
    inputs = {"training values": fingerprint_of(np.ascontiguousarray(train.values).data)}
    inputs |= {f"training values of {one.variable}": fingerprint_of(one.values.tobytes()) for one in further}
    for key, value in given.items():
        if isinstance(value, str | os.PathLike):
            settings[key] = os.fspath(value)
        elif value is not None and key == "weights":
            inputs[key] = fingerprint_of(weights.tobytes())
        elif value is not None:
            inputs[key] = fingerprint_of((value.to_csv() if hasattr(value, "to_csv") else repr(list(value))).encode())
    named = {key: settings.get(key) for key in given} | settings.get("constraints", {})
    files = [file for key, name in named.items() if isinstance(name, str) for file in files_named(key, name)]
    revisions = {stage: len(REVISIONS[stage]) for stage in ("siting", "covariance", "reality", "kernel", "designs")}
    return {"settings": settings, "inputs": inputs | fingerprints(files), "revisions": revisions}


def _prepared(
    problem: Problem, needed: Collection[Basis | None], config: Mapping[str, Any], observations: Any, n: int
) -> Problem:
    """With the fits that come before any design."""
    if Basis.COVARIANCE in needed:
        problem, study = problem.with_covariance(), {**config, "observations": observations}
        error = simulator_error(problem.train, problem.basis(Basis.COVARIANCE), study)
        problem = replace(problem, simulator_error=error)
    elif observations is not None or "simulation_error" in config:
        Notes().add("None of these `models` can use the simulator's error, so what is given of it has no effect.")
    if Basis.KERNEL in needed:
        problem = replace(problem, kernel=registry.place(registry.KERNEL_STRATEGY, problem, n, 0).kernel)
    return problem


def _further(
    first: Problem, given: Mapping[str, Any], config: Mapping[str, Any], strategy: str, n: int
) -> tuple[Problem, float]:
    """A further variable's problem, and its importance."""
    field = given["variable"]
    keys = {key: value for key, value in given.items() if key != "observations"} | {"variable": field.variable}
    study = {key: config[key] for key in ("simulated", "tables") if key in config} | _checked_settings({"also": [keys]})
    check_further(study, "design_network")
    (settings,) = further_of(study).values()
    problem = Problem(field, first.places.rated(settings["sensor_noise"]), first.weights, first.options)
    needed = bases_of(config["models"]) | ({Basis.COVARIANCE} if registry.STRATEGIES[strategy].joint else set())
    return _prepared(problem, needed, settings, given.get("observations"), n), settings["importance"]


@checked_arguments()
def design_network(
    train: "Field | Dataset | DataArray",
    n: int,
    *,
    strategy: str = "mil_empirical",
    seed: int = 0,
    models: Sequence[str] = DEFAULT_MODELS,
    weights: "PathLike | ArrayLike | DataFrame | None" = None,
    existing: "PathLike | DataFrame | None" = None,
    sensor_noise: float = 0.0,
    constraints: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
    observations: "PathLike | DataFrame | None" = None,
    simulated: bool = True,
    simulation_error: float | Mapping[str, float] | None = None,
    also: Iterable[Any] = (),
    spatial_kernel: str = Options.spatial_kernel,
    short_term_kernel: str = Options.short_term_kernel,
    likelihood: str = Options.likelihood,
    engine: str = Options.engine,
    device: str = Options.device,
    max_steps: int = Options.max_steps,
) -> Network:
    """Place n sensors on a training field, and fit the models that map from them.

    The keyword arguments are the config keys of the same names, and config/README.md lists their values.

    Args:
        train: The field during the training period, or an xarray object that `open_field` takes as it is.
        n: The number of sensors, existing ones included.
        strategy: How to choose the sites.
        seed: The seed of the strategy's random choices.
        models: The names of the models to fit.
        weights: How much accuracy matters in each cell: a table, a GIS layer, a grid in a file or in xarray, or
            a number for each cell.
        existing: The sensors that stand already, in any form that `network_from_sites` takes.
        sensor_noise: A new sensor's rating, as a standard deviation in the field's units.
        constraints: Any of `allow`, `exclude`, `candidates`, `min_distance_km`, `costs` and `budget`.
        tables: Any of the keys of `tables` in config/README.md, to settle what a table leaves ambiguous.
        observations: A table or a data frame of real stations' readings of the training hours, with their
            coordinates. The simulator's error is learned from them.
        simulated: False if the field itself was measured, and so has no simulator error.
        simulation_error: The simulation's known RMSE against real stations, or its `lasting` and `varying` parts.
        also: Further variables that the sensors measure. Each is a field, the name of a variable of a Dataset
            `train`, or a dict with one of these as its `variable` and the config's keys, such as `importance`.
        spatial_kernel: The spatial kernel of the paper's model.
        short_term_kernel: Its kernel for changes from hour to hour.
        likelihood: How a value relates to that model's latent field.
        engine: What computes the bound of `mil`.
        device: Where JAX computes: `auto`, `gpu` or `cpu`.
        max_steps: The most steps that one optimisation may take.

    Returns:
        The network with its fitted models.

    Example:
        >>> field = sensorsite.open_field("runs/2013/wrfout_d03_*", region={"urban": True})
        >>> train = field.during(["2013-06-01", "2013-06-04"])
        >>> network = sensorsite.design_network(train, 6, sensor_noise=0.1, constraints={"min_distance_km": 3})
        >>> len(network.sites), network.sites[0]["noise"]
        (6, 0.1)
        >>> round(network.expected_real_rmse.best, 1)
        0.7
    """
    if not (np.isfinite(n) and 0 <= seed < np.inf):
        raise SensorsiteError(f"design_network: `n` is {n} and `seed` is {seed}. Give whole numbers, of 0 or more.")
    field = as_field(train, "train")
    given = {"existing": None if existing is None else as_table(existing), "weights": weights}
    config = _checked_settings(
        {"strategies": strategy, "sensors": int(n), "models": models}
        | {"sensor_noise": sensor_noise, "constraints": constraints, "tables": tables}
        | {"simulated": simulated, "simulation_error": simulation_error}
        | {"spatial_kernel": spatial_kernel, "short_term_kernel": short_term_kernel, "likelihood": likelihood}
        | {"engine": engine, "device": device, "max_steps": max_steps}
    )
    check_reality(config, "design_network")
    siting = read_siting(field, config | given)
    feasible_network(siting.places, n := int(n))
    options = Options(**{option.name: config[option.name] for option in fields(Options)})
    problem = Problem(field, siting.places, siting.weights, options)
    further = [_further(problem, one, config, strategy, n) for one in further_fields(also, train, field)]
    problem = _prepared(problem, registry.bases_needed(strategy, config["models"]), config, observations, n)
    if registry.STRATEGIES[strategy].joint:
        joint = [Further(own.basis(Basis.COVARIANCE), own.new_noise, weight) for own, weight in further]
        problem = replace(problem, also=tuple(joint))
    network = build_network(problem, strategy, n, int(seed), config["models"])
    others = {own.train.variable: fit_further(own, network, config["models"], weight) for own, weight in further}
    given |= {"observations": observations}
    origin = _origin(field, config, given, siting.weights, [own.train for own, _ in further])
    info = {**network.info, "also": list(map(folder_of, others)), "origin": origin}
    return _public(replace(network, info=info, also=others))


@checked_arguments()
def network_from_sites(
    train: "Field | Dataset | DataArray",
    sites: "PathLike | DataFrame | Iterable[Any]",
    *,
    models: Sequence[str] = DEFAULT_MODELS,
    weights: "PathLike | ArrayLike | DataFrame | None" = None,
    sensor_noise: float = 0.0,
    tables: Mapping[str, Any] | None = None,
    observations: "PathLike | DataFrame | None" = None,
    simulated: bool = True,
    simulation_error: float | Mapping[str, float] | None = None,
    also: Iterable[Any] = (),
) -> Network:
    """Fit the models for sensors at given sites, so that they can be scored and can map like a designed network.

    Args:
        train: The field during the training period.
        sites: A table or a data frame with `latitude` and `longitude`, such as the planner's download. Or a list of
            site numbers, of the field's station names, of (latitude, longitude) pairs or of rows of `Network.sites`.
        models: As in `design_network`, like all that follow.
        weights: How much accuracy matters in each cell.
        sensor_noise: The rating of each sensor that `sites` gives no `noise`.
        tables: Settles what a table leaves ambiguous.
        observations: Real stations' readings of the training hours.
        simulated: False if the field itself was measured.
        simulation_error: The simulation's known RMSE against real stations.
        also: Further variables that the sensors measure.

    Returns:
        The network with its fitted models. Its strategy is `given`.

    Example:
        >>> field = sensorsite.open_field("runs/2013/wrfout_d03_*", region={"urban": True})
        >>> train = field.during(["2013-06-01", "2013-06-04"])
        >>> network = sensorsite.network_from_sites(train, [(35.0, -100.0), (35.04, -99.96)])
        >>> round(network.evaluate(field.during(["2013-06-05", "2013-06-06"]))[network.best_model].rmse, 1)
        0.3
    """
    from sensorsite.data.tables.sites import read_sites

    field, table = as_field(train, "train"), as_table(sites)
    settings: dict[str, Any] = {"models": models, "weights": weights, "sensor_noise": sensor_noise, "tables": tables}
    settings |= {"observations": observations, "simulated": simulated, "simulation_error": simulation_error}
    n = len(read_sites(table, field.cells, tables, Notes(logging.DEBUG)))
    settings["also"] = further_fields(also, train, field)
    # All n sensors stand already, so the strategy has none to place.
    return _as_given(design_network(_as(Field, field), n, strategy="uniform", existing=table, **settings))


def _as_given(network: Network) -> Network:
    also = {name: _as_given(_as(Network, further)) for name, further in network.also.items()}
    info = {**network.info, "strategy": "given"}
    return replace(network, places=replace(network.places, n_existing=0), info=info, also=also)


@checked_arguments(network=Kind((FittedNetwork,), "a Network, as `design_network` and `load_network` return"))
def evaluate_network(
    network: Network,
    test: "Field | Dataset | DataArray",
    *,
    weights: "PathLike | ArrayLike | DataFrame | None" = None,
    extreme_error: float = 1.0,
) -> Mapping[str, Scores]:
    """Map a field from its values at the sensors alone, and score that map against the whole field.

    Args:
        network: The network to score.
        test: The field during a period that the network was not trained on, on the same cells. A field of one of the
            network's further variables is scored with that variable's models.
        weights: The weights of `weighted_rmse`, in any form that `design_network` takes.
        extreme_error: Errors larger than this count in `extreme_fraction`.

    Returns:
        The scores under each of the network's models, by the model's name.

    Example:
        >>> field = sensorsite.open_field("runs/2013/wrfout_d03_*", region={"urban": True})
        >>> network = sensorsite.load_network("my_design")
        >>> scores = sensorsite.evaluate_network(network, field.during(["2013-06-05", "2013-06-06"]))
        >>> round(scores[network.best_model].rmse, 1)
        0.1
    """
    return _as(Network, network).evaluate(test, weights=weights, extreme_error=extreme_error)


@checked_arguments()
def load_network(folder: PathLike, models: Sequence[str] | None = None) -> Network:
    """Open a design folder that this release or any earlier one wrote.

    Args:
        folder: Such as results/STUDY/recommended, or one that `Network.save` wrote.
        models: The names of the models to load. By default, all that the folder holds.

    Returns:
        The network with those models.

    Example:
        >>> sensorsite.load_network("my_design").info["strategy"]
        'mil_empirical'
    """
    return _public(read_whole_network(folder, models))


def _public(network: FittedNetwork) -> Network:
    return _as(Network, replace(network, also={name: _as(Network, one) for name, one in network.also.items()}))


def _as(public: type[Public], inner: Any) -> Public:
    """The package's own field or network, as the public class that adds a notebook's comforts."""
    return public(**{part.name: getattr(inner, part.name) for part in fields(inner)})
