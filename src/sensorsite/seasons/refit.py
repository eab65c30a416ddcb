"""Fit this season's models at some sites, and keep what an earlier design had learned from records."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sensorsite.core.notes import Notes
from sensorsite.design.places import Places
from sensorsite.design.problem import Placement, Problem
from sensorsite.design.reality import Given, learn_reality
from sensorsite.models.registry import model_for_real_readings
from sensorsite.network.build import equip
from sensorsite.network.fitted import Network
from sensorsite.seasons.carried import Carried


def with_records(problem: Problem, earlier: Carried, settings: Mapping[str, Any], notes: Notes) -> Problem:
    """Learn the earlier design's records anew, with this season's field as the prior and its `observations` added."""
    if (records := earlier.records(notes)) is None:
        return problem
    if not model_for_real_readings(settings["models"]):
        notes.add(f"{earlier.source}: has learned from records, which none of this study's `models` can keep.")
        return problem
    own, train, assumed = problem.learned, problem.train, problem.training.simulator_error
    assert problem.covariance is not None and assumed is not None
    if own:
        assumed, records = own.assumed, records.joined(own.records)
    given = Given(earlier.source, train.units, train.cells.longitude, bool(settings.get("keep_flagged")))
    error, learned = learn_reality(problem.covariance.prior, assumed, records, given, problem.weights)
    return replace(problem, simulator_error=error, learned=learned)


def refit(problem: Problem, places: Places, models: Sequence[str]) -> Network:
    return equip(replace(problem, places=places), Placement(np.arange(len(places))), models)
