"""A config, checked against the schema, filled with its defaults and made into studies. No data file is opened."""

import copy
import difflib
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cache
from itertools import product
from numbers import Integral, Real
from pathlib import Path
from typing import Any, cast

import jsonschema
import yaml

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.periods import describe, parse_period
from sensorsite.core.typed_yaml import Unquoted, load_as_typed
from sensorsite.data.files.kinds import file_format
from sensorsite.design.registry import KERNEL_STRATEGY, STRATEGIES, bases_needed, why_absent
from sensorsite.models.registry import DEFAULT_MODELS, MODELS, Basis, bases_of, in_order
from sensorsite.project import DEMO_CONFIG, SCHEMA
from sensorsite.study.stages import Settings
from sensorsite.study.study import Study, Variable, designs_of

MAX_DESIGNS = 5000
"""Per study. Snakemake's time to plan a run grows with its jobs."""
KERNEL_KEYS = ("spatial_kernel", "short_term_kernel", "likelihood", "engine")
FIRST_ONLY = ("existing", "constraints", "weights", "also", "previous", "previous_result")
"""The further variables take all else from their study, except for the keys that an item of `also` can have."""
TRUTHS = dict.fromkeys(["true", "yes", "on"], True) | dict.fromkeys(["false", "no", "off"], False)


@cache
def schema() -> dict[str, Any]:
    loaded: dict[str, Any] = yaml.safe_load(SCHEMA.read_text(encoding="utf-8"))
    loaded["properties"]["strategies"]["items"]["enum"] = list(STRATEGIES)
    loaded["properties"]["models"] |= {"items": {"enum": list(MODELS)}, "default": list(DEFAULT_MODELS)}
    return loaded


def read_config(path: str | Path) -> dict[str, Any]:
    """A YAML or JSON file, with each value read as the schema wants it."""
    config = load_as_typed(path)
    if not isinstance(config, dict):
        raise SensorsiteError(f"{path}: holds no keys. A config starts with `studies:`; `sensorsite init` writes one.")
    return dict(_completed(_plain(config), schema(), defaults=False))


def _plain(value: Any) -> Any:
    """Unquoted dates become text, NumPy's numbers plain ones, and a key with nothing after it counts as not given."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Real) and not isinstance(value, int):
        return int(value) if isinstance(value, Integral) else float(value)
    return value.isoformat() if isinstance(value, date) else str(value) if isinstance(value, Path) else value


def _scalar(text: str, kinds: Sequence[str]) -> Any:
    """Text as the first of the schema's `kinds` that it can be. Numbers are decimal: 010 is ten, and 1:30 is none."""
    if "boolean" in kinds:
        return TRUTHS.get(text.lower(), str(text))
    if {"number", "integer"} & set(kinds) and re.fullmatch(
        r"[-+]?(\d[\d_]*\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?\.?(inf|nan)", text, re.I
    ):
        number = float(re.sub(r"_|\.(?=[in])", "", text.lower()))
        whole = number.is_integer() and ("integer" in kinds or text.lstrip("+-").replace("_", "").isdigit())
        return int(number) if whole else number
    return str(text)


def _completed(value: Any, rules: Mapping[str, Any], *, defaults: bool = True) -> Any:
    """Fill in defaults, and mend what can be meant only one way: one item for a list, a number for a name."""
    kind = rules.get("type", [])
    kinds = [kind] if isinstance(kind, str) else kind
    if isinstance(value, list) or kind == "array":
        items = value if isinstance(value, list) else [value]
        return [_completed(item, rules.get("items", {}), defaults=defaults) for item in items]
    if isinstance(value, dict):
        known = rules.get("properties", {})
        given = {key: copy.deepcopy(rule["default"]) for key, rule in known.items() if defaults and "default" in rule}
        return {key: _completed(item, known.get(key, {}), defaults=defaults) for key, item in (given | value).items()}
    if isinstance(value, str):  # --config gives text for all that is inside a list
        return _scalar(value, kinds) if isinstance(value, Unquoted) or "string" not in kinds else value
    if kind == "integer" and isinstance(value, float) and value.is_integer():
        return int(value)
    # YAML 1.1 reads the offset -7:00 as -420, so no number may pass for a zone.
    return str(value) if kind == "string" and type(value) in (int, float) and not rules.get("x-text-only") else value


def _keys(rules: Mapping[str, Any], prefix: str = "") -> Iterable[tuple[str, str]]:
    for key, rule in rules.get("items", rules).get("properties", {}).items():
        yield key, prefix
        yield from _keys(rule, f"{prefix}.{key}".lstrip("."))


def _nearest(word: Any, valid: Iterable[str]) -> str:
    return difflib.get_close_matches(str(word).lower(), list(valid), n=1, cutoff=0)[0]


def _explain(error: Any, within: str) -> str:
    where = (within + "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in error.absolute_path)).lstrip(".")
    if error.validator == "additionalProperties":
        known = error.schema["properties"]
        unknown = next(key for key in error.instance if key not in known)
        homes = [f"under `{home}`" if home else "at the top level" for key, home in _keys(schema()) if key == unknown]
        hint = f"It belongs {homes[0]}." if homes else f"Did you mean `{_nearest(unknown, known)}`?"
        return f"unknown key `{unknown}`{f' in {where}' if where else ''}. {hint}"
    if error.validator == "enum":
        options, meant = ", ".join(error.validator_value), _nearest(error.instance, error.validator_value)
        return f"{where}: {error.instance!r} is not one of {options}. Did you mean `{meant}`?"
    remedy = error.schema.get("description", "See config/README.md.")
    return f"{where or 'the config'}: {error.message}. {' '.join(remedy.split())}"


def checked(value: Mapping[str, Any], rules: Mapping[str, Any], source: str, within: str = "") -> dict[str, Any]:
    """`value` with its defaults, if it meets a part of the schema."""
    complete: dict[str, Any] = _completed(_plain(value), rules)
    errors = jsonschema.Draft202012Validator(rules).iter_errors(complete)
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    error = min(errors, key=lambda e: e.validator != "additionalProperties", default=None)
    if error is not None:
        raise SensorsiteError(f"{source}: {_explain(error, within)}")
    return complete


def folder_of(name: str) -> str:
    """A study's folder under results/: its name, less what a path, Snakemake or a cluster job would take for syntax."""
    printable = "".join(letter if letter.isprintable() else "_" for letter in name)
    return re.sub(r"""[/\\{},$`"%]|^[.']|'$|<(?=\w+>)""", "_", printable)


def _check_reality(settings: Mapping[str, Any], where: str) -> None:
    stated = settings.get("simulation_error", 0)
    if not all(map(math.isfinite, stated.values() if isinstance(stated, Mapping) else [stated])):
        raise SensorsiteError(f"{where}: `simulation_error` is {stated}. Give a finite size, or remove the key.")
    if settings.get("simulated") is False and "simulation_error" in settings:
        raise SensorsiteError(
            f"{where}: `simulated: false` says that there is no simulator, but `simulation_error` gives its error. "
            "Remove one of the two."
        )


def _made_source(settings: Mapping[str, Any]) -> dict[str, str]:
    """Name the folder or file that the workflow makes for a study without `paths`."""
    if "download" in settings:
        name = re.sub(r"[^\w.-]", "_", settings["download"]["url"].split("?")[0].rsplit("/", 1)[-1])
        return {"made": f"resources/downloads/{settings['download']['git_blob']}/{name}"}
    return {"made": "resources/demo/{size}-{seed}".format(**settings["demo"])} if "demo" in settings else {}


def _holding_out(settings: Mapping[str, Any]) -> Settings:
    """Let only a variable with `observations` rest on the test period, which is kept out of them."""
    kept_out = {"held_out": settings["test"]} if "observations" in settings and settings.get("test") else {}
    return cast(Settings, {**settings, **kept_out})


def variables_of(given: Mapping[str, Any], where: str) -> tuple[Variable, ...]:
    """Make a study's variables from its keys together with the top level's, and refuse keys that are at odds."""
    first = {key: value for key, value in given.items() if key != "also"} | _made_source(given)
    first |= {"models": in_order(given["models"]), "largest": max(given["sensors"])}
    first |= {"days": given["experiment_settings"]["simulator_error"]["days"]}
    first |= {"simulated": given.get("simulated", True), "presumed_simulated": "simulated" not in given}
    first |= {} if first["simulated"] else {"measured": True}
    _check_reality(first, where)
    own = schema()["properties"]["studies"]["items"]["properties"]["also"]["items"]["properties"]
    shared = {key: value for key, value in first.items() if key not in (*own, *FIRST_ONLY)}
    shared |= {key: rule["default"] for key, rule in own.items() if "default" in rule}
    further, importances = list[Variable](), list[float]()
    items: list[Any] = [{"variable": one} if isinstance(one, str) else one for one in given.get("also", ())]
    for item in items:
        name, taken = item["variable"], [folder_of(first.get("variable", "")), *(one.folder for one in further)]
        if folder_of(name).casefold() in map(str.casefold, taken):
            raise SensorsiteError(
                f"{where}: {name} is among its variables twice. List each further one once in `also`."
            )
        _check_reality(shared | item, f"{where}: {name}")
        importances.append(item.get("importance", 1.0))
        if math.isnan(importances[-1]):
            raise SensorsiteError(f"{where}: the importance of {name} is no number. Give 0 or more.")
        further.append(Variable(folder_of(name), _holding_out(shared | item)))
    first |= {"importances": importances} | ({"also": [one.folder for one in further]} if further else {})
    return Variable("", _holding_out(first)), *further


def _previous_result(study: Mapping[str, Any], config: Mapping[str, Any], where: str) -> dict[str, str]:
    """Check `previous`. Where it names a design that another study makes, give its path under results/."""
    if "previous" not in study:
        return {}
    if Basis.COVARIANCE not in bases_of(config["models"]):
        raise SensorsiteError(f"{where}: `previous` rests on the field's own covariance. Use the default `models`.")
    path, results = Path(study["previous"]).resolve(), Path("results").resolve()
    folder, *rest = path.relative_to(results).parts if results in path.parents else ("",)
    if folder == folder_of(study["name"]):
        raise SensorsiteError(
            f"{where}: `previous` lies among this study's own results, which a run replaces. Copy {study['previous']} "
            "to a place outside them, or give the new season's study another name."
        )
    is_design = re.fullmatch(r"recommended|previous/(refitted|advised)|designs/\w+/n\d+/seed\d+", "/".join(rest))
    is_made = is_design and folder in [folder_of(other["name"]) for other in config["studies"]]
    if not is_made and path.exists() and not (path / "design.json").exists():
        raise SensorsiteError(
            f"{where}: {study['previous']} is not a design folder, for it has no design.json. Give `previous` a folder "
            "such as results/STUDY/recommended."
        )
    return {"previous_result": "/".join([folder, *rest])} if is_made else {}


def studies_of(config: Mapping[str, Any], source: str = "config") -> list[Study]:
    """Make the studies of a config that is resolved."""
    top = {key: value for key, value in config.items() if key != "studies"} | {"models": in_order(config["models"])}
    known = schema()["properties"]["experiments"]["items"]["enum"]
    experiments = tuple(name for name in known if name != "all" and {name, "all"} & set(config["experiments"]))
    # A report gets forwarded, so addresses and any secret in them stay out of it.
    hidden = ("dask_scheduler", *([] if experiments else ["experiment_settings"]))
    studies = []
    for study in config["studies"]:
        name, own = study["name"], {"name": study["name"]} | study
        if "download" in study:
            own["download"] = study["download"] | {"url": re.sub(r"(?<=//)[^/]*@|\?.*", "", study["download"]["url"])}
        shown = {"studies": [own]} | {key: value for key, value in top.items() if key not in hidden}
        where = f"{source}: study {name}"
        variables = variables_of(top | study | _previous_result(study, config, where), where)
        studies.append(Study(name, folder_of(name), variables, experiments, shown))
    return studies


def _check_study(study: Mapping[str, Any], source: str) -> None:
    where = f"{source}: study {study['name']}"
    if sum(key in study for key in ("paths", "demo", "download")) != 1:
        raise SensorsiteError(f"{where}: give `paths`, the files to read (or else one of `demo` and `download`).")
    for train, test in product(*(parse_period(study[key], f"{where}: {key}") for key in ("train", "test"))):
        if train[0] <= test[1] and test[0] <= train[1]:
            raise SensorsiteError(
                f"{where}: the training period {describe(train)} and the test period {describe(test)} overlap. Both "
                "ends count, and a bare date is the whole day; start one period after the other ends."
            )


def resolve(given: Mapping[str, Any], source: str = "config") -> dict[str, Any]:
    """The whole config. Without `studies` it is the demo, changed by whatever is given."""
    config = checked(given if "studies" in given else read_config(DEMO_CONFIG) | dict(given), schema(), source)
    config["sensors"] = sorted(config["sensors"])
    names = [folder_of(study["name"]).casefold() for study in config["studies"]]
    for study in config["studies"]:
        if names.count(folder_of(study["name"]).casefold()) > 1:
            raise SensorsiteError(f"{source}: two studies are named {json.dumps(study['name'])}. Rename one.")
        _check_study(study, source)
    studies_of(config, source)
    count = len(designs_of(config, config["sensors"]))
    if count == 0:
        strategy = config["strategies"][0]
        raise SensorsiteError(f"{source}: {strategy} is {why_absent(strategy, 0)}. Add a larger n to `sensors`.")
    if count > MAX_DESIGNS:
        raise SensorsiteError(
            f"{source}: this asks for {count:,} designs a study, about {2 * count:,} jobs; the limit is "
            f"{MAX_DESIGNS:,} designs. Use fewer seeds or network sizes, or split them between two studies."
        )
    return config


def _reads_tables(study: Mapping[str, Any], files: Sequence[str]) -> bool:
    constraints = study.get("constraints", {})
    named = (
        study.keys() & {"stations", "observations", "existing", "weights", "download"} or "candidates" in constraints
    )
    return bool(named) or isinstance(constraints.get("costs"), str) or any(file_format(p) == "table" for p in files[:1])


def idle_keys(given: Mapping[str, Any], config: Mapping[str, Any], files: Mapping[str, Sequence[str]]) -> list[str]:
    """Why each key that the user has `given` has no effect. `files` are each study's own, by its name."""
    counted = {STRATEGIES[strategy].seeds for strategy in config["strategies"]}
    bases = {basis for strategy in config["strategies"] for basis in bases_needed(strategy, config["models"])}
    kernel = Basis.KERNEL in bases or KERNEL_STRATEGY in config["strategies"]
    causes = {key: "none of the `strategies` takes it" for key in ("seeds", "random_seeds") if key not in counted}
    if any("existing" in study for study in config["studies"]):  # a fixed network is set beside that many random ones
        causes.pop("random_seeds", None)
    if not kernel:
        causes |= dict.fromkeys(KERNEL_KEYS, "none of the `strategies` and `models` fits the paper's kernel")
    if config["experiments"]:  # they have strategies and models of their own
        causes = {}
    else:
        causes["experiment_settings"] = "no `experiments` are asked for"
    idle = [f"`{key}` has no effect, since {cause}." for key, cause in causes.items() if key in given]
    for study in config["studies"]:
        if study.get("also") and not any(STRATEGIES[strategy].joint for strategy in config["strategies"]):
            idle.append(f"study {study['name']}: `also` moves no site, since `strategies` lacks mil_empirical.")
        if "tables" in study and not _reads_tables(study, files[study["name"]]):
            idle.append(f"study {study['name']}: `tables` has no effect, since the study reads no table.")
    return idle
