"""The files that a study makes, by their paths in its folder (docs/outputs.md). Standard library only."""

from collections.abc import Iterator, Sequence

from sensorsite.design.registry import KERNEL_STRATEGY
from sensorsite.models.registry import KERNEL_MODEL, in_order
from sensorsite.study.study import OWN, Design, Study, Variable

COVARIANCE, SIMULATOR_ERROR, RECORDS = (f"models/{name}.npz" for name in ("covariance", "simulator_error", "records"))
SITES = ("sites.csv", "sites.geojson", "sites.kml")
SUMMARIES = tuple(f"tables/{name}" for name in ("summary.md", "summary.tex", "brief.txt", "per_cell.csv"))
PLANNING_FIGURES, ZONE_FIGURES = ("sensors_needed", "wrong_simulator"), ("zones", "next_sensor")
ZONES = tuple(f"maps/{name}.geojson" for name in ZONE_FIGURES)
METHODS = tuple(f"tables/methods.{suffix}" for suffix in ("txt", "tex", "bib"))
ASKED_BY = {"removal": "remove", "real_stations": "observations", "sharing": "also"}
"""The tables that a study makes only if it `asks` for them."""
ASKED_BY |= dict.fromkeys(["previous", "previous_sites"], "previous")
ASKED_BY |= dict.fromkeys(["seasons", "site_values", "season_places"], "seasons")
FIGURES_ASKED_BY = {"previous": ["previous"], "seasons": ["site_values", "season_places"]}
PREVIOUS_FOLDERS = ("previous/refitted", "previous/advised")


def tables_asked_by(*keys: str) -> list[str]:
    return [f"tables/{name}.csv" for name, key in ASKED_BY.items() if key in keys]


def models_held(models: Sequence[str], strategy: str = "") -> list[str]:
    """List a design's models. The strategy that learns the kernel keeps it as one, since other designs take it."""
    return in_order([*models, KERNEL_MODEL] if strategy == KERNEL_STRATEGY else models)


def model_files(folder: str, models: Sequence[str]) -> list[str]:
    """List the files from which a design is read, besides its link to the study's covariance."""
    return [f"{folder}/design.json", *(f"{folder}/{name}.npz" for name in ("cells", *models))]


def design_files(folder: str, models: Sequence[str]) -> list[str]:
    return [*model_files(folder, models), *(f"{folder}/{name}" for name in SITES)]


def scores_file(design: Design, variable: Variable) -> str:
    return variable.within(f"scores/{design.folder}") + ".npz"


def main_figures(study: Study) -> list[str]:
    names = ["network", "comparison", "rmse_map", "time_series", "calibration", "extreme_errors", "laplacian"]
    rivals = {design.strategy for design in study.designs}
    return names + ["differences"] * (len(rivals) > 1) + ["starts"] * (KERNEL_STRATEGY in study.settings["strategies"])


def experiment_figures(study: Study, experiment: str) -> list[str]:
    sweeps = study.settings["experiment_settings"]["sweeps"]
    return {
        "sweeps": [f"sweep_{number + 1}" for number in range(len(sweeps))],
        "deep_kernel": ["deep_kernel_sites", "deep_kernel_maps"],
        "simulator_error": ["simulator_error", "simulator_error_sites"],
    }.get(experiment, [experiment])


def report_figures(study: Study) -> list[str]:
    shown = (name for experiment in study.experiments for name in experiment_figures(study, experiment))
    asked = (name for key, names in FIGURES_ASKED_BY.items() if key in study.asks for name in names)
    return [*main_figures(study), *PLANNING_FIGURES, *ZONE_FIGURES, *asked, *shown]


def figure_files(names: Sequence[str]) -> list[str]:
    return [f"figures/{name}.{suffix}" for name in names for suffix in ("png", "pdf")]


def report_tables(study: Study) -> list[str]:
    names = ["against_random", "differences", "sensors_needed", "alternatives", "sensor_loss", "wrong_simulator"]
    names += [f"experiment_{name}" for name in study.experiments]
    return [f"tables/{name}.csv" for name in names] + tables_asked_by(*study.asks)


def design_folders(study: Study) -> Iterator[tuple[Variable, str, list[str]]]:
    """Give each design folder with its variable and its models."""
    for variable in study.variables:
        yield variable, variable.within("recommended"), study.models
    for design in dict.fromkeys([*study.designs, *(one for name in study.experiments for one in study.trials[name])]):
        yield study.variables[0], design.folder, models_held(study.models_of(design), design.strategy)
        for variable in study.further if design.tree == OWN else ():
            yield variable, variable.within(design.folder), study.models


def all_results(study: Study) -> list[str]:
    """List every file that a person or `reconstruct` reads. A lost file is made again only if a target names it."""
    files = ["report.html", "metrics.csv", "tables/summary.csv", *SUMMARIES, *METHODS, *ZONES, *report_tables(study)]
    files += figure_files(report_figures(study))
    files += [f"tables/experiment_{name}.{suffix}" for name in study.experiments for suffix in ("md", "tex")]
    for folder in PREVIOUS_FOLDERS if "previous" in study.settings else ():
        files += design_files(folder, study.models)
    stored = ["field.zarr", *([COVARIANCE] if study.has_covariance else [])]
    files += [f"{variable.within('.')}/{name}".removeprefix("./") for variable in study.variables for name in stored]
    return files + [file for _, folder, models in design_folders(study) for file in design_files(folder, models)]


def dropped_results(study: Study) -> set[str]:
    """List the tables and figures that other settings ask for, and that would pass for this study's if they stayed."""
    figures = ["starts", "differences", *(name for names in FIGURES_ASKED_BY.values() for name in names)]
    return {*tables_asked_by(*ASKED_BY.values()), *figure_files(figures)} - set(all_results(study))
