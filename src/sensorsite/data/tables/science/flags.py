"""The values that a NetCDF variable's quality flags rule out (CF's sections 3.4 and 3.5, and ARM's tests)."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sensorsite.core.arrays import Bools

_BAD = re.compile(
    r"\b(bad|fail|suspect|suspicious|erron|error|invalid|reject|missing|wrong|doubt|dubious|question|poor|fault|spike"
    r"|stuck|unreliab|implausib|inconsist|outlier|outside|out of|exceed|below|above|less than|greater than|malfunc"
    r"|non ?functional|discard|do not use|not (good|valid|ok|usable|passed))"
)
_DENIED = re.compile(r"\b(no|not|without) (known )?(bad|fail|error|fault|suspect|missing|spike|reject)")
_SOUND = re.compile(
    r"\b(good|ok|pass|valid|correct|accept|verified|nominal|best|fine|un(checked|known|tested)|no|not|none|raw)"
)


class Meaning(NamedTuple):
    """One meaning of a flag, in plain `words`, and `where` the flag has it."""

    words: str
    where: Bools

    @property
    def is_bad(self) -> bool:
        return bool(_BAD.search(self.words)) and not _DENIED.search(self.words)

    @property
    def is_unknown(self) -> bool:
        return not (self.is_bad or _SOUND.search(self.words))


def is_flag(variable: xr.Variable) -> bool:
    """Tell a variable that rates or classifies others."""
    attrs = variable.attrs
    marked = {"flag_meanings", "flag_values", "flag_masks", "flag_method", "bit_1_assessment"} & attrs.keys()
    described = f"{attrs.get('standard_name', '')} {attrs.get('long_name', '')}"
    return bool(marked or re.search(r"(?i)(quality|status)[_ ]flag|quality check", described))


def flags_of(dataset: xr.Dataset, name: str) -> list[str]:
    """Name a variable's flags: those among its ancillary variables, and those named after it."""
    listed = str(dataset.variables[name].attrs.get("ancillary_variables", "")).replace(",", " ").split()
    named = {f"qc_{name}".lower(), *(f"{name}_{ending}".lower() for ending in ("qc", "flag", "qc_flag", "quality"))}
    return [
        str(key)
        for key, other in dataset.variables.items()
        if (key in listed or str(key).lower() in named) and is_flag(other)
        if other.dtype.kind not in "fiu" or set(other.dims) <= set(dataset.variables[name].dims)
    ]


def _listed(attribute: Any) -> list[Any]:
    return attribute.replace(",", " ").split() if isinstance(attribute, str) else np.ravel(attribute).tolist()


def _integers(attribute: Any) -> list[int]:
    return [int(found[0]) for item in _listed(attribute) if (found := re.match(r"-?\d+", str(item)))]


def meanings(flags: np.ndarray, attrs: Mapping[str, Any], file_attrs: Mapping[str, Any]) -> Iterator[Meaning]:
    """Give each meaning that the attributes define for these undecoded `flags`."""
    texts = _listed(attrs.get("flag_assessments", attrs.get("flag_meanings", "")))
    words = [re.sub(r"[\W_]+", " ", str(text).lower()) for text in texts]
    if flags.dtype.kind not in "fiu":
        for word, value in zip(words, _listed(attrs.get("flag_values", "")), strict=False):
            yield Meaning(word, flags.astype(str) == str(value))
        return
    known = np.isfinite(flags) & (flags != attrs.get("_FillValue", np.nan))
    numbers = np.where(known, flags, 0).astype(np.int64)
    values, masks = (_integers(attrs.get(key, "")) for key in ("flag_values", "flag_masks"))
    for i, word in enumerate(words[: len(values or masks)]):
        bits = numbers & masks[i] if i < len(masks) else numbers
        yield Meaning(word, known & (bits == values[i] if values else bits != 0))
    for bit in range(0 if words else 32):
        key = f"bit_{bit + 1}_assessment"
        if assessment := attrs.get(key, file_attrs.get(f"qc_{key}")):
            yield Meaning(str(assessment).lower(), known & ((numbers >> bit) % 2 == 1))


def rules_out_any(dataset: xr.Dataset, variable: str | None) -> bool:
    """Tell whether a flag marks a value as bad: of this variable if the dataset has it, and else of any."""
    rated = [variable] if variable in dataset.variables else list(dataset.variables)
    names = {flag for name in rated for flag in flags_of(dataset, str(name))}
    flags = (dataset.variables[name] for name in names)
    return any(m.is_bad and m.where.any() for flag in flags for m in meanings(flag.values, flag.attrs, dataset.attrs))
