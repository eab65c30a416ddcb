"""From a study's `observations`, `simulation_error` and `simulated` to what is known of reality."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sensorsite.checks.medians import Clock
from sensorsite.checks.reference import Reference
from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field, to_hours
from sensorsite.core.notes import Notes, counted, some
from sensorsite.core.quantity import quantity_of
from sensorsite.data.derived.recipes import usual_variable
from sensorsite.design.screening import KEEP, check_in_groups, worst_in_words
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.empirical.prior import Prior
from sensorsite.models.hybrid.records.learned import Learned
from sensorsite.models.hybrid.records.promise import checked_error
from sensorsite.models.hybrid.records.readings import Records
from sensorsite.models.simulator_error import DEFAULTS, Evidence, SimulatorError

ABSURD = 8.0
"""A place's mean is no place's if it lies this many usual lasting errors from the simulation's."""


class Given(NamedTuple):
    """The records' `source` and `units`, the cells' `longitude`, and whether to `keep` flagged readings."""

    source: str
    units: str
    longitude: Floats
    keep: bool = False


class Reality(NamedTuple):
    """The simulator's `error`, and what has been `learned` from real records if there are any."""

    error: SimulatorError
    learned: Learned | None = None


def assumed_error(prior: Prior, variable: str, units: str, settings: Mapping[str, Any]) -> SimulatorError:
    """Give the error before any record, from the `settings` or the variable's default."""
    return SimulatorError.assumed(
        prior.contrast**0.5,
        DEFAULTS.get(usual_variable(variable, units) or ""),
        simulated=settings.get("simulated", True),
        stated=settings.get("simulation_error"),
    )


def _faulty(prior: Prior, assumed: SimulatorError, records: Records, given: Given, notes: Notes) -> Bools:
    """Check the records, and name their faults. A place may differ from the simulation by any sane mean."""
    clock, measured = Clock.of(records.hours, given.longitude), assumed.evidence is Evidence.MEASURED

    def reference(stations: Ints) -> Reference:
        return Reference.of_model(prior, records.cell[stations], records.hours, assumed.lasting, measured=measured)

    absurd = ABSURD * max(assumed.lasting, quantity_of(given.units).error_unit or 0.0)
    values, xy = records.values.astype(float), prior.record.xy[records.cell]
    verdict = check_in_groups(values, xy, clock, reference, given.units, absurd)
    if (faulty := verdict.flags > 0).any():
        notes.add(
            f"{given.source}: {'kept' if given.keep else 'left out'} {counted(int(faulty.sum()), 'reading')} "
            f"that the checks flag, at {some(records.name[faulty.any(axis=0)], 8)}.",
            *worst_in_words(verdict, records.name, records.hours, given.units),
            *[KEEP] * (not given.keep),
        )
    return faulty & (not given.keep)


def learn_reality(
    prior: Prior, assumed: SimulatorError, records: Records, given: Given, weights: Floats | None = None
) -> Reality:
    """Learn from the sound part of some records."""
    source = given.source
    notes = Notes()
    if assumed.evidence is Evidence.MEASURED:  # the training period's readings are the field itself
        records = records.without(np.isin(records.hours, prior.record.hours)[:, None])
        if not records.values.size:
            notes.add(f"{source}: teaches nothing new, since the field itself was measured at all of its times.")
            return Reality(assumed)
    faulty = _faulty(prior, assumed, records, given, notes)
    if faulty.sum() == np.isfinite(records.values).sum():
        raise SensorsiteError(f"{source}: every reading seems faulty. Check the sensors, and the column that was read.")
    learned = Learned.fit(prior, assumed, records, faulty)
    together = np.isfinite(learned.sound[1]).sum(axis=1) > 1
    if (lone := learned.climate.cells[~np.isfinite(learned.sound[1])[together].any(axis=0)]).size:
        notes.add(
            f"{source}: nothing is learned yet at {some(records.name[np.isin(records.cell, lone)])}. A place shows how "
            "it differs only beside another that reads at the same times, so add the fixed stations' readings."
        )
    return Reality(checked_error(learned, weights), learned)


def find_reality(train: Field, covariance: EmpiricalGP, weights: Floats | None, settings: Mapping[str, Any]) -> Reality:
    """Use the `settings` of the stage `reality`. No reading of the period that is `held_out` is used."""
    assumed = assumed_error(covariance.prior, train.variable, train.units, settings)
    if settings.get("observations") is None:
        return Reality(assumed)
    from sensorsite.data.observations import read_observations

    observed = read_observations(settings["observations"], train, settings.get("tables"))
    observed = observed.to_learn_from(train, settings.get("held_out", ()))
    records = Records.of((observed.labels, observed.cell, to_hours(observed.times), observed.values))
    given = Given(observed.source, train.units, train.cells.longitude, bool(settings.get("keep_flagged")))
    return learn_reality(covariance.prior, assumed, records, given, weights)
