"""The changes that the paper's experiments make to a design problem."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sensorsite.core.field import Field
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.models.error.random_field import draw_error


def first_days(field: Field, days: float) -> Field:
    kept = field.hours < field.hours[0] + 24 * days
    return replace(field, values=field.values[kept], times=field.times[kept])


def varied(problem: Problem, variant: Mapping[str, Any], seed: int) -> Problem:
    """`variant` may hold `spatial_kernel`, `central_sensor`, `days`, and `variance` with `space` and `time`."""
    train, places = problem.train, problem.places
    if "days" in variant:
        train = first_days(train, variant["days"])
    if "variance" in variant:
        error = draw_error(train.hours, train.cells.xy, space=variant["space"], time=variant["time"], seed=seed)
        values = train.values + np.sqrt(variant["variance"]) * error
        counts = problem.options.likelihood == "poisson"
        train = replace(train, values=np.maximum(np.round(values), 0) if counts else values)
    if variant.get("central_sensor"):
        from_centre = np.linalg.norm(train.cells.xy, axis=1)
        from_centre[places.sensors(places.existing).cell] = np.inf
        places = places.joined(Places.everywhere(train.cells, problem.new_noise).select([np.argmin(from_centre)]))
    options = replace(problem.options, spatial_kernel=variant.get("spatial_kernel", problem.options.spatial_kernel))
    return replace(problem, train=train, places=places, options=options)
