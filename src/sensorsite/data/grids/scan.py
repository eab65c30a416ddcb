"""What is learned of each gridded file before its values are read, and whether two files go together."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Times
from sensorsite.core.cells import distance_km
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.data.grids.clock import parse_stamp, simulation_start
from sensorsite.data.grids.gridfile import FileRequest, NoFramesError, opened
from sensorsite.data.grids.periods import Periods, read_periods
from sensorsite.data.grids.variables import description_of


@dataclass(frozen=True, eq=False)
class Scan:
    """The little that is kept of each file, of which there may be tens of thousands."""

    request: FileRequest
    variable: str
    description: str
    units: str
    times: Times
    calendar: str
    run_start: np.datetime64
    simulation_start: np.datetime64
    cold_start: np.datetime64
    """The SIMULATION_START_DATE that the file itself gives, where `simulation_start` may also come from XTIME."""
    domain: int | None
    shape: tuple[int, int]
    landmarks: Floats
    tolerance_km: float
    synthetic: bool
    periods: Periods | None
    """Those of amounts, whose `times` are then the ends of their periods."""

    @property
    def is_nest(self) -> bool:
        named = re.search(r"_d(\d\d)(?!\d)", Path(self.request.path).name)
        return (self.domain or (int(named[1]) if named else 1)) > 1

    def describe_grid(self) -> str:
        domain = "" if self.domain is None else f"domain {self.domain}, "
        return f"{self.request.path} ({domain}{self.shape[0]} x {self.shape[1]} cells)"


def _units(attrs: Mapping[Any, Any]) -> str:
    units = str(attrs.get("units", "")).strip()
    difference = "temperature: difference" in str(attrs.get("units_metadata", ""))
    return f"{units} difference" if units and difference else units


def scan_file(request: FileRequest) -> Scan | None:
    try:
        with opened(request) as file:
            attrs, periods = file.dataset.attrs, read_periods(file) if request.amounts else None
            return Scan(
                request,
                file.name,
                description_of(file.variable),
                _units(file.variable.attrs),
                periods.ends if periods else file.clock.times,
                file.clock.calendar,
                parse_stamp(attrs.get("START_DATE")),
                simulation_start(file.dataset),
                parse_stamp(attrs.get("SIMULATION_START_DATE")),
                int(attrs["GRID_ID"]) if "GRID_ID" in attrs else None,
                file.grid.shape,
                file.grid.landmarks,
                file.grid.tolerance_km,
                str(attrs.get("synthetic", "")).lower() not in ("", "0", "false", "no"),
                periods,
            )
    except NoFramesError:
        return None


def grid_offset_km(first: Scan, other: Scan) -> float:
    """How far apart two files' grids lie: 0 within rounding, and infinite for another domain, shape or spacing."""
    if first.shape != other.shape or not np.isclose(first.tolerance_km, other.tolerance_km, rtol=0.2):
        return np.inf
    offset = float(distance_km(first.landmarks, other.landmarks).max())
    if offset <= first.tolerance_km:
        return 0.0
    return offset if first.domain == other.domain else np.inf


def check_alike(first: Scan, other: Scan) -> None:
    offset = grid_offset_km(first, other)
    if offset == np.inf:
        raise SensorsiteError(
            f"paths: mixed domains; {first.describe_grid()} and {other.describe_grid()} lie on different grids. "
            "Narrow the glob to one domain, such as wrfout_d03_*."
        )
    if offset:
        raise SensorsiteError(
            f"{other.request.path}: its grid lies {offset:.3g} km from that of {first.request.path}, so this is a "
            "moving nest or the files mix two domains. Stations stand still: give the files of one fixed domain."
        )
    if first.variable.lower() != other.variable.lower():
        raise SensorsiteError(
            f"{other.request.path}: holds {other.variable} where {first.request.path} holds {first.variable}.",
            Advice("Set {}, and list only files that have it.", Setting("variable")),
        )
