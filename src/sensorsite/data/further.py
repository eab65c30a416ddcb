"""A study's further variables, laid on the cells of its first."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sensorsite.core.arrays import Ints
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field
from sensorsite.core.notes import Notes, counted

SAME_PLACE_KM = 0.05


def check_distinct(variables: Sequence[str]) -> None:
    names = [name.casefold() for name in variables]
    for name in (name for name in variables if names.count(name.casefold()) > 1):
        raise SensorsiteError(f"also: {name} is among the study's variables twice. List each further variable once.")


def matching_cells(theirs: Cells, ours: Cells, variable: str, notes: Notes) -> Ints:
    """For each of `ours`, the same cell or station among a further variable's, or -1 where that has none."""
    index, km = theirs.nearest(ours.latitude, ours.longitude)
    index = np.where(km <= min(SAME_PLACE_KM, 0.1 * ours.spacing_km), index, -1)
    if ours.names is not None and theirs.names is not None:  # two stations may have the same coordinates
        named = {name: i for i, name in enumerate(theirs.names)}
        index = np.array([named.get(name, -1) for name in ours.names])
    if (index < 0).all():
        raise SensorsiteError(
            f"also: {variable} has a value in none of the first variable's {counted(len(ours), ours.noun)}. Give both "
            "on one grid, or at the same stations."
        )
    if lacking := int((index < 0).sum()):
        notes.add(f"{variable} has no value at {lacking:,} of the {counted(len(ours), ours.noun)}.")
    if extra := len(theirs) - len(np.unique(index[index >= 0])):
        notes.add(f"Left out {counted(extra, ours.noun)} with {variable} but without the first variable.")
    return index


def on_cells(field: Field, cells: Cells) -> Field:
    """The field on just these cells, with NaN in those that it lacks."""
    index = matching_cells(field.cells, cells, field.variable, Notes())
    same = np.array_equal(index, range(len(field.cells)))
    values = field.values if same else np.where(index < 0, np.nan, field.values[:, index])
    return replace(field, values=values, cells=cells)
