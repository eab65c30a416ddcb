# The config, and which files and settings each job gets.

import atexit
import glob
import hashlib
import json
import os
import re
import sys
import time
from pathlib import Path
from typing import NamedTuple

# In a clone the package lies beside the workflow. Anywhere else it is installed.
_source = Path(str(workflow.current_basedir)).parents[1] / "src"
if (_source / "sensorsite").is_dir():
    sys.path.insert(0, str(_source))

from sensorsite import project
from sensorsite.config import designs_of, folder_of, idle_keys, resolve, seeds_of
from sensorsite.core.typed_yaml import as_typed
from sensorsite.data.paths import SHAPEFILE_PARTS, expand_paths, split_layer
from sensorsite.design.registry import KERNEL_STRATEGY, STRATEGIES, bases_needed
from sensorsite.models.registry import KERNEL_MODEL, Basis, bases_of, in_order, planning_model
from sensorsite.core.errors import SensorsiteError

STARTED = time.time()
STUDY = "results/{study}"
DESIGN = "{tree}/{strategy}/n{n}/seed{seed}"
SOURCE_KEYS = ("paths", "variable", "units", "region", "geo_em", "spin_up_hours", "stations", "tables")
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


def job(script, arguments, python="SENSORSITE_PYTHON"):
    """The shell command that runs workflow/scripts/<script>.py."""
    return f'"${python}" "$SENSORSITE_JOB" {script} --log {{log:q}} --threads {{threads}} {arguments}'


def placed(path, modifier=workflow.modifier.path_modifier):
    """Where one of the workflow's own paths really is: a `module` may have a `prefix`."""
    return modifier.replace_prefix(path)


def users_files(wildcards, kind):
    """The user's own files, flagged so that a module's `prefix` does not move them.

    Snakemake would take braces or <word> in a path for a template. Such files count through `fingerprint` alone.
    """
    return [local(path) for path in FILES[wildcards.study][kind] if not re.search(r"[{}]|<\w+>", path)]


def pick(mapping, *keys):
    return {key: mapping[key] for key in keys if key in mapping}


def as_json(*mappings, **more):
    return json.dumps({key: value for mapping in (*mappings, more) for key, value in mapping.items()}, sort_keys=True)


def named_files(study, keys):
    """The files that a study names under dotted `keys`; a shapefile brings its companions."""
    files = []
    for key in keys:
        section, _, name = key.rpartition(".")
        path = (study.get(section, {}) if section else study).get(name)
        if isinstance(path, str):
            path = split_layer(path)[0]
            if key == "observations" and not os.path.isfile(path) and (os.path.isdir(path) or glob.has_magic(path)):
                files += expand_paths(path)
                continue
            if not os.path.exists(path):
                raise SensorsiteError(f"{key}: {path} does not exist. Relative paths start at {Path.cwd()}.")
            companions = [Path(path).with_suffix(s) for s in SHAPEFILE_PARTS if path.lower().endswith(".shp")]
            files += [path, *(str(companion) for companion in companions if companion.exists())]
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


def fingerprint(files):
    """Snakemake notices a newer input. This also notices an older one in its place, or a change in a Zarr store."""
    paths = [*files, *sorted(folder for path in files for folder, _, _ in os.walk(path))]
    stats = [(path, (stat := os.stat(path)).st_size, int(stat.st_mtime)) for path in paths]
    return hashlib.sha256(repr(stats).encode()).hexdigest()[:16]


try:
    CONFIG = resolve(
        as_typed(config, workflow.configfiles), ", ".join(str(path) for path in workflow.configfiles) or "config"
    )
    STUDIES = {folder_of(study["name"]): study for study in CONFIG["studies"]}
    FILES = {name: study_files(study) for name, study in STUDIES.items()}
    if workflow.is_main_process:
        for idle in idle_keys(
            config, CONFIG, {study["name"]: FILES[name]["source"] for name, study in STUDIES.items()}
        ):
            logger.warning(f"sensorsite: warning: {idle}")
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


class Design(NamedTuple):
    """One design of a study. `tree` is `designs`, or `experiments/<variant>`."""

    tree: str
    strategy: str
    n: int
    seed: int

    def file(self, study, name="design.json"):
        return f"results/{study}/{DESIGN.format(**self._asdict())}/{name}"

    def scores(self, study):
        return f"results/{study}/scores/{DESIGN.format(**self._asdict())}.npz"


def designs_at(sensors):
    return [Design("designs", *key) for key in designs_of(CONFIG, sensors)]


DESIGNS = designs_at(CONFIG["sensors"])
MODELS = in_order(CONFIG["models"])


def per_study(name):
    return [f"results/{study}/{name}" for study in STUDIES]


def all_designs(wildcards):
    return [design.file(wildcards.study) for design in DESIGNS]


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
    """The study's covariance and its simulator's error, if the covariance is among the `bases` that a job needs."""
    names = ("covariance", "simulator_error") if Basis.COVARIANCE in bases else ()
    return [f"results/{study}/models/{name}.npz" for name in names]


def kernel_for(bases, n, tree="designs", study="{study}"):
    """The design whose kernel a job takes, if that is among the `bases` that it needs."""
    return [Design(tree, KERNEL_STRATEGY, n, 0).file(study)] if Basis.KERNEL in bases else []


def strategies_where(wanted):
    return "|".join(name for name, strategy in STRATEGIES.items() if wanted(name, strategy)) or "(?!)"


def uses_bayesnewton(strategy):
    return strategy == KERNEL_STRATEGY and CONFIG["engine"] == "bayesnewton"


def design_files(folder):
    names = {"sites": "sites.csv", "geojson": "sites.geojson", "kml": "sites.kml", "design": "design.json"}
    return {key: f"{folder}/{name}" for key, name in names.items()}


def leave_closing(text):
    """Print this after Snakemake's last words."""
    if text:
        atexit.register(print, text)


def said_by_jobs(level):
    """What this run's jobs logged at `level`, each message once: on a cluster they said it only to their logs."""
    folders = ["resources/logs", *(f"results/{name}/logs" for name in STUDIES)]
    logs = [log for folder in folders for log in Path(placed(folder)).rglob("*.log")]
    texts = [log.read_text(encoding="utf-8", errors="replace") for log in logs if log.stat().st_mtime >= STARTED - 1]
    entry = rf"^\S+ {level} (.*?)\s*(?=^\d\d:\d\d:\d\d [A-Z]+ |\Z)"
    said = {message for text in texts for message in re.findall(entry, text, re.M | re.S)}
    return [f"\nsensorsite: {level.lower()}: {message}" for message in sorted(said)]


def leave_summary():
    blocks = [] if workflow.local_exec else said_by_jobs("WARNING")
    for name in STUDIES:
        folder = Path(placed(f"results/{name}")).resolve()
        if (table := folder / "tables" / "summary.md").exists():
            blocks.append(
                f"\n{table.read_text(encoding='utf-8')}\nResults: {folder}\nReport:  {folder / 'report.html'}"
            )
    leave_closing("\n".join(blocks))


def leave_errors():
    leave_closing("".join(said_by_jobs("ERROR")))
