"""The command line's simulations as runs by name, whether the user or the shell has expanded their globs."""

import glob
import re
from collections.abc import Sequence
from pathlib import Path

from sensorsite.core.errors import SensorsiteError

DATE = re.compile(r"(?<!\d)(19|20)\d\d([-_T:.]?\d\d)*Z?(?!\d)")


def split_name(argument: str) -> tuple[str, str]:
    """Give the two parts of NAME=VALUE. A path that holds an equals sign has no name."""
    name, _, value = argument.partition("=")
    return (name, value) if name and value and "/" not in name and not Path(argument).exists() else ("", argument)


def _family(argument: str) -> str:
    """Give what the files of one run have in common: their folder, and their name with * for its date."""
    path = Path(argument)
    return str(path.with_name(DATE.sub("*", path.name)) if path.is_file() else path)


def _stem(family: str) -> str:
    name = Path(family).absolute().name
    name = re.split(r"[*?\[]", name)[0] if glob.has_magic(name) else name
    return re.sub(r"(\.(nc4?|zarr|gri?b2?|csv|gz|zip|parquet))+$", "", name).strip("_-.")


def _names(families: Sequence[str], taken: set[str]) -> list[str]:
    """Name the runs by their files, or else by their folders, or else by their whole paths."""
    for names in ([_stem(one) for one in families], [Path(one).absolute().parent.name for one in families], families):
        if all(names) and len(set(names) - taken) == len(families):
            return list(names)
    raise SensorsiteError(f"Two runs would have one name, among {', '.join(families)}. Name each, as in NAME=PATHS.")


def named_runs(arguments: Sequence[str]) -> dict[str, list[str]]:
    """Group the arguments into runs, in their order.

    Those of one NAME are a run. So is a folder, a glob, or the files of one folder whose names differ only by a date.
    """
    groups: dict[tuple[str, str], list[str]] = {}
    for name, path in map(split_name, arguments):
        groups.setdefault((name, "" if name else _family(path)), []).append(path)
    unnamed = {key: paths[0] if len(paths) == 1 else key[1] for key, paths in groups.items() if not key[0]}
    given = dict(zip(unnamed, _names(list(unnamed.values()), {name for name, _ in groups}), strict=True))
    return {given.get(key, key[0]): paths for key, paths in groups.items()}
