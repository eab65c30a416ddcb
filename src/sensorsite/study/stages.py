"""The settings of a study, and the table of its stages. docs/architecture.md shows how to add a setting.

The Snakefile imports this, so functions are named in the table, and imported only when they run.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

if TYPE_CHECKING:
    from sensorsite.core.field import Field
    from sensorsite.data.store import Header
    from sensorsite.design.siting import Siting


class Settings(TypedDict, total=False):
    """One variable's settings, as config/README.md describes them. In Python, `Any` may be a data frame or an array."""

    name: str
    paths: list[str]
    variable: str
    units: str
    region: Mapping[str, Any]
    geo_em: str
    spin_up_hours: float
    stations: str
    tables: Mapping[str, Any]
    train: Sequence[Any]
    test: Sequence[Any]
    existing: Any
    sensor_noise: float
    constraints: Mapping[str, Any]
    weights: Any
    observations: Any
    simulated: bool
    keep_flagged: bool
    simulation_error: float | Mapping[str, float]
    extreme_error: float
    target_rmse: float
    remove: int
    previous: str
    strategies: list[str]
    sensors: list[int]
    seeds: int
    random_seeds: int
    models: list[str]
    spatial_kernel: str
    short_term_kernel: str
    likelihood: str
    max_steps: int
    engine: str
    experiment_settings: Mapping[str, Any]
    # These follow from the keys that `DERIVED` names.
    made: str
    also: list[str]
    importances: list[float]
    largest: int
    days: float
    held_out: Sequence[Any]
    presumed_simulated: bool
    measured: bool
    previous_result: str


DERIVED = {
    "made": "`demo` or `download`",
    "importances": "an `importance` under `also`",
    "largest": "the largest of the `sensors`",
    "days": "`experiment_settings`",
    "held_out": "the `test` period, which is kept out of the `observations`",
    "presumed_simulated": "`simulated`",
    "measured": "`simulated`",
    "previous_result": "`previous`",
}
"""The settings that no user writes, each with the words for what the user has changed if it changes."""


def read_source(
    made: Path | None, store: Path, first: "Header | None", several: bool, scheduler: str | None, settings: Settings
) -> None:
    """Stream a variable from its `paths`, or from a source that was `made`, to a store on the cells of the `first`."""
    from sensorsite.data.sources import preprocess

    source = {"paths": [made], **settings, "among": several, "further": first is not None}
    preprocess(source, store, scheduler=scheduler, beside=first)


def find_places(train: "Field", first: "Siting | None", settings: Settings) -> "Siting":
    """Find where sensors may stand. A further variable has the places of the `first`, and its own rating and checks."""
    from sensorsite.design.screening import screen
    from sensorsite.design.siting import Siting, read_siting

    if first is not None:
        return Siting(first.places.rated(settings["sensor_noise"]), first.weights, screen(train, settings))
    return read_siting(train, settings)


@dataclass(frozen=True)
class Stage:
    """A step of a study. Its results are made again, with all that rests on them, when its record of origin changes.

    Attributes:
        makes: Its results, in the words that tell a user what is redone.
        keys: The settings that it rests on. Its function and its jobs see no others.
        files: Those settings, with a dot for nesting, that name files.
        function: What computes it, as `module:name` in this package. A parameter named `settings` gets the stage's
            own. The stages without one make the workflow's tables and figures, in workflow/scripts.
        revisions: Why each release that changed its results did so, oldest first. A new line redoes stored results.
    """

    makes: str
    keys: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    function: str = ""
    revisions: tuple[str, ...] = ()


_FIT = ("spatial_kernel", "short_term_kernel", "likelihood", "max_steps")
STAGES = {
    "field": Stage(
        "the field",
        ("paths", "made", "variable", "units", "region", "geo_em", "spin_up_hours", "stations", "tables"),
        ("paths", "geo_em", "stations", "region.polygons"),
        "study.stages:read_source",
        (
            "files are read by the units, zones and runs that they state, and stations share one step",
            "the field keeps its terrain, coast and land use, for the maps",
            "files are read by their definitions of quantities, periods and places, and readings are checked",
        ),
    ),
    "train": Stage("the training period", ("train",), function="data.times.coverage:check_period"),
    "test": Stage("the test period", ("test",), function="data.times.coverage:check_period"),
    "siting": Stage(
        "the possible sites",
        ("train", "existing", "sensor_noise", "constraints", "weights", "tables", "measured", "keep_flagged"),
        ("existing", "weights", *(f"constraints.{key}" for key in ("allow", "exclude", "candidates", "costs"))),
        "study.stages:find_places",
        (
            "weights and zones are read from GIS layers, and no row with a place is skipped",
            "the constraints' zones are kept, for the maps",
        ),
    ),
    "covariance": Stage("the covariance", function="design.problem:Problem.with_covariance"),
    "reality": Stage(
        "the simulator's error",
        ("train", "observations", "simulated", "simulation_error", "tables", "held_out", "keep_flagged"),
        ("observations",),
        "design.reality:find_reality",
        (
            "observations are aligned to the simulation's step, and converted to its units",
            "the default errors rest on more data, and observations inform the map and the sites",
        ),
    ),
    "kernel": Stage(
        "the fits of the paper's model",
        (*_FIT, "engine"),
        function="design.registry:place",
        revisions=("a field with gaps is fitted on a cheaper bound first, and the deep kernel's scale is pinned",),
    ),
    "designs": Stage(
        "the designs",
        ("models", "also"),
        function="network.build:build_network",
        revisions=("each design records its origin", "maps of humidity, wind and rain keep to their bounds"),
    ),
    "joint": Stage("the designs for several variables", ("importances",), function="network.build:fit_further"),
    "variants": Stage("the experiments' designs", ("days",)),
    "scores": Stage("the scores", ("extreme_error",), revisions=("the scores keep the errors of each time",)),
    "comparison": Stage("the comparison", ("name", "strategies", "sensors", "seeds", "random_seeds")),
    "experiments": Stage("the experiments' tables", ("experiment_settings",)),
    "plan": Stage("the recommendation", ("target_rmse", "largest", "models")),
    "headline": Stage("the comparison with random sites", ("random_seeds", "presumed_simulated")),
    "planner": Stage("the planner", ("name",)),
    "removal": Stage("the sensors to give up", ("remove", *_FIT, "models")),
    "previous": Stage("the verdict on the earlier network", ("previous", "previous_result"), ("previous",)),
    "report": Stage(  # it shows the whole config
        "the report",
        revisions=("the report holds a live planner", "the report opens with what real stations would find"),
    ),
}
