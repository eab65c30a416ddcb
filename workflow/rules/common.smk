# The studies, and the functions that name the rules' files.

import re
import sys
from itertools import product
from pathlib import Path

# In a clone the package lies beside the workflow. Anywhere else it is installed.
_source = Path(str(workflow.current_basedir)).parents[1] / "src"
if (_source / "sensorsite").is_dir():
    sys.path.insert(0, str(_source))

from sensorsite.data.files.companions import JOURNALS
from sensorsite.design.registry import KERNEL_STRATEGY, STRATEGIES
from sensorsite.models.registry import KERNEL_MODEL, Basis, bases_of
from sensorsite.runner.requests import DESIGN_COSTS
from sensorsite.runner.run import BAYESNEWTON_PYTHON, PYTHON, Run
from sensorsite.study import outputs
from sensorsite.study.study import OWN, Design

RUN = Run(workflow, config)
job, asks, cores = RUN.job, RUN.requests.of, RUN.requests.threads()
SHARED = next(iter(RUN.studies.values()))  # for what all studies have in common: their models, designs and figures
URLS = {one["download"]["git_blob"]: one["download"]["url"] for one in RUN.config["studies"] if "download" in one}

STUDY = "results/{study}"
HOME = "results/{home}"  # one variable's field and fits: the study's folder, or also/VARIABLE in it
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


def sources(wildcards):
    """Name what a variable's field is read from: the user's files, a demo or a download."""
    made = RUN.homes[wildcards.home][1].settings.get("made")
    return users_files(wildcards.home, "field") + ([made] if made else [])


def of_first(wildcards, name):
    """Name, for a further variable, this file of its study's first."""
    study, variable = RUN.homes[wildcards.home]
    return [f"results/{study.folder}/{name}"] if variable.folder else []


def parts(wildcards, folder=""):
    """Name each variable's part of the study's folder, or of a `folder` in it."""
    whole = str(Path("results", wildcards.study, folder))
    return [variable.within(whole) for variable in RUN.studies[wildcards.study].variables]


def part(wildcards, folder=""):
    """Name the part of it that belongs to the job's variable."""
    further = ["also", wildcards.variable] if wildcards.get("variable") else []
    return str(Path("results", wildcards.study, folder, *further))


def covariance_of(home, needed=True):
    return [f"{home}/{outputs.COVARIANCE}"] if needed else []


def fits_of(home, covariance, reference=None):
    """Name the files of a design problem, as `Work.problem` reads them."""
    return {
        "field": f"{home}/field.zarr",
        "siting": f"{home}/siting.npz",
        "covariance": covariance_of(home, covariance),
        "reality": within(home, [outputs.SIMULATOR_ERROR, outputs.RECORDS]) if covariance else [],
        "kernel": [f"{home}/{reference.folder}/{KERNEL_MODEL}.npz"] if reference else [],
    }


def problem(wildcards, reference=None):
    return fits_of(part(wildcards), SHARED.has_covariance, reference)


def networks(wildcards, folders=("recommended",), models=SHARED.models):
    """Name the files from which the networks in these design folders are read."""
    files = [file for folder in folders for file in outputs.model_files(part(wildcards, folder), models)]
    return files + covariance_of(part(wildcards), Basis.COVARIANCE in bases_of(models))


def scored(wildcards):
    """Name the records and the scores of the study's designs, or of the first variable's in an experiment."""
    study, experiment = RUN.studies[wildcards.study], wildcards.get("experiment")
    pairs = list(
        product(study.trials[experiment], study.variables[:1])
        if experiment
        else product(study.designs, study.variables)
    )
    return {
        "designs": within(part(wildcards), [f"{one.within(design.folder)}/design.json" for design, one in pairs]),
        "scores": within(part(wildcards), [outputs.scores_file(*pair) for pair in pairs]),
    }


def design_inputs(wildcards):
    (study, _), design, home = RUN.homes[wildcards.home], Design.of(wildcards), HOME.format(**wildcards)
    joint = [variable.within(home) for variable in study.further if study.is_joint(design)]
    return fits_of(home, study.needs_covariance(design), study.reference(design)) | {
        "further_covariances": [path for folder in joint for path in covariance_of(folder)],
        "further_sitings": [f"{folder}/siting.npz" for folder in joint],  # made again when their ratings change
        "origin": origin_of(*study.stages_of(design), home=home),
    }


def further_design_inputs(wildcards):
    (own, shared), study = SHARED.stages_of_further, STUDY.format(**wildcards)
    return problem(wildcards, SHARED.kernel_for(SHARED.models, int(wildcards.n))) | {
        "first": outputs.model_files(f"{study}/{Design.of(wildcards).folder}", []),
        "origin": origin_of(*own, home=part(wildcards)) + origin_of(*shared, home=study),
    }


def evaluation_inputs(wildcards):
    design, home = Design.of(wildcards), part(wildcards)
    models = (
        SHARED.models if wildcards.get("variable") else outputs.models_held(SHARED.models_of(design), design.strategy)
    )
    return fits_of(home, covariance=False) | {
        "network": networks(wildcards, [design.folder], models),
        "checked": f"{home}/checks/test",
        "origin": origin_of("scores", "train", "test", home=home),
    }


def earlier_design(wildcards):
    """Name the design that `previous` gives: the user's folder, or the files of one that another study makes."""
    if not (made := RUN.studies[wildcards.study].settings.get("previous_result")):
        return users_files(wildcards.study, "previous")
    study, _, folder = made.partition("/")
    # The rule below makes all the variables' parts in one job.
    variables = RUN.studies[study].variables[: 1 if folder in outputs.PREVIOUS_FOLDERS else None]
    return [file for one in variables for file in outputs.model_files(one.within(f"results/{made}"), SHARED.models)]


def design_rules():
    """Give each rule for designs as its name, engine, trees, strategies and models.

    There is one for each engine and each set of models, since a rule's outputs cannot depend on a wildcard.
    """
    engines = {name: "jax" if entry.uses_jax else None for name, entry in STRATEGIES.items()}
    engines[KERNEL_STRATEGY] = SHARED.settings["engine"]
    for engine, name in {"jax": "design", None: "design_without_jax", "bayesnewton": "design_bayesnewton"}.items():
        own = [strategy for strategy in STRATEGIES if engines[strategy] == engine]
        # Where `models` lacks the kernel's, the strategy that learns it holds one model more than the others.
        first = [KERNEL_STRATEGY] if KERNEL_STRATEGY in own and KERNEL_MODEL not in SHARED.models else own
        yield name, engine, OWN, first, outputs.models_held(SHARED.models, *first[:1])
        if others := [strategy for strategy in own if strategy not in first]:
            yield f"{name}_baseline", engine, OWN, others, SHARED.models
        yield f"{name}_variant", engine, "experiments/[^/]+", own, [KERNEL_MODEL]


def captioned(name, caption, category):
    """Name a study's file that `snakemake --report` shows. Its caption is in report/, less any number at the end."""
    source, labels = f"../report/{re.sub(r'_[0-9]+$', '', caption)}.rst", {"result": Path(name).stem.replace("_", " ")}
    return report(f"{STUDY}/{name}", caption=source, category=category, subcategory="{study}", labels=labels)


def figure_outputs(names, category):
    own = {"network": "1. Recommended network", "comparison": "2. Comparison", "differences": "2. Comparison"}
    pictures = [captioned(f"figures/{name}.png", name, own.get(name, category)) for name in names]
    return pictures + [f"{STUDY}/figures/{name}.pdf" for name in names]
