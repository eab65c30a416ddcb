"""Minimum information loss: the sensors are the inducing points of a sparse variational GP of the simulation."""

import numpy as np

from sensorsite.design.fitting import CheckpointFile, notes_of, start_engine, structure_of, training_of
from sensorsite.design.problem import Placement, Problem
from sensorsite.design.search import snap, swap
from sensorsite.design.starts import kmeans
from sensorsite.design.variance import variance_gains
from sensorsite.gp.kernels import SPATIAL_KERNELS
from sensorsite.gp.training import InducingPoints


def place(problem: Problem, n: int, seed: int) -> Placement:
    places, options, training = problem.places, problem.options, training_of(problem)
    fit, device = start_engine(problem, options.engine)
    learn = problem.paper is None
    start = kmeans(problem, n, seed)
    result = fit(
        training,
        problem.paper or training.untrained(structure_of(problem), seed),
        InducingPoints(start, problem.ratings(places.existing, n), places.n_existing, places.box),
        learn_hyperparameters=learn,
        max_steps=options.max_steps,
        checkpoint=CheckpointFile(problem.checkpoint) if problem.checkpoint else None,
    )
    gp, chosen = result.gp, snap(result.points, places)

    # Constraints can leave the nearest allowed network far from the optimum, and a learned warp of space means
    # nothing between cells. In both cases swaps on the bound's trace term finish the job.
    stationary = SPATIAL_KERNELS[gp.structure.spatial].stationary
    if places.coupled or len(np.unique(places.cell)) < len(training.xy) or not stationary:
        chosen = swap(variance_gains(problem, gp, keep=chosen), places, chosen)
    if learn and not stationary:
        snapped = InducingPoints(problem.positions(chosen), places.noise[chosen], fixed=n)
        gp = fit(training, gp, snapped, max_steps=options.max_steps).gp
    return Placement(chosen, start, result.points, gp, notes_of(result, device) | {"hyperparameters": gp.summary()})
