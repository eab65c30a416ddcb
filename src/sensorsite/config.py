"""A config, checked against the schema and filled with its defaults. No data file is opened."""

import codecs
import copy
import difflib
import json
import math
import re
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cache
from itertools import product
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.periods import describe, parse_period
from sensorsite.design.registry import STRATEGIES, why_absent
from sensorsite.models.registry import DEFAULT_MODELS, MODELS
from sensorsite.project import DEMO_CONFIG, SCHEMA

MAX_DESIGNS = 5000
"""Per study. The jobs that gather them get every path on one command line, which Linux holds to about 2 MB."""


@cache
def schema() -> dict[str, Any]:
    loaded: dict[str, Any] = yaml.safe_load(SCHEMA.read_text(encoding="utf-8"))
    loaded["properties"]["strategies"]["items"]["enum"] = list(STRATEGIES)
    loaded["properties"]["models"] |= {"items": {"enum": list(MODELS)}, "default": list(DEFAULT_MODELS)}
    return loaded


def read_config(path: str | Path) -> dict[str, Any]:
    """A YAML or JSON file as editors save it: UTF-8 or UTF-16, with or without a mark, or Windows-1252."""
    try:
        raw = Path(path).read_bytes()
        if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            text = raw.decode("utf-16")
        elif b"\0" in raw[:2]:
            text = raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
        else:
            try:
                text = raw.decode("utf-8-sig")
            except UnicodeDecodeError:
                text = raw.decode("cp1252")
        _refuse_repeated_keys(yaml.compose(text, yaml.SafeLoader))
        config = yaml.safe_load(text)
    except OSError as error:
        raise SensorsiteError(
            f"{path}: cannot be read ({error.strerror}). `sensorsite init` writes a config."
        ) from None
    except (yaml.YAMLError, ValueError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>", ', "at ").split())
        raise SensorsiteError(f"{path}: not valid YAML ({cause}). Mend that place; indent with spaces.") from None
    if not isinstance(config, dict):
        raise SensorsiteError(f"{path}: holds no keys. A config starts with `studies:`; `sensorsite init` writes one.")
    return dict(_plain(config))


def _refuse_repeated_keys(node: Any) -> None:
    """YAML readers keep the last of two equal keys without a word."""
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _refuse_repeated_keys(item)
    elif isinstance(node, yaml.MappingNode):
        seen = set()
        for key, value in node.value:
            if str(key.value) in seen:
                raise ValueError(f"line {key.start_mark.line + 1} gives `{key.value}` a second time")
            seen.add(str(key.value))
            _refuse_repeated_keys(value)


def _plain(value: Any) -> Any:
    """Unquoted dates become text, NumPy's numbers plain ones, and a key with nothing after it counts as not given."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Real) and not isinstance(value, int):
        return int(value) if isinstance(value, Integral) else float(value)
    return value.isoformat() if isinstance(value, date) else str(value) if isinstance(value, Path) else value


def _completed(value: Any, rules: Mapping[str, Any]) -> Any:
    """Fill in defaults, and mend what can be meant only one way: one item for a list, a number for a name."""
    kind = rules.get("type")
    if kind == "array":
        return [_completed(item, rules.get("items", {})) for item in (value if isinstance(value, list) else [value])]
    if kind == "object" and isinstance(value, dict):
        known = rules["properties"]
        defaults = {key: copy.deepcopy(rule["default"]) for key, rule in known.items() if "default" in rule}
        return {key: _completed(item, known.get(key, {})) for key, item in (defaults | value).items()}
    if kind in ("number", "integer") and isinstance(value, str | float):
        try:
            number = float(value)  # YAML reads 1e5 as text, and so does --config inside a list
        except ValueError:
            return value
        return int(number) if kind == "integer" and number.is_integer() else number
    return str(value) if kind == "string" and type(value) in (int, float) else value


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


def seeds_of(config: Mapping[str, Any], strategy: str) -> range:
    key = STRATEGIES[strategy].seeds
    return range(config[key] if key else 1)


def designs_of(config: Mapping[str, Any], sensors: Iterable[int]) -> list[tuple[str, int, int]]:
    """Every (strategy, n, seed) that exists."""
    pairs = [(s, n) for s, n in product(config["strategies"], sensors) if why_absent(s, n) is None]
    return [(strategy, n, seed) for strategy, n in pairs for seed in seeds_of(config, strategy)]


def check_reality(study: Mapping[str, Any], where: str) -> None:
    stated = study.get("simulation_error", 0)
    if not all(map(math.isfinite, stated.values() if isinstance(stated, Mapping) else [stated])):
        raise SensorsiteError(f"{where}: `simulation_error` is {stated}. Give a finite size, or remove the key.")
    if study.get("simulated") is False and "simulation_error" in study:
        raise SensorsiteError(
            f"{where}: `simulated: false` says that there is no simulator, but `simulation_error` gives its error. "
            "Remove one of the two."
        )


def _check_study(study: Mapping[str, Any], source: str) -> None:
    where = f"{source}: study {study['name']}"
    if sum(key in study for key in ("paths", "demo", "download")) != 1:
        raise SensorsiteError(f"{where}: give `paths`, the files to read (or else one of `demo` and `download`).")
    check_reality(study, where)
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
