"""Designing, scoring and storing a network in a notebook, with the stages that the workflow runs."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from numpy.typing import ArrayLike

from sensorsite.config import checked, schema, variables_of
from sensorsite.core.arguments import Kind, checked_arguments
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.core.files import PathLike
from sensorsite.core.notes import Notes
from sensorsite.core.periods import parse_period
from sensorsite.data.files.paths import path_list
from sensorsite.design.feasibility import feasible_network
from sensorsite.design.problem import Options
from sensorsite.evaluate.metrics import Scores
from sensorsite.models.registry import DEFAULT_MODELS
from sensorsite.network.fitted import DESIGN_ARGUMENT, Network
from sensorsite.network.folder import read_whole_network
from sensorsite.notebook.given import as_field, as_table, further_fields
from sensorsite.study.origin import fingerprints
from sensorsite.study.stages import Settings
from sensorsite.study.study import OWN, Design, Study, Variable
from sensorsite.study.work import Work

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import DataArray, Dataset

HELD_IN_MEMORY = ("existing", "weights", "observations")
"""The settings that may be a data frame, an xarray object or an array, where a config names a file."""


@checked_arguments()
def open_field(
    paths: "PathLike | Iterable[PathLike] | DataFrame | Dataset | DataArray",
    *,
    variable: str | None = None,
    units: str | None = None,
    region: Mapping[str, Any] | None = None,
    geo_em: PathLike | None = None,
    spin_up_hours: float | None = None,
    stations: PathLike | None = None,
    tables: Mapping[str, Any] | None = None,
) -> Field:
    """Read wrfout files, CF NetCDF, Zarr, GRIB, station tables, a field.zarr, a data frame or an xarray object.

    The keyword arguments are a study's config keys of the same names.

    Args:
        paths: Files, folders or globs. The format is told by content. Or a data frame, a Dataset or a DataArray,
            which goes through the same checks as a file. Of a grid, dask computes only the region.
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
    source = {key: value for key, value in locals().items() if value is not None and key != "paths"}
    from sensorsite.data import sources
    from sensorsite.data.grids.in_memory import is_xarray

    if is_xarray(paths) or hasattr(paths, "columns"):
        field = sources.open_field(paths, **source)
    else:
        source["paths"] = path_list(paths)
        field = sources.open_field(**source)
    files = Variable("", cast(Settings, source)).files_of("field")
    return replace(field, source=source, fingerprints=fingerprints(files))


def _study(keywords: Mapping[str, Any], also: Sequence[Mapping[str, Any]]) -> Study:
    """Check keyword arguments against the config's own schema, and make a study of them."""

    def part(given: Mapping[str, Any], *, held: bool) -> dict[str, Any]:
        return {key: value for key, value in given.items() if (key in HELD_IN_MEMORY) == held and value is not None}

    named = [part(one, held=False) | {"variable": one["variable"].variable} for one in also]
    rules = schema()["properties"] | schema()["properties"]["studies"]["items"]["properties"]
    config = checked(part(keywords, held=False) | {"also": named}, {"properties": rules}, "design_network")
    config["also"] = [one | part(given, held=True) for one, given in zip(config["also"], also, strict=True)]
    return Study("", "", variables_of(config | part(keywords, held=True), "design_network"))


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
    observations: "PathLike | DataFrame | Dataset | DataArray | None" = None,
    simulated: bool = True,
    keep_flagged: bool = False,
    simulation_error: float | Mapping[str, float] | None = None,
    also: Iterable[Any] = (),
    test: Sequence[Any] | None = None,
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
        observations: Real stations' readings of any times, with their coordinates: a file, a data frame or xarray. They
            inform the `hybrid` map, the sites of `mil_empirical` and the error to expect at real stations.
        simulated: False if the field itself was measured, and so has no simulator error. Its stations are then
            checked for faults, as `observations` are.
        keep_flagged: Whether to design on the readings that the checks flag, too.
        simulation_error: The simulation's known RMSE against real stations, or its `lasting` and `varying` parts.
        also: Further variables that the sensors measure. Each is a field, the name of a variable of a Dataset
            `train`, or a dict with one of these as its `variable` and the config's keys, such as `importance`.
        test: The period whose `observations` must not be learned from. By default it is all that `Field.during` cut
            off `train`. With `[]`, all are used.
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
    keywords = {key: value for key, value in locals().items() if key not in ("train", "n", "strategy", "seed", "also")}
    if not all(float(number).is_integer() and number >= 0 and number is not True for number in (n, seed)):
        raise SensorsiteError(f"design_network: `n` is {n} and `seed` is {seed}. Give whole numbers, of 0 or more.")
    field, design = as_field(train, "train"), Design(OWN, strategy, int(n), int(seed))
    keywords |= {
        "strategies": strategy,
        "keep_flagged": keep_flagged or None,
        "sensors": design.n,
        "test": (list(field.held_out) if test is None else test) or None,
        "existing": None if existing is None else as_table(existing),
    }
    if test:
        parse_period(test, "design_network: test")
    further = further_fields(also, train, field)
    study = _study(keywords, further)
    fields = {"": field} | {one.folder: given["variable"] for one, given in zip(study.further, further, strict=True)}
    work = Work(study, study.variables[0], device or Options.device, fields=fields)
    feasible_network(work.siting.places, design.n)
    stated = any(one.settings.keys() & {"observations", "simulation_error"} for one in study.variables)
    if stated and not study.needs_covariance(design):
        Notes().add("None of these `models` can use the simulator's error, so what is given of it has no effect.")
    return work.make_whole(design)


@checked_arguments()
def network_from_sites(
    train: "Field | Dataset | DataArray",
    sites: "PathLike | DataFrame | Iterable[Any]",
    *,
    models: Sequence[str] = DEFAULT_MODELS,
    weights: "PathLike | ArrayLike | DataFrame | None" = None,
    sensor_noise: float = 0.0,
    tables: Mapping[str, Any] | None = None,
    observations: "PathLike | DataFrame | Dataset | DataArray | None" = None,
    simulated: bool = True,
    keep_flagged: bool = False,
    simulation_error: float | Mapping[str, float] | None = None,
    also: Iterable[Any] = (),
    test: Sequence[Any] | None = None,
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
        observations: Real stations' readings.
        simulated: False if the field itself was measured.
        keep_flagged: Whether to fit on the readings that the checks flag, too.
        simulation_error: The simulation's known RMSE against real stations.
        also: Further variables that the sensors measure.
        test: The period whose `observations` must not be learned from.

    Returns:
        The network with its fitted models. Its strategy is `given`.

    Example:
        >>> field = sensorsite.open_field("runs/2013/wrfout_d03_*", region={"urban": True})
        >>> train = field.during(["2013-06-01", "2013-06-04"])
        >>> network = sensorsite.network_from_sites(train, [(35.0, -100.0), (35.04, -99.96)])
        >>> round(network.evaluate(field.during(["2013-06-05", "2013-06-06"]))[network.best_model].rmse, 1)
        0.3
    """
    keywords = {key: value for key, value in locals().items() if key not in ("train", "sites")}
    from sensorsite.data.tables.sites import read_sites

    field, table = as_field(train, "train"), as_table(sites)
    n = len(read_sites(table, field.cells, tables, Notes(logging.DEBUG)))
    keywords["also"] = further_fields(also, train, field)
    # All n sensors stand already, so the strategy has none to place.
    return _as_given(design_network(field, n, strategy="uniform", existing=table, **keywords))


def _as_given(network: Network) -> Network:
    also = {name: _as_given(further) for name, further in network.also.items()}
    return replace(network.stating(strategy="given"), places=replace(network.places, n_existing=0), also=also)


@checked_arguments(network=Kind((Network,), "a Network, as `design_network` and `load_network` return"))
def evaluate_network(
    network: Network,
    test: "Field | Dataset | DataArray",
    *,
    weights: "PathLike | ArrayLike | DataFrame | None" = None,
    extreme_error: float = 1.0,
) -> Mapping[str, Scores]:
    """Map a field from its values at the sensors alone, and score that map against the whole field.

    A network that has learned from records maps reality under `hybrid`, so score that model on a measured field.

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
    return network.evaluate(test, weights=weights, extreme_error=extreme_error)


@checked_arguments(networks=Kind((Mapping,), "a dict of networks by their names"))
def compare_networks(
    networks: Mapping[Any, Network | PathLike],
    test: "Field | Dataset | DataArray",
    *,
    model: str | None = None,
    weights: "PathLike | ArrayLike | DataFrame | None" = None,
) -> "DataFrame":
    """Score some networks on one field, and say which differences from the first are more than chance.

    Args:
        networks: Each a `Network` or a design folder, by a name.
        test: The field during a period that none of them was trained on, on the same cells.
        model: The model to map with. By default each network's best, or `hybrid` if any has learned from records.
        weights: How much accuracy matters in each cell, in any form that `design_network` takes.

    Returns:
        A row for each name: its `rmse`, the `difference` from the first's with a 90% interval from `low` to `high`, and
        whether the two are `told_apart`. Under seven `days` the interval is NaN. docs/seasons.md has the method.

    Example:
        >>> field = sensorsite.open_field("runs/2013/wrfout_d03_*", region={"urban": True})
        >>> few = sensorsite.network_from_sites(field.during(["2013-06-01", "2013-06-04"]), [0, 39])
        >>> table = sensorsite.compare_networks({"ours": "my_design", "few": few}, field.during(["2013-06-05"] * 2))
        >>> bool(table.loc["few", "difference"] > 0), bool(table.loc["few", "told_apart"])
        (True, False)
    """
    from sensorsite.notebook.scoring import compare

    if not networks or not all(isinstance(one, DESIGN_ARGUMENT.types) for one in networks.values()):
        raise SensorsiteError(f"compare_networks: give one name or more, each with {DESIGN_ARGUMENT.words}.")
    opened = {name: one if isinstance(one, Network) else read_whole_network(one) for name, one in networks.items()}
    return compare(opened, test, model, weights)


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
    return read_whole_network(folder, models)
