"""What `sensorsite init` says of some files, and the config that it starts from them."""

import glob
import json
import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from sensorsite.core.arrays import Times
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike
from sensorsite.core.notes import counted, some
from sensorsite.data.files.paths import expand_paths
from sensorsite.data.grids.gridfile import close_files
from sensorsite.data.grids.selection import describe_extent, extent
from sensorsite.data.preview.inventory import Inventory, take_inventory
from sensorsite.data.times.coverage import MIN_TRAINING_TIMES
from sensorsite.data.times.timeline import describe_step, gaps, usual_step

FEWEST_FRAMES, FEWEST_CELLS = MIN_TRAINING_TIMES + 1, 3
SAMPLED_FRAMES = 8
USUALLY_MEASURED = ("relative_humidity", "wind_speed")
MEASURED = (
    "    # A station table is taken to be measured. Remove the next line if it holds a model's output at stations.",
    "    simulated: false",
)


def _cells_with_values(inventory: Inventory) -> tuple[Cells, str]:
    """The cells that have a value in a sample of frames, and the sample's range."""
    header = inventory.stream.header
    frames = np.unique(np.linspace(0, len(header.times) - 1, SAMPLED_FRAMES).astype(int))
    spans = (
        [slice(None)] if header.cells.row is None and len(header.cells) < 1000 else [slice(i, i + 1) for i in frames]
    )
    values = np.concatenate([inventory.stream.block(span)().values for span in spans])
    if np.isnan(values).all():
        raise SensorsiteError(f"{inventory.source['paths'][0]}: {header.variable} has no values. Give other files.")
    sample = f"{np.nanmin(values):.4g} to {np.nanmax(values):.4g} {header.units}".strip()
    return header.cells.select(~np.isnan(values).all(axis=0)), sample


def _summary(inventory: Inventory, cells: Cells, sample: str) -> str:
    header, paths = inventory.stream.header, inventory.source["paths"]
    times, breaks = header.times, gaps(header.times)
    masks = ", ".join(f"{number:,} {key} cells" for key, number in inventory.masks.items())
    lines = {
        "Files": f"{len(paths):,}: {some([Path(path).name for path in paths], 2)}",
        "Data": "synthetic" if header.synthetic else "",
        "Variables": some(inventory.variables, 200),
        "Derivable": "; ".join(f"{name} ({', '.join(parts)})" for name, parts in inventory.derivable.items()),
        "Chosen": f"{header.variable}, {sample} in a sample of frames",
        **inventory.notes.understood,
        "Period": f"{times[0]} to {times[-1]} UTC, {counted(len(times), 'frame')}",
        "Step": describe_step(usual_step(times)) if len(times) > 1 else "none: one frame",
        "Gaps": f"{len(breaks):,}: {some(breaks, 3)}" if breaks else "none",
        "Grid": f"{inventory.grid}; {counted(len(cells), 'cell')} with values",
        "Extent": describe_extent(cells.latitude, cells.longitude),
        "Land use": "; ".join(filter(None, [inventory.land_use, masks])) or "none in these files",
    }
    rows = [*lines.items(), *(("Note", note) for note in inventory.notes)]
    return "".join(f"{label + ':':<11}{text}\n" for label, text in rows if text)


def _periods(times: Times) -> tuple[list[str], list[str]]:
    """About two thirds to train on and the rest to test on: cut at a long break if one is near, else at midnight."""
    cut = min(len(times) - 1, round(2 * len(times) / 3))
    steps = np.diff(times)
    widest = int(np.argmax(steps)) + 1
    days = times.astype("datetime64[D]")
    if steps[widest - 1] > 24 * np.median(steps) and 0.45 <= widest / len(times) <= 0.85:
        cut = widest
    elif len(np.unique(days)) >= 6 and (midnight := int(np.searchsorted(days, days[cut]))) > len(times) / 2:
        cut = midnight
    stamps = days if days[cut - 1] < days[cut] else times
    ends = [re.sub(r"(T\d\d:\d\d):00", r"\1", str(stamps[i])) for i in (0, cut - 1, cut, -1)]
    return ends[:2], ends[2:]


def _sizes(n_cells: int) -> list[int]:
    return [6, 15] if n_cells >= 30 else sorted({max(1, n_cells // 5), n_cells // 2})


def _patterns(given: list[str], paths: list[str]) -> list[str]:
    """Find the shortest way to name just these files: as the user did, by one glob, or one by one."""
    prefix = glob.escape(os.path.commonprefix(paths))  # noqa: RUF071
    # A glob that ends before the date also takes in the rest of a run that is still going.
    stem = re.sub(r"\d{4}-[\d_:T-]*$", "", prefix)
    globs = [[f"{start}*{suffix}"] for start in (stem, prefix) for suffix in ("", Path(paths[0]).suffix)]
    for patterns in sorted([given, *(globs if len(paths) > 1 else [])], key=len):
        with suppress(SensorsiteError):
            if expand_paths(patterns) == sorted(paths):
                return patterns
    return paths


def _yaml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)  # JSON is YAML, and quotes whatever needs it


def _config(inventory: Inventory, cells: Cells, given: list[str]) -> str:
    source = inventory.source
    folder = Path(source["paths"][0]).absolute().parent.name
    train, test = _periods(inventory.stream.header.times)
    west, south, east, north = extent(cells.latitude, cells.longitude)
    bbox = [math.floor(100 * x) / 100 for x in (west, south)] + [math.ceil(100 * x) / 100 for x in (east, north)]
    further = [name for name in USUALLY_MEASURED if name in inventory.derivable and name != source.get("variable")]
    lines = [
        "# Written by `sensorsite init`. It runs as it is; config/README.md describes every key.",
        *(["# These data are synthetic."] if inventory.stream.header.synthetic else []),
        "studies:",
        f"  - name: {_yaml(re.sub(r'[^a-z0-9]+', '_', folder.lower()).strip('_')[:40] or 'study')}",
        "    paths:  # relative to the folder that the run starts in",
        *(f"      - {_yaml(pattern)}" for pattern in _patterns(given, source["paths"])),
        *(
            f"    {key}: {_yaml(source[key])}"
            for key in ("variable", "units", "geo_em", "stations", "tables")
            if source.get(key)
        ),
        *([f"    # also: [{', '.join(further)}]  # what the same stations measure besides"] if further else []),
        *(MEASURED if inventory.from_tables else []),
        "    # UTC, both ends included; a bare date means the whole day.",
        f"    train: {_yaml(train)}",
        f"    test: {_yaml(test)}",
        f"    # All {len(cells):,} cells count. To narrow them down, uncomment `region` and any of its keys.",
        "    # region:",
        f"    #   bbox: {bbox}  # west, south, east, north",
        *(f"    #   {key}: true  # {counted(number, 'cell')}" for key, number in inventory.masks.items() if number),
    ]
    if inventory.masks:
        lines += [
            "    #   boundary_cells: 5  # WRF's default boundary zone follows the driving data",
            "    # spin_up_hours: 12  # dropped after each simulation's start",
        ]
    lines += [f"sensors: {_sizes(len(cells))}  # network sizes", "seeds: 3  # runs of each optimised strategy"]
    return "\n".join([*lines, "random_seeds: 10  # runs of uniform and lhs", ""])


def inspect(paths: PathLike | Iterable[PathLike], settings: Mapping[str, Any] | None = None) -> tuple[str, str]:
    """What files, folders or globs hold, and a commented config that runs on them unedited.

    `settings` are any of a study's `variable`, `units` and `tables`.
    """
    given = [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    try:
        inventory = take_inventory(
            expand_paths(given), {key: value for key, value in (settings or {}).items() if value}
        )
        cells, sample = _cells_with_values(inventory)
    finally:
        close_files()
    summary, n_times = _summary(inventory, cells, sample), len(inventory.stream.header.times)
    if n_times < FEWEST_FRAMES or len(cells) < FEWEST_CELLS:
        raise SensorsiteError(
            f"{inventory.source['paths'][0]}: too short or too small to train and test on, with "
            f"{counted(n_times, 'frame')} and {counted(len(cells), 'cell')}. "
            f"Give all the files of the season.\n{summary}"
        )
    return summary, _config(inventory, cells, given)
