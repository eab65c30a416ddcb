"""Whether a variable is a running total, as models write their rain."""

import re
from enum import StrEnum

import numpy as np

from sensorsite.core.errors import Advice, Setting
from sensorsite.core.notes import Notes
from sensorsite.data.derived.ingredients import ingredients_named, scale_from
from sensorsite.data.stream import Stream
from sensorsite.data.times.timeline import usual_step

ROUNDING_MM = 0.02
"""A smaller change tells nothing of whether values are totals."""
NOISE_MM = 0.25
"""Packing can lower a total by up to this much. NCEP's is in steps as coarse as an eighth of a millimetre."""
ENOUGH_CHANGES = 48
RESETS = 0.2
"""Amounts fall somewhere at most steps that change anything. Totals do so at less than this share of them."""
_WRF_TOTALS = re.compile(r"(I_)?(RAIN(N?C|SH)|AC(SW|LW)(UP|DN)[TB]C?)|(SNOW|GRAUPEL|HAIL)NC|AC(HFX|LHF|SNO[WM]|GRDFLX)")
_MAY_BE_TOTALS = ("ssrd", "ssr", "strd", "str", "sshf", "slhf", "sf", "ro", "sro", "e", "cp", "lsp")
"""ERA5 gives these for each hour, and ERA5-Land as totals since midnight, under the same names and labels."""


class Totals(StrEnum):
    RUN = "since the start of the run"
    DAY = "since 00 UTC"


def totals_in(stream: Stream, rounding: float) -> Totals | None:
    """Told from the first steps at which values change by more than `rounding`. None for amounts in each step."""
    times, step = stream.header.times, np.timedelta64(usual_step(stream.header.times), "s")
    fell, rose = np.zeros((2, len(times)), dtype=bool)
    last = np.full((1, len(stream.header.cells)), np.nan)
    for span in stream.spans:
        values = np.vstack([last, stream.block(span)().values])
        change, last = np.diff(values, axis=0), values[-1:]
        # A fall that packing could explain counts only if the whole field loses a share of its sum.
        shrank = np.nansum(change, axis=1) < -0.05 * np.nansum(np.abs(values[:-1]), axis=1)
        least = rounding * np.where(shrank, 1, NOISE_MM / ROUNDING_MM)[:, None]
        fell[span], rose[span] = (change < -least).any(axis=1), (change > rounding).any(axis=1)
        if (fell | rose).sum() >= ENOUGH_CHANGES:
            break
    adjacent = np.append(False, np.diff(times) == step)
    fell, rose = fell & adjacent, rose & adjacent
    follows_midnight = (times - step) == (times - step).astype("datetime64[D]")
    if not (rose & ~follows_midnight).any():  # among these are daily values, which are the same either way
        return None
    if not (fell & ~follows_midnight).any():
        return Totals.DAY if fell.any() else Totals.RUN
    return Totals.RUN if fell.sum() < RESETS * (fell | rose).sum() else None


def warn_of_totals(stream: Stream, notes: Notes) -> None:
    """For a variable that is read as it is."""
    name, units = stream.header.variable, stream.header.units
    keys = ingredients_named(name) & {"rain", "RAINNC", "RAINC"}
    totals = Totals.RUN if _WRF_TOTALS.fullmatch(name.upper()) else None
    if totals is None and (keys or name in _MAY_BE_TOTALS):
        if scale := keys and scale_from(units, "rain"):
            totals = totals_in(stream, ROUNDING_MM * scale.degree)
        else:
            sample = stream.block(stream.spans[0])().values
            totals = totals_in(stream, 1e-4 * np.fmax.reduce(np.abs(sample), axis=None, initial=0.0))
    if totals is not None:
        advice = Advice("For the amount in each step, set {}.", Setting("variable", "precipitation"))
        derivable = keys and name.lower() != "precipitation" and stream.header.cells.row is not None
        notes.add(
            f"{name} is accumulated {totals}, so a network would be designed for its running total.",
            advice if derivable else "Take the differences between its times first.",
        )
