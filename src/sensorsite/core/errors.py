"""The one exception that users are meant to see, and the settings that its message advises."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

REFUSAL = "another attempt would end the same way"
"""A job logs this before such an error, and the workflow then does not retry it."""
LESS_MEMORY = "Give it more memory, or use a smaller region or a shorter period."
NO_MEMORY = re.compile(
    r"(?i)MemoryError|out of memory|allocate memory|memory allocation|bad_alloc|to map segment|can't start new thread"
)


def _as_yaml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_as_yaml(key)}: {_as_yaml(own)}' for key, own in value.items())}}}"
    if not isinstance(value, str):
        return str(value).lower()
    return value if re.fullmatch(r"[^\W\d][\w/.-]*", value) else json.dumps(value, ensure_ascii=False)


@dataclass(frozen=True)
class Setting:
    """A config key or keyword argument, with a dot for nesting (`tables.day_first`), and perhaps a value for it."""

    key: str
    value: Any = None

    def __str__(self) -> str:
        """The setting as a config writes it."""
        if self.value is None:
            return f"`{self.key}`"
        name, *inner = self.key.split(".")
        value = self.value
        for key in reversed(inner):
            value = {key: value}
        return f"`{name}: {_as_yaml(value)}`"


Rewording = Callable[[Setting], Setting | str | None]
"""Gives a setting as some caller offers it, such as a command's flag, or None if that caller has no such setting."""


class Advice:
    """A sentence with one `{}` for each of its `settings`. It is said only to users who can give those settings."""

    def __init__(self, sentence: str, *settings: Setting | str) -> None:
        self.sentence, self.settings = sentence, settings

    def __str__(self) -> str:
        return self.sentence.format(*self.settings)

    def reworded(self, reword: Rewording) -> "Advice | None":
        offered = [reword(setting) if isinstance(setting, Setting) else setting for setting in self.settings]
        return Advice(self.sentence, *filter(None, offered)) if all(offered) else None


class Message(tuple[str | Advice, ...]):
    """The sentences of an error or a note."""

    def __str__(self) -> str:
        return " ".join(map(str, self))

    def reworded(self, reword: Rewording) -> "Message":
        return Message(filter(None, (part.reworded(reword) if isinstance(part, Advice) else part for part in self)))


class SensorsiteError(Exception):
    """Bad input. The message names the file, the cause and the remedy, and is shown without a traceback.

    Its arguments are the sentences of that message: plain text, or `Advice` that carries the settings it names.
    """

    def __str__(self) -> str:
        return str(Message(self.args))


class MissingVariableError(SensorsiteError):
    """The files hold neither a variable nor what it could be derived from."""


def _has_reached_its_limit() -> bool:
    """Tell whether this process, on Linux, has come within a tenth of a limit on its memory (`ulimit -v`)."""
    try:
        text = "".join(Path("/proc/self", name).read_text() for name in ("limits", "status"))
    except (OSError, MemoryError) as error:
        return isinstance(error, MemoryError)
    found = re.search(r"Max address space\s+(\d+).*VmPeak:\s+(\d+) kB", text, re.S)
    return found is not None and 1024 * int(found[2]) > 0.9 * int(found[1])


def is_lack_of_memory(error: BaseException | None) -> bool:
    """Tell whether memory ran out. JAX, NetCDF, threads and imports say so with other errors, or do not say it."""
    if error is None or isinstance(error, MemoryError):
        return error is not None
    said = not isinstance(error, SensorsiteError) and (NO_MEMORY.search(str(error)) or _has_reached_its_limit())
    return bool(said) or is_lack_of_memory(error.__cause__)
