# The studies, and the functions that name the rules' files.

import re
import sys
from pathlib import Path
from typing import NamedTuple

# In a clone the package lies beside the workflow. Anywhere else it is installed.
_source = Path(str(workflow.current_basedir)).parents[1] / "src"
if (_source / "sensorsite").is_dir():
    sys.path.insert(0, str(_source))

from sensorsite.data.files.companions import JOURNALS
from sensorsite.design.registry import KERNEL_STRATEGY, STRATEGIES
from sensorsite.models.registry import KERNEL_MODEL, Basis, bases_of, planning_model
from sensorsite.runner.requests import DESIGN_COSTS
from sensorsite.runner.run import BAYESNEWTON_PYTHON, PYTHON, Run
from sensorsite.study import outputs
from sensorsite.study.study import OWN, Design, Variable

RUN = Run(workflow, config)
job, asks, cores = RUN.job, RUN.requests.of, RUN.requests.threads()
SHARED = next(iter(RUN.studies.values()))  # for what all studies have in common: their models, designs and figures

STUDY = "results/{study}"
HOME = "results/{home}"  # one variable's field and fits: the study's folder, or also/VARIABLE in it
FURTHER = "results/{study}/also/{variable}"
DESIGN = "{tree}/{strategy}/n{n}/seed{seed}"
DESIGN_KEYS = ("tree", "strategy", "n", "seed")


wildcard_constraints:
    study="|".join(map(re.escape, RUN.studies)),
    home="|".join(map(re.escape, RUN.homes)),
    tree="designs|experiments/[^/]+",
    n=r"[1-9]\d*",
    seed=r"\d+",
    variable="[^/]+",


def within(folder, names):
    return [f"{folder}/{name}" for name in names]


def of_all_studies(names):
    return [f"results/{folder}/{name}" for folder in RUN.studies for name in names]


def origin_of(*stages, home=STUDY):
    """Name the records of these stages. A job sees only the settings of the stages whose records are its inputs."""
    return [f"{home}/origin/{stage}.json" for stage in stages]


def users_files(home, stage):
    """Name the user's files that a stage reads. Its record of origin, and not their times, tells if they changed.

    `local` keeps a module's `prefix` off them. Left out are those that Snakemake would take for templates, and the
    journals that go when an editor is closed.
    """
    named = (path for path in RUN.files[home][stage] if not (re.search(r"[{}]|<\w+>", path) or path.endswith(JOURNALS)))
    return [ancient(local(path)) for path in named]


def made_source(wildcards):
    """Name the demo or the download that a variable is read from, if any. Its path says what it holds."""
    made = RUN.homes[wildcards.home][1].settings.get("made")
    return [ancient(made)] if made else []


def of_first(name):
    """Give an input function that names, for a further variable, this file of its study's first."""

    def files(wildcards):
        study, variable = RUN.homes[wildcards.home]
        return [f"results/{study.folder}/{name}"] if variable.folder else []

    return files


def download_url(wildcards):
    downloads = [study["download"] for study in RUN.config["studies"] if "download" in study]
    return next(download["url"] for download in downloads if download["git_blob"] == wildcards.blob)


def homes_of(wildcards):
    return [variable.within(STUDY.format(**wildcards)) for variable in RUN.studies[wildcards.study].variables]


def covariance_of(home, needed=SHARED.has_covariance):
    """Name a variable's covariance, if it is `needed`.

    Earlier releases moved its time with each hard link to it. Then its time says nothing, and is passed over.
    """
    path = f"{home}/{outputs.COVARIANCE}"
    own, fitted = (Path(RUN.workflow.placed(name)) for name in (path, f"{home}/checks/covariance"))
    moved = needed and own.exists() and fitted.exists() and own.stat().st_mtime > fitted.stat().st_mtime
    return [ancient(path) if moved else path] if needed else []


def fits_of(home, covariance, reference=None):
    """Name the files of a design problem, as `Work.problem` reads them."""
    return {
        "field": f"{home}/field.zarr",
        "siting": f"{home}/siting.npz",
        "covariance": covariance_of(home, covariance),
        "simulator_error": [f"{home}/{outputs.SIMULATOR_ERROR}"] if covariance else [],
        "kernel": [f"{home}/{reference.folder}/{KERNEL_MODEL}.npz"] if reference else [],
    }


def problem_inputs(wildcards):
    return fits_of(STUDY.format(**wildcards), SHARED.has_covariance)


def sizing_inputs(wildcards):
    models = [planning_model(SHARED.models)]
    reference = SHARED.kernel_for(models, SHARED.settings["largest"])
    return fits_of(STUDY.format(**wildcards), Basis.COVARIANCE in bases_of(models), reference)


def sharing_inputs(wildcards):
    homes, variables = homes_of(wildcards), RUN.studies[wildcards.study].variables
    folders = [variable.within(f"results/{wildcards.study}/recommended") for variable in variables]
    return {
        "problems": flatten([list(fits_of(home, True).values()) for home in homes]),
        "networks": [path for folder in folders for path in outputs.model_files(folder, SHARED.models)],
        "checked": [f"{home}/checks/test" for home in homes],
    }


def recommended(wildcards):
    """Name the files of the recommended network."""
    home = STUDY.format(**wildcards)
    return outputs.model_files(f"{home}/recommended", SHARED.models) + covariance_of(home)


def scored(wildcards, designs, variables):
    """Name the records and the scores of these designs."""
    home, pairs = STUDY.format(**wildcards), [(design, variable) for design in designs for variable in variables]
    return {
        "designs": [f"{variable.within(f'{home}/{design.folder}')}/design.json" for design, variable in pairs],
        "scores": [f"{home}/{outputs.scores_file(*pair)}" for pair in pairs],
    }


def all_scored(wildcards):
    return scored(wildcards, SHARED.designs, RUN.studies[wildcards.study].variables)


def design_inputs(wildcards):
    (study, _), design, home = RUN.homes[wildcards.home], Design.of(wildcards), HOME.format(**wildcards)
    joint = [variable.within(home) for variable in study.further if study.is_joint(design)]
    return fits_of(home, study.needs_covariance(design), study.reference(design)) | {
        "further_covariances": [path for folder in joint for path in covariance_of(folder, True)],
        "further_sitings": [f"{folder}/siting.npz" for folder in joint],  # made again when their ratings change
        "origin": origin_of(*study.stages_of(design), home=home),
    }


def further_design_inputs(wildcards):
    (own, shared), home, study = SHARED.stages_of_further, FURTHER.format(**wildcards), STUDY.format(**wildcards)
    return fits_of(home, SHARED.has_covariance, SHARED.kernel_for(SHARED.models, int(wildcards.n))) | {
        "first": outputs.model_files(f"{study}/{Design.of(wildcards).folder}", []),
        "origin": origin_of(*own, home=home) + origin_of(*shared, home=study),
    }


def part_of(folder, wildcards):
    """Name a folder of the study, or the part of it that belongs to the job's further variable."""
    return Variable(wildcards.get("variable", ""), {}).within(f"results/{wildcards.study}/{folder}".rstrip("/"))


def evaluation_inputs(wildcards):
    design, home = Design.of(wildcards), part_of("", wildcards)
    strategy = "" if wildcards.get("variable") else design.strategy
    return {
        "field": f"{home}/field.zarr",
        "siting": f"{home}/siting.npz",
        "network": outputs.model_files(part_of(design.folder, wildcards), SHARED.models_of(design), strategy),
        "covariance": covariance_of(home, SHARED.has_covariance and design.tree == OWN),
        "checked": f"{home}/checks/test",
        "origin": origin_of("scores", "train", "test", home=home),
    }


def candidates(wildcards):
    """Name the files of all the networks that could be recommended."""
    networks = [outputs.model_files(part_of(design.folder, wildcards), SHARED.models) for design in SHARED.designs]
    return flatten(networks) + covariance_of(part_of("", wildcards))


class DesignRule(NamedTuple):
    """A rule for designs. `engine` is jax, bayesnewton or None, and `trees` a pattern."""

    name: str
    engine: str | None
    trees: str
    strategies: list
    files: list


def design_rules():
    """Give a rule for each engine and each set of files, since a rule's outputs cannot depend on a wildcard."""
    names = {"jax": "design", None: "design_without_jax", "bayesnewton": "design_bayesnewton"}
    engines = {name: "jax" if entry.uses_jax else None for name, entry in STRATEGIES.items()}
    engines[KERNEL_STRATEGY], folder = SHARED.settings["engine"], f"{HOME}/{DESIGN}"
    for engine, name in names.items():
        own = [strategy for strategy in STRATEGIES if engines[strategy] == engine]
        # Where `models` lacks the kernel's, the strategy that learns it has one file more than the others.
        first = [KERNEL_STRATEGY] if KERNEL_STRATEGY in own and KERNEL_MODEL not in SHARED.models else own
        yield DesignRule(name, engine, OWN, first, outputs.design_files(folder, SHARED.models, *first[:1]))
        if others := [strategy for strategy in own if strategy not in first]:
            yield DesignRule(f"{name}_baseline", engine, OWN, others, outputs.design_files(folder, SHARED.models))
        yield DesignRule(
            f"{name}_variant", engine, "experiments/[^/]+", own, outputs.design_files(folder, [KERNEL_MODEL])
        )


def captioned(name, caption, category):
    """Name a study's file that `snakemake --report` shows. Its caption is in report/, less any number at the end."""
    source, labels = f"../report/{re.sub(r'_[0-9]+$', '', caption)}.rst", {"result": Path(name).stem.replace("_", " ")}
    return report(f"{STUDY}/{name}", caption=source, category=category, subcategory="{study}", labels=labels)


def figure_outputs(names, category):
    own = {"network": "1. Recommended network", "comparison": "2. Comparison"}
    pictures = [captioned(f"figures/{name}.png", name, own.get(name, category)) for name in names]
    return pictures + [f"{STUDY}/figures/{name}.pdf" for name in names]
