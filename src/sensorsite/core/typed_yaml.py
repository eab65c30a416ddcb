"""YAML as a person typed it. YAML 1.1 would read -7:00 as -420, 2015_06 as 201506 and NO as false."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from sensorsite.core.encodings import decode
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes, offering

MAX_BYTES = 2_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000
"""With every alias expanded."""
_GUESSED = [f"tag:yaml.org,2002:{kind}" for kind in ("int", "float", "bool", "timestamp", "value")]


class Unquoted(str):
    """A scalar without quotes that YAML 1.1 would take for a number, a date or a truth value."""


class _Loader(yaml.SafeLoader):
    """It counts the values and their depth as it reads, so that it stops before any alias is expanded."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth, self._count = 0, 0
        self._extent: dict[int, tuple[int, int]] = {}  # each finished node's number of values, and its height

    def fetch_flow_collection_start(self, token: Any) -> None:
        # The scanner reads a line's brackets ahead of the composer, in a time that grows with their square.
        if self.flow_level > MAX_DEPTH:
            raise ValueError(f"line {self.line + 1} nests over {MAX_DEPTH} levels deep")
        super().fetch_flow_collection_start(token)

    def compose_node(self, parent: Any, index: Any) -> Any:
        line, alias, before = self.peek_event().start_mark.line + 1, self.check_event(yaml.AliasEvent), self._count
        self._depth += 1
        node: Any = super().compose_node(parent, index) if self._depth <= MAX_DEPTH else None
        if node is not None and not alias:
            children = [] if isinstance(node.value, str) else node.value
            children = [part for pair in children for part in pair] if isinstance(node, yaml.MappingNode) else children
            self._count += 1
            self._extent[id(node)] = (
                self._count - before,
                1 + max((self._extent[id(c)][1] for c in children), default=0),
            )
        elif node is not None:
            if id(node) not in self._extent:
                raise ValueError(f"line {line} has an alias inside the value that it stands for")
            self._count += self._extent[id(node)][0]
        self._depth -= 1
        if node is None or self._depth + self._extent[id(node)][1] > MAX_DEPTH:
            raise ValueError(f"line {line} nests over {MAX_DEPTH} levels deep")
        if self._count > MAX_VALUES:
            raise ValueError(f"by line {line} it holds over {MAX_VALUES:,} values, with its aliases expanded")
        return node


for _tag in _GUESSED:
    _Loader.add_constructor(_tag, lambda _, node: Unquoted(node.value))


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


def load_as_typed(path: str | Path, *, repeats_allowed: bool = False) -> Any:
    """A YAML or JSON file as editors save it. Whatever is not plainly text, a list, a mapping or null is `Unquoted`."""
    try:
        with Path(path).open("rb") as handle:
            data = handle.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise SensorsiteError(
                f"{path}: is over {MAX_BYTES / 1e6:g} MB, too large for a config. Use globs for files."
            )
        with offering():
            loader = _Loader(decode(str(path), data, None, Notes()))
        node = loader.get_single_node()
        if not repeats_allowed:
            _refuse_repeated_keys(node)
        return None if node is None else loader.construct_document(node)
    except OSError as error:
        raise SensorsiteError(
            f"{path}: cannot be read ({error.strerror}). `sensorsite init` writes a config."
        ) from None
    except (yaml.YAMLError, ValueError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>", ', "at ").split())
        raise SensorsiteError(
            f"{path}: not valid as a config ({cause}). Mend that place; indent with spaces."
        ) from None


def _scalars(value: Any, key: str = "") -> Iterator[tuple[str, Unquoted]]:
    """Each unquoted scalar, with the nearest key above it."""
    if isinstance(value, Unquoted):
        yield key, value
    elif isinstance(value, dict | list):
        for inner, item in value.items() if isinstance(value, dict) else ((key, item) for item in value):
            yield from _scalars(item, str(inner))


def as_typed(config: Any, files: Iterable[str | Path]) -> Any:
    """A config that Snakemake has read from `files`, with what YAML 1.1 made of each scalar undone.

    A scalar is known by its key and by what it became, so that this also holds where the config is a `module`'s part
    of the files, and leaves alone what `--config` has set.
    """
    typed: dict[tuple[str, str], Unquoted] = {}
    for path in (path for path in files if Path(path).suffix != ".json"):
        for key, text in _scalars(load_as_typed(path, repeats_allowed=True)):
            with suppress(ValueError, yaml.YAMLError):
                typed[key, repr(yaml.safe_load(text))] = text

    def restored(value: Any, key: str) -> Any:
        if isinstance(value, dict):
            return {inner: restored(item, str(inner)) for inner, item in value.items()}
        if isinstance(value, list):
            return [restored(item, key) for item in value]
        return typed.get((key, repr(value)), value)

    return restored(config, "")
