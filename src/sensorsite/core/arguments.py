"""The public functions' arguments, checked before anything is read, so that a wrong one gets a remedy."""

import difflib
import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from numbers import Real
from typing import NamedTuple, ParamSpec, TypeVar

from sensorsite.core.errors import SensorsiteError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Kind(NamedTuple):
    """The types that an argument may have, and those in words."""

    types: tuple[type, ...]
    words: str


PATH = Kind((str, os.PathLike), "a path")
NUMBER = Kind((Real,), "a number")
KINDS = {
    **dict.fromkeys(["variable", "units", "model", "local_time"], Kind((str,), "text")),
    **dict.fromkeys(["region", "tables", "constraints"], Kind((Mapping,), "a dict")),
    **dict.fromkeys(["folder", "geo_em", "stations", "areas"], PATH),
    **dict.fromkeys(["n", "seed", "spin_up_hours", "extreme_error", "samples", "above"], NUMBER),
    "models": Kind((Iterable, type(None)), "a list"),
    "exclude": Kind((Iterable,), "a list"),
}
"""An argument of one of these names means the same in every function."""


def checked_arguments(**more: Kind) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Keyword arguments are config keys, so a misspelt one or a wrong type gets the same answer as in a config."""
    kinds = KINDS | more

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        known, name = inspect.signature(function).parameters, function.__name__

        @wraps(function)
        def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            for key in sorted(kwargs.keys() - known.keys()):
                close = difflib.get_close_matches(key, known, n=1)
                hint = f"Did you mean `{close[0]}`?" if close else f"Its keys are {', '.join(known)}."
                raise SensorsiteError(f"{name}: unknown key `{key}`. {hint}")
            for key, value in (dict(zip(known, args, strict=False)) | kwargs).items():
                unset = value is None and known[key].default is None
                if key in kinds and not unset and not isinstance(value, kinds[key].types):
                    raise SensorsiteError(
                        f"{name}: `{key}` is of type {type(value).__name__}. Give {kinds[key].words}."
                    )
            return function(*args, **kwargs)

        return checked

    return decorate
