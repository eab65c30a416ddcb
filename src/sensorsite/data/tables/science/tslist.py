"""WRF's time series at stations (`pfx.dNN.TS`), whose columns its README.tslist defines."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes
from sensorsite.data.tables.science.columns import number_column, text_column, time_column
from sensorsite.data.tables.table import Layout, Table

HOUR, RAINC, RAINNC, WIDTH = 1, 16, 17, 19
VARIABLES = {
    5: ("T2", "K", "air_temperature, 2 m temperature"),
    6: ("Q2", "kg/kg", "humidity_mixing_ratio, 2 m vapor mixing ratio"),
    7: ("U10", "m/s", "eastward_wind, 10 m U wind"),
    8: ("V10", "m/s", "northward_wind, 10 m V wind"),
    9: ("PSFC", "Pa", "surface_air_pressure"),
    10: ("GLW", "W m-2", "surface_downwelling_longwave_flux_in_air"),
    11: ("GSW", "W m-2", "surface_net_downward_shortwave_flux"),
    12: ("HFX", "W m-2", "surface_upward_sensible_heat_flux"),
    13: ("LH", "W m-2", "surface_upward_latent_heat_flux"),
    14: ("TSK", "K", "surface_temperature, skin temperature"),
    15: ("TSLB", "K", "soil_temperature, top soil layer temperature"),
}
"""By their place in a row, under the names that wrfout files give them."""
DEFAULT_STEP_MINUTES = 10
"""WRF writes a row at each of its own steps. Where those are shorter than this, rows are taken at this step."""
_HEADER = re.compile(
    r"(?P<title>.{26})[ \d]\d[ \d*]{3} (?P<prefix>[^(\n]{1,6}?) *(\( *\d+, *\d+\) *)?"
    r"\( *(?P<latitude>-?\d*\.\d+), *(?P<longitude>-?\d*\.\d+)\).*?"
    r"((?P<elevation>-?\d*\.\d+) meters)? *(?P<start>\d{4}-\d\d-\d\d_\d\d:\d\d:\d\d)?\s*"
)


def _header(data: bytes) -> re.Match[str] | None:
    return _HEADER.fullmatch(data[:300].partition(b"\n")[0].decode("latin-1"))


def is_tslist(data: bytes) -> bool:
    return _header(data) is not None


def _station(source: str, prefix: str) -> str:
    """Name the station by its prefix, or by the file's where the header has cut that to five letters."""
    named = re.search(rf"(?:^|[/ ])({re.escape(prefix)}[^/.]*)\.d\d\d\.TS", source)
    return named[1] if named and len(prefix) == 5 else prefix


def _body(source: str, data: bytes) -> Floats:
    """Read the rows. A running or a stopped model leaves the last one unfinished."""
    try:
        frame = pd.read_csv(io.BytesIO(data), sep=r"\s+", skiprows=1, header=None, low_memory=False)
    except ValueError as error:
        raise SensorsiteError(f"{source}: has no rows of WRF's time series ({error}). Copy it again.") from error
    frame = frame[frame.iloc[:, -1].notna()]
    if frame.shape[1] < WIDTH:
        raise SensorsiteError(f"{source}: has {frame.shape[1]} columns, and WRF writes {WIDTH}. Give the .TS files.")
    body = frame.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
    return body[np.isfinite(body[:, HOUR])]


def _on_step(seconds: Ints, step: int) -> tuple[Ints, Ints]:
    """Give the row nearest to each multiple of the step, where one is near, and that multiple."""
    nearest = np.round(seconds / step).astype(np.int64) * step
    distance = pd.Series(np.abs(seconds - nearest))
    rows = distance.groupby(nearest).idxmin().to_numpy()
    rows = rows[distance.to_numpy()[rows] <= 0.6 * np.median(np.diff(seconds))]
    return rows, nearest[rows]


def _amounts(totals: Floats, seconds: Ints) -> Floats:
    """Turn totals since the start into the amount up to each row, which is missing after a gap or a reset."""
    amounts, spans = np.diff(totals, prepend=0.0), np.diff(seconds, prepend=0)
    whole = (spans > 0) & (spans <= 1.5 * np.median(spans)) & (amounts > -1e-3)
    return np.where(whole, np.round(np.maximum(amounts, 0), 5), np.nan)


def tslist_table(source: str, data: bytes, options: Mapping[str, Any], notes: Notes) -> Table | None:
    """Read a station's surface series. Give None for a profile, which WRF writes beside it under the same header."""
    header = _header(data)
    assert header is not None
    if re.search(r"\.d\d\d\.(?!TS)[A-Z]{2}(\.gz)?$", source):
        notes.add("Left out WRF's vertical profiles, and read only its .TS files.")
        return None
    if header["start"] is None:
        raise SensorsiteError(
            f"{source}: does not say when the simulation began, as older versions of WRF do not. Add the start to "
            "the end of its first line, as in 2021-07-01_00:00:00."
        )
    body = _body(source, data)
    seconds = np.round(3600 * body[:, HOUR]).astype(np.int64)
    rows = np.flatnonzero(~pd.Series(seconds).duplicated(keep="last"))  # a restart writes some times again
    rows = rows[np.argsort(seconds[rows])]
    seconds, step = seconds[rows], round(60 * options.get("step_minutes", DEFAULT_STEP_MINUTES))
    if len(rows) > 1 and np.median(np.diff(seconds)) < step:
        kept, seconds = _on_step(seconds, step)
        rows = rows[kept]
        if "step_minutes" not in options:
            notes.add(
                f"Took WRF's time series every {DEFAULT_STEP_MINUTES} minutes, with the rain of that time.",
                Advice("For another step, set {}.", Setting("tables.step_minutes")),
            )
    if not rows.size:
        raise SensorsiteError(f"{source}: is shorter than one step of {step / 60:g} minutes. Give a longer run.")
    body, same = body[rows], np.zeros(len(rows), dtype=np.intp)
    rain = _amounts(body[:, RAINC] + body[:, RAINNC], seconds)
    columns = [
        time_column(np.datetime64(header["start"].replace("_", "T")) + seconds.astype("timedelta64[s]")),
        text_column("station", [_station(source, header["prefix"].strip())], same),
        text_column("name", [header["title"].strip()], same),
        *(number_column(key, same + float(header[key] or "nan")) for key in ("latitude", "longitude", "elevation")),
        *(number_column(name, body[:, at], units, about) for at, (name, units, about) in VARIABLES.items()),
        number_column("precipitation", rain, "mm", "precipitation_amount, rainc plus rainnc, time: sum"),
    ]
    return Table(source, columns, rows + 2, " ", options, Layout("WRF's time series", air="T2"))
