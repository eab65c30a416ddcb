# The config, and which files and settings each job gets.

import atexit
import json
import os
import re
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

# In a clone the package lies beside the workflow. Anywhere else it is installed.
_source = Path(str(workflow.current_basedir)).parents[1] / "src"
if (_source / "sensorsite").is_dir():
    sys.path.insert(0, str(_source))

from sensorsite import project
from sensorsite.config import designs_of, folder_of, further_of, idle_keys, resolve, seeds_of
from sensorsite.core.typed_yaml import as_typed
from sensorsite.data.files.paths import expand_paths, files_named
from sensorsite.design.registry import KERNEL_STRATEGY, STRATEGIES, bases_needed
from sensorsite.models.registry import KERNEL_MODEL, Basis, bases_of, in_order, planning_model
from sensorsite.core.errors import SensorsiteError

STARTED = time.time()
STUDY = "results/{study}"
DESIGN = "{tree}/{strategy}/n{n}/seed{seed}"
SOURCE_KEYS = ("paths", "variable", "units", "region", "geo_em", "spin_up_hours", "stations", "tables")
SOURCE_KEYS += ("among", "further")  # which are set below, and by no config
SITING_KEYS = ("train", "existing", "sensor_noise", "constraints", "weights", "tables")
REALITY_KEYS = ("train", "observations", "simulated", "simulation_error", "tables")
FIT_KEYS = ("spatial_kernel", "short_term_kernel", "likelihood", "max_steps")

# Where Python and the scripts are goes by environment, not by `params`, so that moving either redoes no job.
_conda = any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)
os.environ.update(SENSORSITE_PYTHON="python" if _conda else sys.executable)
os.environ.update(SENSORSITE_JOB=str(project.ROOT / "workflow" / "scripts" / "job.py"))
os.environ.setdefault(
    "SENSORSITE_BAYESNEWTON_PYTHON", "python" if _conda else str(project.ROOT / ".venv-bayesnewton" / "bin" / "python")
)

# Where the jobs of this Snakemake find processes that have run other jobs (scripts/warm.py).
os.environ.pop("SENSORSITE_WARM", None)
if sys.platform == "linux" and not os.getenv("SENSORSITE_COLD_START"):
    with suppress(OSError):
        _warm = tempfile.mkdtemp(prefix="sensorsite-")
        atexit.register(shutil.rmtree, _warm, ignore_errors=True)
        os.environ.update(SENSORSITE_WARM=f"{os.getpid()}:{_warm}")


def job(script, arguments, python="SENSORSITE_PYTHON"):
    """The shell command that runs workflow/scripts/<script>.py."""
    return f'"${python}" "$SENSORSITE_JOB" {script} --log {{log:q}} --threads {{threads}} {arguments}'


def placed(path, modifier=workflow.modifier.path_modifier):
    """Where one of the workflow's own paths really is: a `module` may have a `prefix`."""
    return modifier.replace_prefix(path)


def users_files(wildcards, kind):
    """The user's own files, flagged so that a module's `prefix` does not move them.

    Whether they have changed is for origin.smk to tell, and not their times. Snakemake would take braces or <word> in
    a path for a template, so such files are not listed.
    """
    return [ancient(local(path)) for path in FILES[wildcards.study][kind] if not re.search(r"[{}]|<\w+>", path)]


def pick(mapping, *keys):
    return {key: mapping[key] for key in keys if key in mapping}


def as_json(*mappings, **more):
    return json.dumps({key: value for mapping in (*mappings, more) for key, value in mapping.items()}, sort_keys=True)


def named_files(study, keys):
    """The files that a study names under dotted `keys`."""
    files = []
    for key in keys:
        section, _, name = key.rpartition(".")
        setting = (study.get(section, {}) if section else study).get(name)
        files += files_named(key, setting) if isinstance(setting, str) else []
    return files


def made_source(study):
    """The folder or file that a rule makes for a study without `paths`."""
    if "demo" in study:
        return "resources/demo/{size}-{seed}".format(**study["demo"])
    if "download" in study:
        name = re.sub(r"[^\w.-]", "_", study["download"]["url"].split("?")[0].rsplit("/", 1)[-1])
        return f"resources/downloads/{study['download']['git_blob']}/{name}"
    return None


def study_files(study):
    constraints = [f"constraints.{key}" for key in ("allow", "exclude", "candidates", "costs")]
    try:
        data = [] if made_source(study) else expand_paths(study["paths"])
        return {
            "source": data + named_files(study, ("geo_em", "stations", "region.polygons")),
            "siting": named_files(study, ("existing", "weights", *constraints)),
            "observations": named_files(study, ("observations",)),
        }
    except SensorsiteError as error:
        raise SensorsiteError(f"study {study['name']}: {error}") from None


def with_further(studies):
    """Each further variable is read and learned as a study of its own, in the folder STUDY/also/VARIABLE."""
    found = {}
    for name, study in studies.items():
        found[name] = study | ({"among": True} if study.get("also") else {})
        for folder, further in further_of(study).items():
            own = {"name": f"{study['name']}, {further['variable']}", "first": name, "among": True, "further": True}
            found[f"{name}/also/{folder}"] = further | own
    return found


try:
    CONFIG = resolve(
        as_typed(config, workflow.configfiles), ", ".join(str(path) for path in workflow.configfiles) or "config"
    )
    GIVEN = {folder_of(study["name"]): study for study in CONFIG["studies"]}
    STUDIES = with_further(GIVEN)
    FILES = {name: study_files(study) for name, study in STUDIES.items()}
    if workflow.is_main_process:
        for idle in idle_keys(config, CONFIG, {study["name"]: FILES[name]["source"] for name, study in GIVEN.items()}):
            print(f"sensorsite: warning: {idle}", file=sys.stderr)
    if CONFIG["engine"] == "bayesnewton" and not _conda:
        if not os.path.exists(os.getenv("SENSORSITE_BAYESNEWTON_PYTHON")):
            raise SensorsiteError(
                "engine: bayesnewton needs an environment of its own. Run `make setup-bayesnewton` in a clone, use "
                "`--sdm conda`, or set SENSORSITE_BAYESNEWTON_PYTHON to the Python of one."
            )
except SensorsiteError as error:
    sys.exit(f"sensorsite: error: {error}")


wildcard_constraints:
    study="|".join(re.escape(name) for name in STUDIES),
    tree="designs|experiments/[^/]+",
    n=r"[1-9]\d*",
    seed=r"\d+",
    variable="[^/]+",


class Design(NamedTuple):
    """One design of a study. `tree` is `designs`, or `experiments/<variant>`."""

    tree: str
    strategy: str
    n: int
    seed: int

    def file(self, study, name="design.json"):
        return f"results/{study}/{DESIGN.format(**self._asdict())}/{name}"

    def scores(self, study, variable=None):
        folder = f"results/{study}/scores/{DESIGN.format(**self._asdict())}"
        return f"{folder}/also/{variable}.npz" if variable else f"{folder}.npz"


def designs_at(sensors):
    return [Design("designs", *key) for key in designs_of(CONFIG, sensors)]


DESIGNS = designs_at(CONFIG["sensors"])
MODELS = in_order(CONFIG["models"])


def further(study):
    """The folders of a study's further variables."""
    return list(further_of(STUDIES[study]))


def of_first(name):
    """An input function: for a further variable, this file of its study's first variable."""
    return lambda wildcards: [f"results/{first}/{name}" for first in pick(STUDIES[wildcards.study], "first").values()]


def of_further(study, name):
    """This file of each further variable's own study."""
    return [f"results/{study}/also/{variable}/{name}" for variable in further(study)]


def per_study(name):
    return [f"results/{study}/{name}" for study in GIVEN]


def all_designs(wildcards):
    return [design.file(wildcards.study) for design in DESIGNS]


def further_designs(study, variable):
    return [design.file(study, f"also/{variable}/design.json") for design in DESIGNS]


def all_scores(wildcards):
    return [design.scores(wildcards.study) for design in DESIGNS]


def study_settings(*keys, **more):
    """A `params` function that hands a job these keys of its study and no others."""
    return lambda wildcards: as_json(pick(STUDIES[wildcards.study], *keys), more)


def source_files(wildcards):
    made = made_source(STUDIES[wildcards.study])
    return users_files(wildcards, "source") + ([made] if made else [])


def source_settings(wildcards):
    study = STUDIES[wildcards.study]
    return as_json(pick(study, *SOURCE_KEYS), {"paths": [placed(made)]} if (made := made_source(study)) else {})


def download_url(wildcards):
    downloads = [study["download"] for study in STUDIES.values() if "download" in study]
    return next(download["url"] for download in downloads if download["git_blob"] == wildcards.blob)


def covariance_for(bases, study="{study}"):
    """The simulator's error, with the covariance beside it, if that is among the `bases` that a job needs.

    The covariance itself is no input: each design holds a hard link to it, so Snakemake moves its time with each.
    """
    return [f"results/{study}/models/simulator_error.npz"] if Basis.COVARIANCE in bases else []


def kernel_for(bases, n, tree="designs", study="{study}"):
    """The design whose kernel a job takes, if that is among the `bases` that it needs."""
    return [Design(tree, KERNEL_STRATEGY, n, 0).file(study)] if Basis.KERNEL in bases else []


def any_of(names):
    return "|".join(names) or "(?!)"


def uses_bayesnewton(strategy):
    return strategy == KERNEL_STRATEGY and CONFIG["engine"] == "bayesnewton"


def design_files(folder, models=MODELS, strategy=None):
    """Every file of a design folder. The strategy that learns the kernel keeps it whatever the `models`."""
    names = {"sites": "sites.csv", "geojson": "sites.geojson", "kml": "sites.kml", "design": "design.json"}
    arrays = ["cells", *models, *([KERNEL_MODEL] if strategy == KERNEL_STRATEGY else [])]
    arrays += ["covariance"] if Basis.COVARIANCE in bases_of(models) else []
    names |= {f"{name}_arrays": f"{name}.npz" for name in arrays}
    return {key: f"{folder}/{name}" for key, name in names.items()}
