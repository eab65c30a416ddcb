"""What the pages share: their templates, their scripts, and arrays in a form that a script can read."""

import base64
import hashlib
import re
import zlib
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape

from sensorsite.core.arrays import Floats
from sensorsite.core.notes import counted
from sensorsite.plots import words

FOLDER = Path(__file__).parent
BOKEH = ("bokeh.min.js", "bokeh-api.min.js")
TILE_SERVER = "https://tile.openstreetmap.org"
MEDIA_TYPES = {
    ".png": "image/png",
    ".csv": "text/csv",
    **dict.fromkeys([".txt", ".tex", ".bib"], "text/plain;charset=utf-8"),
    ".geojson": "application/geo+json",
    ".kml": "application/vnd.google-earth.kml+xml",
}


def packed(values: Any, dtype: str = "float32") -> dict[str, str]:
    """A flat typed array, which scripts/data.js unpacks."""
    content = zlib.compress(np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<")).tobytes(), 3)
    return {"type": f"{dtype.capitalize()}Array", "zlib": base64.b64encode(content).decode()}


def steps_of(table: Floats) -> tuple[Floats, Floats, Floats]:
    """Count each value in steps from its column's least. Give the counts, and each column's least and step."""
    low, step = table.min(axis=0), np.ptp(table, axis=0) / 65535
    return np.round((table - low) / np.where(step > 0, step, 1)), low, step


def quantised(table: Floats) -> dict[str, Any]:
    """A (rows, columns) array in half the room: each column in 65,536 steps from its least to its greatest."""
    steps, low, step = steps_of(table)
    return packed(steps, "uint16") | {"low": low.tolist(), "step": step.tolist()}


def _joined(module: str, seen: set[str]) -> str:
    """One of our modules, after those that it imports. A page that is one file can import nothing."""
    if module in seen:
        return ""
    seen.add(module)
    text, imports = (FOLDER / "scripts" / module).read_text(encoding="utf-8"), r'(?m)^import .* from "\./(.*)";\n'
    earlier = "".join(_joined(other, seen) for other in re.findall(imports, text))
    return earlier + re.sub(rf"{imports}|^export ", "", text)


def _scripts(module: str) -> list[str]:
    """Bokeh's are read from its package, whose Python half the pages do not need and would wait a second for."""
    folder = Path(str(metadata.distribution("bokeh").locate_file("bokeh/server/static/js")))
    return [*((folder / name).read_text(encoding="utf-8") for name in BOKEH), _joined(module, set())]


def _policy(scripts: Sequence[str]) -> str:
    """Only these very scripts run, whatever a name holds, and nothing but a street map's tiles can be fetched."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    return f"default-src 'none'; img-src data: {TILE_SERVER}; style-src 'unsafe-inline'; script-src {allowed}"


def _data_url(content: bytes, name: str) -> str:
    return f"data:{MEDIA_TYPES[Path(name).suffix]};base64,{base64.b64encode(content).decode()}"


def _with_code(text: str) -> Markup:
    """Escape a sentence, and set what it has between backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def render(template: str, module: str | None, **context: Any) -> str:
    """A whole page, which runs the script `module`, if there is one."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(FOLDER / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"data_url": _data_url, "counted": counted, "number": words.number, "with_code": _with_code}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    scripts = _scripts(module) if module else []
    context |= {"scripts": list(map(Markup, scripts)), "policy": _policy(scripts), "synthetic_label": words.SYNTHETIC}
    return environment.get_template(template).render(context)
